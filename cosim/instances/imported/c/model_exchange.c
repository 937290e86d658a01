/* Model exchange: one communication step of the FMU's states, with its events. */
#include <math.h>
#include <string.h>

#include "adapter.h"

enum { CV_ONE_STEP = 2, CV_ROOT_RETURN = 2, CV_RHS_FAILED = -8, CV_ROOTS_FAILED = -12 };
enum { MAX_ROUNDS = 1000, MAX_EVENTS = 10000, MAX_STEPS = 10000000, MAX_EXPLICIT_STEPS = 20 };

static inline double *signs(const Guest *g) { return g->mirror + SENT + g->n_inputs; }

/* Put the FMU at a point of the step. */
static bool place(Guest *g, double time, const double *states) {
    g->watch->calls++;
    if (g->phase == STEPPING) NEED(passed(g->set_time(g->instance, time), "when its time was set"));
    NEED(send_reals(g, time - g->began));
    g->resend = false;
    return !g->n_states || passed(g->set_states(g->instance, states, (size_t)g->n_states),
                                  "when its states were set");
}

static bool read_indicators(Guest *g, double *to) {
    return !g->n_indicators || passed(g->get_indicators(g->instance, to, (size_t)g->n_indicators),
                                      "when its event indicators were read");
}

/* CVODE's right side. A positive result asks it for a shorter step. */
EXPORT int guest_rates(double time, void *states, void *rates, void *guest) {
    Guest *g = guest;
    double *values = g->cvode.array(rates);
    values[0] = 0; /* A model without states is given one that stands still. */
    if (!place(g, time, g->cvode.array(states))) return -1;
    const int status = g->n_states ? g->get_rates(g->instance, values, (size_t)g->n_states) : 0;
    for (int64_t k = 0; k < g->n_states && status <= fmi2Warning; k++)
        if (!isfinite(values[k])) return 1;
    return status == fmi2Discard ? 1 : passed(status, "when its derivatives were read") - 1;
}

/* To FMI, zero is on the negative side. To CVODE it would be on neither. */
EXPORT int guest_roots(double time, void *states, double *values, void *guest) {
    Guest *g = guest;
    if (!place(g, time, g->cvode.array(states)) || !read_indicators(g, values)) return -1;
    for (int64_t k = 0; k < g->n_indicators; k++) values[k] += values[k] > 0 ? 1e-100 : -1e-100;
    return 0;
}

static bool has_crossed(Guest *g, bool *crossed) {
    NEED(read_indicators(g, g->indicators));
    for (int64_t k = 0; k < g->n_indicators; k++) *crossed |= (g->indicators[k] > 0) != signs(g)[k];
    return true;
}

static bool update_discrete(Guest *g, bool *again) {
    int status;
    if (g->version == 2) {
        fmi2EventInfo info = {0};
        status = ((int (*)(void *, fmi2EventInfo *))g->update_discrete)(g->instance, &info);
        *again = info.newDiscreteStatesNeeded, g->mirror[ENDED] = info.terminateSimulation;
        g->mirror[NEXT_EVENT] = info.nextEventTimeDefined ? info.nextEventTime : INFINITY;
    } else {
        bool ended = false, unused = false, timed = false;
        double next = 0;
        status = ((int (*)(void *, bool *, bool *, bool *, bool *, bool *, double *))
                      g->update_discrete)(g->instance, again, &ended, &unused, &unused, &timed, &next);
        g->mirror[ENDED] = ended, g->mirror[NEXT_EVENT] = timed ? next : INFINITY;
    }
    return passed(status, "at an event");
}

/* From event mode back to continuous time. */
bool settle_events(Guest *g) {
    for (int rounds = 0;; rounds++) {
        bool again = false;
        NEED(update_discrete(g, &again));
        if (g->mirror[ENDED]) return true;
        if (!again) break;
        if (rounds == MAX_ROUNDS) return complain("its discrete states never settle at an event");
    }
    NEED(passed(g->enter_continuous(g->instance), "after an event"));
    NEED(!g->n_states || passed(g->get_states(g->instance, g->states, (size_t)g->n_states),
                                "when its states were read"));
    NEED(read_indicators(g, g->indicators));
    for (int64_t k = 0; k < g->n_indicators; k++) signs(g)[k] = g->indicators[k] > 0;
    g->reinit = true;
    return true;
}

static bool handle_event(Guest *g) {
    return passed(g->enter_events(g->instance), "at an event") && send_others(g) && settle_events(g);
}

static bool complete_step(Guest *g, bool *event) {
    if (!g->complete_step || g->phase != STEPPING) return true;
    int status;
    if (g->version == 2) {
        int wanted = 0, ended = 0;
        status = ((int (*)(void *, int, int *, int *))g->complete_step)(g->instance, !g->rewinds,
                                                                        &wanted, &ended);
        *event |= wanted != 0, g->mirror[ENDED] = ended;
    } else {
        bool wanted = false, ended = false;
        status = ((int (*)(void *, bool, bool *, bool *))g->complete_step)(g->instance, !g->rewinds,
                                                                           &wanted, &ended);
        *event |= wanted, g->mirror[ENDED] = ended;
    }
    return passed(status, "at the end of a step");
}

static bool euler(Guest *g, double *time, double target) {
    if (g->n_states)
        NEED(passed(g->get_rates(g->instance, g->rates, (size_t)g->n_states),
                    "when its derivatives were read"));
    for (int64_t k = 0; k < g->n_states; k++) g->states[k] += (target - *time) * g->rates[k];
    *time = target, g->reinit = true;
    return true;
}

/* The size against which each state's error is measured, beside its own. */
static bool read_nominals(Guest *g, double *to) {
    if (g->n_states)
        NEED(passed(g->get_nominals(g->instance, to, (size_t)g->n_states),
                    "when asked for the sizes of its states"));
    for (int64_t k = 0; k < g->n_states; k++) to[k] = to[k] > 0 && to[k] < 1e99 ? to[k] : 1;
    return true;
}

/* One step of Dormand and Prince's pair, which leaves the new states in `ahead`. `error` is over the
 * tolerance, or infinite if the states leap too far to be safe or an indicator changes its sign. */
static bool dormand_prince(Guest *g, double time, double h, double *ahead, double *error) {
    static const double NODES[] = {0, .2, .3, .8, 8. / 9, 1, 1}, WEIGHTS[][7] = {
        {0},
        {.2},
        {3. / 40, 9. / 40},
        {44. / 45, -56. / 15, 32. / 9},
        {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
        {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
        {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
        {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -.025}};
    const int64_t n = g->n_states;
    double *sizes = ahead + n, *rates = sizes + n, worst = 0;
    NEED(read_nominals(g, sizes));
    *error = INFINITY;
    for (int stage = 0; stage <= 7; stage++) {
        for (int64_t k = 0; k < n; k++) {
            double change = 0;
            for (int j = 0; j < stage; j++) change += h * WEIGHTS[stage][j] * rates[j * n + k];
            const double share = fabs(change) / (sizes[k] + fabs(g->states[k]));
            if (!(share <= 1)) return true;
            if (stage < 7) ahead[k] = g->states[k] + change;
            else worst = fmax(worst, share);
        }
        if (stage == 7) break;
        NEED(place(g, time + NODES[stage] * h, ahead));
        const int status = g->get_rates(g->instance, rates + stage * n, (size_t)n);
        if (status == fmi2Discard) return true;
        NEED(passed(status, "when its derivatives were read"));
    }
    bool crossed = false;
    NEED(has_crossed(g, &crossed));
    if (!crossed) *error = worst / g->tolerance;
    return true;
}

/* CVODE restarts at the first order. Where inputs jump at every step, that is slow and its errors
 * add up. So a few explicit steps are tried first. `span` is their length, or 0 once they fail. */
static bool try_explicit(Guest *g, double *time, double target, double *span) {
    while (*span > 0) {
        const double way = target - *time, h = way / ceil(way / *span * (1 - 1e-9));
        double error;
        NEED(dormand_prince(g, *time, h, g->rates, &error));
        if (error <= 1) {
            memcpy(g->states, g->rates, (size_t)g->n_states * sizeof *g->states);
            *time = h == way ? target : *time + h;
            break;
        }
        *span = h / 2 < g->m[STEP] / MAX_EXPLICIT_STEPS ? 0 : h / 2;
    }
    return true;
}

static bool restart_cvode(Guest *g, double time) {
    const Cvode *cv = &g->cvode;
    double *tolerances = cv->array(cv->tolerances);
    cv->array(cv->states)[0] = 0, tolerances[0] = 1;
    memcpy(cv->array(cv->states), g->states, (size_t)g->n_states * sizeof *g->states);
    NEED(read_nominals(g, tolerances));
    for (int64_t k = 0; k < g->n_states || k == 0; k++) tolerances[k] *= g->tolerance;
    cv->reinit(cv->memory, time, cv->states);
    cv->set_tolerances(cv->memory, g->tolerance, cv->tolerances);
    g->reinit = false;
    return true;
}

static bool cvode(Guest *g, double *time, double target, bool *event) {
    const Cvode *cv = &g->cvode;
    if (g->reinit) NEED(restart_cvode(g, *time));
    cv->set_stop(cv->memory, target);
    const int flag = cv->step(cv->memory, target, cv->states, time, CV_ONE_STEP);
    if (flag == CV_RHS_FAILED || flag == CV_ROOTS_FAILED) return false; /* The cause is told. */
    if (flag < 0)
        return complain("CVODE cannot go on (flag %d): the states have diverged, their derivatives "
                        "are not numbers, or the tolerance is too tight", flag);
    memcpy(g->states, cv->array(cv->states), (size_t)g->n_states * sizeof *g->states);
    *event |= flag == CV_ROOT_RETURN;
    return true;
}

bool integrate(Guest *g) {
    double *m = g->m, time = g->began = m[NOW];
    const double end = time + (m[MODE] == CONSISTENT_START ? 0 : m[STEP]);
    const double hair = 1e-9 * m[STEP] + 1e-14 * fabs(end);
    const bool timed = g->phase == STEPPING;
    if (g->mirror[ENDED]) return true;

    /* An input that jumps spoils the solver's history, and may carry an indicator across zero. */
    bool event = others_differ(g);
    for (int64_t k = 0; k < g->n_reals; k++)
        g->reinit |= !(fabs(m[VALUES + k] - g->mirror[SENT + k]) <= 1e-12 * fabs(m[VALUES + k]));
    g->reinit |= !timed;
    if (timed && fabs(g->mirror[FMU_TIME] - time) < hair) time = g->mirror[FMU_TIME];
    NEED(place(g, time, g->states) && has_crossed(g, &event));
    if (event) NEED(handle_event(g));

    double span = g->reinit && g->n_states ? m[STEP] : 0;
    for (int steps = 0, events = 0; end - time > hair && !g->mirror[ENDED]; steps++) {
        const double due = timed ? g->mirror[NEXT_EVENT] : INFINITY;
        const double target = due < end + hair ? fmax(due, time) : end;
        event = false;
        if (g->solver == EULER || target - time < hair || !(g->n_states + g->n_indicators)) {
            NEED(euler(g, &time, target));
        } else {
            NEED(try_explicit(g, &time, target, &span));
            if (span == 0) NEED(cvode(g, &time, target, &event));
        }
        if (target - time < hair && time != target) NEED(euler(g, &time, target));
        NEED(place(g, time, g->states) && has_crossed(g, &event) && complete_step(g, &event));
        if ((event || time >= due) && !g->mirror[ENDED]) NEED(handle_event(g));
        if ((events += event || time >= due) == MAX_EVENTS)
            return complain("it chatters: there were %d events in one step", MAX_EVENTS);
        if (steps == MAX_STEPS) return complain("CVODE took %d steps within one of ours", MAX_STEPS);
    }
    g->mirror[FMU_TIME] = time;
    return true;
}
