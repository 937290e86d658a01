/* Getting and setting the variables of an instance. */
#ifndef COSIM_VARIABLES_H
#define COSIM_VARIABLES_H

#include "instance.h"

/* `type` is BOOLEAN, or 0 for a real number. */
bool get_value(Fmu *self, size_t reference, int type, double *value);
bool set_value(Fmu *self, size_t reference, int type, double value);

/* These serve model exchange. `role` is STATE or DERIVATIVE. */
bool get_states(Fmu *self, Role role, double *values, size_t n);
bool get_event_indicators(Fmu *self, double *values, size_t n);
bool set_states(Fmu *self, const double *values, size_t n);

#endif
