#include "instance.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "container.h"
#include "rollback.h"

enum { LONGEST_MESSAGE = 2000, ARRAYS_PER_VARIABLE = 5 };

/* The log */

static void log_formatted(const Fmu *self, bool is_error, const char *format, va_list arguments) {
    char text[LONGEST_MESSAGE];
    vsnprintf(text, sizeof text, format, arguments);
    if (self->logger) self->log(self, is_error ? fmi2Error : fmi2Warning, text);
}

bool log_error(const Fmu *self, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_formatted(self, true, format, arguments);
    va_end(arguments);
    return false;
}

void log_warning(const Fmu *self, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_formatted(self, false, format, arguments);
    va_end(arguments);
}

static double importer_time(const Fmu *self) {
    return self->state->time_offset + self->loop->origin + seconds(self->loop, self->loop->end);
}

void log_from(const Fmu *self, const char *name, fmi2Status status, const char *text) {
    char all[LONGEST_MESSAGE + 200];
    snprintf(all, sizeof all, "%s at t = %.9g s: %s", name, importer_time(self), text);
    if (status > fmi2Warning) status = status == fmi2Discard ? fmi2Warning : fmi2Error;
    if (self->logger) self->log(self, status, all);
}

/* The components' logger. As FMI 2 requires, they double each % and # in their messages. */
static void forward_message(void *fmu, const char *name, fmi2Status status, const char *category,
                            const char *message, ...) {
    (void)category;
    char text[LONGEST_MESSAGE], *to = text;
    for (; *message && to < text + sizeof text - 1; message++) {
        *to++ = *message;
        if ((*message == '%' || *message == '#') && message[1] == *message) message++;
    }
    *to = 0;
    log_from(fmu, name, status, text);
}

bool succeeded(Fmu *self, Status status) {
    if (status == OK) return true;
    const int64_t failed_index = self->loop->failed_index;
    if (self->state->phase == STEPPING) self->state->phase = FAILED;
    if (status == INSTANCE_FAILED) return false; /* The component has logged the reason. */
    if (status == NODE_UNDETERMINED)
        return log_error(self,
                         "%s at t = %.9g s: the flows cannot balance; an input may force a flow "
                         "that has no path",
                         model.owners[failed_index], importer_time(self));
    const int64_t component =
        status == LOOP_UNSOLVED ? self->loop->iteration_groups[failed_index].first : failed_index;
    return log_error(self, "%s at t = %.9g s: the equations have no solution near the last step",
                     model.components[component].name, importer_time(self));
}

/* The image of the plan */

void shift_pointers(uint64_t *image, uint64_t shift) {
    for (size_t k = 0; k < model.n_pointers; k++) image[model.pointers[k]] += shift;
}

void load_image(Fmu *self, const void *image) {
    drop_checkpoint(self->loop);
    keep_process_words(self);
    memcpy(self->loop, image, model.n_words * sizeof(uint64_t));
    restore_process_words(self);
    shift_pointers((uint64_t *)self->loop, (uint64_t)(uintptr_t)self->loop);
    for (int k = 0; k < model.n_components; k++) {
        const ModelVtable *vtable = model.components[k].vtable;
        Instance *instance = &self->loop->instances[k];
        instance->handle = self->components[k], instance->checkpoint = NULL;
        instance->get = vtable->get, instance->set = vtable->set,
        instance->do_step = vtable->do_step;
        instance->get_state = vtable->get_state, instance->set_state = vtable->set_state;
        instance->free_state = vtable->free_state;
        if (vtable->set_derivatives) instance->set_derivatives = vtable->set_derivatives;
    }
}

/* The life of an instance */

size_t instance_state_bytes(void) {
    const int count = ARRAYS_PER_VARIABLE * model.n_variables + model.ode.n_unknowns +
                      model.ode.n_warnings + model.ode.n_discretes;
    return sizeof(InstanceState) + (size_t)count * sizeof(double);
}

Fmu *create_instance(Fmu given, const char *token) {
    if (!given.name || !token || strcmp(token, model.token))
        return log_error(&given, "the GUID or token does not match this binary"), NULL;
    if (given.is_model_exchange && !model.ode.residuals)
        return log_error(&given, "this FMU is for co-simulation only"), NULL;
    Fmu *self = malloc(sizeof *self);
    if (!self) return NULL;
    const fmi2CallbackFunctions callbacks = {forward_message, NULL, NULL, NULL, self};
    memcpy(self, &given, sizeof given), memcpy(&self->callbacks, &callbacks, sizeof callbacks);
    const size_t n = (size_t)model.n_variables, n_unknowns = (size_t)model.ode.n_unknowns;
    self->name = malloc(strlen(given.name) + 1);
    self->state = calloc(1, instance_state_bytes());
    self->loop = calloc(model.n_words, sizeof(uint64_t));
    self->components = calloc((size_t)model.n_components, sizeof(void *));
    const int n_results = 1 + 4 * model.ode.n_warnings + model.n_variables + model.ode.n_discretes;
    self->work = calloc(n_unknowns * (n_unknowns + 5) + (size_t)n_results, sizeof(double));
    bool allocated = self->name && self->state && self->loop && self->components && self->work;
    for (int k = 0; allocated && k < model.n_components; k++) {
        const ModelVtable *vtable = model.components[k].vtable;
        self->components[k] = vtable->instantiate(model.components[k].name, fmi2CoSimulation,
                                                  vtable->guid, NULL, &self->callbacks, 0, 0);
        allocated = self->components[k];
    }
    if (!allocated) return free_instance(self), log_error(&given, "there is no memory left"), NULL;
    strcpy(self->name, given.name);
    double **arrays[] = {&self->values, &self->first_derivatives, &self->second_derivatives,
                         &self->last_inputs, &self->peaks};
    for (size_t k = 0; k < ARRAYS_PER_VARIABLE; k++) *arrays[k] = self->state->arrays + k * n;
    self->unknowns = self->state->arrays + ARRAYS_PER_VARIABLE * n;
    self->warned = self->unknowns + n_unknowns;
    self->discretes = self->warned + model.ode.n_warnings;
    reset_instance(self);
    return self;
}

void free_instance(Fmu *self) {
    if (!self) return;
    if (self->loop) drop_checkpoint(self->loop);
    close_container(self);
    for (int k = 0; self->components && k < model.n_components; k++)
        model.components[k].vtable->free(self->components[k]);
    free(self->name), free(self->state), free(self->loop), free(self->components), free(self->work);
    free(self);
}

void reset_instance(Fmu *self) {
    reset_container(self);
    memset(self->state, 0, instance_state_bytes());
    for (int k = 0; k < model.n_variables; k++) self->values[k] = model.variables[k].start;
    load_image(self, model.image);
}

void terminate_instance(Fmu *self) {
    if (!self->is_model_exchange && self->state->phase == STEPPING)
        for (int k = 0; k < model.n_components; k++)
            model.components[k].vtable->terminate(self->components[k]);
    self->state->phase = TERMINATED;
}
