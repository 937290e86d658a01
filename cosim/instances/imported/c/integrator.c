#include "integrator.h"

#include <math.h>
#include <string.h>

#include "clocks.h"
#include "event_iteration.h"
#include "event_timing.h"
#include "inner_connections.h"
#include "log.h"
#include "model_exchange.h"
#include "values.h"

enum { CV_ONE_STEP = 2, CV_ROOT_RETURN = 2, CV_RHS_FAILED = -8, CV_ROOTS_FAILED = -12 };
enum { CV_TOO_MUCH_ACCURACY = -2 };
enum { MAX_EVENTS = 10000, MAX_STEPS = 10000000, MAX_EXPLICIT_STEPS = 20, MAX_STALLS = 100 };

/* The functions of a point return false after an error, or with `rejected` set. */

/* Set the members' time, inputs and states to those of a point within the step. */
static bool set_point(JointSystem *system, double time, const double *states) {
    system->watchdog->calls++;
    system->time = time, system->rejected = false;
    EACH_MEMBER (system, fmu) {
        /* An FMU's time must not pass a time event that has not been handled. */
        double allowed = system->trial ? fmin(time, fmu->sent_cache[NEXT_EVENT]) : time;
        if (fmu->end_shift > 0 && fmu->sent_cache[NEXT_EVENT] > time + 1e-6 * fmu->m[STEP])
            allowed = fmin(allowed, fmu->m[NOW] + fmu->m[STEP] - fmu->end_shift);
        if (fmu->phase == STEPPING)
            NEED(check_at_point(system, fmu->set_time(fmu->instance, allowed),
                                "when its time was set"));
        NEED(check_at_point(system, set_reals(fmu, time - system->began), WHEN_SET));
        fmu->resend = false;
        if (fmu->n_states && is_integrated(fmu))
            NEED(check_at_point(system,
                                fmu->set_states(fmu->instance, states + member->first_state,
                                                (size_t)fmu->n_states),
                                "when its states were set"));
    }
    NEED(pass_continuous_values(system));
    system->rejected = false;
    return true;
}

/* Set a point that no shorter step could avoid, so that a rejection is an error. */
static bool set_required_point(JointSystem *system, double time) {
    return set_point(system, time, system->states) || (system->rejected && log_rejection(system));
}

static bool read_derivatives(JointSystem *system, double *all) {
    EACH_MEMBER (system, fmu) {
        double *own = all + member->first_state;
        if (!is_integrated(fmu)) memset(own, 0, (size_t)fmu->n_states * sizeof *own);
        else if (fmu->n_states)
            NEED(check_at_point(system,
                                fmu->get_derivatives(fmu->instance, own, (size_t)fmu->n_states),
                                "when its derivatives were read"));
        for (int64_t k = 0; k < fmu->n_states; k++)
            if (!isfinite(own[k]))
                return reject(system,
                              "its derivatives are not finite numbers at t = %.6g s: its states "
                              "have diverged, or have left the range of its equations%s",
                              system->time,
                              system->solver == EULER ? "; try solver = \"cvode\"" : "");
    }
    return true;
}

static bool read_indicators(JointSystem *system) {
    EACH_MEMBER (system, fmu)
        if (is_integrated(fmu))
            NEED(check_at_point(system, get_indicators(fmu), WHEN_INDICATORS_READ));
    return true;
}

static bool find_crossings_at_point(JointSystem *system, bool *crossed) {
    NEED(read_indicators(system));
    EACH_MEMBER (system, fmu)
        if (is_integrated(fmu) && has_crossed(fmu)) *crossed = true, system->crossing = member;
    return true;
}

/* Whether the present point needs an event. In a trial that is only noted. */
static bool find_event(JointSystem *system, bool *event) {
    bool found = false;
    NEED(find_discrete_changes(system, &found) && find_crossings_at_point(system, &found));
    if (system->trial) system->members->fmu->event_skipped |= found;
    else *event |= found;
    return true;
}

static bool read_all_nominals(JointSystem *system, double *all) {
    system->rejected = false;
    for (int64_t k = 0; k < system->n_states; k++) all[k] = 1;
    EACH_MEMBER (system, fmu)
        if (is_integrated(fmu)) NEED(read_nominals(fmu, all + member->first_state));
    return true;
}

EXPORT int cvode_derivatives(double time, void *states, void *derivatives, void *joint_system) {
    JointSystem *system = joint_system;
    double *values = system->cvode.array(derivatives);
    values[0] = 0; /* A system without states is given a constant dummy state. */
    if (set_point(system, time, system->cvode.array(states)) && read_derivatives(system, values))
        return 0;
    return system->rejected ? 1 : -1;
}

/* FMI counts a zero indicator as negative, but CVODE would give it no sign. */
EXPORT int cvode_roots(double time, void *states, double *values, void *joint_system) {
    JointSystem *system = joint_system;
    for (int64_t k = 0; k < system->n_indicators; k++) values[k] = 1;
    if (system->trial) return 0;
    if (!set_point(system, time, system->cvode.array(states)) || !read_indicators(system))
        return -1;
    EACH_MEMBER (system, fmu)
        for (int64_t k = 0; is_integrated(fmu) && k < fmu->n_indicators; k++)
            values[member->first_indicator + k] =
                fmu->indicators[k] + (fmu->indicators[k] > 0 ? 1e-100 : -1e-100);
    return 0;
}

static bool euler(JointSystem *system, double *time, double target) {
    NEED(read_derivatives(system, system->work));
    for (int64_t k = 0; k < system->n_states; k++)
        system->states[k] += (target - *time) * system->work[k];
    *time = target, system->reinit = true;
    return true;
}

/* One Dormand-Prince step, which leaves the new states in `next_states`. `error` is a multiple of
 * the tolerance. It is infinite if the states move too far to be safe, a point is rejected, or an
 * indicator changes its sign. */
static bool dormand_prince(JointSystem *system, double time, double h, double *next_states,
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
    const int64_t n = system->n_states;
    double *sizes = next_states + n, *derivatives = sizes + n, worst = 0;
    NEED(read_all_nominals(system, sizes));
    *error = INFINITY;
    for (int stage = 0; stage <= 7; stage++) {
        for (int64_t k = 0; k < n; k++) {
            double change = 0;
            for (int j = 0; j < stage; j++)
                change += h * WEIGHTS[stage][j] * derivatives[j * n + k];
            const double fraction = fabs(change) / (sizes[k] + fabs(system->states[k]));
            if (!(fraction <= 1)) return true;
            if (stage < 7) next_states[k] = system->states[k] + change;
            else worst = fmax(worst, fraction);
        }
        if (stage == 7) break;
        if (!set_point(system, time + NODES[stage] * h, next_states) ||
            !read_derivatives(system, derivatives + stage * n))
            return system->rejected;
    }
    bool crossed = false;
    if (!system->trial && !find_crossings_at_point(system, &crossed)) return system->rejected;
    if (!crossed) *error = worst / system->tolerance;
    return true;
}

/* CVODE restarts at the first order. Where inputs jump at every step, that is slow and its errors
 * add up. So a few explicit steps are tried first. `span` is their length, or 0 once they fail. */
static bool try_explicit(JointSystem *system, double *time, double target, double *span) {
    const double shortest = system->members->fmu->m[STEP] / MAX_EXPLICIT_STEPS;
    while (*span > 0) {
        const double distance = target - *time, h = distance / ceil(distance / *span * (1 - 1e-9));
        double error;
        NEED(dormand_prince(system, *time, h, system->work, &error));
        if (error <= 1) {
            memcpy(system->states, system->work, (size_t)system->n_states * sizeof *system->work);
            *time = h == distance ? target : *time + h;
            break;
        }
        *span = h / 2 < shortest ? 0 : h / 2;
    }
    return true;
}

static bool restart_cvode(JointSystem *system, double time) {
    const Cvode *cv = &system->cvode;
    double *tolerances = cv->array(cv->tolerances);
    cv->array(cv->states)[0] = 0, tolerances[0] = 1;
    memcpy(cv->array(cv->states), system->states, (size_t)system->n_states * sizeof *tolerances);
    NEED(read_all_nominals(system, tolerances));
    for (int64_t k = 0; k < system->n_states || k == 0; k++) tolerances[k] *= system->tolerance;
    cv->reinit(cv->memory, time, cv->states);
    cv->set_tolerances(cv->memory, system->tolerance, cv->tolerances);
    system->reinit = false;
    return true;
}

/* The member with the state that is largest against its nominal value. */
static Member *farthest_member(JointSystem *system) {
    const double *tolerances = system->cvode.array(system->cvode.tolerances);
    Member *farthest = system->members;
    double largest = 0;
    EACH_MEMBER (system, fmu)
        for (int64_t k = member->first_state; k < member->first_state + fmu->n_states; k++)
            if (fabs(system->states[k]) > largest * tolerances[k])
                largest = fabs(system->states[k]) / tolerances[k], farthest = member;
    return farthest;
}

static bool cvode(JointSystem *system, double *time, double target, bool *event) {
    const Cvode *cv = &system->cvode;
    const int64_t rejections = system->rejections;
    if (system->reinit) NEED(restart_cvode(system, *time));
    cv->set_stop(cv->memory, target);
    const int flag = cv->step(cv->memory, target, cv->states, time, CV_ONE_STEP);
    if (flag == CV_RHS_FAILED || flag == CV_ROOTS_FAILED) return false;
    if (flag < 0) {
        if ((system->rejected = system->rejections > rejections)) return false;
        EACH_MEMBER (system, fmu)
            if (flag == CV_TOO_MUCH_ACCURACY && fmu->tolerance == system->tolerance)
                return log_error("CVODE cannot reach its tolerance of %g; use 1e-12 or more",
                                 fmu->tolerance);
        turn_to(system, farthest_member(system));
        return log_error(
            "CVODE cannot continue (flag %d): the states have diverged, their derivatives "
            "are not numbers, or the tolerance is too tight",
            flag);
    }
    memcpy(system->states, cv->array(cv->states), (size_t)system->n_states * sizeof(double));
    *event |= flag == CV_ROOT_RETURN;
    /* A Jacobian from the edge of a range may be so steep that the states would stand still. */
    system->reinit = system->rejections > rejections;
    return true;
}

/* One step of the integrator towards `target`, which leaves the members at its end. */
static bool attempt_step(JointSystem *system, double *time, double target, double epsilon,
                         double *span, bool *event) {
    bool has_derivatives = false;
    if (system->solver == EULER || target - *time < epsilon ||
        !(system->n_states + system->n_indicators)) {
        NEED(euler(system, time, target));
    } else {
        NEED(try_explicit(system, time, target, span));
        if (!(has_derivatives = *span > 0)) NEED(cvode(system, time, target, event));
    }
    if (target - *time < epsilon && *time != target) NEED(euler(system, time, target));
    NEED(set_point(system, *time, system->states));
    /* Once the step is complete, it is too late to find that the next one cannot begin. */
    if (!has_derivatives && system->members->fmu->phase == STEPPING)
        NEED(read_derivatives(system, system->work));
    return find_event(system, event);
}

/* The same, in steps of at most `longest`, which is halved for as long as points are rejected. */
static bool take_integrator_step(JointSystem *system, double *time, double target, double epsilon,
                                 double *span, double *longest, bool *event) {
    const size_t bytes = (size_t)system->n_states * sizeof *system->states;
    const double from = *time;
    memcpy(system->previous, system->states, bytes);
    for (;;) {
        const double to = from + *longest < target - epsilon ? from + *longest : target;
        *event = false;
        if (attempt_step(system, time, to, epsilon, span, event)) return *longest *= 2, true;
        NEED(system->rejected);
        *longest = ((*time > from ? *time : to) - from) / 2;
        *time = from, system->reinit = true;
        memcpy(system->states, system->previous, bytes);
        if (*longest < 2 * epsilon) return log_rejection(system);
        NEED(set_required_point(system, from));
    }
}

double next_time_event(const JointSystem *system) {
    double next = INFINITY;
    for (int64_t k = 0; k < system->n_members; k++) {
        const Adapter *fmu = system->members[k].fmu;
        if (fmu->phase == STEPPING) next = fmin(next, fmu->sent_cache[NEXT_EVENT]);
    }
    return next;
}

static bool has_ended(const JointSystem *system) {
    for (int64_t k = 0; k < system->n_members; k++)
        if (system->members[k].fmu->sent_cache[ENDED]) return true;
    return false;
}

/* Take the states from the members, and go to the point at which the communication step begins. */
static bool begin_step(JointSystem *system, double *time, double epsilon) {
    bool restarts = false;
    EACH_MEMBER (system, fmu) {
        memcpy(system->states + member->first_state, fmu->states,
               (size_t)fmu->n_states * sizeof *fmu->states);
        restarts |= fmu->reinit || fmu->phase != STEPPING;
        fmu->reinit = false, member->unsent = true;
        /* An input that jumps spoils the solver's history. */
        for (int64_t k = 0; k < fmu->n_reals; k++) {
            const double value = fmu->m[VALUES + k];
            system->reinit |= !(fabs(value - fmu->sent_cache[SENT + k]) <= 1e-12 * fabs(value));
        }
        if (fmu->phase == STEPPING && (fabs(fmu->sent_cache[FMU_TIME] - system->began) < epsilon ||
                                       (fmu->m[EVENT_TIMING] && is_near_own_time(fmu, *time))))
            *time = fmu->sent_cache[FMU_TIME];
        if (!is_integrated(fmu)) NEED(send_all(fmu));
        else if (system->trial) NEED(send_flagged(fmu, SET_BETWEEN_EVENTS));
    }
    /* After a rollback, the step must depend on nothing but the state. */
    system->reinit |= restarts;
    for (int64_t k = 0; restarts && k < system->n_blocks; k++)
        system->blocks[k].has_jacobian = false;
    return set_required_point(system, *time);
}

/* Integrate from `time` to `end`. An event that is due at `time` is handled first. */
static bool integrate_to(JointSystem *system, double time, double end, double epsilon) {
    Adapter *first = system->members->fmu;
    NEED(begin_step(system, &time, epsilon));
    bool event = system->just_started || first->sent_cache[PENDING], stops = false;
    EACH_MEMBER (system, fmu)
        event |= others_differ(fmu) || (is_integrated(fmu) && is_any_clock_due(fmu));
    const bool is_expected = event, is_timed = first->m[EVENT_TIMING] && !system->trial;
    if (system->trial) first->event_skipped = event || next_time_event(system) < end + epsilon;
    NEED(find_event(system, &event) || (system->rejected && log_rejection(system)));
    /* With time held, the master may have moved the states since the last step was completed. */
    EACH_MEMBER (system, fmu)
        if (event && !system->trial && (fmu->phase == TIME_HELD || system->time_moved))
            NEED(complete_step(fmu, &event));
    if (event && is_timed && !is_expected) stops = leave_to_master(first, time, end);
    if (event && !system->trial && !stops) NEED(handle_event(system));

    system->checked_until = time;
    double span = system->reinit && system->n_states ? first->m[STEP] : 0, longest = INFINITY;
    int events = 0, stalls = 0;
    for (int steps = 0; end - time > epsilon && !has_ended(system) && !stops; steps++) {
        const double due = system->trial ? INFINITY : next_time_event(system), from = time;
        if (is_timed && fabs(due - end) < coincidence(first)) end = due;
        const double target = due < end + epsilon ? fmax(due, time) : end;
        const int64_t rejections = system->rejections;
        NEED(take_integrator_step(system, &time, target, epsilon, &span, &longest, &event));
        if (system->rejections > rejections && time - from < epsilon && ++stalls == MAX_STALLS)
            return log_rejection(system);
        const bool crossed = event;
        EACH_MEMBER (system, fmu)
            if (!system->trial) NEED(complete_step(fmu, &event));
        if ((event || time >= due) && !has_ended(system) &&
            !(stops = leave_to_master(first, time, end)))
            NEED(handle_event(system));
        /* A long step may hold any number of samples and step events, while the time moves on. */
        const bool is_regular = time >= due || (event && !crossed);
        if ((events += is_regular ? time - from < epsilon : event) == MAX_EVENTS)
            return turn_to(system, system->crossing ? system->crossing : system->members),
                   log_error("it chatters: there were %d events in one step", MAX_EVENTS);
        if (steps == MAX_STEPS)
            return turn_to(system, farthest_member(system)),
                   log_error("CVODE took %d steps within one communication step", MAX_STEPS);
    }
    /* OpenModelica's FMUs give stale outputs once their derivatives or indicators have been read,
     * until something is set or the step is completed. */
    if (system->trial) NEED(set_required_point(system, time));
    EACH_MEMBER (system, fmu) {
        memcpy(fmu->states, system->states + member->first_state,
               (size_t)fmu->n_states * sizeof *fmu->states);
        if (!system->trial) fmu->sent_cache[FMU_TIME] = time;
    }
    return true;
}

/* While every member is in initialisation mode, a step only passes the signals along. */
static bool follow_inputs(JointSystem *system) {
    system->time = system->began;
    EACH_MEMBER (system, fmu) NEED(send_all(fmu));
    return pass_all_values(system) || (system->rejected && log_rejection(system));
}

static bool step_system(Adapter *self, double length) {
    JointSystem *system = self->system;
    system->watchdog = self->watchdog, system->began = self->m[NOW];
    system->trial = self->trial || self->m[TENTATIVE];
    system->checked_until = INFINITY;
    const double end = system->began + length, epsilon = 1e-9 * self->m[STEP] + 1e-14 * fabs(end);
    bool any_integrated = false;
    EACH_MEMBER (system, fmu) any_integrated |= is_integrated(fmu);
    NEED(has_ended(system) || (any_integrated ? integrate_to(system, system->began, end, epsilon)
                                              : follow_inputs(system)));
    system->current = NULL, system->watchdog->fmu_index = self->index;
    return true;
}

bool integrate(Adapter *self) {
    if (self != self->system->members->fmu) return true;
    return step_system(self, self->m[MODE] == CONSISTENT_START ? 0 : self->m[STEP]);
}

/* Time events of two members may differ by rounding, and still belong to one instant. */
bool handle_due_event(Adapter *self) {
    const double now = self->m[NOW], next = next_time_event(self->system);
    double time = self->sent_cache[FMU_TIME];
    if ((self->system->time_moved = next > time && next < time + coincidence(self))) time = next;
    for (int64_t k = 0; k < self->system->n_members; k++)
        self->system->members[k].fmu->sent_cache[FMU_TIME] = time;
    self->m[NOW] = time, self->sent_cache[PENDING] = true;
    const bool ok = step_system(self, 0);
    return self->m[NOW] = now, self->system->time_moved = false, ok;
}

bool go_to_point(Adapter *self, double began, double time, bool *crossed) {
    JointSystem *system = self->system;
    system->watchdog = self->watchdog, system->began = began;
    system->trial = self->trial || self->m[TENTATIVE];
    return (set_point(system, time, self->states) &&
            (!crossed || find_crossings_at_point(system, crossed))) ||
           (system->rejected && log_rejection(system));
}

bool finish_start(Adapter *self) {
    const JointSystem *system = self->system;
    if (!system->just_started) return true;
    for (int64_t k = 0; k < system->n_members; k++)
        if (system->members[k].fmu->phase != STEPPING) return true;
    return step_system(self, 0);
}
