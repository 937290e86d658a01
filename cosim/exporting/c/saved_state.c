#include "saved_state.h"

#include <stdlib.h>
#include <string.h>

#include "container.h"
#include "start.h"

static size_t token_bytes(void) { return (strlen(model.token) / 8 + 1) * 8; }
static size_t component_bytes(int k) {
    return (size_t)model.components[k].vtable->memory_end * sizeof(double);
}

static size_t own_bytes(void) {
    size_t size = token_bytes() + instance_state_bytes() + model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_components; k++) size += component_bytes(k);
    return size;
}

#define INNER_STATES(state) (*(InnerStates **)(void *)((char *)(state) + own_bytes()))

static bool allocate_state(Fmu *self, void **state) {
    return *state || (*state = calloc(1, own_bytes() + IS_CONTAINER * sizeof(InnerStates *))) ||
           log_error(self, "there is no memory left");
}

bool save_state(Fmu *self, void **state) {
    REQUIRE(allocate_state(self, state));
    if (!save_inner_states(self, &INNER_STATES(*state))) return free_saved_state(state), false;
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
    REQUIRE(prepare_inner_states(self, INNER_STATES(state)));
    const char *from = (const char *)state + token_bytes();
    memcpy(self->state, from, instance_state_bytes()), from += instance_state_bytes();
    load_image(self, from), from += model.n_words * sizeof(uint64_t);
    for (int k = 0; k < model.n_components; from += component_bytes(k++)) {
        /* The state may come from another instance, and this one may not have started. */
        model.components[k].vtable->exit_initialisation(self->components[k]);
        memcpy(self->components[k], from, component_bytes(k));
    }
    return restore_inner_states(self, INNER_STATES(state));
}

void free_saved_state(void **state) {
    if (state && *state) free_inner_states(&INNER_STATES(*state));
    if (state) free(*state), *state = NULL;
}

bool serialised_size(Fmu *self, const void *state, size_t *size) {
    *size = own_bytes();
    if (IS_CONTAINER && !state) return log_error(self, "the state is null");
    return add_inner_states_size(self, INNER_STATES(state), size);
}

bool serialise_state(Fmu *self, const void *state, void *bytes, size_t size) {
    size_t needed;
    if (!state) return log_error(self, "the state is null");
    REQUIRE(serialised_size(self, state, &needed));
    if (size < needed) return log_error(self, "the buffer is too small for the state");
    memcpy(bytes, state, own_bytes());
    return serialise_inner_states(self, INNER_STATES(state), (char *)bytes + own_bytes());
}

bool deserialise_state(Fmu *self, const void *bytes, size_t size, void **state) {
    const size_t own = own_bytes();
    if (size < own || (size > own && !IS_CONTAINER) ||
        memcmp(bytes, model.token, strlen(model.token) + 1))
        return log_error(self, "the state was saved by a different FMU");
    *state = NULL;
    if (IS_CONTAINER && size > own) REQUIRE(ensure_start(self)); /* It makes the inner instances. */
    REQUIRE(allocate_state(self, state));
    memcpy(*state, bytes, own);
    return deserialise_inner_states(self, (const char *)bytes + own, size - own,
                                    &INNER_STATES(*state)) ||
           (free_saved_state(state), false);
}
