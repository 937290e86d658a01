/* Saving and restoring the state of the instances and of the master. */
#ifndef COSIM_ROLLBACK_H
#define COSIM_ROLLBACK_H

#include "plan.h"

/* A checkpoint covers the instances from `first` up to `end`, and the master's rollback regions. */
Status save_checkpoint(Loop *loop, int64_t first, int64_t end);
EXPORT Status roll_back(Loop *loop, int64_t first, int64_t end);
EXPORT void drop_checkpoint(Loop *loop);

/* Copy the plant to or from a vector of doubles, for steady-state initialisation. The vector holds
 * each instance's serialised state, then the signals, then whether a restart is due. */
EXPORT Status transfer_state(Loop *loop, double *state, int64_t restoring);

#endif
