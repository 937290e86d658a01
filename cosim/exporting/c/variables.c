#include "variables.h"

#include <math.h>

#include "co_simulation.h"
#include "model_exchange.h"
#include "start.h"

static bool check_reference(const Fmu *self, size_t reference, int type) {
    if (reference < (size_t)model.n_variables &&
        (model.variables[reference].flags & TYPE_FLAGS) == type)
        return true;
    return log_error(self, "no variable of this type has the value reference %lu",
                     (unsigned long)reference);
}

bool get_value(Fmu *self, size_t reference, int type, double *value) {
    REQUIRE(check_reference(self, reference, type));
    const Role role = model.variables[reference].role;
    if (role >= STATE) REQUIRE(ensure_start(self));
    const bool is_computed = role >= (self->is_model_exchange ? OUTPUT : STATE);
    if (is_computed && !self->state->has_outputs && self->state->phase != FAILED) {
        REQUIRE(self->is_model_exchange ? solve_ode(self) : update_outputs(self));
        self->state->has_outputs = true;
    }
    *value = self->values[reference];
    return true;
}

/* A parameter that changes before the FMU has moved from its start acts as if it had been set
 * before initialisation. OpenModelica sets every parameter then, even those that are fixed. */
static bool change_parameter(Fmu *self, const Variable *v, double value) {
    InstanceState *state = self->state;
    if (state->phase != STEPPING)
        return log_error(self, "%s cannot change, since the run has ended", v->name);
    if (!(value >= v->min && value <= v->max))
        return log_error(self, "%s is %.9g, which is outside its range", v->name, value);
    if (!state->has_moved) {
        state->has_start = false, state->states_changed = true;
        state->is_between_events = false;
    } else if (!(v->flags & TUNABLE)) {
        return log_error(self, "%s cannot change once the run has begun", v->name);
    } else if (!self->is_model_exchange) {
        REQUIRE(state->has_outputs || (state->has_outputs = update_outputs(self)));
        /* The restart has the component work out all that follows from its parameters anew. */
        ((double *)self->components[v->component])[v->index] = value;
        self->loop->restart = true;
    }
    return true;
}

/* Setting a fixed parameter after initialisation is the mark of OpenModelica's wrapper. */
static void warn_of_booleans(const Fmu *self) {
    for (int k = 0; k < model.first_state; k++) {
        if (!(model.variables[k].flags & BOOLEAN)) continue;
        log_warning(self,
                    "if this is OpenModelica, it may pass Boolean inputs such as %s late or as "
                    "false; export the model again with --for openmodelica",
                    model.variables[k].name);
        return;
    }
}

bool set_value(Fmu *self, size_t reference, int type, double value) {
    REQUIRE(check_reference(self, reference, type));
    const Variable *v = &model.variables[reference];
    InstanceState *state = self->state;
    const bool initialising = state->phase == INITIALISING;
    const bool is_parameter = v->role != TIME && v->role < INPUT;
    if (!isfinite(value)) return log_error(self, "%s cannot be set to %g", v->name, value);
    if (v->role > STATE || (v->role == STATE && (initialising || !self->is_model_exchange)))
        return log_error(self, "%s is computed, and cannot be set%s", v->name,
                         v->role == STATE && model.first_values->variable
                             ? "; the parameters initial_* give the states their first values"
                             : "");
    if (v->flags & ON_OFF) value = value > 0.5;
    if (v->role == SOLVER_STEP && !initialising && self->is_model_exchange) warn_of_booleans(self);
    if (!initialising && !is_parameter) REQUIRE(ensure_start(self));
    if (value == self->values[reference]) return true;
    if (initialising) state->has_start = false;
    else if (is_parameter) REQUIRE(change_parameter(self, v, value));
    else if (v->role != INPUT) state->has_moved = true;
    self->values[reference] = value;
    if (self->is_model_exchange) state->has_outputs = false;
    if (is_parameter || v->flags & (BOOLEAN | ON_OFF)) state->has_missed_event = true;
    return true;
}

static bool check_state_count(const Fmu *self, size_t n) {
    if (self->is_model_exchange && n == (size_t)model.n_states) return true;
    return log_error(self,
                     "the FMU has %d continuous states, and offers them only in model exchange",
                     model.n_states);
}

bool get_states(Fmu *self, Role role, double *values, size_t n) {
    REQUIRE(check_state_count(self, n));
    const size_t end = (size_t)(model.n_variables - model.ode.n_indicators);
    const size_t first = role == STATE ? (size_t)model.first_state : end - n;
    for (size_t k = 0; k < n; k++) REQUIRE(get_value(self, first + k, 0, values + k));
    return true;
}

bool get_event_indicators(Fmu *self, double *values, size_t n) {
    if (!self->is_model_exchange || n != (size_t)model.ode.n_indicators)
        return log_error(self,
                         "the FMU has %d event indicators, and offers them only in model exchange",
                         model.ode.n_indicators);
    for (size_t k = 0; k < n; k++)
        REQUIRE(get_value(self, (size_t)model.n_variables - n + k, 0, values + k));
    return true;
}

bool set_states(Fmu *self, const double *values, size_t n) {
    REQUIRE(check_state_count(self, n));
    for (size_t k = 0; k < n; k++)
        REQUIRE(set_value(self, (size_t)model.first_state + k, 0, values[k]));
    return true;
}
