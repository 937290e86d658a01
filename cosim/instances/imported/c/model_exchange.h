/* One communication step of a model-exchange FMU: its states are integrated, with its events. */
#ifndef COSIM_MODEL_EXCHANGE_H
#define COSIM_MODEL_EXCHANGE_H

#include "types.h"

/* While `self->trial` is set, no integrator step is completed, no event is handled and no discrete
 * input is sent, so the discrete states stay as they are. `self->event_skipped` then says whether
 * an event was due. A trial needs no saved FMU state: to undo it, put back `self->states`, and set
 * `self->reinit`. The next call sets the FMU's time and states. FMI lets time go back as far as the
 * last completed step or event. */
bool integrate(Adapter *self);

/* Update the discrete states until they are constant, and go back to continuous-time mode. */
bool iterate_events(Adapter *self);

/* CVODE's right-hand side. A positive result asks CVODE for a shorter step. */
EXPORT int cvode_derivatives(double time, void *states, void *derivatives, void *adapter);
EXPORT int cvode_roots(double time, void *states, double *values, void *adapter);

#endif
