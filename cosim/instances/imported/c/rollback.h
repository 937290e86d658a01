/* Saving and restoring the state of an imported FMU together with that of its adapter. */
#ifndef COSIM_ROLLBACK_H
#define COSIM_ROLLBACK_H

#include "types.h"

bool save_fmu(Adapter *self, SavedState **saved);
bool restore_fmu(Adapter *self, const SavedState *saved);

#endif
