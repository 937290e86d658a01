#include "events.h"

#include <math.h>

#include "model_exchange.h"
#include "start.h"

enum { MAX_EVENT_ITERATIONS = 100 };

/* Copy `values` into `to`, and tell whether that changed anything. */
static bool renew(double *to, const double *values, int n) {
    bool changed = false;
    for (int k = 0; k < n; k++) {
        changed |= to[k] != values[k] && !(isnan(to[k]) && isnan(values[k]));
        to[k] = values[k];
    }
    return changed;
}

/* Update the discrete states, and the continuous ones that jump, until they no longer change. */
static bool settle(Fmu *self) {
    InstanceState *state = self->state;
    const int n = model.ode.n_discretes - model.ode.n_comparisons;
    REQUIRE(ensure_start(self));
    state->is_between_events = state->has_outputs = state->has_missed_event = false;
    for (int k = 0; k < MAX_EVENT_ITERATIONS; k++) {
        const double *after = values_after_event(self, &state->next_event_time);
        REQUIRE(after);
        /* Rounding may move a state at every pass, so only its first jump asks for another. */
        const bool jumped = renew(self->values + model.first_state, after, model.n_states);
        state->states_changed |= jumped;
        const bool switched = renew(self->discretes, after + model.n_states, n);
        renew(self->discretes + n, after + model.n_states + n, model.ode.n_comparisons);
        if (!switched && !(jumped && k == 0)) return true;
    }
    return log_error(self, "at t = %.9g s the switches keep changing each other",
                     self->values[0]);
}

/* States that have rested catch up here, before the importer changes the inputs. */
bool enter_event_mode(Fmu *self) { return !self->is_model_exchange || settle(self); }

bool update_discrete_states(Fmu *self, bool *states_changed, double *next_time) {
    *states_changed = false, *next_time = INFINITY;
    if (!self->is_model_exchange) return true;
    REQUIRE(settle(self));
    *states_changed = self->state->states_changed, *next_time = self->state->next_event_time;
    self->state->states_changed = false;
    return true;
}

bool enter_continuous_time_mode(Fmu *self) {
    if (!self->is_model_exchange) return true;
    REQUIRE(settle(self));
    self->state->is_between_events = true;
    return true;
}
