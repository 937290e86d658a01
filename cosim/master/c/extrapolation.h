/* Extrapolation of connected inputs within a step, from the last values of their signals. */
#ifndef COSIM_EXTRAPOLATION_H
#define COSIM_EXTRAPOLATION_H

#include "plan.h"

void add_to_history(History *history, Ticks time, double value);
double extrapolate(const Loop *loop, const History *history, Ticks time);
Status set_extrapolated_inputs(Loop *loop, Instance *instance);
void begin_histories(Loop *loop);
void watch_held_signals(Loop *loop);

/* Give an instance the newest values of its signals, with no extrapolation. */
Status set_present_inputs(Loop *loop, Instance *instance);

static inline Status set_derivatives(Loop *loop, Instance *instance, fmi2ValueReference at,
                                     double first, double second) {
    const fmi2ValueReference twice[] = {at, at};
    const fmi2Integer orders[] = {1, 2};
    const double values[] = {first, second};
    return check_status(loop, instance,
                        instance->set_derivatives(instance->handle, twice, 2, orders, values));
}

#endif
