/* An imported FMU before the start time, when it steps on a clock of its own.
 *
 * To settle, the master takes steps with time held. The FMU takes one step of its own for `every`
 * of those, and its clock reaches the start time plus `time_offset` at the last one. After that it
 * is paused: its outputs and its companion model stay as they are until the run begins.
 *
 * A step of the master may count for several, its `stride`. If that is more than `every`, an FMU
 * with ports takes a longer step too, and any other takes several steps.
 */
#ifndef COSIM_SETTLING_H
#define COSIM_SETTLING_H

#include "types.h"

/* Send the inputs, and make the FMU ready to step. If it `carries_states`, a model-exchange FMU
 * then gets the continuous states that the adapter had. */
bool leave_initialisation(Adapter *self, bool carries_states);

/* The FMU will step during the master's next `steps` steps. Its clock must stand
 * ceil(steps / every) of its own steps before `start + time_offset`. A paused FMU may go on so. */
bool begin_settling(Adapter *self, int64_t steps, int64_t every, double start, double time_offset);
void end_settling(Adapter *self);

/* Whether a settling FMU steps in the master's coming step. If so, its time and step are set. */
bool is_due(Adapter *self);

/* Step the FMU alone, or the joint system whose first member it is, with the inputs as they are.
 * After each step of length `dt`, the `n`
 * variables `outputs` are added to `rows`. Returns how many steps it took before it failed or
 * ended, or else `steps`. */
int64_t step_alone(Adapter *self, double dt, int64_t steps, const WatchedOutput *outputs, int64_t n,
                   double *rows);

#endif
