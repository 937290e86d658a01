#include "inner_states.h"

#include <stdlib.h>
#include <string.h>

#include "container.h"
#include "loading.h"
#include "rollback.h"

struct InnerStates {
    Fmu *owner; /* It is NULL once the states have been discarded. */
    InnerStates *older;
    void *of[]; /* One for each inner FMU. */
};

static void discard(InnerStates *states) {
    Fmu *self = states->owner;
    if (!self) return;
    for (int k = 0; k < contents.n_fmus; k++)
        if (states->of[k]) adapter_free_state(adapter_of(self, k), &states->of[k]);
    InnerStates **link = &self->container->saved;
    while (*link != states) link = &(*link)->older;
    *link = states->older, states->owner = NULL;
}

void free_inner_instances(Fmu *self) {
    if (!self->container) return;
    drop_checkpoint(self->loop);
    while (self->container->saved) discard(self->container->saved);
    for (int k = 0; k < contents.n_fmus; k++) adapter_free_instance(adapter_of(self, k));
}

void free_inner_states(InnerStates **states) {
    if (*states) discard(*states);
    free(*states), *states = NULL;
}

static bool allocate_inner_states(Fmu *self, InnerStates **states) {
    *states = calloc(1, sizeof **states + (size_t)contents.n_fmus * sizeof(void *));
    if (!*states) return log_error(self, "there is no memory left");
    (*states)->owner = self, (*states)->older = self->container->saved;
    self->container->saved = *states;
    return true;
}

static bool check_owner(const Fmu *self, const InnerStates *states) {
    return !states || states->owner == self ||
           log_error(self, "the state belongs to another instance, or was saved before this one "
                           "was reset or initialised anew");
}

bool save_inner_states(Fmu *self, InnerStates **states) {
    free_inner_states(states);
    if (!contents.can_save)
        return log_error(self, "the state cannot be saved, since an inner FMU cannot save its own");
    if (self->state->phase == INITIALISING || !self->state->has_start)
        return true; /* The start will be worked out again. */
    REQUIRE(allocate_inner_states(self, states));
    /* Restoring restarts CVODE. Saving therefore restores too, so that runs repeat exactly. */
    for (int k = 0; k < contents.n_fmus; k++)
        REQUIRE(adapter_get_state(adapter_of(self, k), &(*states)->of[k]) == fmi2OK &&
                adapter_set_state(adapter_of(self, k), (*states)->of[k]) == fmi2OK);
    return true;
}

/* A state from before the start has no use for the present instances. */
bool prepare_inner_states(Fmu *self, const InnerStates *states) {
    if (!states) free_inner_instances(self);
    return check_owner(self, states);
}

bool restore_inner_states(Fmu *self, const InnerStates *states) {
    if (!states) self->state->has_start = false;
    for (int k = 0; states && k < contents.n_fmus; k++)
        if (adapter_set_state(adapter_of(self, k), states->of[k]) != fmi2OK)
            return self->state->phase = FAILED, false;
    return true;
}

/* Serialised, each state is its size and then its bytes, which are padded to whole words. */
static size_t padded(size_t size) { return sizeof(uint64_t) + (size + 7) / 8 * 8; }

bool add_inner_states_size(Fmu *self, const InnerStates *states, size_t *total) {
    if (!contents.can_serialise) return log_error(self, "this FMU cannot serialise its state");
    REQUIRE(check_owner(self, states));
    for (int k = 0; states && k < contents.n_fmus; k++) {
        size_t size = 0;
        REQUIRE(inner_state_size(adapter_of(self, k), states->of[k], &size));
        *total += padded(size);
    }
    return true;
}

bool serialise_inner_states(Fmu *self, const InnerStates *states, char *bytes) {
    for (int k = 0; states && k < contents.n_fmus; k++) {
        size_t size = 0;
        REQUIRE(inner_state_size(adapter_of(self, k), states->of[k], &size));
        memcpy(memset(bytes, 0, padded(size)), &(uint64_t){size}, sizeof(uint64_t));
        REQUIRE(
            serialise_inner(adapter_of(self, k), states->of[k], bytes + sizeof(uint64_t), size));
        bytes += padded(size);
    }
    return true;
}

bool deserialise_inner_states(Fmu *self, const char *bytes, size_t left, InnerStates **states) {
    if (!left) return true;
    REQUIRE(allocate_inner_states(self, states));
    for (int k = 0; k < contents.n_fmus; k++) {
        uint64_t size = UINT64_MAX;
        if (left >= sizeof size) memcpy(&size, bytes, sizeof size);
        if (size > left || padded(size) > left) return log_error(self, "the state is cut short");
        REQUIRE(
            deserialise_inner(adapter_of(self, k), bytes + sizeof size, size, &(*states)->of[k]));
        bytes += padded(size), left -= padded(size);
    }
    return true;
}
