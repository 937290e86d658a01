/* One communication step of a co-simulation FMU, which has a solver of its own.
 *
 * A step that the FMU discards is taken again in shorter parts. FMI 3 leaves the FMU as it was, but
 * FMI 2 needs a state that was saved before the step. That takes time, so it is done only once
 * `Discards.saves_state` is set. If the step cannot be taken again, it fails, and `Discards.failed`
 * tells Python that a new run might get past it. */
#ifndef COSIM_CO_SIMULATION_H
#define COSIM_CO_SIMULATION_H

#include "types.h"

/* Send the inputs, and step by `dt` from `*time`, which becomes the time that was reached. That is
 * sooner if the FMU returns early, ends the run or has an `event`. */
bool step_in_parts(Adapter *self, double *time, double dt, bool *event);

/* Call the doStep of FMI 1 or 2 once, with the inputs as they are. */
bool call_step(Adapter *self, double now, double dt);

/* Whether an FMI 1 or 2 step with this status succeeded. It also notes whether the FMU has ended
 * the run, and when. */
bool check_step_status(Adapter *self, int status);

#endif
