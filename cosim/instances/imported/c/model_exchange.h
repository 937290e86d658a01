/* The calls that concern one model-exchange FMU at an event, or at the end of a step. */
#ifndef COSIM_MODEL_EXCHANGE_H
#define COSIM_MODEL_EXCHANGE_H

#include "types.h"

/* Enter event mode, and send the discrete inputs that the master has changed. */
bool enter_event_mode(Adapter *self);

/* Tick the clocks that are due, and update the discrete states once. `again` says whether another
 * update is needed. This and `enter_event_mode` serve event mode in co-simulation too. */
bool update_discrete(Adapter *self, bool *again);

/* Go back to continuous-time mode, and read the states and the signs of the event indicators. */
bool leave_event_mode(Adapter *self);

/* Tell the FMU that a step of the integrator is complete. It may ask for an `event`. */
bool complete_step(Adapter *self, bool *event);

/* The nominal values of the states, which scale their absolute tolerances. */
bool read_nominals(Adapter *self, double *to);

#define WHEN_INDICATORS_READ "when its event indicators were read"

/* Read the event indicators into `self->indicators`. The result is FMI's status. */
static inline int get_indicators(Adapter *self) {
    if (!self->n_indicators) return fmi2OK;
    return self->get_indicators(self->instance, self->indicators, (size_t)self->n_indicators);
}

/* Read the event indicators and note their signs. */
bool note_signs(Adapter *self);

/* Whether an indicator that was last read has another sign than was noted. */
bool has_crossed(const Adapter *self);

#endif
