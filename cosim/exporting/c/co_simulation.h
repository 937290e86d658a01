/* Co-simulation. Each step of the importer is divided into steps of the plant. */
#ifndef COSIM_CO_SIMULATION_H
#define COSIM_CO_SIMULATION_H

#include "container.h"
#include "instance.h"

/* A time within this fraction of a step of the plant's time grid is moved onto the grid, because
 * some importers round their times to nanoseconds. */
#define GRID_TOLERANCE 1e-4

/* A plant with absolute time is run up to the importer's start time. Any other begins there. */
bool advance_to_start_time(Fmu *self);

bool co_simulation_step(Fmu *self, double from, double span);

/* Copy the outputs, states and derivatives from the components into `self->values`. */
bool update_outputs(Fmu *self);

/* Whether an inner FMU has ended the run. The importer's time is then that of the end. */
static inline bool has_ended(const Fmu *self) { return IS_CONTAINER && self->loop->ended; }

#endif
