/* The steady start, once a value differs from the one that it was found for. The plant runs on
 * from the old one, with its clock stopped, until the RMS of each effort and signal holds still. */
#include <math.h>
#include <stdlib.h>

#include "initialisation.h"
#include "instance.h"
#include "zero_crossings.h"

enum { MOST_WINDOWS = 60, FEWEST_STEPS = 200 };
static const double WINDOW = 1, STILL = 1e-6, NOTICEABLE = 1e-4, PI = 3.141592653589793;

static bool step(Fmu *self, double dt) { return went_well(self, step_frozen(self->loop, dt, 1, NULL, 0, NULL)); }

/* Hann's window makes a part of a cycle at either end count for nothing. */
static bool watch(Fmu *self, int64_t steps, double *sums, double *levels, double *change) {
    const Loop *loop = self->loop;
    const int64_t efforts = loop->network.n_unknowns, all = efforts + loop->n_signals;
    for (int64_t j = 0; j < steps; j++) {
        NEED(step(self, loop->step));
        const double weight = (1 - cos(2 * PI * (double)j / (double)steps)) / (double)steps;
        for (int64_t k = 0; k < all; k++) {
            const double value = k < efforts ? loop->network.efforts[k] : loop->signals[k - efforts];
            sums[k] += weight * value * value;
        }
    }
    *change = 0;
    for (int64_t k = 0; k < all; k++) {
        const double level = sqrt(sums[k]);
        *change = fmax(*change, fabs(level - levels[k]) / (level + 1e-3));
        levels[k] = level, sums[k] = 0;
    }
    return true;
}

/* Phase A peaks a quarter of a period after it rises through zero. */
static bool stop_at_peak(Fmu *self, int64_t patience) {
    const double dt = self->loop->step, *voltage = self->loop->network.efforts + model.bus;
    CrossingDetector detector = {.hysteresis = 1e-3, .previous = *voltage};
    double first = -1;
    for (int64_t j = 0; j < patience; j++) {
        NEED(step(self, dt));
        const double fraction = detect_crossing(&detector, *voltage);
        if (fraction < 0) continue;
        const double past = 1 - fraction, crossing = (double)j - past;
        if (first < 0) {
            first = fmax(crossing, 0);
            continue;
        }
        const double wait = 1.25 * (crossing - first) - past, count = round(wait);
        for (double k = 0; k < count; k++) NEED(step(self, dt * wait / count));
        break;
    }
    return true;
}

bool seek(Fmu *self) {
    Loop *loop = self->loop;
    const int64_t steps = (int64_t)fmax(WINDOW / loop->step, FEWEST_STEPS);
    const size_t all = (size_t)(loop->network.n_unknowns + loop->n_signals);
    double *sums = calloc(2 * all + 1, sizeof *sums), change = 1;
    if (!sums) return refuse(self, "there is no memory left");
    loop->restart = true;
    bool fine = went_well(self, set_mode(loop, STEADY_STATE));
    for (int k = 0; fine && k < MOST_WINDOWS && (change > STILL || k < 2); k++)
        fine = watch(self, steps, sums, sums + all, &change);
    free(sums);
    if (!fine) return refuse(self, "no steady state was found for the values that were set");
    if (change > NOTICEABLE)
        warn(self, "with the values that were set, the start is not steady: after %g s of settling "
                   "the plant still moves by %.2g %% a second", MOST_WINDOWS * (double)steps * loop->step,
             100 * change / ((double)steps * loop->step));
    return model.bus < 0 || stop_at_peak(self, steps);
}
