#include "start.h"

#include <math.h>
#include <string.h>

#include "co_simulation.h"
#include "container.h"
#include "first_values.h"
#include "initialisation.h"
#include "steady_state.h"
#ifdef CONTAINER
#include "container_start.h"
#endif

/* After a smaller relative change of a value, the exported steady state is still used. */
static const double NEGLIGIBLE_CHANGE = 1e-7;

/* Copy a range of a component's memory from what was exported. */
static void load_memory(Fmu *self, int component, const uint64_t *const *memories, int from,
                        int to) {
    const uint64_t *memory = memories ? memories[component] : model.components[component].memory;
    memcpy((double *)self->components[component] + from, memory + from,
           (size_t)(to - from) * sizeof(double));
}

/* Give the components their parameters and inputs. Sets `changed` if one is not as exported. */
static bool apply_start_values(Fmu *self, bool *changed) {
    for (int k = 0; k < model.first_state; k++) {
        const Variable *v = &model.variables[k];
        const double value = self->last_inputs[k] = self->values[k];
        if (!(value >= v->min && value <= v->max))
            return log_error(self, "%s is %.9g, which is outside its range", v->name, value);
        if (v->role == SOLVER_STEP) self->loop->step = value;
        if (v->role < PARAMETER) continue;
        if (!(v->flags & FED_BACK))
            *changed |= fabs(value - v->start) > NEGLIGIBLE_CHANGE * fabs(v->start);
        self->peaks[k] = fabs(value);
        if (is_inner_fmu(v->component)) continue; /* Its values take their routes. */
        int64_t reference = v->index;
        if (v->role == INPUT) {
            Trajectory *trajectory = &self->loop->trajectories[v->index];
            trajectory->last = trajectory->values[0] = trajectory->values[1] = value;
            reference = trajectory->reference;
        }
        Instance *instance = &self->loop->instances[v->component];
        REQUIRE(succeeded(self, set_one(self->loop, instance, reference, value)));
    }
    return true;
}

/* The component's own solution is the first guess at the unknowns of the ODE, and its sampled
 * values are the first of the discrete states. */
static void start_ode(Fmu *self) {
    if (!model.ode.residuals) return;
    const int component = model.variables[model.first_output].component;
    const ModelVtable *vtable = model.components[component].vtable;
    const double *memory = self->components[component];
    for (int k = 0; k < model.ode.n_unknowns; k++)
        self->unknowns[k] =
            model.ode.guesses[k] < 0 ? 0 : memory[vtable->unknowns + model.ode.guesses[k]];
    for (int k = 0; k < model.ode.n_discretes; k++)
        self->discretes[k] =
            model.ode.samples[k] < 0 ? 0 : memory[vtable->samples + model.ode.samples[k]];
}

static bool load_components(Fmu *self, const uint64_t *const *memories, bool *changed) {
    load_image(self, model.image);
    for (int k = 0; k < model.n_components; k++) {
        model.components[k].vtable->reset(self->components[k]);
        load_memory(self, k, memories, 0, model.components[k].vtable->memory_end);
    }
    REQUIRE(apply_start_values(self, changed));
    for (int k = 0; k < model.n_components; k++) {
        const ModelVtable *vtable = model.components[k].vtable;
        vtable->exit_initialisation(self->components[k]);
        if (!model.starts_steady) continue;
        /* Restore the steady state, but keep what depends on the parameters. */
        load_memory(self, k, memories, vtable->settings_end, vtable->constants);
        load_memory(self, k, memories, vtable->constants_end, vtable->memory_end);
    }
    return true;
}

bool ensure_start(Fmu *self) {
    Loop *loop = self->loop;
    if (self->state->has_start) return true;
#ifdef CONTAINER
    REQUIRE(start_container(self, load_components));
#else
    bool changed = false;
    REQUIRE(load_components(self, NULL, &changed));
    apply_first_values(self);
    if (!model.starts_steady) REQUIRE(succeeded(self, initialise_algebraic(loop)));
    else if (changed) REQUIRE(find_steady_state(self));
    check_first_values(self);
#endif
    REQUIRE(succeeded(self, set_mode(loop, RUNNING)) && succeeded(self, read_signals(loop)));
    REQUIRE(advance_to_start_time(self) && update_outputs(self));
    start_ode(self);
    self->state->has_outputs = !self->is_model_exchange;
    self->state->has_start = true;
    return true;
}

bool exit_initialisation(Fmu *self) {
    if (self->state->phase != INITIALISING)
        return log_error(self, "the FMU has already been initialised");
    REQUIRE(ensure_start(self));
    self->state->phase = STEPPING;
    return true;
}
