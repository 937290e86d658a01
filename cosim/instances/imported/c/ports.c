#include "ports.h"

#include "log.h"
#include "port_range.h"
#include "port_state.h"
#include "prediction.h"
#include "trial.h"

enum { PLAIN_PASSES = 6, MOST_RETREATS = 12, RETREATS_BEFORE_RUN = 4, PASSES_BEFORE_RUN = 3 };

/* Try `u_trial`. While the FMU objects, go back towards `u_point`, which it has accepted before.
 * `*retreats` counts the objections, and is `most` if nothing else than `u_point` would do. */
static bool try_or_retreat(Adapter *self, int most, int *retreats) {
    for (*retreats = 0; *retreats < most; ++*retreats) {
        bool refused;
        NEED(offer_inputs(self, &refused));
        if (!refused) return true;
        EACH (c) {
            PortState *s = port_states(self) + c;
            s->u_trial = s->u_point + (*retreats + 1 < most ? 0.4 : 0) * (s->u_trial - s->u_point);
        }
    }
    return try_inputs(self);
}

static void linearise_at_trial(Adapter *self) {
    EACH (c) {
        PortState *s = port_states(self) + c;
        s->u_point = s->u_trial, s->y_point = s->y_trial;
    }
}

/* At a kink, Newton's method oscillates from side to side. So after some passes D is doubled,
 * which halves each Newton step. */
static bool differentiate(Adapter *self) {
    PortState *s = port_states(self);
    const double damping = self->m[PASSES] >= 2 * PLAIN_PASSES ? 2 : 1;
    EACH (j) {
        if (is_absent(self, j)) continue;
        double perturbation = perturbation_of(self, j, s[j].u_point);
        bool refused;
        s[j].u_trial = s[j].u_point + perturbation;
        NEED(offer_inputs(self, &refused));
        if (refused) {
            s[j].u_trial = s[j].u_point + (perturbation = -perturbation);
            NEED(try_inputs(self));
        }
        s[j].u_trial = s[j].u_point;
        EACH (i)
            port_gains(self)[i * self->n_pairs + j] =
                damping * (s[i].y_trial - s[i].y_point) / perturbation;
    }
    self->m[HAS_GAINS] = true;
    return true;
}

static bool try_predicted_inputs(Adapter *self) {
    self->m[PASSES] = 0;
    if (self->phase == INITIALISING && !self->m[HAS_GAINS]) choose_first_inputs(self);
    NEED(prepare_trials(self));
    EACH (c) {
        PortState *s = port_states(self) + c;
        s->u_point = s->u;
        s->u_trial = self->m[RESTART] ? s->u : limit_prediction(self, c, 2 * s->u - s->u_old);
    }
    int retreats;
    return try_or_retreat(self, 1, &retreats);
}

bool linearise(Adapter *self) {
    double *m = self->m;
    const PortState *s = port_states(self);
    if (m[STAGE] == LINEARISED || (m[STAGE] == TRIED && !m[UNCONVERGED])) return true;
    if (!can_try(self)) {
        predict_outputs(self);
        NEED(check_not_corrupted(self)); /* A spare instance may have failed. */
    } else {
        if (m[STAGE] == PREDICT) NEED(try_predicted_inputs(self));
        else m[PASSES]++;
        linearise_at_trial(self);
        /* Steady-state initialisation needs a step that depends on nothing but the state. */
        if (!m[HAS_GAINS] || m[PASSES] || m[RESTART] || self->phase != STEPPING)
            NEED(differentiate(self));
    }
    EACH (i) {
        self->companion[i] = s[i].y_point;
        EACH (j) self->companion[i] -= port_gains(self)[i * self->n_pairs + j] * s[j].u_point;
    }
    m[STAGE] = LINEARISED;
    return true;
}

/* The FMU's own solver adds noise, so the tolerance is widened at each pass. */
static bool agrees_with_companion(const Adapter *self) {
    const PortState *s = port_states(self);
    const double passes = self->m[PASSES];
    const double tolerance = passes ? fmin(1e-6 * pow(4, passes), 1e-3) : 1e-6;
    bool agrees = true, at_kink = passes >= 3 * PLAIN_PASSES; /* Differences can do no better. */
    EACH (i) {
        double predicted = self->companion[i];
        const double size = fabs(predicted) + fabs(s[i].y_trial) + 1e-9;
        EACH (j) predicted += port_gains(self)[i * self->n_pairs + j] * s[j].u_trial;
        agrees &= fabs(s[i].y_trial - predicted) <= tolerance * size;
        at_kink &= fabs(s[i].u_trial - s[i].u_point) < 1e-3 * input_scale(self, i);
    }
    return agrees || at_kink;
}

static bool is_near_solution(const Adapter *self) {
    const PortState *s = port_states(self);
    EACH (c)
        if (fabs(s[c].u_trial - solved_input(self, c)) > 1e-5 * input_scale(self, c)) return false;
    return true;
}

bool try_efforts(Adapter *self) {
    double *m = self->m;
    if (m[STAGE] == TRIED) return true;
    m[UNCONVERGED] = false;
    if (!can_try(self)) return m[UNCONVERGED] = predict_again(self), true;
    if (m[STAGE] == PREDICT) NEED(linearise(self));
    const bool running = self->phase == STEPPING, shortened = limit_newton_step(self);
    int retreats;
    NEED(try_or_retreat(self, running ? MOST_RETREATS : RETREATS_BEFORE_RUN, &retreats));
    if (!retreats) {
        m[UNCONVERGED] = shortened || !agrees_with_companion(self);
    } else if (!is_near_solution(self)) {
        /* Before the run, the companion model may stand in for the FMU beyond its range. In the
         * run, the FMU's own error at the plant's values is the one to report. */
        m[UNCONVERGED] = running || m[PASSES] < PASSES_BEFORE_RUN;
        if (running && retreats == MOST_RETREATS) {
            EACH (c) port_states(self)[c].u_trial = solved_input(self, c);
            NEED(try_inputs(self));
        }
    }
    m[STAGE] = TRIED;
    return true;
}

/* After a discontinuity the inputs are held for two steps, as compiled models take two steps of
 * the backward Euler method. A ramp from the first step's impulse would ring without end. */
static void finish_step(Adapter *self) {
    double *m = self->m;
    EACH (c) {
        const PortVariablePair *pair = &self->pairs[c];
        PortState *s = port_states(self) + c;
        const double u = s->u_trial, y = s->y_trial;
        const double power =
            is_interpolated(self, c) ? (s->u * s->y + u * y) / 2 : u * (s->y + y) / 2;
        if (self->phase == STEPPING)
            self->energies[pair->port] += m[STEP] * pair->power_scale * power;
        if (s->held_steps) m[HAS_GAINS] = !can_try(self); /* A ramp has another response. */
        s->held_steps = m[RESTART] && self->phase == STEPPING;
        s->u_old = m[RESTART] ? u : s->u, s->y_old = s->y;
        s->u = u - s->overshoot, s->y = s->y_start = y, s->overshoot = 0;
    }
    note_inputs(self);
}

bool step_ports(Adapter *self) {
    if (self->m[STAGE] == TRIED) {
        NEED(accept_trial(self));
    } else {
        limit_only_attempt(self);
        NEED(step_to_inputs(self));
    }
    self->m[STAGE] = PREDICT, self->end_shift = 0;
    if (!can_try(self)) correct_prediction(self);
    finish_step(self);
    return true;
}
