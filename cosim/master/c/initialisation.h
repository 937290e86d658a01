/* Steps with time held, from which Python's `initialisation` package finds the starting state. */
#ifndef COSIM_INITIALISATION_H
#define COSIM_INITIALISATION_H

#include "plan.h"

EXPORT Status set_mode(Loop *loop, int64_t mode);

/* Read the instances' outputs as they stand, for a loop that has not stepped them itself. */
EXPORT Status read_signals(Loop *loop);

/* Vanishing steps give each algebraic variable the value that the states imply. */
EXPORT Status initialise_algebraic(Loop *loop);

/* Step every instance by `dt`, with time held and no events. After each step, the efforts whose
 * indices are `probes` are written to `wave`. */
EXPORT Status step_frozen(Loop *loop, double dt, int64_t steps, const int32_t *probes,
                          int64_t n_probes, double *wave);

#endif
