#include "ports.h"

#include <math.h>

#include "co_simulation.h"
#include "integrator.h"
#include "rollback.h"
#include "values.h"

#define EACH(c) for (int64_t c = 0; c < self->n_pairs; c++)

/* The vectors in `port`. U and Y are the inputs and outputs of the last step. The suffixes mean the
 * step before (OLD), the point of linearisation (POINT) and the latest trial (TRIED). */
enum { U, Y, U_OLD, U_POINT, Y_POINT, Y_TRIED, PEAK, HALVINGS, Y_OLD, REVERSALS };
enum { MOST_HALVINGS = 20, PLAIN_PASSES = 6 };
static inline double *vector(const Adapter *self, int which) {
    return self->port + which * self->n_pairs;
}

static inline bool can_try(const Adapter *self) {
    return self->phase != STEPPING || self->can_roll_back;
}

/* Before the run, a co-simulation FMU stays in initialisation, where it only follows its inputs. */
bool step_fmu(Adapter *self) {
    if (self->phase == INITIALISING) return send_all(self);
    return self->solver == OWN_SOLVER ? cosimulate(self) : integrate(self);
}

bool undo_trial(Adapter *self) {
    if (!self->tried) return true;
    self->tried = false;
    self->m[STAGE] = PREDICT;
    return restore_fmu(self, self->before);
}

static bool read_outputs(Adapter *self, double *y) {
    EACH (c) {
        const int64_t at = self->pairs[c].output;
        NEED(read_values(self, at - self->variables[at].element, self->variables[at].size));
        y[c] = self->m[VALUES + at];
    }
    return true;
}

static inline bool is_interpolated(const Adapter *self, int64_t input) {
    return self->interpolates && input < self->n_reals && self->phase != INITIALISING &&
           !self->m[RESTART] && self->m[MODE] != CONSISTENT_START;
}

/* Take the step, with the inputs going to `u`. */
static bool step_to(Adapter *self, const double *u, double *y) {
    EACH (c) {
        const int64_t at = self->pairs[c].input;
        const bool interpolated = is_interpolated(self, at);
        self->m[VALUES + at] = interpolated ? vector(self, U)[c] : u[c];
        if (at < self->n_reals)
            self->first_derivatives[at] =
                interpolated ? (u[c] - vector(self, U)[c]) / self->m[STEP] : 0;
        if (interpolated) self->m[HAS_DERIVATIVES] = true;
    }
    return step_fmu(self) && read_outputs(self, y);
}

static bool trial(Adapter *self, const double *u, double *y) {
    NEED(self->tried ? restore_fmu(self, self->before) : save_fmu(self, &self->before));
    self->tried = true;
    return step_to(self, u, y);
}

static inline double perturbation_of(const Adapter *self, int64_t c, double u) {
    return 1e-4 * fmax(fmax(vector(self, PEAK)[c], fabs(u)), 1e-2);
}

/* On a square root, as in a nozzle, Newton's method oscillates across zero. So after some
 * passes D is doubled, which halves each Newton step. */
static bool differentiate(Adapter *self, double *u, const double *y) {
    double *D = self->companion + self->n_pairs, *perturbed = vector(self, Y_TRIED);
    const double damping = self->m[PASSES] >= PLAIN_PASSES ? 2 : 1;
    EACH (j) {
        const double was = u[j], perturbation = perturbation_of(self, j, was);
        u[j] += perturbation;
        NEED(trial(self, u, perturbed));
        u[j] = was;
        EACH (i) D[i * self->n_pairs + j] = damping * (perturbed[i] - y[i]) / perturbation;
    }
    self->m[HAS_GAINS] = true;
    return true;
}

bool linearise(Adapter *self) {
    double *m = self->m, *u = vector(self, U_POINT), *y = vector(self, Y_POINT);
    const double *last = vector(self, U), *D = self->companion + self->n_pairs;
    if (m[STAGE] == LINEARISED || (m[STAGE] == TRIED && !m[UNCONVERGED])) return true;
    if (!can_try(self)) {
        EACH (c) u[c] = last[c], y[c] = vector(self, Y)[c];
    } else {
        if (m[STAGE] == PREDICT) {
            m[PASSES] = 0;
            EACH (c) u[c] = m[RESTART] ? last[c] : 2 * last[c] - vector(self, U_OLD)[c];
            NEED(trial(self, u, y));
        } else {
            m[PASSES]++;
            EACH (c)
                u[c] = self->efforts[self->pairs[c].conductor], y[c] = vector(self, Y_TRIED)[c];
        }
        /* Steady-state initialisation needs a step that depends on nothing but the state. */
        if (!m[HAS_GAINS] || m[PASSES] || m[RESTART] || self->phase != STEPPING)
            NEED(differentiate(self, u, y));
    }
    EACH (i) {
        self->companion[i] = y[i];
        EACH (j) self->companion[i] -= D[i * self->n_pairs + j] * u[j];
    }
    m[STAGE] = LINEARISED;
    return true;
}

/* The FMU's own solver adds noise, so the tolerance is widened at each pass. */
bool try_efforts(Adapter *self) {
    double *m = self->m, *y = vector(self, Y_TRIED), *u = vector(self, U_POINT);
    if (m[STAGE] == TRIED) return true;
    m[UNCONVERGED] = false;
    if (!can_try(self)) return true;
    if (m[STAGE] == PREDICT) NEED(linearise(self));
    bool at_kink = m[PASSES] >= 2 * PLAIN_PASSES; /* Finite differences can do no better. */
    EACH (c) {
        const double next = self->efforts[self->pairs[c].conductor];
        at_kink &= fabs(next - u[c]) < 10 * perturbation_of(self, c, next);
        u[c] = next;
    }
    NEED(trial(self, u, y));
    const double tolerance = fmin(1e-6 * pow(4, m[PASSES]), 1e-3);
    const double *D = self->companion + self->n_pairs;
    EACH (i) {
        double predicted = self->companion[i], size = fabs(predicted) + fabs(y[i]) + 1e-9;
        EACH (j) predicted += D[i * self->n_pairs + j] * u[j];
        if (fabs(y[i] - predicted) > tolerance * size && !at_kink) m[UNCONVERGED] = true;
    }
    m[STAGE] = TRIED;
    return true;
}

/* This corrects D for an FMU that cannot roll back. If D is far too large, as for a nozzle at zero
 * head, it stores energy that the FMU does not. So a port's rows of D are halved while the outputs
 * change by much less than D predicts, and are restored when the outputs change by more. */
static void reduce_gains(Adapter *self, int64_t port, const double *u, const double *y) {
    double *D = self->companion + self->n_pairs, *halvings = vector(self, HALVINGS), along = 0,
           norm = 0;
    EACH (i) {
        if (self->pairs[i].port != port) continue;
        double predicted = 0;
        EACH (j) predicted += D[i * self->n_pairs + j] * (u[j] - vector(self, U)[j]);
        if (fabs(predicted) < 1e-9 * fabs(y[i])) continue; /* It is lost in rounding. */
        along += predicted * (y[i] - vector(self, Y)[i]), norm += predicted * predicted;
    }
    EACH (i) {
        if (self->pairs[i].port != port) continue;
        const int change = fabs(along) < norm / 3 ? 1 : along > norm && halvings[i] > 0 ? -1 : 0;
        if (halvings[i] + change > MOST_HALVINGS) continue;
        halvings[i] += change;
        EACH (j) D[i * self->n_pairs + j] = ldexp(D[i * self->n_pairs + j], -change);
    }
}

/* This corrects D for an FMU that cannot roll back. If D is too small, as when a gate has opened
 * since the start, an effort oscillates from step to step. That gives the true slope. */
static void raise_gain(Adapter *self, int64_t c, double u, double y) {
    const double change = u - vector(self, U)[c],
                 before = vector(self, U)[c] - vector(self, U_OLD)[c];
    const bool reversed = change * before < 0 && fabs(change) > 1e-9 * fabs(u);
    double *reversals = vector(self, REVERSALS) + c,
           *D = self->companion + (1 + c) * self->n_pairs + c;
    *reversals = reversed ? *reversals + 1 : 0;
    if (*reversals < 2 || self->pairs[c].conductor != c) return;
    const double slope = (y - 2 * vector(self, Y)[c] + vector(self, Y_OLD)[c]) / (change - before);
    if (slope > fmax(*D, 0)) *D = slope, vector(self, HALVINGS)[c] = 0;
}

bool step_ports(Adapter *self) {
    double *m = self->m, *u = vector(self, U_POINT), *y = vector(self, Y_TRIED);
    if (m[STAGE] != TRIED) {
        NEED(undo_trial(self));
        EACH (c) u[c] = self->efforts[self->pairs[c].conductor];
        NEED(step_to(self, u, y));
    }
    self->tried = false;
    m[STAGE] = PREDICT;
    for (int64_t port = 0; !can_try(self) && port <= self->pairs[self->n_pairs - 1].port; port++)
        reduce_gains(self, port, u, y);
    EACH (c) {
        const PortVariablePair *pair = &self->pairs[c];
        const double u_was = vector(self, U)[c], y_was = vector(self, Y)[c];
        const double power = is_interpolated(self, pair->input) ? (u_was * y_was + u[c] * y[c]) / 2
                                                                : u[c] * (y_was + y[c]) / 2;
        if (self->phase == STEPPING)
            self->energies[pair->port] += m[STEP] * pair->power_scale * power;
        if (!can_try(self)) raise_gain(self, c, u[c], y[c]);
        vector(self, Y_OLD)[c] = y_was;
        vector(self, U_OLD)[c] = m[RESTART] ? u[c] : u_was;
        vector(self, U)[c] = u[c], vector(self, Y)[c] = y[c];
        vector(self, PEAK)[c] = fmax(vector(self, PEAK)[c], fabs(u[c]));
    }
    return true;
}
