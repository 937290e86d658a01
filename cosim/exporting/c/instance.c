/* The life of an instance, its variables and its saved states. */
#include "instance.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "initialisation.h"
#include "rollback.h"

enum { LONGEST_MESSAGE = 2000 };
static const double NEGLIGIBLE = 1e-7; /* A change of value that leaves a steady start steady. */

/* Messages */

#define SAY(is_error)                                    \
    char text[LONGEST_MESSAGE];                          \
    va_list arguments;                                   \
    va_start(arguments, format);                         \
    vsnprintf(text, sizeof text, format, arguments);     \
    va_end(arguments);                                   \
    if (self->logger) self->say(self, is_error, text)

bool refuse(const Fmu *self, const char *format, ...) { SAY(true); return false; }
void warn(const Fmu *self, const char *format, ...) { SAY(false); }

static double now(const Fmu *self) {
    return self->state->lead + self->loop->origin + seconds(self->loop, self->loop->end);
}

/* A part doubles each % and # in its messages. */
static void hear(void *fmu, const char *name, fmi2Status status, const char *category,
                 const char *message, ...) {
    char text[LONGEST_MESSAGE], *to = text;
    for (; *message && to < text + sizeof text - 1; message++) {
        *to++ = *message;
        if ((*message == '%' || *message == '#') && message[1] == *message) message++;
    }
    *to = 0, (void)category;
    if (status == fmi2Warning) warn(fmu, "%s at t = %.9g s: %s", name, now(fmu), text);
    else refuse(fmu, "%s at t = %.9g s: %s", name, now(fmu), text);
}

bool went_well(Fmu *self, Status status) {
    if (status == OK) return true;
    const int64_t failed_index = self->loop->failed_index;
    if (self->state->phase == STEPPING) self->state->phase = FAILED;
    if (status == INSTANCE_FAILED) return false; /* The part has spoken. */
    if (status == NODE_UNDETERMINED)
        return refuse(self, "%s at t = %.9g s: the flows cannot balance; an input may force a flow "
                            "that has no path", model.owners[failed_index], now(self));
    const int64_t part = status == LOOP_UNSOLVED ? self->loop->iteration_groups[failed_index].first : failed_index;
    return refuse(self, "%s at t = %.9g s: the equations have no solution near the last step",
                  model.parts[part].name, now(self));
}

/* The image of the plan */

static size_t own_bytes(void) {
    const int count = 5 * model.n_variables + model.ode.size + model.ode.n_warnings;
    return sizeof(State) + (size_t)count * sizeof(double);
}

static void shift_pointers(uint64_t *image, uint64_t by) {
    for (size_t k = 0; k < model.n_pointers; k++) image[model.pointers[k]] += by;
}

static void load_image(Fmu *self, const void *image) {
    drop_checkpoint(self->loop);
    memcpy(self->loop, image, model.n_words * sizeof(uint64_t));
    shift_pointers((uint64_t *)self->loop, (uint64_t)(uintptr_t)self->loop);
    for (int k = 0; k < model.n_parts; k++) {
        const Kind *kind = model.parts[k].kind;
        Instance *instance = &self->loop->instances[k];
        instance->handle = self->parts[k], instance->checkpoint = NULL;
        instance->get = kind->get, instance->set = kind->set, instance->do_step = kind->do_step;
        instance->get_state = kind->get_state, instance->set_state = kind->set_state;
        instance->free_state = kind->free_state;
    }
}

/* Life cycle */

Fmu *make(Fmu head, const char *token) {
    if (!head.name || !token || strcmp(token, model.token))
        return refuse(&head, "the GUID or token does not match this binary"), NULL;
    if (head.exchange && !model.ode.newton)
        return refuse(&head, "this FMU is for co-simulation only"), NULL;
    Fmu *self = malloc(sizeof *self);
    if (!self) return NULL;
    const fmi2CallbackFunctions callbacks = {hear, NULL, NULL, NULL, self};
    memcpy(self, &head, sizeof head), memcpy(&self->callbacks, &callbacks, sizeof callbacks);
    const size_t n = (size_t)model.n_variables, size = (size_t)model.ode.size;
    self->name = malloc(strlen(head.name) + 1);
    self->state = calloc(1, own_bytes());
    self->loop = calloc(model.n_words, sizeof(uint64_t));
    self->parts = calloc((size_t)model.n_parts, sizeof(void *));
    self->work = calloc(size * (size + 5) + (size_t)model.ode.n_warnings + 1, sizeof(double));
    bool whole = self->name && self->state && self->loop && self->parts && self->work;
    for (int k = 0; whole && k < model.n_parts; k++) {
        const Part *part = &model.parts[k];
        whole = (self->parts[k] = part->kind->instantiate(part->name, fmi2CoSimulation,
                                                          part->kind->guid, NULL, &self->callbacks, 0, 0));
    }
    if (!whole) return destroy(self), refuse(&head, "there is no memory left"), NULL;
    strcpy(self->name, head.name);
    double **arrays[] = {&self->values, &self->slopes, &self->bends, &self->reached, &self->peaks,
                         &self->unknowns};
    for (size_t k = 0; k < 6; k++) *arrays[k] = self->state->more + k * n;
    self->warned = self->unknowns + size;
    reset(self);
    return self;
}

void destroy(Fmu *self) {
    if (!self) return;
    if (self->loop) drop_checkpoint(self->loop);
    for (int k = 0; self->parts && k < model.n_parts; k++) model.parts[k].kind->free(self->parts[k]);
    free(self->name), free(self->state), free(self->loop), free(self->parts), free(self->work);
    free(self);
}

void reset(Fmu *self) {
    memset(self->state, 0, own_bytes());
    for (int k = 0; k < model.n_variables; k++) self->values[k] = model.variables[k].start;
    load_image(self, model.image);
}

static void load_memory(Fmu *self, int k, int from, int to) {
    memcpy((double *)self->parts[k] + from, model.parts[k].memory + from,
           (size_t)(to - from) * sizeof(double));
}

/* Give the parts their settings. `changed` is set if one differs from what was exported. */
static bool apply_settings(Fmu *self, bool *changed) {
    for (int k = 0; k < model.first_state; k++) {
        const Variable *v = &model.variables[k];
        const double value = self->reached[k] = self->values[k];
        if (!(value >= v->least && value <= v->most))
            return refuse(self, "%s is %.9g, which is outside its range", v->name, value);
        if (v->role == SOLVER_STEP) self->loop->step = value;
        if (v->role < PARAMETER) continue;
        *changed |= fabs(value - v->start) > NEGLIGIBLE * fabs(v->start);
        self->peaks[k] = fabs(value);
        int64_t reference = v->at;
        if (v->role == INPUT) {
            Trajectory *trajectory = &self->loop->trajectories[v->at];
            trajectory->last = trajectory->values[0] = trajectory->values[1] = value;
            reference = trajectory->reference;
        }
        NEED(went_well(self, set_one(self->loop, &self->loop->instances[v->part], reference, value)));
    }
    return true;
}

/* The state at the start. It is found afresh whenever a value has changed in initialisation. */
bool start(Fmu *self) {
    Loop *loop = self->loop;
    if (self->state->started) return true;
    load_image(self, model.image);
    for (int k = 0; k < model.n_parts; k++) {
        model.parts[k].kind->reset(self->parts[k]);
        load_memory(self, k, 0, model.parts[k].kind->memory);
    }
    bool changed = false;
    NEED(apply_settings(self, &changed));
    for (int k = 0; k < model.n_parts; k++) {
        const Kind *kind = model.parts[k].kind;
        kind->begin(self->parts[k]);
        if (!model.steady) continue;
        load_memory(self, k, kind->settings_end, kind->delays); /* Delays follow the parameters. */
        load_memory(self, k, kind->delays_end, kind->memory);
    }
    if (!model.steady) NEED(went_well(self, initialise_algebraic(loop)));
    else if (changed) NEED(seek(self));
    NEED(went_well(self, set_mode(loop, RUNNING)) && went_well(self, read_signals(loop)));
    NEED(catch_up(self) && read_outputs(self));
    for (int k = 0; k < model.ode.size; k++) {
        const double *known = (double *)self->parts[model.variables[model.first_output].part];
        const int at = model.parts[model.variables[model.first_output].part].kind->unknowns;
        self->unknowns[k] = model.ode.seeds[k] < 0 ? 0 : known[at + model.ode.seeds[k]];
    }
    self->state->current = !self->exchange;
    return self->state->started = true;
}

bool leave_initialisation(Fmu *self) {
    if (self->state->phase != INITIALISING) return refuse(self, "it has been initialised already");
    NEED(start(self));
    self->state->phase = STEPPING;
    return true;
}

bool terminate(Fmu *self) {
    for (int k = 0; k < model.n_parts && !self->exchange && self->state->phase == STEPPING; k++)
        model.parts[k].kind->terminate(self->parts[k]);
    self->state->phase = ENDED;
    return true;
}

/* Variables */

static bool is_known(const Fmu *self, size_t at, int flags) {
    return (at < (size_t)model.n_variables && (model.variables[at].flags & BOOLEAN) == flags) ||
           refuse(self, "no variable of this type has the value reference %lu", (unsigned long)at);
}

bool get_value(Fmu *self, size_t at, int flags, double *value) {
    NEED(is_known(self, at, flags));
    const Role role = model.variables[at].role;
    if (role >= STATE) NEED(start(self));
    if (role >= (self->exchange ? OUTPUT : STATE) && !self->state->current && self->state->phase != FAILED) {
        NEED(self->exchange ? solve_ode(self) : read_outputs(self));
        self->state->current = true;
    }
    *value = self->values[at];
    return true;
}

bool set_value(Fmu *self, size_t at, int flags, double value) {
    NEED(is_known(self, at, flags));
    const Variable *v = &model.variables[at];
    const bool early = self->state->phase == INITIALISING;
    if (!isfinite(value)) return refuse(self, "%s cannot be set to %g", v->name, value);
    if (v->role > STATE || (v->role == STATE && (early || !self->exchange)))
        return refuse(self, "%s is computed, and cannot be set", v->name);
    if (value == self->values[at]) return true;
    if ((v->role == PARAMETER || v->role == SOLVER_STEP) && !early)
        return refuse(self, "%s cannot change after initialisation", v->name);
    self->values[at] = value;
    if (early) self->state->started = false;
    if (self->exchange) self->state->current = false;
    return true;
}

/* Saved states: the token, the State, the image with its pointers as offsets, then the parts. */

static size_t token_bytes(void) { return (strlen(model.token) / 8 + 1) * 8; }
static size_t part_bytes(int k) { return (size_t)model.parts[k].kind->memory * sizeof(double); }

size_t state_size(void) {
    size_t size = token_bytes() + own_bytes() + model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_parts; k++) size += part_bytes(k);
    return size;
}

static bool allocate(Fmu *self, void **state) {
    return *state || (*state = calloc(1, state_size())) || refuse(self, "there is no memory left");
}

bool save_state(Fmu *self, void **state) {
    NEED(allocate(self, state));
    char *to = strcpy(*state, model.token) + token_bytes();
    memcpy(to, self->state, own_bytes()), to += own_bytes();
    memcpy(to, self->loop, model.n_words * sizeof(uint64_t));
    shift_pointers((uint64_t *)(void *)to, -(uint64_t)(uintptr_t)self->loop);
    to += model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_parts; to += part_bytes(k++)) memcpy(to, self->parts[k], part_bytes(k));
    return true;
}

bool load_state(Fmu *self, const void *state) {
    if (!state) return refuse(self, "the state is null");
    const char *from = (const char *)state + token_bytes();
    memcpy(self->state, from, own_bytes()), from += own_bytes();
    load_image(self, from), from += model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_parts; from += part_bytes(k++)) {
        model.parts[k].kind->begin(self->parts[k]); /* In case this instance has never started. */
        memcpy(self->parts[k], from, part_bytes(k));
    }
    return true;
}

void free_state(void **state) {
    if (state) free(*state), *state = NULL;
}

bool serialise_state(Fmu *self, const void *state, void *bytes, size_t size) {
    if (!state) return refuse(self, "the state is null");
    if (size < state_size()) return refuse(self, "the buffer is too small");
    memcpy(bytes, state, state_size());
    return true;
}

bool deserialise_state(Fmu *self, const void *bytes, size_t size, void **state) {
    if (size != state_size() || memcmp(bytes, model.token, strlen(model.token) + 1))
        return refuse(self, "the state is of another FMU");
    *state = NULL;
    NEED(allocate(self, state));
    memcpy(*state, bytes, size);
    return true;
}
