/* An export that holds imported FMUs. The master, and the adapter of each FMU, are the same code as
 * in `cosim run`, and the image of the plan holds the adapters too. The FMUs lie unpacked under
 * resources/, and are loaded when the export is instantiated.
 *
 * Each file here includes only those listed after it, and the exporter's and the master's:
 *
 *   container_start                  the state at the start time
 *   container_instance               what the exporter's files call, by way of `container.h`
 *   initial_values                   signals in initialisation
 *   inner_states                     saved states
 *   loading                          the binaries, and new instances
 *   inner_fmu                        the adapter
 *   contents, libraries, locations, texts
 */
#include "container.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "inner_states.h"
#include "loading.h"
#include "locations.h"
#include "variables.h"

/* An inner FMU has no memory of a compiled model, and this file manages its life. */

static fmi2Component no_instance(fmi2String name, fmi2Type type, fmi2String guid,
                                 fmi2String resources, const fmi2CallbackFunctions *callbacks,
                                 fmi2Boolean visible, fmi2Boolean logging) {
    (void)name, (void)type, (void)guid, (void)resources, (void)visible, (void)logging;
    return (void *)callbacks; /* `open_container` replaces this by the adapter's address. */
}
static fmi2Status do_nothing(fmi2Component c) { return (void)c, fmi2OK; }
static void free_nothing(fmi2Component c) { (void)c; }

const ModelVtable inner_vtable = {
    .instantiate = no_instance,
    .reset = do_nothing,
    .exit_initialisation = do_nothing,
    .terminate = terminate_inner,
    .free = free_nothing,
    .get = adapter_get,
    .set = adapter_set,
    .do_step = adapter_do_step,
    .get_state = adapter_get_state,
    .set_state = adapter_set_state,
    .free_state = adapter_free_state,
};

bool is_inner_fmu(int component) { return model.components[component].vtable == &inner_vtable; }

/* The life of an instance */

static bool fill_container(Fmu *self, const char *location) {
    Container *container = self->container;
    if (!location || !(container->resources = folder_at(location)))
        return log_error(self,
                         "the FMU needs the folder of its resources, which hold other FMUs, but "
                         "was given \"%s\"",
                         location ? location : "");
    container->stop = INFINITY;
    container->fmus = calloc((size_t)contents.n_fmus, sizeof *container->fmus);
    container->process_words = calloc((size_t)contents.n_process_words, sizeof(uint64_t));
    bool allocated = container->fmus && container->process_words;
    for (int k = 0; allocated && k < contents.n_texts; k++)
        allocated =
            number_of_text(&container->texts, contents.texts[k].bytes, contents.texts[k].size) == k;
    if (!allocated) return log_error(self, "there is no memory left");
    for (const uint32_t *pair = contents.functions;
         pair < contents.functions + 2 * contents.n_functions; pair += 2)
        memcpy((uint64_t *)self->loop + pair[0], &adapter_functions[pair[1]], sizeof(void *));
    for (int k = 0; k < contents.n_fmus; k++)
        self->components[contents.fmus[k].component] = adapter_of(self, k);
    load_image(self, model.image);
    return load_binaries(self);
}

Fmu *open_container(Fmu *self, const char *location) {
    if (!self) return NULL;
    self->container = calloc(1, sizeof *self->container);
    if (self->container && fill_container(self, location)) return self;
    free_instance(self);
    return NULL;
}

void reset_container(Fmu *self) {
    free_inner_instances(self);
    if (self->container) self->container->stop = INFINITY;
}

void close_container(Fmu *self) {
    Container *container = self->container;
    if (!container) return;
    free_inner_instances(self);
    unload_binaries(self);
    free_texts(&container->texts);
    free(container->resources), free(container->fmus), free(container->process_words);
    free(container);
}

void set_stop_time(Fmu *self, bool is_defined, double stop) {
    if (self->state->phase != INITIALISING) return;
    self->container->stop = is_defined ? stop : INFINITY;
    self->state->has_start = false;
}

/* The image */

void keep_process_words(Fmu *self) {
    for (int k = 0; self->container && k < contents.n_process_words; k++)
        memcpy(self->container->process_words + k,
               (uint64_t *)self->loop + contents.process_words[k], sizeof(uint64_t));
}

void restore_process_words(Fmu *self) {
    for (int k = 0; self->container && k < contents.n_process_words; k++)
        memcpy((uint64_t *)self->loop + contents.process_words[k],
               self->container->process_words + k, sizeof(uint64_t));
}

/* Variables */

/* A variable's own trajectory is that of its last route, so the others still find it unscaled. */
void route_inputs(Fmu *self) {
    EACH_ROUTE (route) {
        const Variable *v = &model.variables[route->variable];
        if (v->role != INPUT) continue;
        const Trajectory *given = &self->loop->trajectories[v->index];
        Trajectory *target = &self->loop->trajectories[route->index];
        for (int k = 0; k < 2; k++) {
            target->times[k] = given->times[k];
            target->values[k] = scaled(&route->scaling, given->values[k]);
        }
    }
}

void route_outputs(Fmu *self) {
    EACH_ROUTE (route)
        if (model.variables[route->variable].role == OUTPUT)
            self->values[route->variable] = scaled(&route->scaling, self->values[route->variable]);
}

/* The value of a string variable is the number of its text. */

bool get_texts(Fmu *self, const uint32_t *references, size_t n, const char **texts) {
    for (size_t k = 0, size; k < n; k++) {
        double number;
        REQUIRE(get_value(self, references[k], TEXT, &number));
        texts[k] = text_with_number(&self->container->texts, number, &size);
    }
    return true;
}

bool set_texts(Fmu *self, const uint32_t *references, size_t n, const char *const *texts) {
    for (size_t k = 0; k < n; k++) {
        const char *text = texts[k] ? texts[k] : "";
        const double number = number_of_text(&self->container->texts, text, strlen(text));
        if (number < 0) return log_error(self, "there is no room for more text");
        REQUIRE(set_value(self, references[k], TEXT, number));
    }
    return true;
}
