/* Model exchange. From the states and inputs, Newton's method finds the derivatives and outputs. */
#ifndef COSIM_MODEL_EXCHANGE_H
#define COSIM_MODEL_EXCHANGE_H

#include "instance.h"

/* Write the outputs and derivatives to `self->values`. */
bool solve_ode(Fmu *self);

/* After a step that the importer has accepted, log each warning of the model that newly applies. */
bool complete_integrator_step(Fmu *self);

#endif
