#include "instants.h"

#include <math.h>

#include "clocks.h"
#include "event_mode.h"
#include "event_timing.h"
#include "integrator.h"
#include "joint_system.h"
#include "log.h"
#include "trial.h"
#include "values.h"

enum { MOST_EVENTS_AT_ONCE = 1000 };

double next_instant(const Adapter *self) {
    return self->system ? next_time_event(self->system) : self->sent_cache[NEXT_EVENT];
}

double time_reached(const Adapter *self) {
    return self->m[TENTATIVE] ? INFINITY : self->sent_cache[FMU_TIME];
}

static bool is_any_clock_due_at_instant(Adapter *self) {
    self->at_instant = true;
    const bool due = is_any_clock_due(self);
    self->at_instant = false;
    return due;
}

static bool has_input_event(const Adapter *self) {
    if (!self->system) return self->life.event_mode_used && discrete_inputs_differ(self);
    for (int64_t k = 0; k < self->system->n_members; k++)
        if (discrete_inputs_differ(self->system->members[k].fmu)) return true;
    return false;
}

int find_due_event(Adapter *self) {
    const double *cache = self->sent_cache;
    if (cache[ENDED]) return NO_EVENT;
    if (is_any_clock_due_at_instant(self) || cache[PENDING] ||
        (self->system && next_instant(self) < cache[FMU_TIME] + coincidence(self)))
        return OWN_EVENT;
    return has_input_event(self) ? INPUT_EVENT : NO_EVENT;
}

bool handle_instant(Adapter *self) {
    double *cache = self->sent_cache;
    if (self->system && self != self->system->members->fmu) return true;
    if (++cache[EVENTS_AT_ONCE] > MOST_EVENTS_AT_ONCE)
        return log_error("it has had %d events at one instant, so it and its neighbours trigger "
                         "one another without end; break that loop of signals with a delay",
                         MOST_EVENTS_AT_ONCE);
    if (self->n_pairs) {
        NEED(undo_trial(self));
        self->m[STAGE] = PREDICT;
        before_port_event(self, find_due_event(self) == OWN_EVENT);
    }
    /* An FMU that found the event by itself did so with the inputs that it has. */
    const bool sends_reals = is_any_clock_due_at_instant(self) || has_input_event(self) ||
                             cache[NEXT_EVENT] < cache[FMU_TIME] + coincidence(self);
    self->at_instant = true;
    const bool ok = self->system ? handle_due_event(self) : handle_own_event(self, sends_reals);
    self->at_instant = false;
    return ok && (!self->n_pairs || after_port_event(self));
}

void note_step_end(Adapter *self, double end) {
    self->sent_cache[EVENTS_AT_ONCE] = 0;
    if (end - self->sent_cache[FMU_TIME] < tick_length(self)) self->sent_cache[STOPS] = 0;
}
