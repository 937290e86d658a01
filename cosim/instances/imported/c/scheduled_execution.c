#include "scheduled_execution.h"

#include <math.h>

#include "clocks.h"
#include "log.h"
#include "values.h"

/* The callbacks. The FMU's environment is its adapter. */

static void log_scheduled(void *adapter, int status, const char *category, const char *text) {
    const LifeCycle *life = &((Adapter *)adapter)->life;
    void (*log)(void *, int, const char *, const char *) = log_plain;
    if (life->logger) log = (void (*)(void *, int, const char *, const char *))life->logger;
    log(life->environment, status, category, text);
}

static void update_clocks(void *adapter) {
    Adapter *self = adapter;
    EACH_CLOCK (clock) {
        if (clock->kind == OUTPUT_CLOCK) self->callback_failed |= !poll_output_clock(self, clock);
        if (clock->kind == COUNTDOWN) self->callback_failed |= !ask_interval(self, clock);
    }
}

static void ignore_preemption(void) {}

void *make_scheduled_instance(Adapter *self) {
    const LifeCycle *life = &self->life;
    self->callback_failed = false;
    return ((void *(*)(const char *, const char *, const char *, bool, bool, void *, void *, void *,
                       void *, void *))life->instantiate)(
        life->name, life->token, life->location, false, false, self, (void *)log_scheduled,
        (void *)update_clocks, (void *)ignore_preemption, (void *)ignore_preemption);
}

/* Partitions */

static bool run_partition(Adapter *self, const Clock *clock) {
    const double now = self->sent_cache[FMU_TIME];
    ClockState *state = state_of(self, clock);
    const bool has_run = state->last_tick >= now;
    if (has_run && clock->kind != TRIGGERED)
        return log_error("its clock %s is due twice at one instant, which FMI does not allow in "
                         "scheduled execution",
                         clock->name);
    note_tick(self, clock);
    if (has_run) return state->ticks--, true; /* Two triggers at one instant make one tick. */
    NEED(send_all(self) && send_clocked_inputs(self, clock));
    self->resend = false;
    if (!is_success(self->activate(self->instance, (uint32_t)clock->reference, now)))
        return log_error("it returned an error from the model partition of %s", clock->name);
    NEED(!self->callback_failed);
    EACH_CLOCK (each) {
        if (state_of(self, each)->is_active) NEED(read_clocked_outputs(self, each));
        if (each->kind == TUNABLE && !(each->interval > 0)) NEED(ask_interval(self, each));
    }
    return clock->kind != CHANGING || ask_interval(self, clock);
}

bool run_partitions(Adapter *self) {
    for (const Clock *clock = self->clocks;; clock = self->clocks) {
        self->sent_cache[NEXT_EVENT] = INFINITY;
        end_ticks(self);
        while (clock < self->clocks + self->n_clocks && !is_clock_due(self, clock)) clock++;
        if (clock == self->clocks + self->n_clocks) return true;
        NEED(run_partition(self, clock));
    }
}
