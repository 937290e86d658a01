#include "rollback.h"

#include <stdlib.h>
#include <string.h>

#include "log.h"

/* Before the run, the master also copies the memory of adapters whose FMUs cannot roll back. */
static inline bool has_own_state(const Adapter *self) {
    return self->phase == STEPPING && (self->can_roll_back || !self->settling);
}

bool save_fmu(Adapter *self, SavedState **saved) {
    const size_t bytes = (size_t)self->memory * sizeof *self->m;
    if (!*saved) {
        if (!(*saved = calloc(1, sizeof **saved + bytes))) return log_error("there is no memory left");
        (*saved)->next = self->saved_states, self->saved_states = *saved;
    }
    SavedState *s = *saved;
    memcpy(s->m, self->m, bytes);
    if (!has_own_state(self) || self->m[TENTATIVE]) return true;
    /* Not every FMU can overwrite an old state, though the standard says that it must. */
    if (s->fmu)
        NEED(check_status(self->free_state(self->instance, &s->fmu), "when a state was freed"));
    s->fmu = NULL;
    return check_status(self->get_state(self->instance, &s->fmu), "when asked for its state");
}

bool restore_fmu(Adapter *self, const SavedState *s) {
    memcpy(self->states, s->m + (self->states - self->m), (size_t)self->n_states * sizeof *self->m);
    self->resend = self->reinit = true;
    if (!has_own_state(self)) return true;
    if (s->m[TENTATIVE]) { /* The next step sets the FMU's time, states and continuous inputs. */
        memcpy(self->sent_cache + SENT, s->m + (self->sent_cache - self->m) + SENT,
               (size_t)self->n_reals * sizeof *self->m);
        return true;
    }
    memcpy(self->sent_cache, s->m + (self->sent_cache - self->m),
           (size_t)self->n_sent_cache * sizeof *self->m);
    self->life.failed = false;
    return check_status(self->set_state(self->instance, s->fmu),
                        "when it was rolled back to a saved state");
}

void free_saved(Adapter *self, SavedState *saved) {
    SavedState **link = &self->saved_states;
    while (*link && *link != saved) link = &(*link)->next;
    if (*link) *link = saved->next;
    if (saved && saved->fmu && !is_corrupted(self)) self->free_state(self->instance, &saved->fmu);
    free(saved);
}

bool holds_own_states(const Adapter *self) {
    for (const SavedState *s = self->saved_states; s; s = s->next)
        if (s->fmu) return true;
    return false;
}

void free_own_states(Adapter *self) {
    for (SavedState *s = self->saved_states; s; s->fmu = NULL, s = s->next)
        if (s->fmu && !is_corrupted(self)) self->free_state(self->instance, &s->fmu);
}
