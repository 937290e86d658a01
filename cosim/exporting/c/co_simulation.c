#include "co_simulation.h"

#include <math.h>

#include "container.h"
#include "loop.h"
#include "passes.h"

/* An input that jumps by this fraction of its largest magnitude so far is a discontinuity. */
static const double LARGE_JUMP = 0.1;
enum { MAX_SEGMENTS = 16 };

static Ticks ticks_at(const Fmu *self, double time) {
    const double steps = (time - self->state->time_offset - self->loop->origin) / self->loop->step;
    const double snapped = fabs(steps - round(steps)) < GRID_TOLERANCE ? round(steps) : steps;
    return (Ticks)round(fmax(fmin(snapped, 4e12), -1) * TICKS_PER_STEP);
}

static bool run_until(Fmu *self, Ticks until) {
    self->loop->until = until;
    REQUIRE(succeeded(self, advance(self->loop, INT64_MAX, NULL, 1)));
    if (model.is_fused_alone) REQUIRE(succeeded(self, end_step_early(self->loop, model.fused)));
    if (has_ended(self)) {
        self->values[0] = self->loop->origin + seconds(self->loop, self->loop->now);
        log_from(self, model.components[self->loop->ended - 1].name, fmi2Warning, "it ended the run");
    }
    return true;
}

bool advance_to_start_time(Fmu *self) {
    const double time = self->values[0], origin = self->loop->origin;
    self->state->time_offset = model.absolute_time ? 0 : time - origin;
    const Ticks ticks = ticks_at(self, time);
    if (ticks < 0)
        return log_error(self, "the FMU cannot start before its scenario does, at %.9g s", origin);
    return ticks == 0 || run_until(self, ticks);
}

/* Make each input a straight line up to `until`. The line is level unless the importer gave the
 * input's derivatives. A RAMPED input runs from its last value to the new one. */
static void set_input_segments(Fmu *self, double span, Ticks until) {
    Loop *loop = self->loop;
    for (int k = 0; k < model.first_state; k++) {
        const Variable *v = &model.variables[k];
        if (v->role != INPUT) continue;
        Trajectory *trajectory = &loop->trajectories[v->index];
        const double given = self->values[k], jump = fabs(given - self->last_inputs[k]);
        const double rise =
            span * (self->first_derivatives[k] + span / 2 * self->second_derivatives[k]);
        self->peaks[k] = fmax(self->peaks[k], fabs(given));
        trajectory->times[0] = loop->now, trajectory->times[1] = until;
        trajectory->values[0] = v->flags & RAMPED ? self->last_inputs[k] : given;
        trajectory->values[1] = self->values[k] = self->last_inputs[k] = given + rise;
        self->first_derivatives[k] += span * self->second_derivatives[k];
        /* A restart lowers the integration order. If the importer's step holds fewer than four of
         * the plant's, restarts would leave no step of the second order. */
        const bool large =
            jump > LARGE_JUMP * self->peaks[k] && until - loop->now >= 4 * TICKS_PER_STEP;
        if (v->flags & DISCRETE ? jump > 0 : large && !(v->flags & RAMPED)) loop->restart = true;
    }
    route_inputs(self);
}

/* A sampled value has no derivative, so its mean rate over the step stands in. This is called
 * before the step with a `span` of zero, and then after it. */
static void difference_samples(Fmu *self, double span) {
    const int end = model.n_variables - model.ode.n_indicators;
    for (int k = end - model.n_states; k < end; k++) {
        const Variable *v = &model.variables[k];
        if (!(v->flags & SAMPLED)) continue;
        const double *memory = self->components[v->component];
        const double sample = memory[model.components[v->component].vtable->samples + v->index];
        self->values[k] = span ? (sample - self->values[k]) / span : sample;
    }
}

bool co_simulation_step(Fmu *self, double from, double span) {
    Loop *loop = self->loop;
    if (self->is_model_exchange || self->state->phase != STEPPING || has_ended(self))
        return log_error(self,
                         "a step needs a co-simulation instance that is initialised, and has not "
                         "failed or terminated");
    if (!(span > 0 && span / loop->step < 1e12))
        return log_error(self, "a step of %g s is not possible", span);
    if (!(fabs(from - self->values[0]) <= 1e-3 * span + 1e-8 + 1e-12 * fabs(from)))
        return log_error(self, "a step begins at %.12g s, but the last ended at %.12g s", from,
                         self->values[0]);

    Ticks until = ticks_at(self, from + span);
    if (model.grid) until = (until + model.lead) / model.grid * model.grid;
    if (model.n_variables > 1 && model.variables[1].role == SOLVER_STEP) {
        /* A single model divides the importer's step into equal steps that fit it exactly. */
        const double count = ceil(span / self->values[1] * (1 - GRID_TOLERANCE));
        if (fabs(span / count - loop->step) > 1e-9 * loop->step) loop->step = span / count;
        loop->origin = from - self->state->time_offset - seconds(loop, loop->now);
        until = loop->now + (Ticks)count * TICKS_PER_STEP;
    }
    self->values[0] = from + span;
    self->state->has_outputs = false, self->state->has_moved = true;
    difference_samples(self, 0);

    /* An input with a second derivative is approximated by several straight segments. */
    Ticks segments = 1;
    for (int k = 0; k < model.first_state; k++)
        if (self->second_derivatives[k] != 0) segments = MAX_SEGMENTS;
    for (const Ticks total = until - loop->now; loop->now < until && !has_ended(self); segments--) {
        const Ticks left = until - loop->now, steps = left / segments / TICKS_PER_STEP;
        const Ticks ticks = segments == 1 ? left : steps * TICKS_PER_STEP;
        if (!ticks) continue;
        set_input_segments(self, span * ((double)ticks / (double)total), loop->now + ticks);
        REQUIRE(run_until(self, loop->now + ticks));
    }
    for (int k = 0; k < model.first_state; k++)
        self->first_derivatives[k] = self->second_derivatives[k] = 0;
    difference_samples(self, span);
    return true;
}

bool update_outputs(Fmu *self) {
    Loop *loop = self->loop;
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++) {
        const Variables *recorded = &instance->recorded;
        if (recorded->n &&
            instance->get(instance->handle, recorded->references, (size_t)recorded->n,
                          loop->signals + recorded->places[0]) > fmi2Warning)
            return false;
    }
    for (int k = model.first_state; k < model.n_variables - model.ode.n_indicators; k++) {
        const Variable *v = &model.variables[k];
        const ModelVtable *vtable = model.components[v->component].vtable;
        const double *memory = self->components[v->component];
        if (v->role == OUTPUT) self->values[k] = loop->signals[v->index];
        else if (v->role == STATE)
            self->values[k] =
                memory[(v->flags & SAMPLED ? vtable->samples : vtable->states) + v->index];
        else if (!(v->flags & SAMPLED)) self->values[k] = memory[vtable->derivatives + v->index];
    }
    route_outputs(self);
    return true;
}
