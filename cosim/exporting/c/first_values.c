#include "first_values.h"

#include <math.h>

/* The very short steps of the start move a state by far less than this fraction. */
static const double NOTICEABLE = 1e-4;

static double *state_of(Fmu *self, const FirstValue *first) {
    double *memory = self->components[first->component];
    return memory + model.components[first->component].vtable->states + first->index;
}

static bool is_left_to_the_model(const Fmu *self, const FirstValue *first) {
    const Variable *v = &model.variables[first->variable];
    return v->flags & FOLLOWS && self->values[first->variable] == v->start;
}

void apply_first_values(Fmu *self) {
    for (const FirstValue *first = model.first_values; first->variable; first++)
        if (!is_left_to_the_model(self, first))
            *state_of(self, first) = self->values[first->variable];
}

void check_first_values(Fmu *self) {
    for (const FirstValue *first = model.first_values; first->variable; first++) {
        const double wanted = self->values[first->variable], found = *state_of(self, first);
        const char *name = model.variables[first->variable].name;
        if (fabs(found - wanted) <= NOTICEABLE * (1 + fabs(wanted))) continue;
        if (is_left_to_the_model(self, first))
            log_warning(self, "%s was left at %.9g, so it follows the other parameters to %.6g",
                        name, wanted, found);
        else
            log_warning(self, "%s is %.9g, but the equations move the state to %.6g at once",
                        name, wanted, found);
    }
}
