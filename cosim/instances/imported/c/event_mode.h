/* Event mode and early return in FMI 3 co-simulation. Scheduled execution takes the same steps, but
 * has nothing to compute between its events. */
#ifndef COSIM_EVENT_MODE_H
#define COSIM_EVENT_MODE_H

#include "types.h"

/* Send the inputs and take the step, for a co-simulation FMU of any version. */
bool cosimulate(Adapter *self);

/* Whether the FMU leaves its events to the adapter, or returns early at them. */
static inline bool has_events(const Adapter *self) {
    return self->life.event_mode_used || self->life.early_return_allowed || self->life.is_scheduled;
}

/* The event with which the FMU leaves initialisation. It is in step mode afterwards. */
bool enter_step_mode(Adapter *self);

/* Handle an event at the FMU's time, with its continuous inputs as they were last sent or anew. */
bool handle_own_event(Adapter *self, bool sends_reals);

#endif
