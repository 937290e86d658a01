/* The events of model exchange. Comparisons and discrete states change only here. */
#ifndef COSIM_EVENTS_H
#define COSIM_EVENTS_H

#include "instance.h"

bool enter_event_mode(Fmu *self);
bool enter_continuous_time_mode(Fmu *self);

/* Handle the whole event. `next_time` is that of the next time event, or infinity. */
bool update_discrete_states(Fmu *self, bool *states_changed, double *next_time);

#endif
