/* Saving and restoring the state of the instances and of the master. */
#ifndef COSIM_ROLLBACK_H
#define COSIM_ROLLBACK_H

#include "plan.h"

/* A checkpoint covers the instances from `first` up to `end`, and the master's rollback regions. */
Status save_checkpoint(Loop *loop, int64_t first, int64_t end);
EXPORT Status roll_back(Loop *loop, int64_t first, int64_t end);
EXPORT void drop_checkpoint(Loop *loop);

#endif
