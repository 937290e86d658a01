/* Finds a new steady state, after the importer has changed a parameter or an input.
 *
 * The shooting method that found the exported steady state is written in Python, so an FMU uses a
 * simpler one. It simulates onwards from the exported state, with time held, until the RMS value of
 * every effort and signal stops changing. */
#ifndef COSIM_STEADY_STATE_H
#define COSIM_STEADY_STATE_H

#include "instance.h"

bool find_steady_state(Fmu *self);

#endif
