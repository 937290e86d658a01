#include "clocks.h"

#include <math.h>

#include "event_timing.h"
#include "log.h"
#include "values.h"

enum { NOT_YET_KNOWN, UNCHANGED, CHANGED }; /* fmi3IntervalQualifier. */
enum { LONGEST_COMMON_PERIOD = 1000000 };

static inline bool is_periodic(const Clock *clock) { return clock->kind <= TUNABLE; }

static bool check_clock_call(int status, const char *call, const Clock *clock) {
    return is_success(status) ||
           log_error("it returned an error from fmi3%s for %s", call, clock->name);
}

/* Intervals */

static bool check_interval(const Adapter *self, const Clock *clock, double interval) {
    if (is_periodic(clock) ? interval >= 2 * tick_length(self) : interval >= 0) return true;
    if (interval > 0)
        return log_error("the interval of its clock %s is %.3g s, which is too short for the "
                         "step; set simulation.step to about that interval",
                         clock->name, interval);
    return log_error("it gives its clock %s an interval of %.3g s; check the parameters that set "
                     "that interval",
                     clock->name, interval);
}

bool ask_interval(Adapter *self, const Clock *clock) {
    ClockState *state = state_of(self, clock);
    const uint32_t at = (uint32_t)clock->reference;
    const double now = self->sent_cache[FMU_TIME];
    double interval = state->interval;
    int qualifier = NOT_YET_KNOWN;
    NEED(check_clock_call(self->get_interval(self->instance, &at, 1, &interval, &qualifier),
                          "GetIntervalDecimal", clock));
    const bool is_first = !self->life.initialised;
    if (clock->kind == COUNTDOWN && qualifier != CHANGED) return true;
    if (clock->kind == CHANGING && qualifier == NOT_YET_KNOWN) return true;
    if (qualifier != CHANGED && !is_first) interval = state->interval;
    if (is_periodic(clock) && !is_first && interval == state->interval) return true;
    NEED(check_interval(self, clock, interval));
    state->interval = interval, state->first = now, state->periods = 1, state->due = now + interval;
    return true;
}

/* The importer sets an interval that the description declares, and asks for any other. */
static bool start_periodic_clock(Adapter *self, const Clock *clock) {
    ClockState *state = state_of(self, clock);
    const uint32_t at = (uint32_t)clock->reference;
    double shift = clock->shift;
    if (clock->interval > 0) {
        NEED(check_interval(self, clock, clock->interval));
        if (clock->kind != CONSTANT)
            NEED(check_clock_call(self->set_interval(self->instance, &at, 1, &clock->interval),
                                  "SetIntervalDecimal", clock));
    } else {
        NEED(ask_interval(self, clock));
        NEED(check_clock_call(self->get_shift(self->instance, &at, 1, &shift), "GetShiftDecimal",
                              clock));
    }
    if (!(shift >= 0))
        return log_error("it gives its clock %s a shift of %.3g s; check the parameters that set "
                         "that shift",
                         clock->name, shift);
    state->periods = 0, state->due = state->first = self->sent_cache[FMU_TIME] + shift;
    return true;
}

int64_t common_period(const Adapter *self, double dt) {
    int64_t common = 1;
    EACH_CLOCK (clock) {
        for (int64_t steps = common; is_periodic(clock) && steps <= LONGEST_COMMON_PERIOD;
             steps += common) {
            const double time = (double)steps * dt, interval = state_of(self, clock)->interval;
            if (fabs(remainder(time, interval)) > 1e-12 * time) continue;
            common = steps;
            break;
        }
    }
    return common;
}

/* Ticks */

/* The value that must rise for a triggered clock to tick. */
static double trigger_level(const Adapter *self, const Clock *clock) {
    const double value = clock->variable < 0 ? 0 : self->m[VALUES + clock->variable];
    if (clock->trigger == ON_RISING_COUNT) return value;
    return clock->trigger == ON_RISING_EDGE ? value >= 0.5 : value != 0;
}

static void consume_trigger(Adapter *self, const Clock *clock) {
    if (clock->trigger == ON_REQUEST && clock->variable >= 0)
        self->m[VALUES + clock->variable] = 0;
    state_of(self, clock)->seen = trigger_level(self, clock);
}

bool send_initial_inputs(Adapter *self) {
    EACH_CLOCK (clock) NEED(self->life.initialised || send_clocked_inputs(self, clock));
    return true;
}

bool start_clocks(Adapter *self) {
    NEED(send_initial_inputs(self));
    EACH_CLOCK (clock) {
        *state_of(self, clock) =
            (ClockState){.due = INFINITY, .interval = clock->interval, .last_tick = -INFINITY};
        /* A signal that is true from the start has no edge, but a clock may tick at the start. */
        if (clock->kind == TRIGGERED && clock->trigger != ON_RISING_COUNT)
            consume_trigger(self, clock);
        if (is_periodic(clock)) NEED(start_periodic_clock(self, clock));
        else if (clock->kind < TRIGGERED) NEED(ask_interval(self, clock));
    }
    EACH_CLOCK (clock) NEED(read_clocked_outputs(self, clock));
    return true;
}

double count_ticks(const Adapter *self, int64_t at) {
    EACH_CLOCK (clock)
        if (clock->variable == at && self->life.initialised) return state_of(self, clock)->ticks;
    return 0;
}

void restart_counts(Adapter *self) {
    EACH_CLOCK (clock) {
        ClockState *state = state_of(self, clock);
        state->ticks = state->last_tick > self->sent_cache[FMU_TIME] - coincidence(self);
    }
}

bool is_clock_due(Adapter *self, const Clock *clock) {
    ClockState *state = state_of(self, clock);
    if (clock->kind != TRIGGERED)
        return state->due < self->sent_cache[FMU_TIME] + coincidence(self) &&
               self->phase != TIME_HELD;
    if (self->m[EVENT_TIMING] != WITHIN_STEPS && !self->at_instant) return false;
    const double level = trigger_level(self, clock);
    state->seen = fmin(state->seen, level);
    return level > state->seen;
}

bool is_any_clock_due(Adapter *self) {
    bool due = false;
    EACH_CLOCK (clock) due |= is_clock_due(self, clock);
    return due;
}

void note_tick(Adapter *self, const Clock *clock) {
    ClockState *state = state_of(self, clock);
    const double now = self->sent_cache[FMU_TIME];
    state->ticks++, state->last_tick = now, state->is_active = true;
    if (clock->kind == TRIGGERED) consume_trigger(self, clock);
    if (clock->kind >= TRIGGERED) return;
    if (self->discards.fixed_step && now - state->due > 2 * tick_length(self))
        log_formatted(NULL, NULL, ADAPTER_WARNING, NULL,
                      "it cannot vary its step, so its clock %s ticks late, at the end of a step; "
                      "give it a step that divides the clock's interval and shift",
                      clock->name);
    state->due = INFINITY;
    if (!is_periodic(clock)) return;
    const double passed = floor((now + coincidence(self) - state->first) / state->interval);
    state->periods = fmax(state->periods, passed) + 1;
    state->due = state->first + state->periods * state->interval;
}

bool send_clocked_inputs(Adapter *self, const Clock *clock) {
    for (int64_t k = 0; k < clock->n_inputs; k++) NEED(send_variable(self, clock->inputs[k]));
    return true;
}

bool read_clocked_outputs(Adapter *self, const Clock *clock) {
    for (int64_t k = 0; k < clock->n_outputs; k++)
        NEED(read_now(self, clock->outputs[k], self->variables[clock->outputs[k]].size));
    return true;
}

bool poll_output_clock(Adapter *self, const Clock *clock) {
    bool may_tick = !clock->n_parents, ticks = false;
    for (int64_t k = 0; k < clock->n_parents; k++)
        may_tick |= state_of(self, self->clocks + clock->parents[k])->is_active != 0;
    if (!may_tick) return true;
    const uint32_t at = (uint32_t)clock->reference;
    NEED(check_clock_call(self->get_clock(self->instance, &at, 1, &ticks), "GetClock", clock));
    if (ticks) note_tick(self, clock);
    return true;
}

/* A time event of the FMU's own prevails over a tick at the same instant, because the FMU compares
 * its time with that of the event. */
void end_ticks(Adapter *self) {
    const double own = self->sent_cache[NEXT_EVENT];
    double next = INFINITY;
    EACH_CLOCK (clock) {
        state_of(self, clock)->is_active = false;
        next = fmin(next, state_of(self, clock)->due);
    }
    if (next <= own - coincidence(self)) self->sent_cache[NEXT_EVENT] = next;
}

/* Event mode */

bool activate_clocks(Adapter *self) {
    EACH_CLOCK (clock) {
        if (!is_clock_due(self, clock)) continue;
        const uint32_t at = (uint32_t)clock->reference;
        const bool active = true;
        note_tick(self, clock);
        NEED(check_clock_call(self->set_clock(self->instance, &at, 1, &active), "SetClock", clock));
        NEED(send_clocked_inputs(self, clock));
    }
    EACH_CLOCK (clock) {
        if (clock->kind != OUTPUT_CLOCK) continue;
        NEED(poll_output_clock(self, clock));
        if (state_of(self, clock)->is_active) NEED(send_clocked_inputs(self, clock));
    }
    EACH_CLOCK (clock)
        if (state_of(self, clock)->is_active) NEED(read_clocked_outputs(self, clock));
    return true;
}

bool plan_next_ticks(Adapter *self, bool *again) {
    EACH_CLOCK (clock)
        if (clock->kind == COUNTDOWN || (clock->kind == TUNABLE && !(clock->interval > 0)) ||
            (clock->kind == CHANGING && state_of(self, clock)->is_active))
            NEED(ask_interval(self, clock));
    end_ticks(self);
    *again |= is_any_clock_due(self);
    return true;
}
