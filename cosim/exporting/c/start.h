/* The state of an instance at its start time. */
#ifndef COSIM_START_H
#define COSIM_START_H

#include "instance.h"

/* Compute the starting state, unless no value has changed since it was last computed. */
bool ensure_start(Fmu *self);

bool exit_initialisation(Fmu *self);

#endif
