#include "prediction.h"

#include <stdlib.h>
#include <string.h>

#include "event_mode.h"
#include "life_cycle.h"
#include "log.h"
#include "port_range.h"
#include "port_state.h"
#include "values.h"

enum { MOST_HALVINGS = 20, PROBE_STEPS = 3 };

/* The response of the outputs to their inputs at once, and that of the states in one step. */
static inline double *feedthrough_row(const Adapter *self, int64_t i) {
    return port_responses(self) + i * self->n_pairs;
}
static inline double *state_response_row(const Adapter *self, int64_t i) {
    return feedthrough_row(self, self->n_pairs + i);
}

/* Identification */

static bool read_probe(Adapter *self, double *y) {
    EACH (c) {
        const int64_t at = self->pairs[c].output;
        if (is_absent(self, c)) continue;
        NEED(read_values(self, at - self->variables[at].element, self->variables[at].size));
        y[c] = self->m[VALUES + at];
    }
    return true;
}

/* Run a spare instance, with input `j` changed by `change` once it has been initialised. `y` gets
 * its outputs at the start and after each step. */
static bool probe(Adapter *self, int64_t j, double change, double h, double *y) {
    EACH (c) self->m[VALUES + self->pairs[c].input] = port_states(self)[c].u;
    self->m[STEP] = h, self->m[HAS_DERIVATIVES] = false;
    bool ok = instantiate_fmu(self) && send_all(self) && initialise_fmu(self);
    self->phase = STEPPING;
    ok = ok && read_probe(self, y);
    self->m[VALUES + self->pairs[j].input] += change;
    for (int k = 0; ok && k < PROBE_STEPS; k++) {
        self->m[NOW] = self->life.start + k * h;
        ok = cosimulate(self) && !self->sent_cache[ENDED] &&
             read_probe(self, y + (k + 1) * self->n_pairs);
    }
    if (!ok && !self->sent_cache[ENDED]) note_failure(self);
    free_fmu(self);
    return ok;
}

static inline double probe_size(const Adapter *self, int64_t j) {
    return 100 * perturbation_of(self, j, port_states(self)[j].u);
}

/* `runs` has the outputs of one probe for each input, and then those of a probe with no change. */
static void fit_first_order(Adapter *self, int64_t i, double h, const double *runs) {
    const int64_t n = self->n_pairs, length = (PROBE_STEPS + 1) * n;
    const double *plain = runs + n * length + i;
#define RESPONSE(j, k) ((runs[(j) * length + (k) * n + i] - plain[(k) * n]) / probe_size(self, j))
    const double first = RESPONSE(i, 1), second = RESPONSE(i, 2) - first;
    if (!(first > 0 && second > first / 4)) return;
    PortState *s = port_states(self) + i;
    s->decay = fmax(0.25, fmin(1, (RESPONSE(i, 3) - RESPONSE(i, 2)) / second));
    s->probe_step = h, s->change = plain[n] - plain[0], s->gain = 1;
    /* The states' part of the first step's response cannot be more than the whole of it. */
    const double share = fmin(1 / s->decay, first / second);
    EACH (j) {
        state_response_row(self, i)[j] = share * (RESPONSE(j, 2) - RESPONSE(j, 1));
        feedthrough_row(self, i)[j] = RESPONSE(j, 1) - state_response_row(self, i)[j];
    }
#undef RESPONSE
}

/* If no spare instance can be run, the FMU keeps the gains of its initialisation. */
static void identify(Adapter *self) {
    const LifeCycle *life = &self->life;
    const int64_t n = self->n_pairs, length = (PROBE_STEPS + 1) * n;
    const double h = fmax(fmax(self->m[STEP], life->step), life->fixed_step);
    EACH (c) port_states(self)[c].is_identified = true;
    if (self->solver != OWN_SOLVER || self->is_single || life->start + PROBE_STEPS * h > life->stop)
        return;
    double *kept = calloc((size_t)(self->memory + (n + 1) * length), sizeof *kept);
    if (!kept) return;
    double *runs = kept + self->memory;
    void *instance = self->instance;
    const LifeCycle own_life = *life;
    memcpy(kept, self->m, (size_t)self->memory * sizeof *kept);
    Objection objection = {fmi2OK, ""};
    hold_errors(&objection);
    bool ok = probe(self, 0, 0, h, runs + n * length);
    EACH (j) ok = ok && probe(self, j, probe_size(self, j), h, runs + j * length);
    hold_errors(NULL);
    memcpy(self->m, kept, (size_t)self->memory * sizeof *kept);
    self->instance = instance, self->life = own_life, self->phase = STEPPING, self->resend = true;
    EACH (i)
        if (ok) fit_first_order(self, i, h, runs);
    free(kept);
}

/* Prediction */

/* The states' response in the coming step, as a multiple of that in the step of the probe. */
static double step_factor(const Adapter *self, const PortState *s) {
    const double steps = self->m[STEP] / s->probe_step;
    if (steps == 1 || s->decay > 1 - 1e-6) return steps;
    return (1 - pow(s->decay, steps)) / (1 - s->decay);
}

void predict_outputs(Adapter *self) {
    if (!port_states(self)->is_identified) identify(self);
    EACH (i) {
        PortState *s = port_states(self) + i;
        s->u_point = s->u, s->y_point = s->y;
        if (!s->probe_step) continue;
        const double factor = step_factor(self, s);
        s->y_point += factor * s->change;
        EACH (j)
            port_gains(self)[i * self->n_pairs + j] =
                feedthrough_row(self, i)[j] + factor * s->gain * state_response_row(self, i)[j];
    }
}

bool predict_again(Adapter *self) {
    bool again = false;
    EACH (c) {
        PortState *s = port_states(self) + c;
        double *D = port_gains(self) + c * self->n_pairs + c;
        const double height = s->u - self->pairs[c].zero;
        if (!stays_positive(self, c) || solved_input(self, c) >= self->pairs[c].zero) continue;
        if (s->uses_chord || s->probe_step || !(*D > 0 && height > 0 && s->y > *D * height))
            continue;
        s->own_gain = *D, s->uses_chord = again = true;
        *D = s->y / height;
        self->companion[c] -= (*D - s->own_gain) * s->u;
    }
    return again;
}

/* Corrections */

/* After a step on the chord, D is the slope that the step has shown, if that is steeper. An output
 * that hardly fell with its input is no square root, so from then on zero may be crossed. */
static void leave_chord(Adapter *self, int64_t c) {
    PortState *s = port_states(self) + c;
    const double slope = (s->y_trial - s->y) / (s->u_trial - s->u);
    double *D = port_gains(self) + c * self->n_pairs + c;
    if (!(slope > *D / 8)) s->has_been_negative = true;
    *D = fmin(*D, fmax(s->own_gain, slope));
    s->uses_chord = s->halvings = false;
}

/* If D is far too large, as for a nozzle at zero head, it stores energy that the FMU does not. So
 * a port's rows of D are halved while the outputs change by much less than D predicts, and are
 * restored when the outputs change by more. */
static void reduce_gains(Adapter *self, int64_t port) {
    PortState *s = port_states(self);
    double *D = port_gains(self), along = 0, norm = 0;
    EACH (i) {
        if (self->pairs[i].port != port || s[i].probe_step) continue;
        double predicted = 0;
        EACH (j) predicted += D[i * self->n_pairs + j] * (s[j].u_trial - s[j].u);
        if (fabs(predicted) < 1e-9 * fabs(s[i].y_trial)) continue; /* It is lost in rounding. */
        along += predicted * (s[i].y_trial - s[i].y), norm += predicted * predicted;
    }
    EACH (i) {
        if (self->pairs[i].port != port || s[i].probe_step) continue;
        const int change = fabs(along) < norm / 3 ? 1 : along > norm && s[i].halvings > 0 ? -1 : 0;
        if (s[i].halvings + change > MOST_HALVINGS) continue;
        s[i].halvings += change;
        EACH (j) D[i * self->n_pairs + j] = ldexp(D[i * self->n_pairs + j], -change);
    }
}

/* If D is too small, as when a gate has opened or a core has saturated since the start, the input
 * oscillates from step to step. That gives the true slope. */
static void raise_gain(Adapter *self, int64_t c) {
    PortState *s = port_states(self) + c;
    const double change = s->u_trial - s->u, before = s->u - s->u_old;
    const bool reversed = change * before < 0 && fabs(change) > 1e-9 * fabs(s->u_trial);
    s->reversals = reversed ? s->reversals + 1 : 0;
    if (s->reversals < 2) return;
    double *D = port_gains(self) + c * self->n_pairs + c;
    if (s->probe_step) {
        const double ratio = (s->y_trial - s->y_point) / (change * *D);
        if (ratio > 1.1 && fabs(change) > fabs(before) && fabs(change * *D) > 1e-9 * fabs(s->y))
            s->gain *= fmin(ratio, 2);
    } else if (self->pairs[c].conductor == c) {
        const double slope = (s->y_trial - 2 * s->y + s->y_old) / (change - before);
        if (slope > fmax(*D, 0)) *D = slope, s->halvings = 0;
    }
}

void correct_prediction(Adapter *self) {
    PortState *s = port_states(self);
    EACH (c)
        if (s[c].uses_chord) leave_chord(self, c);
    for (int64_t port = 0; port <= self->pairs[self->n_pairs - 1].port; port++)
        reduce_gains(self, port);
    EACH (i) {
        raise_gain(self, i);
        if (!s[i].probe_step) continue;
        double change = s[i].y_trial - s[i].y;
        EACH (j) change -= feedthrough_row(self, i)[j] * (s[j].u_trial - s[j].u);
        const double factor = step_factor(self, s + i);
        s[i].change = change / factor * (1 - factor * (1 - s[i].decay));
    }
}
