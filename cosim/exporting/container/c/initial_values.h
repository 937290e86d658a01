/* Passing initial values along the signals, as `initialisation/initial_values.py` does. */
#ifndef COSIM_INITIAL_VALUES_H
#define COSIM_INITIAL_VALUES_H

#include "instance.h"

/* Give every input of an inner FMU the value of its signal. */
bool propagate_initial_values(Fmu *self);

/* Set the inputs of one component that come from an inner FMU, or all of them if it is one. */
bool pass_last_values(Fmu *self, int component);

#endif
