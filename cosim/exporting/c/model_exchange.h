/* Model exchange. From the states and inputs, Newton's method finds the derivatives and outputs. */
#ifndef COSIM_MODEL_EXCHANGE_H
#define COSIM_MODEL_EXCHANGE_H

#include "instance.h"

/* Write the outputs, derivatives and event indicators to `self->values`. */
bool solve_ode(Fmu *self);

/* The continuous and then the discrete states after one update at an event, or NULL on failure. */
const double *values_after_event(Fmu *self, double *next_time);

/* After a step that the importer has accepted, log each warning of the model that newly applies.
 * `needs_event` tells of an event that is due, for an importer that has not noticed it. */
bool complete_integrator_step(Fmu *self, bool *needs_event);

#endif
