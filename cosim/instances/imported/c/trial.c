#include "trial.h"

#include <float.h>
#include <string.h>

#include "event_mode.h"
#include "clocks.h"
#include "event_iteration.h"
#include "integrator.h"
#include "life_cycle.h"
#include "log.h"
#include "model_exchange.h"
#include "port_state.h"
#include "rollback.h"
#include "values.h"

enum { MOST_RENEWALS = 1000, BISECTIONS = 12 };

static inline bool has_integrator(const Adapter *self) {
    return self->solver != OWN_SOLVER && is_integrated(self);
}

/* Before the run, a co-simulation FMU stays in initialisation, where it only follows its inputs. */
bool step_fmu(Adapter *self) {
    if (self->phase == INITIALISING) return send_first_inputs(self);
    return self->solver == OWN_SOLVER ? cosimulate(self) : integrate(self);
}

/* The explicit Euler method would see only the start of a ramp, so the step would not respond. */
bool is_interpolated(const Adapter *self, int64_t c) {
    const PortState *s = port_states(self) + c;
    return self->interpolates && self->pairs[c].input < self->n_reals &&
           self->phase != INITIALISING && self->m[MODE] != CONSISTENT_START && !self->m[RESTART] &&
           !s->held_steps && !s->probe_step && !(self->solver == EULER && self->n_states);
}

static bool read_outputs(Adapter *self) {
    EACH (c) {
        const int64_t at = self->pairs[c].output;
        if (is_absent(self, c)) continue;
        NEED(read_values(self, at - self->variables[at].element, self->variables[at].size));
        port_states(self)[c].y_trial = self->m[VALUES + at];
    }
    return true;
}

static void set_port_inputs(Adapter *self) {
    EACH (c) {
        const PortState *s = port_states(self) + c;
        const int64_t at = self->pairs[c].input;
        const bool interpolated = is_interpolated(self, c);
        self->m[VALUES + at] = interpolated ? s->u : s->u_trial;
        if (at < self->n_reals)
            self->first_derivatives[at] = interpolated ? (s->u_trial - s->u) / self->m[STEP] : 0;
        if (interpolated) self->m[HAS_DERIVATIVES] = true;
    }
}

static void set_last_port_inputs(Adapter *self) {
    EACH (c) {
        const int64_t at = self->pairs[c].input;
        self->m[VALUES + at] = port_states(self)[c].u;
        if (at < self->n_reals) self->first_derivatives[at] = 0;
    }
}

/* `go_to_point` sends neither arrays nor discrete inputs. The ports' arrays are continuous, so FMI
 * allows them to be set between events. `prepare_trials` has sent the discrete inputs. */
static bool send_port_arrays(Adapter *self) {
    EACH (c)
        if (self->pairs[c].input >= self->n_reals && !is_absent(self, c))
            return send_flagged(self, SET_BETWEEN_EVENTS);
    return true;
}

/* Whether a time event is due within the coming step, or at its end. */
static inline bool has_time_event(const Adapter *self) {
    return self->sent_cache[NEXT_EVENT] <= self->m[NOW] + (1 + 1e-6) * self->m[STEP];
}

static void note_event(Adapter *self) {
    self->m[HAS_GAINS] = false;
    self->has_had_event |= self->phase == STEPPING;
}

static void exchange_values(double *a, double *b, int64_t n) {
    for (int64_t k = 0; k < n; k++) {
        const double kept = a[k];
        a[k] = b[k], b[k] = kept;
    }
}

/* Saving and restoring */

static bool save_start(Adapter *self) {
    if (self->phase == INITIALISING) return true;
    if (self->solver == OWN_SOLVER) return save_fmu(self, &self->before);
    memcpy(before_trial(self), self->states, (size_t)self->n_states * sizeof *self->states);
    self->reinit = true; /* Trials can be compared only if the solver begins each alike. */
    return true;
}

/* A model-exchange FMU itself is set back when the next step begins. */
static bool restore_start(Adapter *self) {
    if (self->phase == INITIALISING) return true;
    if (self->solver == OWN_SOLVER) return restore_fmu(self, self->before);
    memcpy(self->states, before_trial(self), (size_t)self->n_states * sizeof *self->states);
    self->reinit = true;
    return true;
}

/* Give a model-exchange FMU the time, the states and the inputs that it had before the trials. */
static bool set_start_point(Adapter *self, bool *crossed) {
    double *inputs = before_trial(self) + self->n_states;
    const double time = self->sent_cache[FMU_TIME];
    exchange_values(self->m + VALUES, inputs, self->n_reals);
    const bool ok = send_port_arrays(self) && go_to_point(self, time, time, crossed);
    exchange_values(self->m + VALUES, inputs, self->n_reals);
    return ok;
}

bool undo_trial(Adapter *self) {
    if (!self->tried) return true;
    self->tried = false;
    self->m[STAGE] = PREDICT;
    set_last_port_inputs(self);
    return restore_start(self) && (!has_integrator(self) || set_start_point(self, NULL));
}

/* Trials */

/* OpenModelica's delays store a value whenever an output is read, and drop only the values of later
 * times. So each attempt at a step ends a rounding error earlier than the last, and replaces it. */
static void shift_end(Adapter *self) {
    self->end_shift += 4 * DBL_EPSILON * (fabs(self->m[NOW]) + self->m[STEP]);
}

bool step_to_inputs(Adapter *self) {
    if (self->tried) {
        NEED(restore_start(self));
        shift_end(self);
    }
    self->tried = false;
    set_port_inputs(self);
    return step_fmu(self) && read_outputs(self);
}

static void note_start_inputs(Adapter *self) {
    const size_t bytes = (size_t)self->n_reals * sizeof *self->m;
    memcpy(before_trial(self) + self->n_states, self->sent_cache + SENT, bytes);
}

/* A new value of a real parameter is taken to leave no trace but itself. */
static bool only_reals_differ(const Adapter *self) {
    for (int64_t k = self->n_reals; k < self->n_inputs; k++)
        if (self->variables[k].type != FLOAT64 && self->m[VALUES + k] != self->sent_cache[SENT + k])
            return false;
    return true;
}

void before_port_event(Adapter *self, bool is_own) {
    if (is_own || !only_reals_differ(self)) note_event(self);
    self->m[HAS_GAINS] = false;
}

bool after_port_event(Adapter *self) {
    if (!has_integrator(self)) return true;
    NEED(read_outputs(self));
    note_start_inputs(self);
    EACH (c) port_states(self)[c].y_start = port_states(self)[c].y_trial;
    return true;
}

bool prepare_trials(Adapter *self) {
    if (!has_integrator(self)) return true;
    if (!self->tried) note_start_inputs(self);
    if (self->sent_cache[ENDED] || self->m[TENTATIVE]) return true;
    set_last_port_inputs(self);
    bool event = self->sent_cache[PENDING] || is_any_clock_due(self);
    const bool has_new_values = others_differ(self) || self->system->just_started;
    if (!event && !has_new_values && !self->n_indicators) return true;
    if (self->tried) NEED(restore_start(self));
    self->tried = false;
    NEED(go_to_point(self, self->sent_cache[FMU_TIME], self->sent_cache[FMU_TIME], &event));
    if (!event && !has_new_values) return true;
    /* With time held, the master may have moved the states since the last step was completed. */
    if (self->phase == TIME_HELD) NEED(complete_step(self, &event));
    before_port_event(self, event);
    return handle_event(self->system) && after_port_event(self);
}

/* With no states there is nothing to integrate. The point is set again after the indicators have
 * been read, since OpenModelica's FMUs would otherwise give stale outputs. */
static bool evaluate_end(Adapter *self) {
    const double now = self->m[NOW], end = now + self->m[STEP];
    bool skipped = self->phase == STEPPING && has_time_event(self);
    if (self->n_indicators) NEED(go_to_point(self, now, end, &skipped));
    self->event_skipped = skipped;
    return go_to_point(self, now, end, NULL);
}

bool try_inputs(Adapter *self) {
    NEED(self->tried ? restore_start(self) : save_start(self));
    self->tried = true;
    set_port_inputs(self);
    if (!has_integrator(self)) return step_fmu(self) && read_outputs(self);
    if (self->sent_cache[ENDED]) return read_outputs(self);
    self->trial = true;
    shift_end(self);
    const bool ok =
        send_port_arrays(self) && (self->n_states ? integrate(self) : evaluate_end(self));
    self->trial = false;
    return ok && read_outputs(self);
}

/* Whether an indicator has changed sign at the step's `end`, if the ports' inputs have gone only
 * a `fraction` of their way. */
static bool crosses_with_inputs(Adapter *self, double end, double fraction, bool *crossed) {
    set_last_port_inputs(self);
    EACH (c) {
        const PortState *s = port_states(self) + c;
        self->m[VALUES + self->pairs[c].input] = s->u_trial + (1 - fraction) * (s->u - s->u_trial);
    }
    *crossed = false;
    return send_port_arrays(self) && go_to_point(self, self->m[NOW], end, crossed);
}

/* Whether an indicator has changed sign only because the ports' inputs have changed, as when a
 * diode begins to conduct. The nodes were solved with the FMU as it was before that event. So the
 * event waits until the end of the step, or the FMU would take a flow that no node has supplied.
 * For the same reason, the next step's inputs begin from the values at which the sign changed. */
static bool is_switched_by_ports(Adapter *self, double end, bool *switched) {
    bool crossed = false;
    NEED(crosses_with_inputs(self, end, 1, switched));
    if (*switched) NEED(crosses_with_inputs(self, end, 0, &crossed));
    *switched = *switched && !crossed;
    double before = 0, after = 1;
    for (int k = 0; *switched && k < BISECTIONS; k++) {
        NEED(crosses_with_inputs(self, end, (before + after) / 2, &crossed));
        *(crossed ? &after : &before) = (before + after) / 2;
    }
    EACH (c) {
        PortState *s = port_states(self) + c;
        s->overshoot = (1 - after) * (s->u_trial - s->u);
    }
    set_port_inputs(self);
    return send_port_arrays(self) && go_to_point(self, self->m[NOW], end, NULL);
}

bool accept_trial(Adapter *self) {
    double *cache = self->sent_cache;
    if (!has_integrator(self) || cache[ENDED] || self->m[TENTATIVE])
        return self->tried = false, true;
    const double end = self->m[NOW] + self->m[STEP];
    if (self->event_skipped) {
        bool waits = false;
        if (self->phase == STEPPING && !has_time_event(self))
            NEED(is_switched_by_ports(self, end, &waits));
        if (!waits) return note_event(self), step_to_inputs(self);
    }
    bool event = false;
    self->tried = false, cache[FMU_TIME] = end;
    NEED(complete_step(self, &event));
    if (!event || cache[ENDED]) return true;
    note_event(self);
    return handle_event(self->system) && read_outputs(self);
}

/* Recovery */

/* A new instance has the same continuous states, but nothing else that the old one remembered. */
static bool can_renew(const Adapter *self) {
    if (self->is_single || self->renewals >= MOST_RENEWALS || holds_own_states(self)) return false;
    return self->phase != STEPPING ||
           (!self->has_had_event && self->sent_cache[NEXT_EVENT] == INFINITY);
}

/* Whether a new instance gives what the old one gave at the start of the step. */
static bool is_as_before(Adapter *self) {
    bool differs = false;
    NEED(set_start_point(self, &differs) && set_start_point(self, NULL) && read_outputs(self));
    EACH (c) {
        const PortState *s = port_states(self) + c;
        differs |= fabs(s->y_trial - s->y_start) > 1e-6 * fabs(s->y_start) + 1e-12;
    }
    return !differs;
}

/* FMI allows no further use of an instance that has returned an error. */
static bool renew_instance(Adapter *self) {
    const int64_t phase = self->phase;
    const double time = self->sent_cache[FMU_TIME];
    note_failure(self);
    free_fmu(self);
    set_last_port_inputs(self);
    self->renewals++;
    NEED(instantiate_fmu(self) && send_all(self));
    if (phase == INITIALISING) return self->version > 1 || initialise_fmu(self);
    NEED(initialise_fmu(self) && handle_first_event(self));
    self->phase = phase, self->sent_cache[FMU_TIME] = time;
    NEED(restore_start(self));
    if (phase != STEPPING) return true;
    NEED(is_as_before(self));
    log_formatted(NULL, NULL, ADAPTER_WARNING, NULL,
                  "it returned an error in a trial step, so a new instance has taken over its "
                  "states; if its model has delays, they have begun again");
    return true;
}

bool offer_inputs(Adapter *self, bool *refused) {
    Objection objection = {fmi2OK, ""};
    hold_errors(&objection);
    *refused = !try_inputs(self);
    hold_errors(NULL);
    if (!*refused || (objection.status < fmi2Error && self->tried)) return true;
    const bool can_go_on = objection.status == fmi2Error && self->tried;
    if (can_go_on && self->solver == OWN_SOLVER && self->phase == STEPPING)
        return true; /* FMI allows it to go on from a saved state. */
    log_error("%s", objection.text); /* It is shown only if the run ends here. */
    if (!can_go_on || !can_renew(self)) return false;
    hold_errors(&objection);
    const bool renewed = renew_instance(self);
    hold_errors(NULL);
    return renewed;
}
