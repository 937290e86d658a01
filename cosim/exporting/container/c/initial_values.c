#include "initial_values.h"

#include <math.h>
#include <stdlib.h>

#include "contents.h"
#include "dense.h"

enum { MOST_ITERATIONS = 50 };
/* Relative errors. The second is accepted at the last, since an FMU may have single precision. */
static const double SOLVED_BELOW = 1e-9, ACCEPTED_BELOW = 1e-6;

static bool read_one(Fmu *self, int component, int reference, double *value) {
    const Instance *instance = &self->loop->instances[component];
    const fmi2ValueReference at = (fmi2ValueReference)reference;
    return instance->get(instance->handle, &at, 1, value) <= fmi2Warning;
}

static bool signal_of(Fmu *self, const Link *link, double *value) {
    REQUIRE(read_one(self, link->source, link->output, value));
    *value = scaled(&link->scaling, *value);
    return true;
}

static bool set_input(Fmu *self, const Link *link, double value) {
    return set_one(self->loop, &self->loop->instances[link->target], link->input, value) == OK;
}

/* With the loop's inputs set to `x`, the amounts by which their signals differ from them. */
static bool loop_residuals(Fmu *self, const Link *links, int n, const double *x,
                           double *residuals) {
    for (int k = 0; k < n; k++) REQUIRE(set_input(self, links + k, x[k]));
    for (int k = 0; k < n; k++) {
        REQUIRE(signal_of(self, links + k, residuals + k));
        residuals[k] -= x[k];
    }
    return true;
}

/* Newton's method, from the inputs as they are. A discrete input just takes its signal's value. */
static bool iterate_loop(Fmu *self, const Link *links, int n, double *work, int32_t *pivots) {
    double *x = work, *residuals = x + n, *perturbed = residuals + n, *jacobian = perturbed + n;
    for (int k = 0; k < n; k++) REQUIRE(read_one(self, links[k].target, links[k].input, x + k));
    for (int iteration = 0; iteration <= MOST_ITERATIONS; iteration++) {
        REQUIRE(loop_residuals(self, links, n, x, residuals));
        const double tolerance = iteration < MOST_ITERATIONS ? SOLVED_BELOW : ACCEPTED_BELOW;
        bool is_solved = true;
        for (int k = 0; k < n; k++)
            is_solved &= fabs(residuals[k]) <= tolerance * (links[k].floor + fabs(x[k]));
        if (is_solved) return true;
        for (int j = 0; j < n; j++) {
            const double was = x[j], change = 1e-5 * (links[j].floor + fabs(was));
            x[j] += change;
            if (links[j].is_continuous) REQUIRE(loop_residuals(self, links, n, x, perturbed));
            x[j] = was;
            for (int i = 0; i < n; i++)
                jacobian[i * n + j] = links[i].is_continuous && links[j].is_continuous
                                          ? (residuals[i] - perturbed[i]) / change
                                          : i == j;
        }
        if (factorise(jacobian, pivots, n)) back_solve(jacobian, pivots, residuals, n);
        for (int k = 0; k < n; k++) x[k] += residuals[k];
    }
    return log_error(self,
                     "%s: with the values that were set, no solution was found to the algebraic "
                     "loop that it is in",
                     model.components[links->target].name);
}

static bool solve_initial_loop(Fmu *self, const Link *links) {
    const size_t n = (size_t)links->loop_size;
    double *work = malloc(n * (n + 3) * sizeof *work);
    int32_t *pivots = malloc(n * sizeof *pivots);
    const bool ok = work && pivots ? iterate_loop(self, links, links->loop_size, work, pivots)
                                   : log_error(self, "there is no memory left");
    free(work), free(pivots);
    return ok;
}

bool propagate_initial_values(Fmu *self) {
    for (const Link *link = contents.links; link < contents.links + contents.n_links;
         link += link->loop_size ? link->loop_size : 1) {
        double value;
        REQUIRE(link->loop_size ? solve_initial_loop(self, link)
                                : signal_of(self, link, &value) && set_input(self, link, value));
    }
    return true;
}

bool pass_last_values(Fmu *self, int component) {
    for (const Link *link = contents.last_links; link < contents.last_links + contents.n_last_links;
         link++) {
        double value;
        if (link->target == component)
            REQUIRE(signal_of(self, link, &value) && set_input(self, link, value));
    }
    return true;
}
