/* Saving and restoring the state of an imported FMU and of its adapter.
 *
 * `restore_fmu` leaves the values that the master has set, as a trial step in `ports.c` needs. For
 * a whole rollback, `adapter_set_state` in `adapter.c` restores those values too. */
#ifndef COSIM_ROLLBACK_H
#define COSIM_ROLLBACK_H

#include "types.h"

bool save_fmu(Adapter *self, SavedState **saved);
bool restore_fmu(Adapter *self, const SavedState *saved);
void free_saved(Adapter *self, SavedState *saved);

/* An FMU's own state belongs to the instance that made it, and so must be freed before that is. */
bool holds_own_states(const Adapter *self);
void free_own_states(Adapter *self);

#endif
