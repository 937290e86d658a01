#include "settling.h"

#include <string.h>

#include "clocks.h"
#include "event_iteration.h"
#include "integrator.h"
#include "life_cycle.h"
#include "log.h"
#include "model_exchange.h"
#include "trial.h"
#include "values.h"

bool leave_initialisation(Adapter *self, bool carries_states) {
    NEED(send_all(self) && initialise_fmu(self));
    self->phase = STEPPING, self->m[STAGE] = PREDICT, self->m[NOW] = self->life.start;
    if (self->solver == OWN_SOLVER) return true;
    const size_t n = (size_t)self->n_states, bytes = n * sizeof *self->states;
    memcpy(self->system->work, self->states, bytes);
    NEED(handle_first_event(self));
    if (!carries_states || !n || self->sent_cache[ENDED]) return true;
    memcpy(self->states, self->system->work, bytes);
    self->system->just_started = true; /* The states may have crossed an event indicator. */
    bool event = false;
    return check_status(self->set_states(self->instance, self->states, n),
                        "when its states were set") &&
           complete_step(self, &event);
}

/* Periodic clocks count from the FMU's own start. They tick as they would have from the plant's
 * start only if the FMU starts a whole number of their periods before it. So a new instance starts
 * that much earlier, and steps alone up to the present time. */
static bool align_clocks(Adapter *self, int64_t steps, double dt) {
    const int64_t common = common_period(self, dt), more = (common - steps % common) % common;
    if (!more || self->is_single) return true;
    free_fmu(self);
    self->life.start -= (double)more * dt;
    return instantiate_fmu(self) && leave_initialisation(self, true) &&
           step_alone(self, dt, more, NULL, 0, NULL) == more;
}

bool begin_settling(Adapter *self, int64_t steps, int64_t every, double start, double time_offset) {
    if (!self->settling) {
        NEED(align_clocks(self, (steps + every - 1) / every, (double)every * self->life.step));
        self->m[RESTART] = true;
    }
    self->m[STEPS_LEFT] = (double)steps;
    self->settling = every, self->stride = 1, self->time_offset = time_offset;
    self->settled_at = start + time_offset;
    return true;
}

void end_settling(Adapter *self) {
    self->m[NOW] = self->settled_at, self->m[STAGE] = PREDICT;
    self->settling = 0;
    restart_counts(self);
}

/* How many of the simulation's steps the FMU's clock is short of `settled_at`. */
static inline int64_t steps_behind(const Adapter *self, int64_t left) {
    return left > 0 ? (left + self->settling - 1) / self->settling * self->settling : 0;
}

bool is_due(Adapter *self) {
    const int64_t left = (int64_t)self->m[STEPS_LEFT], behind = steps_behind(self, left);
    const int64_t length = behind - steps_behind(self, left - self->stride);
    if (!length) return false;
    self->m[STEP] = (double)length * self->life.step;
    self->m[NOW] = self->settled_at - (double)behind * self->life.step;
    return true;
}

int64_t step_alone(Adapter *self, double dt, int64_t steps, const WatchedOutput *outputs, int64_t n,
                   double *rows) {
    const double first = self->m[NOW];
    self->m[STEP] = dt;
    for (int64_t k = 0; k < steps; k++) {
        self->watchdog->calls++;
        if (!(self->system ? integrate(self) : step_fmu(self))) {
            const Member *failed = self->system ? self->system->current : NULL;
            return note_failure(failed ? failed->fmu : self), k;
        }
        self->m[NOW] = first + (double)(k + 1) * dt;
        for (const WatchedOutput *output = outputs; n && output < outputs + n; output++) {
            Adapter *fmu = output->fmu;
            const Variable *v = fmu->variables + output->variable;
            self->watchdog->fmu_index = fmu->index;
            if (fmu->sent_cache[ENDED]) return k;
            if (!read_values(fmu, output->variable - v->element, v->size))
                return note_failure(fmu), k;
            *rows++ = fmu->m[VALUES + output->variable];
        }
    }
    return steps;
}
