/* Finds a new steady state, after the importer has changed a parameter or an input.
 *
 * The shooting method that found the exported steady state is written in Python, so an FMU uses a
 * simpler one. It simulates onwards from the exported state, with time held, until the RMS value of
 * every effort and signal stops changing. */
#ifndef COSIM_RESETTLE_H
#define COSIM_RESETTLE_H

#include "instance.h"

bool resettle(Fmu *self);

#endif
