/* Model exchange: given the states and inputs, Newton's method finds the rates and the rest. */
#include <string.h>

#include "instance.h"
#include "dense.h"

enum { MOST_ITERATIONS = 100, MOST_HALVINGS = 20 };
static const double TOLERANCE = 1e-8; /* Of the last correction, which leaves about its square. */

static void evaluate(Fmu *self, Kernel *kernel, const double *x, double *first, double *second) {
    const double *reads[] = {self->values, x};
    double *writes[] = {first, second};
    kernel(reads, writes, NULL, NULL, 0);
}

static double size_of(const double *move, const double *x) {
    double size = 0;
    for (int k = 0; k < model.ode.size; k++) {
        const double share = fabs(move[k]) / (1 + fabs(x[k]));
        if (!(share <= size)) size = isnan(share) ? INFINITY : share;
    }
    return size;
}

/* A correction is halved until the next one, with the same Jacobian, would be smaller. */
static bool newton(Fmu *self, double *x) {
    const int n = model.ode.size;
    double *move = self->work, *trial = move + n, *next = trial + n, *jacobian = next + 3 * n;
    int32_t *pivots = (int32_t *)(void *)(next + n);
    for (int iterations = 0; iterations < MOST_ITERATIONS; iterations++) {
        evaluate(self, model.ode.newton, x, move, jacobian);
        bool exact = true;
        for (int k = 0; k < n; k++) exact &= move[k] == 0;
        if (exact) return true;
        NEED(factorise(jacobian, pivots, n));
        back_solve(jacobian, pivots, move, n);
        const double size = size_of(move, x);
        double share = 1;
        for (int halvings = 0;; halvings++, share /= 2) {
            for (int k = 0; k < n; k++) trial[k] = x[k] - share * move[k];
            if (size < TOLERANCE) break;
            evaluate(self, model.ode.newton, trial, next, NULL);
            back_solve(jacobian, pivots, next, n);
            if (size_of(next, x) < size) break;
            NEED(halvings < MOST_HALVINGS);
        }
        memcpy(x, trial, (size_t)n * sizeof *x);
        if (size < TOLERANCE) return true;
    }
    return false;
}

/* It sets out from the last solution. If that fails, as a flow of zero may, it tries from one. */
bool solve_ode(Fmu *self) {
    const int n = model.ode.size;
    double *x = self->work + 4 * n, *due = self->work + n * (n + 5);
    memcpy(x, self->unknowns, (size_t)n * sizeof *x);
    if (!newton(self, x)) {
        for (int k = 0; k < n; k++) x[k] = 1;
        if (!newton(self, x))
            return refuse(self, "at t = %.9g s its equations have no solution for these states and "
                                "inputs", self->values[0]);
    }
    memcpy(self->unknowns, x, (size_t)n * sizeof *x);
    evaluate(self, model.ode.finish, x, self->values + model.first_output, due);
    for (int k = model.first_output; k < model.n_variables; k++)
        if (!isfinite(self->values[k]))
            return refuse(self, "at t = %.9g s %s is not a number", self->values[0], model.variables[k].name);
    return true;
}

/* After a step that the host has accepted. */
bool check_ode(Fmu *self) {
    const double *due = self->work + model.ode.size * (model.ode.size + 5);
    NEED(self->state->current = solve_ode(self));
    for (int k = 0; k < model.ode.n_warnings; k++) {
        if (due[k] && !self->warned[k]) warn(self, "at t = %.9g s: %s", self->values[0], model.ode.warnings[k]);
        if (due[k]) self->warned[k] = true;
    }
    return true;
}

static bool fits(const Fmu *self, size_t n) {
    return (self->exchange && n == (size_t)model.n_states) ||
           refuse(self, "it has %d states, and only in model exchange", model.n_states);
}

bool get_states(Fmu *self, Role role, double *values, size_t n) {
    NEED(fits(self, n));
    const size_t first = role == STATE ? (size_t)model.first_state : (size_t)model.n_variables - n;
    for (size_t k = 0; k < n; k++) NEED(get_value(self, first + k, 0, values + k));
    return true;
}

bool set_states(Fmu *self, const double *values, size_t n) {
    NEED(fits(self, n));
    for (size_t k = 0; k < n; k++) NEED(set_value(self, (size_t)model.first_state + k, 0, values[k]));
    return true;
}
