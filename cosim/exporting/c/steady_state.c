#include "steady_state.h"

#include <math.h>
#include <stdlib.h>

#include "container.h"
#include "initialisation.h"
#include "zero_crossings.h"

enum { MAX_WINDOWS = 60, MIN_WINDOW_STEPS = 200, TIMED_CYCLES = 8 };
static const double WINDOW_SECONDS = 1, LONG_ENOUGH = 1e5, PI = 3.141592653589793;
/* These are relative changes of an RMS value from one window to the next. */
static const double CONVERGED_BELOW = 1e-6, WARN_ABOVE = 1e-4;

static bool frozen_step(Fmu *self, double dt) {
    return succeeded(self, step_with_time_held(self->loop, dt, 1, NULL, 0, NULL));
}

/* An inner FMU that runs may have outputs that count time or energy, and so never settle. */
static bool acts_on_plant(const Loop *loop, int64_t signal) {
    for (int64_t k = 0; IS_CONTAINER && k < loop->n_instances; k++)
        for (int64_t j = 0; j < loop->instances[k].inputs.n; j++)
            if (loop->instances[k].inputs.places[j] == signal) return true;
    return !IS_CONTAINER;
}

/* The quantities that must settle are the efforts, the signals and the states of a fused FMU. */
static int64_t count_quantities(const Loop *loop) {
    const int hidden = model.fused < 0 ? 0 : model.components[model.fused].vtable->n_hidden_states;
    return loop->network.n_unknowns + loop->n_signals + hidden;
}

static double quantity(const Fmu *self, int64_t k) {
    const Loop *loop = self->loop;
    if (k < loop->network.n_unknowns) return loop->network.efforts[k];
    if ((k -= loop->network.n_unknowns) < loop->n_signals) return loop->signals[k];
    const double *memory = self->components[model.fused];
    return memory[model.components[model.fused].vtable->states + k - loop->n_signals];
}

/* A fused FMU lengthens its steps as it settles. Only a restart outside the search shortens them
 * again. If it is alone, it can then take all the time that it needs. */
static bool begin_search(Fmu *self) {
    Loop *loop = self->loop;
    Instance *fused = loop->instances + (model.fused < 0 ? 0 : model.fused);
    if (model.fused >= 0)
        REQUIRE(succeeded(self, set_one(loop, fused, fused->mode, CONSISTENT_START)) &&
                succeeded(self, set_one(loop, fused, fused->restart, 1)));
    loop->restart = true;
    REQUIRE(succeeded(self, set_mode(loop, STEADY_STATE)));
    if (!model.is_fused_alone) return true;
    return succeeded(self, set_step_size(loop, fused, LONG_ENOUGH)) &&
           fused->do_step(fused->handle, 0, LONG_ENOUGH, fmi2False) <= fmi2Warning;
}

/* Simulate one window, update the `rms` values, and give their largest relative `change`. Hann
 * weighting removes the effect of an incomplete cycle at either end of the window. */
static bool measure_window(Fmu *self, int64_t steps, double *sums, double *rms, double *change) {
    const Loop *loop = self->loop;
    const int64_t efforts = loop->network.n_unknowns, count = count_quantities(loop);
    for (int64_t j = 0; j < steps; j++) {
        REQUIRE(frozen_step(self, loop->step));
        const double weight = (1 - cos(2 * PI * (double)j / (double)steps)) / (double)steps;
        for (int64_t k = 0; k < count; k++) {
            const double value = quantity(self, k);
            sums[k] += weight * value * value;
        }
    }
    *change = 0;
    for (int64_t k = 0; k < count; k++) {
        const double latest = sqrt(sums[k]);
        if (k < efforts || k >= efforts + loop->n_signals || acts_on_plant(loop, k - efforts))
            *change = fmax(*change, fabs(latest - rms[k]) / (latest + 1e-3));
        rms[k] = latest, sums[k] = 0;
    }
    return true;
}

/* Find the `period` of the reference line in steps. It is zero if the line does not alternate. */
static bool measure_period(Fmu *self, int64_t max_steps, double rms, double *period) {
    const double *voltage = self->loop->network.efforts + model.reference_phase;
    CrossingDetector detector = {.hysteresis = fmax(rms / 2, 1e-3), .previous = *voltage};
    double first = 0;
    *period = 0;
    for (int64_t j = 0, cycles = 0; j < max_steps && cycles <= TIMED_CYCLES; j++) {
        REQUIRE(frozen_step(self, self->loop->step));
        const double fraction = detect_crossing(&detector, *voltage);
        if (fraction < 0) continue;
        if (cycles) *period = ((double)j + fraction - first) / (double)cycles;
        else first = (double)j + fraction;
        cycles++;
    }
    return true;
}

/* Stop where a run starts: where the fundamental of phase A is at its positive peak. If the
 * reference is line b or c, that is one or two thirds of a period before its own peak. */
static bool stop_at_peak(Fmu *self, double period) {
    const double dt = self->loop->step, steps = round(period);
    double re = 0, im = 0;
    for (double k = 1; k <= steps; k++) {
        REQUIRE(frozen_step(self, dt * period / steps));
        const double voltage = self->loop->network.efforts[model.reference_phase];
        re += voltage * cos(2 * PI * k / steps), im += voltage * sin(2 * PI * k / steps);
    }
    const double turns = 2 + atan2(im, re) / (2 * PI) - model.reference_line / 3.0;
    const double wait = turns * period, count = round(wait);
    for (double k = 0; k < count; k++) REQUIRE(frozen_step(self, dt * wait / count));
    return true;
}

static int64_t window_steps(const Loop *loop) {
    return (int64_t)fmax(WINDOW_SECONDS / loop->step, MIN_WINDOW_STEPS);
}

/* Simulate at least `fewest` windows, and at most `most` if the plant is still changing. `rms` is
 * that of the reference line. */
static bool run_windows(Fmu *self, int64_t steps, int fewest, int most, double *change,
                        double *rms) {
    const size_t count = (size_t)count_quantities(self->loop);
    double *sums = calloc(2 * count + 1, sizeof *sums);
    if (!sums) return log_error(self, "there is no memory left");
    *change = 1;
    bool ok = begin_search(self);
    for (int k = 0; ok && k < most && (*change > CONVERGED_BELOW || k < fewest); k++)
        ok = measure_window(self, steps, sums, sums + count, change);
    *rms = model.reference_phase < 0 ? 0 : sums[count + (size_t)model.reference_phase];
    free(sums);
    return ok || log_error(self, "no steady state was found for the values that were set");
}

static void warn_if_changing(Fmu *self, int64_t steps, int windows, double change) {
    const double window = (double)steps * self->loop->step;
    if (change > WARN_ABOVE)
        log_warning(
            self,
            "with the values that were set, the start is not steady: after %g s of settling "
            "the plant still changes by %.2g %% a second",
            windows * window, 100 * change / window);
}

static bool go_to_peak(Fmu *self, int64_t steps, double rms) {
    double period;
    return model.reference_phase < 0 ||
           (measure_period(self, steps, rms, &period) && stop_at_peak(self, period));
}

bool find_steady_state(Fmu *self) {
    const int64_t steps = window_steps(self->loop);
    double change, rms;
    REQUIRE(run_windows(self, steps, 2, MAX_WINDOWS, &change, &rms));
    warn_if_changing(self, steps, MAX_WINDOWS, change);
    return go_to_peak(self, steps, rms);
}

#ifdef CONTAINER
bool find_steady_state_in_time(Fmu *self, const Attempts *attempts) {
    enum { FEWEST_WINDOWS = 16, MOST_WINDOWS = 400, FMU_STEPS_IN_A_WINDOW = 8 };
    const int64_t own = FMU_STEPS_IN_A_WINDOW * attempts->longest_step;
    const int64_t steps = own > window_steps(self->loop) ? own : window_steps(self->loop);
    int windows = (int)fmax(FEWEST_WINDOWS, 1.25 * (double)attempts->fewest_steps / (double)steps);
    double change, rms;
    for (double before = INFINITY;; before = change) {
        REQUIRE(attempts->begin(self, windows * steps, attempts->context));
        REQUIRE(run_windows(self, steps, windows, windows, &change, &rms));
        /* Switching leaves a change that no longer run makes smaller. */
        const bool is_noise = change < WARN_ABOVE && change > before / 2;
        if (change < CONVERGED_BELOW || is_noise || windows >= MOST_WINDOWS) break;
        windows = (int)fmin(3 * windows, MOST_WINDOWS);
    }
    warn_if_changing(self, steps, windows, change);
    return !attempts->can_pause || go_to_peak(self, steps, rms);
}
#endif
