/* Co-simulation. Each step of the importer is divided into steps of the plant. */
#ifndef COSIM_CO_SIMULATION_H
#define COSIM_CO_SIMULATION_H

#include "instance.h"

/* A plant with absolute time is run up to the importer's start time. Any other begins there. */
bool advance_to_start_time(Fmu *self);

bool co_simulation_step(Fmu *self, double from, double span);

/* Copy the outputs, states and derivatives from the components into `self->values`. */
bool update_outputs(Fmu *self);

#endif
