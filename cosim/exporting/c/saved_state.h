/* Saving and restoring an instance. A saved state holds the instantiation token, the InstanceState,
 * the plan with its pointers as offsets, and the memory of each component. Serialising it is a
 * plain copy. The states of any inner FMUs follow. */
#ifndef COSIM_SAVED_STATE_H
#define COSIM_SAVED_STATE_H

#include "instance.h"

bool save_state(Fmu *self, void **state);
bool restore_state(Fmu *self, const void *state);
void free_saved_state(void **state);
bool serialised_size(Fmu *self, const void *state, size_t *size);
bool serialise_state(Fmu *self, const void *state, void *bytes, size_t size);
bool deserialise_state(Fmu *self, const void *bytes, size_t size, void **state);

#endif
