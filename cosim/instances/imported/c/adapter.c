/* The calls that the master makes on a guest. They have the signatures of FMI 2. */
#include "adapter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static inline Guest *enter(fmi2Component c) {
    Guest *g = c;
    g->watch->guest = g->index, g->watch->calls++;
    return g;
}

static inline fmi2Status leave(Guest *g, bool fine) {
    g->watch->guest = -1;
    return fine ? fmi2OK : fmi2Error;
}

static inline bool is_plain(const Variable *v) { return v->type == FLOAT64 && v->size == 1; }

static bool send_all(Guest *g) { return send_reals(g, 0) && send_others(g); }

static bool get(Guest *g, const fmi2ValueReference vr[], size_t n, double values[]) {
    const bool early = g->phase == INITIALISING;
    int64_t from = 0, to = 0; /* The variables that have just been read. */
    for (size_t k = 0; k < n; k++) {
        const int64_t at = (int64_t)vr[k] - VALUES;
        if (at >= g->n_inputs && at < g->n_variables) {
            const Variable *v = g->variables + at;
            if ((at < from || at >= to) && (!early || v->flags & EARLY)) {
                from = at - v->element, to = from + v->size;
                if (early) NEED(send_all(g));
                else if (is_plain(v))
                    for (size_t j = k + 1; j < n && vr[j] == VALUES + to && to < g->n_variables &&
                                           is_plain(g->variables + to); j++)
                        to++;
                NEED(read_values(g, from, to - from));
            }
        } else if (g->m + vr[k] == g->companion && g->n_channels) {
            NEED(linearise(g));
        } else if (vr[k] == UNCONVERGED) {
            NEED(try_efforts(g));
        }
        values[k] = g->m[vr[k]];
    }
    return true;
}

static inline bool is_direct(const Guest *g) { return g->direct && g->phase == STEPPING; }

static inline bool get_directly(Guest *g, int64_t first, size_t n, double values[]) {
    if (((fmi2GetRealTYPE *)g->getters[FLOAT64])(g->instance, g->references + first, n, values) >
        fmi2Warning)
        return unreadable(g->variables + first);
    for (size_t k = 0; k < n; k++) {
        const double value = g->m[VALUES + first + k] = values[k] += 0.0; /* No minus zero. */
        if (!(fabs(value) < 0x1p53)) NEED(is_sound(g->variables + first + k, value));
    }
    return true;
}

EXPORT fmi2Status guest_get(fmi2Component c, const fmi2ValueReference vr[], size_t n, double values[]) {
    Guest *g = enter(c);
    const int64_t first = n ? (int64_t)vr[0] - VALUES : -1;
    bool in_a_row = is_direct(g) && first >= g->n_inputs && first + (int64_t)n <= g->n_variables;
    for (size_t k = 1; in_a_row && k < n; k++) in_a_row = vr[k] == vr[0] + k;
    return leave(g, in_a_row ? get_directly(g, first, n, values) : get(g, vr, n, values));
}

EXPORT fmi2Status guest_set(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                            const double values[]) {
    Guest *g = c;
    double *m = g->m;
    if (g->direct) {
        for (size_t k = 0; k < n; k++) m[vr[k]] = values[k];
        return fmi2OK;
    }
    for (size_t k = 0; k < n; k++) {
        if (m + vr[k] < g->efforts) m[STAGE] = m[vr[k]] == values[k] ? m[STAGE] : PREDICT;
        else if (m[STAGE] == TRIED) m[STAGE] = LINEARISED;
        m[vr[k]] = values[k];
    }
    return fmi2OK;
}

EXPORT fmi2Status guest_set_slopes(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                   const fmi2Integer orders[], const double values[]) {
    Guest *g = c;
    for (size_t k = 0; k < n; k++) (orders[k] == 1 ? g->slopes : g->bends)[vr[k] - VALUES] = values[k];
    g->m[HAS_SLOPES] = true;
    g->m[STAGE] = PREDICT;
    return fmi2OK;
}

static inline bool send_directly(Guest *g) {
    const double *values = g->m + VALUES;
    double *sent = g->mirror + SENT;
    bool differ = g->resend && g->n_reals;
    for (int64_t k = 0; k < g->n_reals; k++) differ |= values[k] != sent[k], sent[k] = values[k];
    g->resend = false;
    if (!differ) return true;
    const int status = ((fmi2SetRealTYPE *)g->setters[FLOAT64])(g->instance, g->references,
                                                                (size_t)g->n_reals, values);
    return status == fmi2OK || passed(status, WHEN_SET);
}

static inline bool judge_step(Guest *g, int status) {
    if (g->version < 3) {
        int ended = 0;
        if (status == fmi2Discard && g->get_flag && g->get_flag(g->instance, fmi2Terminated, &ended))
            ended = 0;
        g->mirror[ENDED] = ended;
    }
    if (status == fmi2OK || g->mirror[ENDED]) return true;
    return passed(status, status == fmi2Discard ? "in a step; try a shorter one" : "in a step");
}

static inline bool call_step(Guest *g, double now, double dt) {
    if (g->version < 3) {
        const int last = g->version == 1 || !g->rewinds; /* In FMI 1 it says that the step is new. */
        return judge_step(g, ((fmi2DoStepTYPE *)g->do_step)(g->instance, now, dt, last));
    }
    bool events = false, ended = false, early = false;
    double reached = now + dt;
    const int status =
        ((int (*)(void *, double, double, bool, bool *, bool *, bool *, double *))g->do_step)(
            g->instance, now, dt, !g->rewinds, &events, &ended, &early, &reached);
    g->mirror[ENDED] = ended && status <= fmi2Discard;
    return judge_step(g, status);
}

static bool cosimulate(Guest *g) {
    NEED(send_all(g));
    g->resend = false;
    if (g->interpolates && g->m[HAS_SLOPES]) {
        NEED(send_slopes(g));
        g->resend = true; /* Its inputs will have moved. */
    }
    return call_step(g, g->m[NOW], g->m[STEP]);
}

/* Before the run, a co-simulation FMU stays in initialisation, where it only follows its inputs. */
bool take_step(Guest *g) {
    if (g->phase == INITIALISING) return send_all(g);
    return g->solver == OWN_SOLVER ? cosimulate(g) : integrate(g);
}

/* fmi2Discard says that the step was taken, and that the FMU wants it to be the last. */
EXPORT fmi2Status guest_do_step(fmi2Component c, double now, double dt, fmi2Boolean no_rollback) {
    (void)no_rollback;
    Guest *g = c;
    double *m = g->m;
    if (g->ahead) {
        const fmi2Status kept = (fmi2Status)(g->ahead - 1);
        g->ahead = 0, g->watch->time = now;
        return kept;
    }
    enter(g);
    if (g->phase == STEPPING) g->watch->time = m[NOW] = now;
    const bool fine = is_direct(g) && !m[HAS_SLOPES] ? send_directly(g) && call_step(g, now, m[STEP])
                      : g->n_channels                ? step_ports(g)
                                                     : take_step(g);
    if (leave(g, fine) != fmi2OK) return fmi2Error;
    for (int64_t k = 0; m[HAS_SLOPES] && k < g->n_reals; k++) {
        m[VALUES + k] += dt * (g->slopes[k] + dt / 2 * g->bends[k]);
        g->slopes[k] = g->bends[k] = 0;
    }
    m[RESTART] = false;
    if (g->phase != STEPPING) return fmi2OK;
    m[NOW] = now + dt;
    return g->mirror[ENDED] ? fmi2Discard : fmi2OK;
}

/* Take the step now, on the thread of `watch`. The next `guest_do_step` only gives its status. */
EXPORT void guest_step_ahead(fmi2Component c, Watch *watch, double now, double dt) {
    Guest *g = c;
    Watch *usual = g->watch;
    g->watch = watch;
    g->ahead = 1 + guest_do_step(c, now, dt, fmi2False);
    g->watch = usual;
}

/* The master has called a direct guest's FMU itself, and got `status`. `at` is what it read. */
EXPORT fmi2Status guest_judge(fmi2Component c, int64_t call, int status, fmi2ValueReference at) {
    enum { SET, DO_STEP, GET }; /* As the master's `guests.h` numbers them. */
    Guest *g = c;
    if (call == GET) return unreadable(g->variables + at - VALUES), fmi2Error;
    if (!(call == SET ? passed(status, WHEN_SET) : judge_step(g, status))) return fmi2Error;
    return g->mirror[ENDED] ? fmi2Discard : fmi2OK;
}

/* Pass on what has been set, before the FMU leaves initialisation. */
EXPORT fmi2Status guest_flush(fmi2Component c) { return leave(c, send_all(enter(c))); }

/* For model exchange, once it has left initialisation. */
EXPORT fmi2Status guest_begin(fmi2Component c) { return leave(c, settle_events(enter(c))); }

/* Saved states */

bool save_fmu(Guest *g, Snapshot **snapshot) {
    const size_t bytes = (size_t)g->memory * sizeof *g->m;
    if (!*snapshot && !(*snapshot = calloc(1, sizeof **snapshot + bytes)))
        return complain("there is no memory left");
    Snapshot *s = *snapshot;
    memcpy(s->m, g->m, bytes);
    if (g->phase != STEPPING) return true;
    /* Not every FMU can overwrite an old state, though the standard says that it must. */
    if (s->fmu) NEED(passed(g->free_state(g->instance, &s->fmu), "when a state was freed"));
    s->fmu = NULL;
    return passed(g->get_state(g->instance, &s->fmu), "when asked for its state");
}

bool restore_fmu(Guest *g, const Snapshot *s) {
    memcpy(g->states, s->m + (g->states - g->m), (size_t)g->n_states * sizeof *g->m);
    g->resend = g->reinit = true;
    if (g->phase != STEPPING) return true;
    memcpy(g->mirror, s->m + (g->mirror - g->m), (size_t)g->n_mirror * sizeof *g->m);
    return passed(g->set_state(g->instance, s->fmu), "when taken back to an earlier state");
}

EXPORT fmi2Status guest_get_state(fmi2Component c, fmi2FMUstate *state) {
    return leave(c, undo_trial(enter(c)) && save_fmu(c, (Snapshot **)state));
}

EXPORT fmi2Status guest_set_state(fmi2Component c, fmi2FMUstate state) {
    Guest *g = enter(c);
    const Snapshot *s = state;
    memcpy(g->m, s->m, (size_t)(g->mirror - g->m) * sizeof *g->m);
    g->tried = false;
    return leave(g, restore_fmu(g, s));
}

EXPORT fmi2Status guest_free_state(fmi2Component c, fmi2FMUstate *state) {
    Guest *g = enter(c);
    Snapshot *s = *state;
    if (s && s->fmu) g->free_state(g->instance, &s->fmu);
    free(s), *state = NULL;
    return leave(g, true);
}

/* Only before the run, when a snapshot is nothing but `m`. */
EXPORT fmi2Status guest_serialize(fmi2Component c, fmi2FMUstate state, char bytes[], size_t n) {
    memcpy(bytes, ((Snapshot *)state)->m, n);
    return (void)c, fmi2OK;
}

EXPORT fmi2Status guest_deserialize(fmi2Component c, const char bytes[], size_t n,
                                    fmi2FMUstate *state) {
    if (leave(c, save_fmu(enter(c), (Snapshot **)state)) != fmi2OK) return fmi2Error;
    memcpy(((Snapshot *)*state)->m, bytes, n);
    return fmi2OK;
}

EXPORT int64_t sizeof_guest(void) { return sizeof(Guest) + sizeof(Variable) + sizeof(Channel); }
