/* Finds a new steady state, after the importer has changed a parameter or an input.
 *
 * The shooting method that found the exported steady state is written in Python, so an FMU uses a
 * simpler one. It simulates onwards from the exported state, with time held, until the RMS value of
 * every effort and signal stops changing. */
#ifndef COSIM_STEADY_STATE_H
#define COSIM_STEADY_STATE_H

#include "instance.h"

bool find_steady_state(Fmu *self);

/* An inner FMU that runs must be told beforehand how long the settling lasts. So each attempt has a
 * fixed length, and one that proves too short is followed by a longer one. */
typedef struct {
    bool (*begin)(Fmu *self, int64_t steps, void *context);
    void *context;
    int64_t fewest_steps, longest_step; /* The second is an FMU's, as a multiple of the plant's. */
    bool can_pause; /* Whether the plant may go on for some cycles after the FMUs have stopped. */
} Attempts;

bool find_steady_state_in_time(Fmu *self, const Attempts *attempts);

#endif
