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

bool set_value(Fmu *self, size_t reference, int type, double value) {
    REQUIRE(check_reference(self, reference, type));
    const Variable *v = &model.variables[reference];
    const bool initialising = self->state->phase == INITIALISING;
    if (!isfinite(value)) return log_error(self, "%s cannot be set to %g", v->name, value);
    if (v->role > STATE || (v->role == STATE && (initialising || !self->is_model_exchange)))
        return log_error(self, "%s is computed, and cannot be set", v->name);
    if (value == self->values[reference]) return true;
    if ((v->role == PARAMETER || v->role == SOLVER_STEP) && !initialising)
        return log_error(self, "%s cannot change after initialisation", v->name);
    self->values[reference] = value;
    if (initialising) self->state->has_start = false;
    if (self->is_model_exchange) self->state->has_outputs = false;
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
    const size_t first = role == STATE ? (size_t)model.first_state : (size_t)model.n_variables - n;
    for (size_t k = 0; k < n; k++) REQUIRE(get_value(self, first + k, 0, values + k));
    return true;
}

bool set_states(Fmu *self, const double *values, size_t n) {
    REQUIRE(check_state_count(self, n));
    for (size_t k = 0; k < n; k++)
        REQUIRE(set_value(self, (size_t)model.first_state + k, 0, values[k]));
    return true;
}
