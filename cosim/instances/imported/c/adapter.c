#include "adapter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "clocks.h"
#include "co_simulation.h"
#include "instants.h"
#include "integrator.h"
#include "life_cycle.h"
#include "log.h"
#include "ports.h"
#include "rollback.h"
#include "settling.h"
#include "trial.h"
#include "values.h"

static inline Adapter *enter(fmi2Component c) {
    Adapter *self = c;
#ifdef EMBEDDED
    entered_adapter = self;
#endif
    self->watchdog->fmu_index = self->index, self->watchdog->calls++;
    return self;
}

static fmi2Status fail(Adapter *self) { return note_failure(self), fmi2Error; }

/* A call on one member of a joint system may fail in another. */
static Adapter *last_called(Adapter *self) {
    const Member *current = self->system ? self->system->current : NULL;
    return current && current->fmu->index == self->watchdog->fmu_index ? current->fmu : self;
}

static inline fmi2Status leave(Adapter *self, bool ok) {
    const fmi2Status status = ok ? fmi2OK : fail(last_called(self));
    self->watchdog->fmu_index = -1;
    return status;
}

EXPORT bool adapter_find_functions(fmi2Component c) { return find_functions(c); }
EXPORT fmi2Status adapter_instantiate(fmi2Component c) {
    return leave(c, instantiate_fmu(enter(c)));
}
EXPORT fmi2Status adapter_terminate(fmi2Component c) { return leave(c, terminate_fmu(enter(c))); }

EXPORT void adapter_free_instance(fmi2Component c) {
    Adapter *self = c;
    adapter_free_state(c, (fmi2FMUstate *)&self->before);
    adapter_free_state(c, (fmi2FMUstate *)&self->discards.before);
    free_own_states(enter(c));
    free_fmu(self);
    leave(self, true);
}

static inline bool is_plain(const Variable *v) {
    return v->type == FLOAT64 && v->size == 1 && !(v->flags & (CLOCKED | WAITS_FOR_INSTANT));
}

static bool get(Adapter *self, const fmi2ValueReference vr[], size_t n, double values[]) {
    const bool initialising = self->phase == INITIALISING;
    int64_t from = 0, to = 0; /* The variables that have just been read. */
    if (self->system) NEED(finish_start(self));
    for (size_t k = 0; k < n; k++) {
        const int64_t at = (int64_t)vr[k] - VALUES;
        if (at >= self->n_inputs && at < self->n_variables) {
            const Variable *v = self->variables + at;
            if (v->flags & IS_CLOCK) {
                values[k] = count_ticks(self, at);
                continue;
            }
            if ((at < from || at >= to) &&
                (!initialising || v->flags & READABLE_IN_INITIALISATION)) {
                from = at - v->element, to = from + v->size;
                NEED(initialising ? send_first_inputs(self) : undo_trial(self));
                if (!initialising && is_plain(v))
                    for (size_t j = k + 1; j < n && vr[j] == VALUES + to &&
                                           to < self->n_variables && is_plain(self->variables + to);
                         j++)
                        to++;
                NEED(read_values(self, from, to - from));
            }
        } else if (self->settling && !is_due(self)) {
            self->m[UNCONVERGED] = false;
        } else if (self->m + vr[k] == self->companion && self->n_pairs) {
            NEED(linearise(self));
        } else if (vr[k] == UNCONVERGED) {
            NEED(try_efforts(self));
        } else if (vr[k] == EVENT_DUE) {
            self->m[EVENT_DUE] = find_due_event(self);
        } else if (vr[k] == NEXT_INSTANT || vr[k] == REACHED) {
            const double time = vr[k] == REACHED ? time_reached(self) : next_instant(self);
            self->m[vr[k]] = time - self->time_offset;
        }
        values[k] = self->m[vr[k]];
    }
    return true;
}

static inline bool is_direct(const Adapter *self) {
    return self->direct && self->phase == STEPPING;
}

static inline bool get_directly(Adapter *self, int64_t first, size_t n, double values[]) {
    if (((fmi2GetRealTYPE *)self->getters[FLOAT64])(self->instance, self->references + first, n,
                                                    values) > fmi2Warning)
        return log_read_error(self->variables + first, fmi2Error);
    for (size_t k = 0; k < n; k++) {
        const double value = self->m[VALUES + first + k] = values[k] += 0.0; /* No minus zero. */
        if (!(fabs(value) < 0x1p53)) NEED(check_value(self->variables + first + k, value));
    }
    return true;
}

EXPORT fmi2Status adapter_get(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                              double values[]) {
    Adapter *self = enter(c);
    const int64_t first = n ? (int64_t)vr[0] - VALUES : -1;
    bool consecutive =
        is_direct(self) && first >= self->n_inputs && first + (int64_t)n <= self->n_variables;
    for (size_t k = 1; consecutive && k < n; k++) consecutive = vr[k] == vr[0] + k;
    return leave(self,
                 consecutive ? get_directly(self, first, n, values) : get(self, vr, n, values));
}

EXPORT fmi2Status adapter_set(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                              const double values[]) {
    Adapter *self = c;
    double *m = self->m;
    if (self->settling && n == 1 && vr[0] == STEP)
        return self->stride = (int64_t)fmax(round(values[0] / self->life.step), 1), fmi2OK;
    if (self->direct) {
        for (size_t k = 0; k < n; k++) m[vr[k]] = values[k];
        return fmi2OK;
    }
    for (size_t k = 0; k < n; k++) {
        if (m + vr[k] < self->efforts) m[STAGE] = m[vr[k]] == values[k] ? m[STAGE] : PREDICT;
        else if (m[STAGE] == TRIED) m[STAGE] = LINEARISED;
        m[vr[k]] = values[k];
    }
    return fmi2OK;
}

EXPORT fmi2Status adapter_set_derivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                          const fmi2Integer orders[], const double values[]) {
    Adapter *self = c;
    for (size_t k = 0; k < n; k++)
        (orders[k] == 1 ? self->first_derivatives : self->second_derivatives)[vr[k] - VALUES] =
            values[k];
    self->m[HAS_DERIVATIVES] = true;
    self->m[STAGE] = PREDICT;
    return fmi2OK;
}

static inline bool send_directly(Adapter *self) {
    const double *values = self->m + VALUES;
    double *sent = self->sent_cache + SENT;
    bool differ = self->resend && self->n_reals;
    for (int64_t k = 0; k < self->n_reals; k++) differ |= values[k] != sent[k], sent[k] = values[k];
    self->resend = false;
    if (!differ) return true;
    const int status = ((fmi2SetRealTYPE *)self->setters[FLOAT64])(self->instance, self->references,
                                                                   (size_t)self->n_reals, values);
    return status == fmi2OK || check_status(status, WHEN_SET);
}

/* In a long stride of the settling, an FMU without ports keeps to its own step. */
static fmi2Status take_own_steps(Adapter *self) {
    const int64_t stride = self->stride;
    fmi2Status status = fmi2OK;
    self->stride = 1;
    for (int64_t k = 0; k < stride && status == fmi2OK; k++)
        status = adapter_do_step(self, 0, 0, fmi2False);
    return self->stride = stride, status;
}

EXPORT fmi2Status adapter_do_step(fmi2Component c, double now, double dt, fmi2Boolean no_rollback) {
    (void)no_rollback;
    Adapter *self = c;
    double *m = self->m;
    if (self->parallel_status) {
        const fmi2Status kept = (fmi2Status)(self->parallel_status - 1);
        self->parallel_status = 0, self->watchdog->time = now;
        return kept;
    }
    if (self->settling) {
        if (self->stride > self->settling && !self->n_pairs) return take_own_steps(self);
        const bool due = is_due(self);
        m[STEPS_LEFT] = fmax(m[STEPS_LEFT] - (double)self->stride, 0);
        if (!due) return fmi2OK;
        now = m[NOW], dt = m[STEP];
    } else if (self->phase == STEPPING) {
        self->watchdog->time = now;
        m[NOW] = now += self->time_offset;
    }
    enter(self);
    if (dt == 0 && m[EVENT_TIMING]) {
        if (leave(self, handle_instant(self)) != fmi2OK) return fmi2Error;
        return self->sent_cache[ENDED] ? fmi2Discard : fmi2OK;
    }
    const bool in_parts = self->discards.saves_state || self->discards.longest > 0;
    const bool ok = is_direct(self) && !m[HAS_DERIVATIVES] && !in_parts && !self->sent_cache[ENDED]
                        ? send_directly(self) && call_step(self, now, m[STEP])
                    : self->n_pairs ? step_ports(self)
                    : self->system  ? integrate(self)
                                    : step_fmu(self);
    if (leave(self, ok) != fmi2OK) return fmi2Error;
    for (int64_t k = 0; m[HAS_DERIVATIVES] && k < self->n_reals; k++) {
        m[VALUES + k] += dt * (self->first_derivatives[k] + dt / 2 * self->second_derivatives[k]);
        self->first_derivatives[k] = self->second_derivatives[k] = 0;
    }
    m[RESTART] = false;
    if (self->phase != STEPPING) return fmi2OK;
    m[NOW] = now + dt;
    if (m[EVENT_TIMING]) note_step_end(self, m[NOW]);
    return self->sent_cache[ENDED] ? fmi2Discard : fmi2OK;
}

EXPORT void adapter_parallel_do_step(fmi2Component c, WatchdogSlot *watchdog, double now,
                                     double dt) {
    Adapter *self = c;
    WatchdogSlot *usual = self->watchdog;
    self->watchdog = watchdog;
    self->parallel_status = 1 + adapter_do_step(c, now, dt, fmi2False);
    self->watchdog = usual;
}

EXPORT fmi2Status adapter_after_set(fmi2Component c, int status, fmi2ValueReference at) {
    return (void)at, check_status(status, WHEN_SET) ? fmi2OK : fail(c);
}

EXPORT fmi2Status adapter_after_step(fmi2Component c, int status, fmi2ValueReference at) {
    Adapter *self = c;
    if (!check_step_status(self, status)) return fail(self);
    return (void)at, self->sent_cache[ENDED] ? fmi2Discard : fmi2OK;
}

EXPORT fmi2Status adapter_after_get(fmi2Component c, int status, fmi2ValueReference at) {
    return log_read_error(((Adapter *)c)->variables + at - VALUES, status), fail(c);
}

EXPORT fmi2Status adapter_send_inputs(fmi2Component c) {
    return leave(c, send_first_inputs(enter(c)));
}

EXPORT fmi2Status adapter_renew(fmi2Component c, double start, double stop) {
    Adapter *self = c;
    adapter_free_instance(c);
    self->life.start = self->m[NOW] = start, self->life.stop = stop, self->m[STAGE] = PREDICT;
    self->settling = self->tried = self->trial = self->has_had_event = false;
    self->time_offset = 0;
    return adapter_instantiate(c);
}

EXPORT fmi2Status adapter_leave_initialisation(fmi2Component c, int64_t carries_states) {
    return leave(c, leave_initialisation(enter(c), carries_states));
}

EXPORT fmi2Status adapter_begin_settling(fmi2Component c, int64_t steps, int64_t every,
                                         double start, double time_offset) {
    return leave(c, begin_settling(enter(c), steps, every, start, time_offset));
}

EXPORT void adapter_end_settling(fmi2Component c) { end_settling(c); }

EXPORT int64_t adapter_step_alone(fmi2Component c, double dt, int64_t steps, const WatchedOutput *outputs,
                                  int64_t n, double *rows) {
    const int64_t taken = step_alone(enter(c), dt, steps, outputs, n, rows);
    return leave(c, true), taken;
}

EXPORT fmi2Status adapter_get_state(fmi2Component c, fmi2FMUstate *state) {
    return leave(c, undo_trial(enter(c)) && save_fmu(c, (SavedState **)state));
}

EXPORT fmi2Status adapter_set_state(fmi2Component c, fmi2FMUstate state) {
    Adapter *self = enter(c);
    const SavedState *s = state;
    memcpy(self->m, s->m, (size_t)(self->sent_cache - self->m) * sizeof *self->m);
    self->tried = self->parallel_status = false;
    return leave(self, restore_fmu(self, s));
}

EXPORT fmi2Status adapter_free_state(fmi2Component c, fmi2FMUstate *state) {
    Adapter *self = enter(c);
    free_saved(self, *state), *state = NULL;
    return leave(self, true);
}

EXPORT fmi2Status adapter_serialize(fmi2Component c, fmi2FMUstate state, char bytes[], size_t n) {
    memcpy(bytes, ((SavedState *)state)->m, n);
    return (void)c, fmi2OK;
}

EXPORT fmi2Status adapter_deserialize(fmi2Component c, const char bytes[], size_t n,
                                      fmi2FMUstate *state) {
    if (leave(c, save_fmu(enter(c), (SavedState **)state)) != fmi2OK) return fmi2Error;
    memcpy(((SavedState *)*state)->m, bytes, n);
    return fmi2OK;
}
