/* Trial steps of an FMU on nodes, from the inputs `u_trial` to the outputs `y_trial`.
 *
 * A model-exchange FMU is tried with its discrete states frozen, and needs no saved state. A
 * co-simulation FMU is rolled back. Before the run, an FMU that is still in initialisation mode
 * only follows its inputs.
 */
#ifndef COSIM_TRIAL_H
#define COSIM_TRIAL_H

#include "types.h"

static inline bool can_try(const Adapter *self) {
    return self->phase != STEPPING || self->tries_steps;
}

/* Whether port input `c` moves linearly through the coming step. If not, it has its final value
 * throughout, as in the backward Euler method. */
bool is_interpolated(const Adapter *self, int64_t c);

/* One step of an FMU of either kind, with the inputs that are set. */
bool step_fmu(Adapter *self);

/* Take the step for good. */
bool step_to_inputs(Adapter *self);

/* Call these around an event between two steps. It `is_own` unless only new inputs cause it. */
void before_port_event(Adapter *self, bool is_own);
bool after_port_event(Adapter *self);

/* Handle the events that are due before the step, since no trial would. */
bool prepare_trials(Adapter *self);

/* If the FMU objects to the trial, this is an error. */
bool try_inputs(Adapter *self);

/* If the FMU objects to the trial, it is made fit for another and `*refused` is set. */
bool offer_inputs(Adapter *self, bool *refused);

/* Make the last trial the step. */
bool accept_trial(Adapter *self);

/* Put the FMU back to the start of the step, so that it can be read or saved. */
bool undo_trial(Adapter *self);

#endif
