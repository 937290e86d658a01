/* One communication step of a co-simulation FMU, which has a solver of its own. */
#ifndef COSIM_CO_SIMULATION_H
#define COSIM_CO_SIMULATION_H

#include "types.h"

/* Send the inputs, and take the step. */
bool cosimulate(Adapter *self);

/* Call the FMU's doStep, with the inputs as they are. */
bool call_step(Adapter *self, double now, double dt);

/* Whether a step with this status succeeded. It also notes whether the FMU has ended the run. */
bool check_step_status(Adapter *self, int status);

#endif
