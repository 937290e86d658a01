/* The events that the master handles between two steps, for an FMU of any kind. The first member of
 * a joint system stands for all its members. `master/c/fmu_events.h` has the master's side. */
#ifndef COSIM_INSTANTS_H
#define COSIM_INSTANTS_H

#include "types.h"

/* The time of the next time event or tick that is known, or infinity. */
double next_instant(const Adapter *self);

/* The time at which the last step ended. It may be infinite if that step went the whole way. */
double time_reached(const Adapter *self);

/* NO_EVENT, INPUT_EVENT or OWN_EVENT, with the inputs that the master has set for this instant. */
int find_due_event(Adapter *self);

/* Handle that event. */
bool handle_instant(Adapter *self);

/* Note that a step to `end` is over, or has stopped short of it. */
void note_step_end(Adapter *self, double end);

#endif
