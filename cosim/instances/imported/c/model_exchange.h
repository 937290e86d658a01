/* One communication step of a model-exchange FMU: its states are integrated, with its events. */
#ifndef COSIM_MODEL_EXCHANGE_H
#define COSIM_MODEL_EXCHANGE_H

#include "types.h"

bool integrate(Adapter *self);

/* Update the discrete states until they are constant, and go back to continuous-time mode. */
bool iterate_events(Adapter *self);

/* CVODE's right-hand side. A positive result asks CVODE for a shorter step. */
EXPORT int cvode_derivatives(double time, void *states, void *derivatives, void *adapter);
EXPORT int cvode_roots(double time, void *states, double *values, void *adapter);

#endif
