#include "model_exchange.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "dense.h"

enum { MAX_ITERATIONS = 100, MAX_HALVINGS = 20 };
/* This bounds the last correction. The error that remains is about its square. */
static const double TOLERANCE = 1e-8;

static void evaluate(Fmu *self, Kernel *kernel, const double *x, double *first, double *second) {
    const double at_event = !self->state->is_between_events;
    const double *arguments[] = {self->values, x, self->discretes, &at_event};
    double *results[] = {first, second};
    kernel(arguments, results, NULL, NULL, 0);
}

static double relative_size(const double *correction, const double *x) {
    double size = 0;
    for (int k = 0; k < model.ode.n_unknowns; k++) {
        const double fraction = fabs(correction[k]) / (1 + fabs(x[k]));
        if (!(fraction <= size)) size = isnan(fraction) ? INFINITY : fraction;
    }
    return size;
}

/* A correction is halved until the next one, with the same Jacobian, would be smaller. */
static bool newton(Fmu *self, double *x) {
    const int n = model.ode.n_unknowns;
    double *correction = self->work, *trial = correction + n, *next = trial + n,
           *jacobian = next + 3 * n;
    int32_t *pivots = (int32_t *)(void *)(next + n);
    for (int iterations = 0; iterations < MAX_ITERATIONS; iterations++) {
        evaluate(self, model.ode.residuals, x, correction, jacobian);
        bool exact = true;
        for (int k = 0; k < n; k++) exact &= correction[k] == 0;
        if (exact) return true;
        /* A root has no slope at zero, where a state may start. Another row fixes that state. */
        for (int k = 0; k < n * n; k++)
            if (!isfinite(jacobian[k])) jacobian[k] = 0;
        REQUIRE(factorise(jacobian, pivots, n));
        back_solve(jacobian, pivots, correction, n);
        const double size = relative_size(correction, x);
        double fraction = 1;
        for (int halvings = 0;; halvings++, fraction /= 2) {
            for (int k = 0; k < n; k++) trial[k] = x[k] - fraction * correction[k];
            if (size < TOLERANCE) break;
            evaluate(self, model.ode.residuals, trial, next, NULL);
            back_solve(jacobian, pivots, next, n);
            if (relative_size(next, x) < size) break;
            REQUIRE(halvings < MAX_HALVINGS);
        }
        memcpy(x, trial, (size_t)n * sizeof *x);
        if (size < TOLERANCE) return true;
    }
    return false;
}

/* The room, after that of Newton's method, for the second result of the kernel `outputs`. */
static double *checks(const Fmu *self) {
    return self->work + model.ode.n_unknowns * (model.ode.n_unknowns + 5);
}

/* The room after that, which holds as many numbers as there are variables and discrete states. */
static double *results(const Fmu *self) { return checks(self) + 1 + 4 * model.ode.n_warnings; }

/* Returns the first variable that is not a number, n_variables if there is none, or 0 if the
 * equations have no solution. The first guess is the last solution. If that fails, as it may at a
 * flow of zero, the second guess is 1 for every unknown. */
static int try_to_solve(Fmu *self) {
    const int n = model.ode.n_unknowns;
    double *x = self->work + 4 * n;
    memcpy(x, self->unknowns, (size_t)n * sizeof *x);
    if (!newton(self, x)) {
        for (int k = 0; k < n; k++) x[k] = 1;
        if (!newton(self, x)) return 0;
    }
    memcpy(self->unknowns, x, (size_t)n * sizeof *x);
    evaluate(self, model.ode.outputs, x, self->values + model.first_output, checks(self));
    int k = model.first_output;
    while (k < model.n_variables && isfinite(self->values[k])) k++;
    return k;
}

bool solve_ode(Fmu *self) {
    int failed = try_to_solve(self);
    if (failed < model.n_variables && self->state->is_between_events) {
        /* Just past an event a frozen branch may have no value, as the root of a negative number
         * has none. What lacks a value then takes that of the other branch. */
        double *frozen = results(self);
        const bool has_frozen = failed;
        memcpy(frozen, self->values, (size_t)model.n_variables * sizeof *frozen);
        self->state->is_between_events = false;
        failed = try_to_solve(self);
        self->state->is_between_events = true;
        for (int k = model.first_output; has_frozen && k < model.n_variables; k++)
            if (isfinite(frozen[k])) self->values[k] = frozen[k];
    }
    if (failed == model.n_variables) return true;
    if (failed)
        return log_error(self, "at t = %.9g s %s is not a number", self->values[0],
                         model.variables[failed].name);
    return log_error(self,
                     "at t = %.9g s the equations have no solution for these states and inputs",
                     self->values[0]);
}

const double *values_after_event(Fmu *self, double *next_time) {
    double *after = results(self);
    if (!solve_ode(self)) return NULL;
    evaluate(self, model.ode.event, self->unknowns, after, next_time);
    return after;
}

bool complete_integrator_step(Fmu *self, bool *needs_event) {
    InstanceState *state = self->state;
    const double *applies = checks(self) + 1;
    *needs_event = false;
    if (!self->is_model_exchange || !state->has_start) return true;
    REQUIRE(state->has_outputs = solve_ode(self));
    *needs_event = state->is_between_events && (*checks(self) != 0 || state->has_missed_event ||
                                                self->values[0] > state->next_event_time);
    for (int k = 0; k < model.ode.n_warnings; k++, applies += 4) {
        if (!applies[0] || self->warned[k]) continue;
        char text[600];
        snprintf(text, sizeof text, model.ode.warnings[k], applies[1], applies[2], applies[3]);
        log_warning(self, "at t = %.9g s: %s", self->values[0], text);
        self->warned[k] = true;
    }
    return true;
}
