/* The calls with which Python's `initialisation` package finds the starting state. In a step with
 * time held, the states advance but the time variable does not. */
#ifndef COSIM_INITIALISATION_H
#define COSIM_INITIALISATION_H

#include "plan.h"

EXPORT Status set_mode(Loop *loop, int64_t mode);

/* Read the instances' outputs as they stand, for a loop that has not stepped them itself. */
EXPORT Status read_signals(Loop *loop);

/* Very short steps give each algebraic variable the value that the states imply. */
EXPORT Status initialise_algebraic(Loop *loop);

/* Step every instance by `dt`, with time held and no events. After each step, the efforts whose
 * indices are `probes` are written to `wave`. */
EXPORT Status step_with_time_held(Loop *loop, double dt, int64_t steps, const int32_t *probes,
                                  int64_t n_probes, double *wave);

/* Cover the time of `steps` of the simulation's steps quickly, with time held. The first part takes
 * `stride` of them at once. The stride is then halved in stages, so that little error is left. */
EXPORT Status step_coarsely(Loop *loop, int64_t steps, int64_t stride);

/* Take the steps from `first` up to `end`, of the `steps` steps of `dt` that make a window. Instance
 * k takes `counts[k]` equal steps in the whole window. Its time begins at `times[k]`, or is held at
 * the start time if that is not a number. */
EXPORT Status step_window(Loop *loop, double dt, int64_t steps, int64_t first, int64_t end,
                          const int64_t *counts, const double *times);

/* Copy the plant to or from a vector of doubles. The vector holds
 * each instance's serialised state, then the signals, then whether a restart is due. */
EXPORT Status transfer_state(Loop *loop, double *state, int64_t restoring);

#endif
