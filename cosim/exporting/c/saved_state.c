#include "saved_state.h"

#include <stdlib.h>
#include <string.h>

static size_t token_bytes(void) { return (strlen(model.token) / 8 + 1) * 8; }
static size_t component_bytes(int k) {
    return (size_t)model.components[k].vtable->memory_end * sizeof(double);
}

size_t saved_state_bytes(void) {
    size_t size = token_bytes() + instance_state_bytes() + model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_components; k++) size += component_bytes(k);
    return size;
}

static bool allocate_state(Fmu *self, void **state) {
    return *state || (*state = calloc(1, saved_state_bytes())) ||
           log_error(self, "there is no memory left");
}

bool save_state(Fmu *self, void **state) {
    REQUIRE(allocate_state(self, state));
    char *to = strcpy(*state, model.token) + token_bytes();
    memcpy(to, self->state, instance_state_bytes()), to += instance_state_bytes();
    memcpy(to, self->loop, model.n_words * sizeof(uint64_t));
    shift_pointers((uint64_t *)(void *)to, -(uint64_t)(uintptr_t)self->loop);
    to += model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_components; to += component_bytes(k++))
        memcpy(to, self->components[k], component_bytes(k));
    return true;
}

bool restore_state(Fmu *self, const void *state) {
    if (!state) return log_error(self, "the state is null");
    const char *from = (const char *)state + token_bytes();
    memcpy(self->state, from, instance_state_bytes()), from += instance_state_bytes();
    load_image(self, from), from += model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_components; from += component_bytes(k++)) {
        /* The state may come from another instance, and this one may not have started. */
        model.components[k].vtable->exit_initialisation(self->components[k]);
        memcpy(self->components[k], from, component_bytes(k));
    }
    return true;
}

void free_saved_state(void **state) {
    if (state) free(*state), *state = NULL;
}

bool serialise_state(Fmu *self, const void *state, void *bytes, size_t size) {
    if (!state) return log_error(self, "the state is null");
    if (size < saved_state_bytes()) return log_error(self, "the buffer is too small for the state");
    memcpy(bytes, state, saved_state_bytes());
    return true;
}

bool deserialise_state(Fmu *self, const void *bytes, size_t size, void **state) {
    if (size != saved_state_bytes() || memcmp(bytes, model.token, strlen(model.token) + 1))
        return log_error(self, "the state was saved by a different FMU");
    *state = NULL;
    REQUIRE(allocate_state(self, state));
    memcpy(*state, bytes, size);
    return true;
}
