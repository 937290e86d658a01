/* A guest on nodes: the companion model y = D u + J of its port outputs y and inputs u.
 *
 * If the FMU can go back, the coming step is tried, D is found by differences, and the master
 * repeats its pass until y agrees. If it cannot, J follows from the last step, and D is the direct
 * feed-through that was found in initialisation, mended as the run goes.
 *
 * `companion` is J, then D by rows, then the constant entries of the ties.
 */
#include <math.h>

#include "adapter.h"

#define EACH(c) for (int64_t c = 0; c < g->n_channels; c++)

/* The vectors in `port`: at the last step, the one before, the point of linearisation, a trial. */
enum { U, Y, U_OLD, U_POINT, Y_POINT, Y_TRIED, PEAK, HALVINGS, Y_OLD, REVERSALS };
enum { MOST_HALVINGS = 20, PLAIN_PASSES = 6 };
static inline double *vector(const Guest *g, int which) { return g->port + which * g->n_channels; }

static inline bool can_try(const Guest *g) { return g->phase != STEPPING || g->can_rewind; }

bool undo_trial(Guest *g) {
    if (!g->tried) return true;
    g->tried = false;
    g->m[STAGE] = PREDICT;
    return restore_fmu(g, g->before);
}

static bool read_outputs(Guest *g, double *y) {
    EACH(c) {
        const int64_t at = g->channels[c].output;
        NEED(read_values(g, at - g->variables[at].element, g->variables[at].size));
        y[c] = g->m[VALUES + at];
    }
    return true;
}

static inline bool slopes_to(const Guest *g, int64_t input) {
    return g->interpolates && input < g->n_reals && g->phase != INITIALISING && !g->m[RESTART] &&
           g->m[MODE] != CONSISTENT_START;
}

/* Take the step, with the inputs going to `u`. */
static bool step_to(Guest *g, const double *u, double *y) {
    EACH(c) {
        const int64_t at = g->channels[c].input;
        const bool sloping = slopes_to(g, at);
        g->m[VALUES + at] = sloping ? vector(g, U)[c] : u[c];
        if (at < g->n_reals) g->slopes[at] = sloping ? (u[c] - vector(g, U)[c]) / g->m[STEP] : 0;
        if (sloping) g->m[HAS_SLOPES] = true;
    }
    return take_step(g) && read_outputs(g, y);
}

static bool trial(Guest *g, const double *u, double *y) {
    NEED(g->tried ? restore_fmu(g, g->before) : save_fmu(g, &g->before));
    g->tried = true;
    return step_to(g, u, y);
}

static inline double nudge_of(const Guest *g, int64_t c, double u) {
    return 1e-4 * fmax(fmax(vector(g, PEAK)[c], fabs(u)), 1e-2);
}

/* On a square root, as in a nozzle, Newton's method leaps to and fro across zero. So after some
 * passes D is doubled, which halves each leap. */
static bool differentiate(Guest *g, double *u, const double *y) {
    double *D = g->companion + g->n_channels, *nudged = vector(g, Y_TRIED);
    const double damping = g->m[PASSES] >= PLAIN_PASSES ? 2 : 1;
    EACH(j) {
        const double was = u[j], nudge = nudge_of(g, j, was);
        u[j] += nudge;
        NEED(trial(g, u, nudged));
        u[j] = was;
        EACH(i) D[i * g->n_channels + j] = damping * (nudged[i] - y[i]) / nudge;
    }
    g->m[HAS_GAINS] = true;
    return true;
}

bool linearise(Guest *g) {
    double *m = g->m, *u = vector(g, U_POINT), *y = vector(g, Y_POINT);
    const double *last = vector(g, U), *D = g->companion + g->n_channels;
    if (m[STAGE] == LINEARISED || (m[STAGE] == TRIED && !m[UNCONVERGED])) return true;
    if (!can_try(g)) {
        EACH(c) u[c] = last[c], y[c] = vector(g, Y)[c];
    } else {
        if (m[STAGE] == PREDICT) {
            m[PASSES] = 0;
            EACH(c) u[c] = m[RESTART] ? last[c] : 2 * last[c] - vector(g, U_OLD)[c];
            NEED(trial(g, u, y));
        } else {
            m[PASSES]++;
            EACH(c) u[c] = g->efforts[g->channels[c].conductor], y[c] = vector(g, Y_TRIED)[c];
        }
        /* The search for a steady state needs a step that depends on nothing but the state. */
        if (!m[HAS_GAINS] || m[PASSES] || m[RESTART] || g->phase != STEPPING)
            NEED(differentiate(g, u, y));
    }
    EACH(i) {
        g->companion[i] = y[i];
        EACH(j) g->companion[i] -= D[i * g->n_channels + j] * u[j];
    }
    m[STAGE] = LINEARISED;
    return true;
}

/* The FMU's own solver is rough at some level, so each pass asks less than the one before. */
bool try_efforts(Guest *g) {
    double *m = g->m, *y = vector(g, Y_TRIED), *u = vector(g, U_POINT);
    if (m[STAGE] == TRIED) return true;
    m[UNCONVERGED] = false;
    if (!can_try(g)) return true;
    if (m[STAGE] == PREDICT) NEED(linearise(g));
    bool at_kink = m[PASSES] >= 2 * PLAIN_PASSES; /* Differences can place it no better. */
    EACH(c) {
        const double next = g->efforts[g->channels[c].conductor];
        at_kink &= fabs(next - u[c]) < 10 * nudge_of(g, c, next);
        u[c] = next;
    }
    NEED(trial(g, u, y));
    const double tolerance = fmin(1e-6 * pow(4, m[PASSES]), 1e-3);
    const double *D = g->companion + g->n_channels;
    EACH(i) {
        double promised = g->companion[i], size = fabs(promised) + fabs(y[i]) + 1e-9;
        EACH(j) promised += D[i * g->n_channels + j] * u[j];
        if (fabs(y[i] - promised) > tolerance * size && !at_kink) m[UNCONVERGED] = true;
    }
    m[STAGE] = TRIED;
    return true;
}

/* For an FMU that cannot go back. A D that is far too steep, as that of a nozzle at no head, acts as
 * a false store. So a port's rows of it are halved while the outputs change by much less than they
 * promise, and are restored when the outputs change by more. */
static void temper(Guest *g, int64_t port, const double *u, const double *y) {
    double *D = g->companion + g->n_channels, *halvings = vector(g, HALVINGS), along = 0, norm = 0;
    EACH(i) {
        if (g->channels[i].port != port) continue;
        double promised = 0;
        EACH(j) promised += D[i * g->n_channels + j] * (u[j] - vector(g, U)[j]);
        if (fabs(promised) < 1e-9 * fabs(y[i])) continue; /* It is lost in rounding. */
        along += promised * (y[i] - vector(g, Y)[i]), norm += promised * promised;
    }
    EACH(i) {
        if (g->channels[i].port != port) continue;
        const int change = fabs(along) < norm / 3 ? 1 : along > norm && halvings[i] > 0 ? -1 : 0;
        if (halvings[i] + change > MOST_HALVINGS) continue;
        halvings[i] += change;
        EACH(j) D[i * g->n_channels + j] = ldexp(D[i * g->n_channels + j], -change);
    }
}

/* Likewise. A D that is too flat, as when a gate has opened since the start, makes an effort go to
 * and fro from step to step. That swing shows the true slope. */
static void stiffen(Guest *g, int64_t c, double u, double y) {
    const double change = u - vector(g, U)[c], before = vector(g, U)[c] - vector(g, U_OLD)[c];
    const bool reversed = change * before < 0 && fabs(change) > 1e-9 * fabs(u);
    double *reversals = vector(g, REVERSALS) + c, *D = g->companion + (1 + c) * g->n_channels + c;
    *reversals = reversed ? *reversals + 1 : 0;
    if (*reversals < 2 || g->channels[c].conductor != c) return;
    const double slope = (y - 2 * vector(g, Y)[c] + vector(g, Y_OLD)[c]) / (change - before);
    if (slope > fmax(*D, 0)) *D = slope, vector(g, HALVINGS)[c] = 0;
}

bool step_ports(Guest *g) {
    double *m = g->m, *u = vector(g, U_POINT), *y = vector(g, Y_TRIED);
    if (m[STAGE] != TRIED) {
        NEED(undo_trial(g));
        EACH(c) u[c] = g->efforts[g->channels[c].conductor];
        NEED(step_to(g, u, y));
    }
    g->tried = false;
    m[STAGE] = PREDICT;
    for (int64_t port = 0; !can_try(g) && port <= g->channels[g->n_channels - 1].port; port++)
        temper(g, port, u, y);
    EACH(c) {
        const Channel *channel = &g->channels[c];
        const double u_was = vector(g, U)[c], y_was = vector(g, Y)[c];
        const double power = slopes_to(g, channel->input) ? (u_was * y_was + u[c] * y[c]) / 2
                                                          : u[c] * (y_was + y[c]) / 2;
        if (g->phase == STEPPING) g->energies[channel->port] += m[STEP] * channel->power_scale * power;
        if (!can_try(g)) stiffen(g, c, u[c], y[c]);
        vector(g, Y_OLD)[c] = y_was;
        vector(g, U_OLD)[c] = m[RESTART] ? u[c] : u_was;
        vector(g, U)[c] = u[c], vector(g, Y)[c] = y[c];
        vector(g, PEAK)[c] = fmax(vector(g, PEAK)[c], fabs(u[c]));
    }
    return true;
}
