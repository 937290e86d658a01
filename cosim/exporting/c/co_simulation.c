/* Co-simulation: one step of the host is as many of the plant's own as it takes. */
#include <math.h>

#include "instance.h"
#include "loop.h"

/* A time this near to the plant's grid, as a share of its step, is on it. Some hosts count in
 * nanoseconds. */
static const double SNAP = 1e-4;
/* An input that jumps by this share of its largest size so far is a discontinuity. */
static const double JUMP = 0.1;
enum { MOST_LINES = 16 };

static Ticks ticks_at(const Fmu *self, double time) {
    const double steps = (time - self->state->lead - self->loop->origin) / self->loop->step;
    const double snapped = fabs(steps - round(steps)) < SNAP ? round(steps) : steps;
    return (Ticks)round(fmax(fmin(snapped, 4e12), -1) * TICKS_PER_STEP);
}

static bool run(Fmu *self, Ticks until) {
    self->loop->until = until;
    return went_well(self, advance(self->loop, INT64_MAX, NULL, 1));
}

/* A plant with events is run up to the host's start. Any other begins there. */
bool catch_up(Fmu *self) {
    const double time = self->values[0], origin = self->loop->origin;
    self->state->lead = model.anchored ? 0 : time - origin;
    const Ticks ticks = ticks_at(self, time);
    if (ticks < 0) return refuse(self, "it cannot start before its scenario does, at %.9g s", origin);
    return ticks == 0 || run(self, ticks);
}

/* Each input is a straight line over the step: level, unless the host gave it a slope. One that
 * the model differentiates cannot jump, and runs from its last value to the new one instead. */
static void lay_inputs(Fmu *self, double span, Ticks until) {
    Loop *loop = self->loop;
    for (int k = 0; k < model.first_state; k++) {
        const Variable *v = &model.variables[k];
        if (v->role != INPUT) continue;
        Trajectory *trajectory = &loop->trajectories[v->at];
        const double given = self->values[k], jump = fabs(given - self->reached[k]);
        const double rise = span * (self->slopes[k] + span / 2 * self->bends[k]);
        self->peaks[k] = fmax(self->peaks[k], fabs(given));
        trajectory->times[0] = loop->now, trajectory->times[1] = until;
        trajectory->values[0] = v->flags & RAMPED ? self->reached[k] : given;
        trajectory->values[1] = self->values[k] = self->reached[k] = given + rise;
        self->slopes[k] += span * self->bends[k];
        /* In a step of fewer than four of ours, restarts would leave none for the second order. */
        const bool large = jump > JUMP * self->peaks[k] && until - loop->now >= 4 * TICKS_PER_STEP;
        if (v->flags & ABRUPT ? jump > 0 : large && !(v->flags & RAMPED)) loop->restart = true;
    }
}

bool step_to(Fmu *self, double from, double span) {
    Loop *loop = self->loop;
    if (self->exchange || self->state->phase != STEPPING)
        return refuse(self, "it can step only after initialisation, and before an error or its end");
    if (!(span > 0 && span / loop->step < 1e12)) return refuse(self, "a step of %g s is not possible", span);
    if (!(fabs(from - self->values[0]) <= 1e-3 * span + 1e-8 + 1e-12 * fabs(from)))
        return refuse(self, "a step begins at %.12g s, but the last ended at %.12g s", from, self->values[0]);

    Ticks until = ticks_at(self, from + span);
    if (model.n_variables > 1 && model.variables[1].role == SOLVER_STEP) { /* Equal steps fit exactly. */
        const double count = ceil(span / self->values[1] * (1 - SNAP));
        if (fabs(span / count - loop->step) > 1e-9 * loop->step) loop->step = span / count;
        loop->origin = from - self->state->lead - seconds(loop, loop->now);
        until = loop->now + (Ticks)count * TICKS_PER_STEP;
    }
    self->values[0] = from + span;
    self->state->current = false;

    /* An input that bends is followed by several straight lines. */
    Ticks lines = 1;
    for (int k = 0; k < model.first_state; k++)
        if (self->bends[k] != 0) lines = MOST_LINES;
    for (const Ticks whole = until - loop->now; loop->now < until; lines--) {
        const Ticks left = until - loop->now, steps = left / lines / TICKS_PER_STEP;
        const Ticks ticks = lines == 1 ? left : steps * TICKS_PER_STEP;
        if (!ticks) continue;
        lay_inputs(self, span * ((double)ticks / (double)whole), loop->now + ticks);
        NEED(run(self, loop->now + ticks));
    }
    for (int k = 0; k < model.first_state; k++) self->slopes[k] = self->bends[k] = 0;
    return true;
}

bool read_outputs(Fmu *self) {
    Loop *loop = self->loop;
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances; instance++) {
        const Variables *of = &instance->recorded;
        if (of->n && instance->get(instance->handle, of->references, (size_t)of->n,
                               loop->signals + of->places[0]) > fmi2Warning)
            return false;
    }
    for (int k = model.first_state; k < model.n_variables; k++) {
        const Variable *v = &model.variables[k];
        const Kind *kind = model.parts[v->part].kind;
        const double *memory = self->parts[v->part];
        self->values[k] = v->role == OUTPUT ? loop->signals[v->at]
                                            : memory[(v->role == STATE ? kind->states : kind->rates) + v->at];
    }
    return true;
}
