#include "event_mode.h"

#include <math.h>

#include "clocks.h"
#include "co_simulation.h"
#include "event_timing.h"
#include "log.h"
#include "model_exchange.h"
#include "scheduled_execution.h"
#include "values.h"

enum { MOST_UPDATES = 1000, MOST_EVENTS_IN_A_STEP = 10000 };

bool enter_step_mode(Adapter *self) {
    double *cache = self->sent_cache;
    if (self->life.is_scheduled) return run_partitions(self);
    if (!self->life.event_mode_used) return true;
    bool again = true;
    for (int rounds = 0; again; rounds++) {
        if (rounds > MOST_UPDATES)
            return log_error("its discrete states do not converge at an event");
        NEED(update_discrete(self, &again));
        if (cache[ENDED]) return true;
    }
    /* An FMU with a fixed internal step may lag, and repeat the time that has just been reached. */
    if (cache[NEXT_EVENT] <= cache[FMU_TIME]) {
        cache[NEXT_EVENT] = cache[FMU_TIME] + self->life.step;
        end_ticks(self);
    }
    return check_status(self->enter_continuous(self->instance), "after an event");
}

bool handle_own_event(Adapter *self, bool sends_reals) {
    self->sent_cache[PENDING] = false;
    if (self->life.event_mode_used) {
        NEED(enter_event_mode(self));
        if (sends_reals) NEED(send_reals(self, 0));
    }
    return enter_step_mode(self);
}

static bool feeds_others(const Adapter *self) {
    for (int64_t k = 0; k < self->n_variables; k++)
        if (self->variables[k].flags & FEEDS_AN_INPUT) return true;
    return false;
}

static void warn_of_unforeseen_event(const Adapter *self) {
    if (self->m[EVENT_TIMING] == AT_STEP_ENDS && feeds_others(self))
        log_formatted(NULL, NULL, ADAPTER_WARNING, NULL,
                      "it returned early from a step, but the plant cannot stop there, because "
                      "the FMU is on a node, in an iterated loop or stepped by an algorithm in "
                      "Python. Other components see such an event up to one step off; shorten "
                      "simulation.step if that matters");
}

/* Step to `target`, and by rounding never short of it. */
static bool step_towards(Adapter *self, double target, bool *event) {
    double *time = self->sent_cache + FMU_TIME, dt = target - *time;
    if (self->life.is_scheduled || dt < 1e-3 * tick_length(self))
        return *time = fmax(*time, target), true;
    while (*time + dt < target) dt = nextafter(dt, INFINITY);
    double reached = *time;
    NEED(step_in_parts(self, &reached, dt, event));
    *time = fmax(*time, reached);
    return true;
}

static bool step_with_events(Adapter *self) {
    double *cache = self->sent_cache, *time = cache + FMU_TIME;
    const double end = self->m[NOW] + self->m[STEP];
    if (cache[ENDED]) return true;
    if (!is_near_own_time(self, self->m[NOW])) *time = self->m[NOW];
    if (cache[PENDING] || (self->life.event_mode_used && discrete_inputs_differ(self)) ||
        is_any_clock_due(self))
        NEED(handle_own_event(self, true));
    for (int events = 0; !cache[ENDED]; events++) {
        if (events == MOST_EVENTS_IN_A_STEP)
            return log_error("it chatters: there were %d events in one step", events);
        const bool aims_at_event =
            cache[NEXT_EVENT] < end + coincidence(self) && !self->discards.fixed_step;
        const double target = aims_at_event ? cache[NEXT_EVENT] : end;
        bool event = false;
        NEED(step_towards(self, target, &event));
        if (cache[ENDED]) break;
        const bool is_early = target - *time >= tick_length(self),
                   is_over = end - *time < tick_length(self);
        /* A fixed step cannot aim at the event, and may miss it by rounding. */
        event |= cache[NEXT_EVENT] < *time + coincidence(self);
        if ((event || is_early) && leave_to_master(self, *time, end)) {
            cache[PENDING] = event || !self->life.event_mode_used;
            break;
        }
        if (is_early) warn_of_unforeseen_event(self);
        if (event) NEED(handle_own_event(self, true));
        if (is_over) break;
    }
    return true;
}

bool cosimulate(Adapter *self) {
    if (has_events(self)) return step_with_events(self);
    if (self->sent_cache[ENDED]) return true; /* Before the run, the plant may go on without it. */
    double time = self->m[NOW];
    bool event = false;
    NEED(step_in_parts(self, &time, self->m[STEP], &event));
    self->sent_cache[FMU_TIME] = time;
    return true;
}
