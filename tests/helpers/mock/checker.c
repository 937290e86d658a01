#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <process.h>
#else
#include <unistd.h>
#endif

#include "mock.h"

#define ROW(name, ...) {#name, __VA_ARGS__},
static const struct {
    const char *name;
    int kinds, in_fmi2, in_fmi3;
    const char *capability;
} CALLS[] = {EACH_CALL(ROW)};

static _Atomic bool has_been_fatal;

static const char *state_name(int phase) {
    static const char *const NAMES[] = {
        "Instantiated", "Configuration Mode", "Initialization Mode", "Step Mode", "Event Mode",
        "Continuous-Time Mode", "Terminated", "Error", "Step Failed", "Clock Activation Mode",
        "Clock Update Mode", "Freed"};
    int k = 0;
    while (phase >>= 1) k++;
    return NAMES[k];
}

static void append_to_log(const Mock *m, const char *what, const char *text) {
    const char *path = getenv("MOCK_FMU_LOG");
    FILE *file = path ? fopen(path, "a") : NULL;
    if (!file) return;
    fprintf(file, "%s\t%d\t%p\t%s: %s\n", what, (int)getpid(), (const void *)m, m->name, text);
    fclose(file);
}

bool forbid(Mock *m, const char *format, ...) {
    char why[200], text[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why, sizeof why, format, arguments);
    va_end(arguments);
    snprintf(text, sizeof text, "FMI %d forbids %s in %s at t = %.12g: %s", m->version,
             m->checker.call, state_name(m->s.phase), m->s.record.time, why);
    if (!m->checker.has_complained) append_to_log(m, "forbidden", text);
    m->checker.has_complained = true;
    if (m->s.phase != FREED) log_message(m, FAILED, text), m->s.phase = BROKEN;
    return false;
}

static bool declares(const Mock *m, const char *capability) {
    return strstr(m->checker.capabilities, capability);
}

const Declaration *declaration(Mock *m, unsigned at) {
    for (int k = 0; k < m->checker.n_variables; k++)
        if (m->checker.variables[k].reference == at) return m->checker.variables + k;
    return forbid(m, "no variable has the value reference %u", at), NULL;
}

/* Life cycle */

/* The file has a line of capabilities for each kind of FMU, and then a line for each variable. */
static void read_declarations(Checker *c, FILE *file) {
    char line[sizeof c->capabilities];
    for (int kind = 1; kind < ANY_KIND && fgets(line, sizeof line, file); kind *= 2)
        if (kind == c->kind) strcpy(c->capabilities, line);
    for (Declaration *v = c->variables; c->n_variables < MOST_VARIABLES; v++, c->n_variables++)
        if (fscanf(file, "%39s %11s %u %u %d %d %d %d %d %d %d %lf %lf", v->name, v->type,
                   &v->reference, &v->clocks, &v->causality, &v->variability, &v->initial,
                   &v->is_initial_unknown, &v->state, &v->size, &v->clock, &v->interval,
                   &v->shift) != 13)
            break;
}

bool may_instantiate(Mock *m, const char *declarations) {
    static _Atomic int made;
    Checker *c = &m->checker;
    FILE *file = fopen(declarations, "r");
    c->call = "Instantiate";
    if (file) read_declarations(c, file), fclose(file);
    note_reset(m);
    if (!file) return forbid(m, "the location of the resources is wrong");
    if (has_been_fatal) return forbid(m, "an instance has returned Fatal");
    if (!declares(m, "modelIdentifier")) return forbid(m, "this kind of FMU is not declared");
    if (!m->name[strspn(m->name, " ")]) return forbid(m, "the instance has no name");
    if (made++ && declares(m, "canBeInstantiatedOnlyOncePerProcess"))
        return forbid(m, "it can be instantiated only once in a process");
    if (c->event_mode_used && !declares(m, "hasEventMode"))
        return forbid(m, "hasEventMode is not declared");
    for (int k = 0; k < c->n_variables && c->kind == COSIMULATION && !c->event_mode_used; k++)
        if (c->variables[k].clock >= 0) return forbid(m, "an FMU with clocks needs eventModeUsed");
    c->variable_step = declares(m, "canHandleVariableCommunicationStepSize");
    c->needs_completion = c->kind == EXCHANGE &&
                          (m->version == 3 ? declares(m, "needsCompletedIntegratorStep")
                                           : !declares(m, "completedIntegratorStepNotNeeded"));
    append_to_log(m, "made", "it was never freed");
    return true;
}

void note_reset(Mock *m) {
    m->s.phase = MADE;
    m->s.record = (Record){.stop = INFINITY, .next_event = INFINITY};
    m->checker.no_rollback_before = -INFINITY;
    reset_clocks(m);
}

bool may_set_up(Mock *m, double start, bool bounded, double stop) {
    Record *r = &m->s.record;
    r->set_up = true;
    r->time = r->start = r->completed = r->earliest = start;
    r->stop = bounded ? stop : INFINITY;
    if (!may_call(m, m->version == 2 ? CALL_SetupExperiment : CALL_EnterInitializationMode))
        return false;
    return start <= r->stop || forbid(m, "the stop time is before the start time");
}

static bool is_completed(const Mock *m) {
    const Record *r = &m->s.record;
    bool same = fabs(r->time - r->completed) <= TIME_TOLERANCE;
    for (int k = 0; k < 3; k++)
        same &= fabs(m->s.r[X + k] - r->accepted[k]) <= 1e-9 * (1 + fabs(r->accepted[k]));
    return same;
}

static void accept_point(Mock *m) {
    Record *r = &m->s.record;
    evaluate(m);
    r->completed = r->time;
    memcpy(r->accepted, m->s.r + X, sizeof r->accepted);
}

/* The rules that take no argument, and the transitions. */
static bool change_state(Mock *m, Call call) {
    Record *r = &m->s.record;
    const Checker *c = &m->checker;
    int *phase = &m->s.phase;
    switch (call) {
    case CALL_EnterConfigurationMode: *phase = CONFIGURING; break;
    case CALL_ExitConfigurationMode: *phase = MADE; break;
    case CALL_EnterInitializationMode:
        if (!r->set_up) return forbid(m, "SetupExperiment has not been called");
        *phase = INITIALISING;
        break;
    case CALL_ExitInitializationMode:
        evaluate(m); /* For the last time with the initial equations. */
        *phase = c->kind == SCHEDULED                        ? ACTIVATING
                 : c->kind == EXCHANGE || c->event_mode_used ? EVENT
                                                             : STEPPING;
        r->must_update = true;
        break;
    case CALL_EnterEventMode:
        if (c->kind == COSIMULATION && !c->event_mode_used)
            return forbid(m, "eventModeUsed was false");
        if (*phase == CONTINUOUS && c->needs_completion && !is_completed(m))
            return forbid(m, "CompletedIntegratorStep was not called for this time and these states");
        *phase = EVENT, r->earliest = r->time;
        r->pending = NULL, r->must_update = true, r->unstepped = false;
        break;
    case CALL_EnterContinuousTimeMode:
    case CALL_EnterStepMode:
        if (r->must_update) return forbid(m, "the discrete states still need an update");
        accept_point(m);
        *phase = call == CALL_EnterStepMode ? STEPPING : CONTINUOUS;
        r->indicator_positive = m->s.r[Z] > 0;
        break;
    case CALL_GetContinuousStates: r->must_read_states = false; break;
    case CALL_SetContinuousStates:
        if (r->must_read_states) return forbid(m, "an event changed the states, and they were not read");
        break;
    case CALL_Terminate:
        /* Another component may fail within a step, so the last step need not be complete. */
        if (c->needs_completion && c->n_completed == 0 && r->time > r->start && c->n_times > 100)
            return forbid(m, "CompletedIntegratorStep was never called");
        *phase = ENDED;
        break;
    default: break;
    }
    return true;
}

/* The standard lets an importer free a running instance, or one that has saved states. But an FMU
 * may write its files only when it is terminated, and most FMUs do not free the states. An
 * importer may treat a discarded step, or a value that has diverged, as it treats an error. */
static bool may_free(Mock *m) {
    bool running = m->s.phase & STARTED && !m->checker.has_discarded;
    for (int k = 0; k < N_REALS; k++) running &= fabs(m->s.r[k]) < 1e19;
    const int held = m->checker.n_saved;
    const bool ok = running ? forbid(m, "it has not been terminated")
                            : !held || forbid(m, "%d saved states have not been freed", held);
    append_to_log(m, "freed", "");
    m->s.phase = FREED;
    return ok;
}

bool may_call(Mock *m, Call call) {
    m->checker.call = CALLS[call].name;
    if (has_been_fatal) return forbid(m, "an instance has returned Fatal");
    if (!(m->checker.kind & CALLS[call].kinds)) return forbid(m, "it is for another kind of FMU");
    if (!(m->s.phase & (m->version == 3 ? CALLS[call].in_fmi3 : CALLS[call].in_fmi2)))
        return forbid(m, "the state does not allow it");
    if (CALLS[call].capability && !declares(m, CALLS[call].capability))
        return forbid(m, "%s is not declared", CALLS[call].capability);
    if (call == CALL_FreeInstance) return may_free(m);
    return clocks_allow(m, call) && change_state(m, call);
}

int note_status(Mock *m, int status) {
    if (status >= FAILED && m->s.phase != FREED) m->s.phase = BROKEN;
    if (status == FATAL) has_been_fatal = true;
    return status;
}

/* Variables */

static bool is_settable(const Mock *m, const Declaration *v) {
    const bool input = v->causality == INPUT, new = m->version == 3;
    const bool tunable = v->causality == PARAMETER && v->variability == IS_TUNABLE;
    if (v->variability == IS_CONSTANT) return false;
    if (v->causality == STRUCTURAL_PARAMETER) return m->s.phase == CONFIGURING;
    switch (m->s.phase) {
    case MADE: return input ? m->version != 2 : v->initial != CALCULATED;
    case INITIALISING: return input || v->initial == EXACT;
    case EVENT:
        return input || tunable ||
               (new && m->checker.kind == EXCHANGE && v->state == STATE_WITHOUT_REINIT);
    case CONTINUOUS: return (input && v->variability == IS_CONTINUOUS) || (new && v->state);
    case STEPPING:
    case ACTIVATING: return input || tunable;
    default: return false;
    }
}

bool may_access(Mock *m, Call call, const char *type, const unsigned *at, size_t n, size_t count) {
    Record *r = &m->s.record;
    if (!may_call(m, call)) return false;
    const bool between_steps = m->s.phase & (STEPPING | ACTIVATING) && m->version > 1;
    size_t values = 0;
    for (size_t k = 0; k < n; k++) {
        const Declaration *v = declaration(m, at[k]);
        if (!v || !clocks_allow_access(m, v)) return false;
        if (strcmp(v->type, type)) return forbid(m, "%s is not of the type %s", v->name, type);
        values += v->size < 0 ? m->s.size : (size_t)v->size;
        if (call == CALL_Set) {
            if (!is_settable(m, v)) return forbid(m, "%s cannot be set in this state", v->name);
            r->unstepped |= between_steps;
            r->must_update |= m->s.phase == EVENT && v->variability != IS_CONTINUOUS;
        } else if (between_steps && r->unstepped) {
            return forbid(m, "%s is read after a set, with no step between", v->name);
        } else if (m->version == 2 && m->s.phase == INITIALISING && v->causality != OUTPUT &&
                   !v->is_initial_unknown) {
            return forbid(m, "%s is neither an output nor an initial unknown", v->name);
        } else if (v->state) {
            r->must_read_states = false;
        }
    }
    return values == count || forbid(m, "nValues is %zu, and should be %zu", count, values);
}

bool may_access_vector(Mock *m, Call call, size_t n) {
    const size_t length = call == CALL_GetEventIndicators ? 1 : 3;
    return may_call(m, call) &&
           (n == length || forbid(m, "the length is %zu, and should be %zu", n, length));
}

bool may_set_derivatives(Mock *m, const unsigned *at, size_t n, const int *orders) {
    if (!may_call(m, CALL_SetRealInputDerivatives)) return false;
    for (size_t k = 0; k < n; k++) {
        const Declaration *v = declaration(m, at[k]);
        if (!v) return false;
        if (v->causality != INPUT || v->variability != IS_CONTINUOUS)
            return forbid(m, "%s is not a continuous input", v->name);
        if (orders[k] < 1) return forbid(m, "the order of a derivative is %d", orders[k]);
    }
    return true;
}

/* Saved states */

bool may_use_saved(Mock *m, Call call, const void *saved) {
    Checker *c = &m->checker;
    if (!may_call(m, call)) return false;
    if (!saved && call != CALL_SetFMUState) return true;
    int k = 0;
    while (k < c->n_saved && c->saved[k] != saved) k++;
    if (k == c->n_saved) return forbid(m, "the state is not one that this instance holds");
    if (call != CALL_SetFMUState) return c->saved[k] = c->saved[--c->n_saved], true;
    if (((const State *)saved)->record.time < c->no_rollback_before - TIME_TOLERANCE)
        return forbid(m, "it was promised no rollback to before t = %.12g", c->no_rollback_before);
    return true;
}

void note_saved(Mock *m, const void *saved) {
    Checker *c = &m->checker;
    if (c->n_saved < MOST_SAVED) c->saved[c->n_saved++] = saved;
    else forbid(m, "%d saved states have not been freed", c->n_saved);
}

/* Time */

static bool may_go_on_to(Mock *m, double time) {
    const Record *r = &m->s.record;
    if (time > r->stop) return forbid(m, "%.17g is past the stop time, %.17g", time, r->stop);
    if (r->must_end) return forbid(m, "it has asked to end the run");
    if (r->pending) return forbid(m, "%s has not been handled", r->pending);
    return true;
}

static bool passes_no_event(Mock *m, double time) {
    if (time > m->s.record.next_event + TIME_TOLERANCE)
        return forbid(m, "it passes the time event at %.12g", m->s.record.next_event);
    return clocks_allow_time(m, time);
}

static void promise(Mock *m, bool no_rollback, double time) {
    if (no_rollback) m->checker.no_rollback_before = fmax(time, m->checker.no_rollback_before);
}

bool may_step(Mock *m, double time, double dt, bool no_rollback) {
    Record *r = &m->s.record;
    if (!may_call(m, CALL_DoStep)) return false;
    if (!(fabs(time - r->time) <= TIME_TOLERANCE))
        return forbid(m, "the step starts at %.12g, where the last did not end", time);
    if (!(dt > 0)) return forbid(m, "the step has no length");
    if (!m->checker.variable_step && r->step && fabs(dt - r->step) > 1e-9 * dt)
        return forbid(m, "its step cannot vary, from %.12g to %.12g", r->step, dt);
    /* An FMU that may return early stops at its own time events, but not at a clock's ticks. */
    const bool stops_itself = m->checker.early_return_allowed && time < r->next_event;
    /* A step that cannot vary has to pass an event, which is then handled at the step's end. */
    const double end = m->checker.variable_step ? time + dt : time;
    if (!may_go_on_to(m, time + dt) ||
        !(stops_itself ? clocks_allow_time(m, end) : passes_no_event(m, end)))
        return false;
    promise(m, no_rollback, time);
    r->step = dt;
    return true;
}

int note_step(Mock *m, int status, double reached, bool event, bool end) {
    Record *r = &m->s.record;
    m->checker.has_discarded |= status == DISCARD;
    if (status == DISCARD && m->version < 3) m->s.phase = STEP_FAILED;
    if (status > WARNING) return note_status(m, status);
    r->time = reached, r->unstepped = false, r->must_end = end;
    if (event) r->pending = "the event that the step signalled";
    return status;
}

bool may_set_time(Mock *m, double time) {
    Record *r = &m->s.record;
    if (!may_call(m, CALL_SetTime)) return false;
    if (!(time >= r->earliest - 1e-12 * (1 + fabs(time))))
        return forbid(m, "%.12g is before the start, the last event or the last step but one", time);
    if (time > fmin(r->completed + TIME_TOLERANCE, r->stop) && !may_go_on_to(m, time)) return false;
    r->time = time, m->checker.n_times++;
    return true;
}

bool may_complete(Mock *m, bool no_rollback) {
    Record *r = &m->s.record;
    if (!may_call(m, CALL_CompletedIntegratorStep) || !passes_no_event(m, r->time)) return false;
    promise(m, no_rollback, r->time);
    r->earliest = fmax(r->earliest, r->completed), m->checker.n_completed++;
    accept_point(m);
    if ((m->s.r[Z] > 0) != r->indicator_positive) r->pending = "a state event";
    return true;
}

void note_completion(Mock *m, bool event, bool end) {
    if (event) m->s.record.pending = "a step event";
    m->s.record.must_end |= end;
}

void note_update(Mock *m, bool again, bool end, bool states_changed, bool timed, double next) {
    Record *r = &m->s.record;
    r->must_update = again, r->must_end |= end;
    r->must_read_states |= states_changed && m->checker.kind == EXCHANGE;
    r->next_event = timed ? next : INFINITY;
    for (int k = 0; k < MOST_CLOCKS; k++) r->clocks[k].active = false;
}
