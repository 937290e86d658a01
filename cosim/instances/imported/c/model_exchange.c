#include "model_exchange.h"

#include <math.h>
#include <string.h>

#include "log.h"
#include "values.h"

enum { CV_ONE_STEP = 2, CV_ROOT_RETURN = 2, CV_RHS_FAILED = -8, CV_ROOTS_FAILED = -12 };
enum { MAX_ROUNDS = 1000, MAX_EVENTS = 10000, MAX_STEPS = 10000000, MAX_EXPLICIT_STEPS = 20 };

static inline double *signs(const Adapter *self) {
    return self->sent_cache + SENT + self->n_inputs;
}

/* Set the FMU's time, inputs and states to those of a point within the step. */
static bool set_point(Adapter *self, double time, const double *states) {
    self->watchdog->calls++;
    /* An FMU's time must not pass a time event that has not been handled. */
    const double allowed = self->trial ? fmin(time, self->sent_cache[NEXT_EVENT]) : time;
    if (self->phase == STEPPING)
        NEED(check_status(self->set_time(self->instance, allowed), "when its time was set"));
    NEED(send_reals(self, time - self->began));
    self->resend = false;
    return !self->n_states ||
           check_status(self->set_states(self->instance, states, (size_t)self->n_states),
                        "when its states were set");
}

static bool read_indicators(Adapter *self, double *to) {
    return !self->n_indicators ||
           check_status(self->get_indicators(self->instance, to, (size_t)self->n_indicators),
                        "when its event indicators were read");
}

EXPORT int cvode_derivatives(double time, void *states, void *derivatives, void *adapter) {
    Adapter *self = adapter;
    double *values = self->cvode.array(derivatives);
    values[0] = 0; /* A model without states is given a constant dummy state. */
    if (!set_point(self, time, self->cvode.array(states))) return -1;
    const int status =
        self->n_states ? self->get_derivatives(self->instance, values, (size_t)self->n_states) : 0;
    for (int64_t k = 0; k < self->n_states && status <= fmi2Warning; k++)
        if (!isfinite(values[k])) return 1;
    return status == fmi2Discard ? 1 : check_status(status, "when its derivatives were read") - 1;
}

/* FMI counts a zero indicator as negative, but CVODE would give it no sign. */
EXPORT int cvode_roots(double time, void *states, double *values, void *adapter) {
    Adapter *self = adapter;
    if (self->trial) {
        for (int64_t k = 0; k < self->n_indicators; k++) values[k] = 1;
        return 0;
    }
    if (!set_point(self, time, self->cvode.array(states)) || !read_indicators(self, values))
        return -1;
    for (int64_t k = 0; k < self->n_indicators; k++) values[k] += values[k] > 0 ? 1e-100 : -1e-100;
    return 0;
}

static bool has_crossed(Adapter *self, bool *crossed) {
    NEED(read_indicators(self, self->indicators));
    for (int64_t k = 0; k < self->n_indicators; k++) {
        if ((self->indicators[k] > 0) == signs(self)[k]) continue;
        if (self->trial) self->event_skipped = true;
        else *crossed = true;
    }
    return true;
}

static bool update_discrete(Adapter *self, bool *again) {
    int status;
    if (self->version == 2) {
        fmi2EventInfo info = {0};
        status = ((int (*)(void *, fmi2EventInfo *))self->update_discrete)(self->instance, &info);
        *again = info.newDiscreteStatesNeeded, self->sent_cache[ENDED] = info.terminateSimulation;
        self->sent_cache[NEXT_EVENT] = info.nextEventTimeDefined ? info.nextEventTime : INFINITY;
    } else {
        bool ended = false, unused = false, timed = false;
        double next = 0;
        status = ((int (*)(void *, bool *, bool *, bool *, bool *, bool *,
                           double *))self->update_discrete)(self->instance, again, &ended, &unused,
                                                            &unused, &timed, &next);
        self->sent_cache[ENDED] = ended, self->sent_cache[NEXT_EVENT] = timed ? next : INFINITY;
    }
    return check_status(status, "at an event");
}

bool iterate_events(Adapter *self) {
    for (int rounds = 0;; rounds++) {
        bool again = false;
        NEED(update_discrete(self, &again));
        if (self->sent_cache[ENDED]) return true;
        if (!again) break;
        if (rounds == MAX_ROUNDS)
            return log_error("its discrete states do not converge at an event");
    }
    NEED(check_status(self->enter_continuous(self->instance), "after an event"));
    NEED(!self->n_states ||
         check_status(self->get_states(self->instance, self->states, (size_t)self->n_states),
                      "when its states were read"));
    NEED(read_indicators(self, self->indicators));
    for (int64_t k = 0; k < self->n_indicators; k++) signs(self)[k] = self->indicators[k] > 0;
    self->reinit = true;
    return true;
}

static bool handle_event(Adapter *self) {
    return check_status(self->enter_events(self->instance), "at an event") && send_others(self) &&
           iterate_events(self);
}

static bool complete_step(Adapter *self, bool *event) {
    if (!self->complete_step || self->phase != STEPPING || self->trial) return true;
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

static bool euler(Adapter *self, double *time, double target) {
    if (self->n_states)
        NEED(check_status(
            self->get_derivatives(self->instance, self->derivatives, (size_t)self->n_states),
            "when its derivatives were read"));
    for (int64_t k = 0; k < self->n_states; k++)
        self->states[k] += (target - *time) * self->derivatives[k];
    *time = target, self->reinit = true;
    return true;
}

/* The nominal values of the states, which scale their absolute tolerances. */
static bool read_nominals(Adapter *self, double *to) {
    if (self->n_states)
        NEED(check_status(self->get_nominals(self->instance, to, (size_t)self->n_states),
                          "when asked for the nominal values of its states"));
    for (int64_t k = 0; k < self->n_states; k++) to[k] = to[k] > 0 && to[k] < 1e99 ? to[k] : 1;
    return true;
}

/* One Dormand-Prince step, which leaves the new states in `next_states`. `error` is a multiple of
 * the tolerance. It is infinite if the states move too far to be safe or an indicator changes its
 * sign. */
static bool dormand_prince(Adapter *self, double time, double h, double *next_states,
                           double *error) {
    static const double NODES[] = {0, .2, .3, .8, 8. / 9, 1, 1},
                        WEIGHTS[][7] = {
                            {0},
                            {.2},
                            {3. / 40, 9. / 40},
                            {44. / 45, -56. / 15, 32. / 9},
                            {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
                            {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
                            {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
                            {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525,
                             -.025}};
    const int64_t n = self->n_states;
    double *sizes = next_states + n, *derivatives = sizes + n, worst = 0;
    NEED(read_nominals(self, sizes));
    *error = INFINITY;
    for (int stage = 0; stage <= 7; stage++) {
        for (int64_t k = 0; k < n; k++) {
            double change = 0;
            for (int j = 0; j < stage; j++)
                change += h * WEIGHTS[stage][j] * derivatives[j * n + k];
            const double fraction = fabs(change) / (sizes[k] + fabs(self->states[k]));
            if (!(fraction <= 1)) return true;
            if (stage < 7) next_states[k] = self->states[k] + change;
            else worst = fmax(worst, fraction);
        }
        if (stage == 7) break;
        NEED(set_point(self, time + NODES[stage] * h, next_states));
        const int status =
            self->get_derivatives(self->instance, derivatives + stage * n, (size_t)n);
        if (status == fmi2Discard) return true;
        NEED(check_status(status, "when its derivatives were read"));
    }
    bool crossed = false;
    NEED(has_crossed(self, &crossed));
    if (!crossed) *error = worst / self->tolerance;
    return true;
}

/* CVODE restarts at the first order. Where inputs jump at every step, that is slow and its errors
 * add up. So a few explicit steps are tried first. `span` is their length, or 0 once they fail. */
static bool try_explicit(Adapter *self, double *time, double target, double *span) {
    while (*span > 0) {
        const double distance = target - *time, h = distance / ceil(distance / *span * (1 - 1e-9));
        double error;
        NEED(dormand_prince(self, *time, h, self->derivatives, &error));
        if (error <= 1) {
            memcpy(self->states, self->derivatives, (size_t)self->n_states * sizeof *self->states);
            *time = h == distance ? target : *time + h;
            break;
        }
        *span = h / 2 < self->m[STEP] / MAX_EXPLICIT_STEPS ? 0 : h / 2;
    }
    return true;
}

static bool restart_cvode(Adapter *self, double time) {
    const Cvode *cv = &self->cvode;
    double *tolerances = cv->array(cv->tolerances);
    cv->array(cv->states)[0] = 0, tolerances[0] = 1;
    memcpy(cv->array(cv->states), self->states, (size_t)self->n_states * sizeof *self->states);
    NEED(read_nominals(self, tolerances));
    for (int64_t k = 0; k < self->n_states || k == 0; k++) tolerances[k] *= self->tolerance;
    cv->reinit(cv->memory, time, cv->states);
    cv->set_tolerances(cv->memory, self->tolerance, cv->tolerances);
    self->reinit = false;
    return true;
}

static bool cvode(Adapter *self, double *time, double target, bool *event) {
    const Cvode *cv = &self->cvode;
    if (self->reinit) NEED(restart_cvode(self, *time));
    cv->set_stop(cv->memory, target);
    const int flag = cv->step(cv->memory, target, cv->states, time, CV_ONE_STEP);
    if (flag == CV_RHS_FAILED || flag == CV_ROOTS_FAILED) return false; /* It has been logged. */
    if (flag < 0)
        return log_error(
            "CVODE cannot continue (flag %d): the states have diverged, their derivatives "
            "are not numbers, or the tolerance is too tight",
            flag);
    memcpy(self->states, cv->array(cv->states), (size_t)self->n_states * sizeof *self->states);
    *event |= flag == CV_ROOT_RETURN;
    return true;
}

bool integrate(Adapter *self) {
    double *m = self->m, time = self->began = m[NOW];
    const double end = time + (m[MODE] == CONSISTENT_START ? 0 : m[STEP]);
    const double epsilon = 1e-9 * m[STEP] + 1e-14 * fabs(end);
    const bool timed = self->phase == STEPPING;
    if (self->sent_cache[ENDED]) return true;

    /* An input that jumps spoils the solver's history, and may carry an indicator across zero. */
    bool event = others_differ(self);
    if (self->trial) {
        self->event_skipped = event || (timed && self->sent_cache[NEXT_EVENT] < end + epsilon);
        event = false;
    }
    for (int64_t k = 0; k < self->n_reals; k++)
        self->reinit |=
            !(fabs(m[VALUES + k] - self->sent_cache[SENT + k]) <= 1e-12 * fabs(m[VALUES + k]));
    self->reinit |= !timed;
    if (timed && fabs(self->sent_cache[FMU_TIME] - time) < epsilon)
        time = self->sent_cache[FMU_TIME];
    NEED(set_point(self, time, self->states) && has_crossed(self, &event));
    if (event) NEED(handle_event(self));

    double span = self->reinit && self->n_states ? m[STEP] : 0;
    for (int steps = 0, events = 0; end - time > epsilon && !self->sent_cache[ENDED]; steps++) {
        const double due = timed && !self->trial ? self->sent_cache[NEXT_EVENT] : INFINITY;
        const double target = due < end + epsilon ? fmax(due, time) : end;
        event = false;
        if (self->solver == EULER || target - time < epsilon ||
            !(self->n_states + self->n_indicators)) {
            NEED(euler(self, &time, target));
        } else {
            NEED(try_explicit(self, &time, target, &span));
            if (span == 0) NEED(cvode(self, &time, target, &event));
        }
        if (target - time < epsilon && time != target) NEED(euler(self, &time, target));
        NEED(set_point(self, time, self->states) && has_crossed(self, &event) &&
             complete_step(self, &event));
        if ((event || time >= due) && !self->sent_cache[ENDED]) NEED(handle_event(self));
        if ((events += event || time >= due) == MAX_EVENTS)
            return log_error("it chatters: there were %d events in one step", MAX_EVENTS);
        if (steps == MAX_STEPS)
            return log_error("CVODE took %d steps within one communication step", MAX_STEPS);
    }
    /* OpenModelica's FMUs give stale outputs once their derivatives or indicators have been read,
     * until something is set or the step is completed. */
    if (self->trial) return set_point(self, time, self->states);
    self->sent_cache[FMU_TIME] = time;
    return true;
}
