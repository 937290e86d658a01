#include "port_range.h"

#include "log.h"
#include "port_state.h"

static const double NEGLIGIBLE = 1e-6; /* A fraction of an input's scale. */
enum { TOWARDS_ZERO = 16, LARGEST_IMPULSE = 10, STEPS_TO_CROSS_ZERO = 5 };

static inline double within_declared(const PortVariablePair *pair, double u) {
    return u < pair->least ? pair->least : u > pair->most ? pair->most : u;
}

void choose_first_inputs(Adapter *self) {
    EACH (c) {
        const PortVariablePair *pair = self->pairs + c;
        PortState *s = port_states(self) + c;
        double u = solved_input(self, c) != 0 ? solved_input(self, c) : s->u;
        /* A start value of zero says only that the model's author gave none. */
        const bool is_unknown = pair->usually_positive && u == self->variables[pair->input].offset;
        /* The search begins with no flow in the pipes, and so with no head at their lower ends. */
        const bool has_floor = s->seeks_steady_state && pair->usually_positive && u > pair->zero;
        s->floor = has_floor ? (pair->zero + u) / 2 : -INFINITY;
        if (is_unknown) u = pair->zero + pair->nominal;
        s->has_been_negative = u < pair->zero;
        s->u = s->u_old = s->target = within_declared(pair, u);
    }
}

double limit_prediction(const Adapter *self, int64_t c, double u) {
    const PortVariablePair *pair = self->pairs + c;
    const PortState *s = port_states(self) + c;
    if (stays_positive(self, c)) u = fmax(u, (pair->zero + s->u) / 2);
    return within_declared(pair, s->u) == s->u ? within_declared(pair, u) : u;
}

/* In a run the FMU gets what the plant does, since any other value would be a wrong answer. */
static double limit_to_declared(const Adapter *self, int64_t c, double u) {
    const double within = within_declared(self->pairs + c, u);
    const bool is_close = fabs(u - within) < NEGLIGIBLE * input_scale(self, c);
    return self->phase != STEPPING || is_close ? within : u;
}

/* The steps that make a start consistent are so short that unequal start values meet in an
 * impulse. A large value is passed on only once it has lasted for two steps. */
static double limit_before_run(const Adapter *self, int64_t c, double u) {
    const PortState *s = port_states(self) + c;
    if (self->phase == STEPPING) return u;
    if (u < s->floor) u = s->floor;
    if (self->m[MODE] != CONSISTENT_START || fabs(u - s->target) < 0.1 * fabs(u)) return u;
    const double most = LARGEST_IMPULSE * fmax(input_scale(self, c), fabs(s->u));
    return fabs(u) > most ? copysign(most, u) : u;
}

static double towards_zero(const PortVariablePair *pair, double u) {
    return pair->zero + fmax(u - pair->zero, 0) / TOWARDS_ZERO;
}

bool limit_newton_step(Adapter *self) {
    const bool is_starting = self->m[MODE] == CONSISTENT_START;
    bool shortened = false;
    EACH (c) {
        const PortVariablePair *pair = self->pairs + c;
        PortState *s = port_states(self) + c;
        const double asked = solved_input(self, c);
        double u = limit_to_declared(self, c, limit_before_run(self, c, asked));
        /* The first pass stops at the declared limit, since the second may not need to cross it. */
        const bool was_within = s->u == within_declared(pair, s->u);
        if (u != within_declared(pair, u) && was_within && !self->m[PASSES])
            u = within_declared(pair, u), shortened = true;
        const double depth = stays_positive(self, c) ? pair->zero - u : 0;
        if (depth > NEGLIGIBLE * input_scale(self, c)) {
            /* On a square root, the step overshoots by less the nearer to zero it begins. */
            const bool is_confirmed = self->m[PASSES] && fabs(asked - s->target) < 0.1 * depth;
            if (is_confirmed && !is_starting) s->has_been_negative = true;
            else u = towards_zero(pair, s->u_trial), shortened |= !is_confirmed;
        } else if (depth > 0) {
            u = towards_zero(pair, fmin(s->u_trial, pair->zero + depth));
        }
        if (!is_starting || depth > 0) s->target = asked;
        s->u_trial = u;
    }
    return shortened;
}

void limit_only_attempt(Adapter *self) {
    EACH (c) {
        const PortVariablePair *pair = self->pairs + c;
        PortState *s = port_states(self) + c;
        double u = limit_to_declared(self, c, solved_input(self, c));
        if (stays_positive(self, c)) {
            const bool is_below = u < pair->zero - NEGLIGIBLE * input_scale(self, c);
            s->steps_below_zero = is_below ? s->steps_below_zero + 1 : 0;
            s->has_been_negative = s->steps_below_zero >= STEPS_TO_CROSS_ZERO;
            if (u < pair->zero && !s->has_been_negative) u = towards_zero(pair, s->u);
        }
        s->u_trial = u;
    }
}

double perturbation_of(const Adapter *self, int64_t c, double u) {
    double size = 1e-4 * fmax(input_scale(self, c), fabs(u));
    /* Near the foot of a square root, a difference over a longer distance gives a false slope. */
    const double height = u - self->pairs[c].zero;
    if (self->m[PASSES] >= 2 && height > 0 && stays_positive(self, c))
        size = fmin(size, fmax(0.1 * height, 1e-4 * size));
    return u + size > self->pairs[c].most && u - size >= self->pairs[c].least ? -size : size;
}

void note_inputs(Adapter *self) {
    EACH (c) {
        const PortVariablePair *pair = self->pairs + c;
        PortState *s = port_states(self) + c;
        const double asked = solved_input(self, c);
        if (self->m[MODE] != CONSISTENT_START) s->peak = fmax(s->peak, fabs(s->u));
        if (self->phase != STEPPING) {
            /* The floor is needless once the input has reached it, or has stopped rising to it. */
            const bool is_rising = asked > s->asked_before + NEGLIGIBLE * input_scale(self, c);
            if (self->m[MODE] != STEADY_STATE) s->asked_before = -INFINITY;
            else if (asked < s->floor && is_rising) s->asked_before = asked;
            else s->floor = -INFINITY;
            s->target = asked;
        } else if (s->u != within_declared(pair, s->u) && !s->has_warned) {
            const bool is_low = s->u < pair->least;
            s->has_warned = true;
            log_formatted(NULL, NULL, ADAPTER_WARNING, NULL,
                          "%s is %.5g %s, but the FMU declares that it must be at %s %.5g %s, so "
                          "its results may be wrong",
                          self->variables[pair->input].name, s->u, pair->unit,
                          is_low ? "least" : "most", is_low ? pair->least : pair->most, pair->unit);
        }
    }
}
