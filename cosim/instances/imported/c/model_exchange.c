#include "model_exchange.h"

#include <math.h>

#include "clocks.h"
#include "log.h"
#include "values.h"

static inline double *signs(const Adapter *self) {
    return self->sent_cache + SENT + self->n_inputs;
}

bool note_signs(Adapter *self) {
    NEED(check_status(get_indicators(self), WHEN_INDICATORS_READ));
    for (int64_t k = 0; k < self->n_indicators; k++) signs(self)[k] = self->indicators[k] > 0;
    return true;
}

bool has_crossed(const Adapter *self) {
    for (int64_t k = 0; k < self->n_indicators; k++)
        if ((self->indicators[k] > 0) != signs(self)[k]) return true;
    return false;
}

bool enter_event_mode(Adapter *self) {
    return check_status(self->enter_events(self->instance), "at an event") && send_others(self);
}

bool update_discrete(Adapter *self, bool *again) {
    int status;
    if (self->n_clocks) NEED(activate_clocks(self));
    if (self->version == 2) {
        fmi2EventInfo info = {0};
        status = ((int (*)(void *, fmi2EventInfo *))self->update_discrete)(self->instance, &info);
        *again = info.newDiscreteStatesNeeded, self->sent_cache[ENDED] = info.terminateSimulation;
        self->sent_cache[NEXT_EVENT] = info.nextEventTimeDefined ? info.nextEventTime : INFINITY;
    } else {
        bool ended = false, nominals = false, states = false, timed = false;
        double next = 0;
        status = ((int (*)(void *, bool *, bool *, bool *, bool *, bool *,
                           double *))self->update_discrete)(self->instance, again, &ended,
                                                            &nominals, &states, &timed, &next);
        self->sent_cache[ENDED] = ended, self->sent_cache[NEXT_EVENT] = timed ? next : INFINITY;
    }
    NEED(check_status(status, "at an event"));
    return !self->n_clocks || self->sent_cache[ENDED] || plan_next_ticks(self, again);
}

bool leave_event_mode(Adapter *self) {
    NEED(check_status(self->enter_continuous(self->instance), "after an event"));
    NEED(!self->n_states ||
         check_status(self->get_states(self->instance, self->states, (size_t)self->n_states),
                      "when its states were read"));
    self->reinit = true;
    return note_signs(self);
}

bool complete_step(Adapter *self, bool *event) {
    if (!self->complete_step || self->phase == INITIALISING) return true;
    int status;
    if (self->version == 2) {
        int wanted = 0, ended = 0;
        status = ((int (*)(void *, int, int *, int *))self->complete_step)(
            self->instance, !self->rolls_back, &wanted, &ended);
        *event |= wanted != 0, self->sent_cache[ENDED] = ended;
    } else {
        bool wanted = false, ended = false;
        status = ((int (*)(void *, bool, bool *, bool *))self->complete_step)(
            self->instance, !self->rolls_back, &wanted, &ended);
        *event |= wanted, self->sent_cache[ENDED] = ended;
    }
    return check_status(status, "at the end of a step");
}

bool read_nominals(Adapter *self, double *to) {
    if (self->n_states)
        NEED(check_status(self->get_nominals(self->instance, to, (size_t)self->n_states),
                          "when asked for the nominal values of its states"));
    for (int64_t k = 0; k < self->n_states; k++) to[k] = to[k] > 0 && to[k] < 1e99 ? to[k] : 1;
    return true;
}
