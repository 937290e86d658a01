#include "container_start.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "container.h"
#include "initial_values.h"
#include "initialisation.h"
#include "inner_states.h"
#include "loading.h"
#include "steady_state.h"

#define EACH_INNER(k) for (int k = 0; k < contents.n_fmus; k++)

/* Give the inner FMUs the values of the export's inputs and parameters. */
static bool route_start_values(Fmu *self) {
    Loop *loop = self->loop;
    EACH_ROUTE (route) {
        const Variable *v = &model.variables[route->variable];
        const double given = self->values[route->variable], value = scaled(&route->scaling, given);
        if (v->role == OUTPUT || (v->role == PARAMETER && given == v->start)) continue;
        if (v->role == INPUT) {
            Trajectory *trajectory = &loop->trajectories[route->index];
            trajectory->last = trajectory->values[0] = trajectory->values[1] = value;
        } else {
            set_inner_start(self->components[route->component], route->index, route->element,
                            (value - route->offset) / route->factor);
        }
        if (route->reference < 0) continue;
        Instance *instance = &loop->instances[route->component];
        REQUIRE(succeeded(self, set_one(loop, instance, route->reference, value)));
    }
    return true;
}

/* Put the plant in a state that was exported. No inner FMU has an instance afterwards. */
static bool load_plant(Fmu *self, Loader *load, const uint64_t *const *memories, bool *changed) {
    free_inner_instances(self);
    REQUIRE(load(self, memories, changed));
    EACH_INNER (k) {
        const int component = contents.fmus[k].component;
        load_inner_memory(adapter_of(self, k),
                          memories ? memories[component] : model.components[component].memory);
    }
    return route_start_values(self);
}

static bool renew_all(Fmu *self) {
    EACH_INNER (k) REQUIRE(renew_inner(self, k, 0, 0));
    return true;
}

static bool send_all_inputs(Fmu *self) {
    EACH_INNER (k) REQUIRE(adapter_send_inputs(adapter_of(self, k)) == fmi2OK);
    return true;
}

static bool leave_inner_initialisation(Fmu *self, int k, const InnerStart *start) {
    if (start->part == RUNS) return adapter_end_settling(adapter_of(self, k)), true;
    return adapter_leave_initialisation(adapter_of(self, k), start->part == HELD) == fmi2OK;
}

/* Some FMUs know their outputs only once they have left initialisation. */
static bool leave_in_order(Fmu *self, bool has_settled) {
    static const InnerStart STANDING = {STANDS, false, 0, 0, 0, 1};
    drop_checkpoint(self->loop);
    REQUIRE(succeeded(self, set_mode(self->loop, RUNNING)));
    for (int component = 0, k = 0; component < model.n_components; component++) {
        REQUIRE(pass_last_values(self, component));
        if (!is_inner_fmu(component)) continue;
        const InnerStart *start = has_settled ? &contents.fmus[k].when_changed : &STANDING;
        /* A new instance takes the states, so that no event carries over. */
        if (start->part == HELD) REQUIRE(renew_inner(self, k, 0, 0));
        REQUIRE(leave_inner_initialisation(self, k++, start));
    }
    return true;
}

/* The start from rest, which also serves a plant of nothing but imported FMUs. */
static bool start_as_they_stand(Fmu *self) {
    REQUIRE(renew_all(self) && propagate_initial_values(self) && send_all_inputs(self));
    if (self->loop->network.n_unknowns || contents.n_fmus < model.n_components)
        for (int k = 0; k < 2; k++)
            REQUIRE(succeeded(self, initialise_algebraic(self->loop)) &&
                    propagate_initial_values(self));
    return leave_in_order(self, false);
}

/* Give each FMU a new instance that plays its part in the coming steps with time held. If `steps`
 * is zero, the parts and their lengths are those of the export. */
static bool begin_parts(Fmu *self, int64_t steps) {
    Loop *loop = self->loop;
    EACH_INNER (k) {
        const InnerFmu *inner = &contents.fmus[k];
        const InnerStart *start = steps ? &inner->when_changed : &inner->as_exported;
        const int64_t own = start->part != RUNS ? 0 : steps ? steps : start->steps;
        const double every = (double)inner->every;
        const double seconds = ceil((double)own / every) * (every * loop->step);
        REQUIRE(renew_inner(self, k, own ? start->time_offset - seconds : 0, seconds));
    }
    REQUIRE(succeeded(self, set_mode(loop, STEADY_STATE)));
    if (steps) REQUIRE(propagate_initial_values(self));
    EACH_INNER (k) {
        const InnerFmu *inner = &contents.fmus[k];
        const InnerStart *start = steps ? &inner->when_changed : &inner->as_exported;
        void *adapter = adapter_of(self, k);
        if (start->part == STANDS) REQUIRE(adapter_send_inputs(adapter) == fmi2OK);
        if (start->part == HELD) REQUIRE(hold_inner_time(adapter, start->carries_states));
        if (start->part != RUNS) continue;
        REQUIRE(adapter_leave_initialisation(adapter, start->carries_states) == fmi2OK);
        REQUIRE(adapter_begin_settling(adapter, steps ? steps : start->steps, inner->every,
                                       loop->origin, start->time_offset) == fmi2OK);
    }
    return succeeded(self, read_signals(loop));
}

/* Load the exported steady state, but leave the adapters as they are. */
static bool load_around_adapters(Fmu *self, Loader *load) {
    uint64_t *adapters = (uint64_t *)self->loop + contents.plan_words;
    const size_t bytes = (model.n_words - contents.plan_words) * sizeof *adapters;
    void *kept = malloc(bytes);
    if (!kept) return log_error(self, "there is no memory left");
    drop_checkpoint(self->loop);
    memcpy(kept, adapters, bytes);
    bool changed = false;
    const bool loaded = load(self, NULL, &changed);
    memcpy(adapters, kept, bytes), free(kept);
    return loaded;
}

static int64_t exported_settling_steps(void) {
    int64_t steps = 0;
    EACH_INNER (k)
        if (contents.fmus[k].as_exported.steps > steps) steps = contents.fmus[k].as_exported.steps;
    return steps;
}

/* The coarse steps are repeated if all the FMUs that run had the same, as in one subsystem. */
static Status repeat_settling(Loop *loop, int64_t steps) {
    int64_t coarse = -1, stride = 1;
    EACH_INNER (k) {
        const InnerStart *start = &contents.fmus[k].as_exported;
        if (start->part != RUNS) continue;
        if (coarse < 0) coarse = start->coarse, stride = start->stride;
        if (coarse != start->coarse || stride != start->stride) coarse = 0;
    }
    TRY(step_coarsely(loop, coarse, stride));
    return step_with_time_held(loop, loop->step, steps - coarse, NULL, 0, NULL);
}

/* Only the FMUs that ran at export need the plant to settle again. All else has its final state. */
static bool start_as_exported(Fmu *self, Loader *load) {
    Loop *loop = self->loop;
    const int64_t steps = exported_settling_steps();
    bool changed = false;
    if (steps) {
        REQUIRE(load_plant(self, load, contents.origins, &changed) && begin_parts(self, 0));
        REQUIRE(succeeded(self, repeat_settling(loop, steps)));
        REQUIRE(load_around_adapters(self, load));
    }
    EACH_INNER (k)
        if (contents.fmus[k].as_exported.part != RUNS)
            load_inner_memory(adapter_of(self, k),
                              model.components[contents.fmus[k].component].memory);
    REQUIRE(route_start_values(self) && succeeded(self, set_mode(loop, RUNNING)));
    EACH_INNER (k)
        if (contents.fmus[k].as_exported.part != RUNS) REQUIRE(renew_inner(self, k, 0, 0));
    EACH_INNER (k) {
        const InnerFmu *inner = &contents.fmus[k];
        if (inner->as_exported.part == RUNS) REQUIRE(pass_last_values(self, inner->component));
        REQUIRE(leave_inner_initialisation(self, k, &inner->as_exported));
    }
    return true;
}

static bool begin_attempt(Fmu *self, int64_t steps, void *load) {
    bool changed = false;
    return load_plant(self, (Loader *)load, contents.origins, &changed) && begin_parts(self, steps);
}

static bool start_with_other_values(Fmu *self, Loader *load) {
    Attempts attempts = {begin_attempt, (void *)load, 0, 1, contents.can_pause};
    EACH_INNER (k) {
        const InnerFmu *inner = &contents.fmus[k];
        if (inner->when_changed.part != RUNS) continue;
        attempts.fewest_steps = 1 + exported_settling_steps();
        if (inner->every > attempts.longest_step) attempts.longest_step = inner->every;
    }
    REQUIRE(attempts.fewest_steps ? find_steady_state_in_time(self, &attempts)
                                  : begin_parts(self, 1) && find_steady_state(self));
    return leave_in_order(self, true);
}

bool start_container(Fmu *self, Loader *load) {
    bool changed = false;
    REQUIRE(load_plant(self, load, NULL, &changed));
    if (!model.starts_steady || (changed && contents.n_fmus == model.n_components))
        return start_as_they_stand(self);
    return changed ? start_with_other_values(self, load) : start_as_exported(self, load);
}
