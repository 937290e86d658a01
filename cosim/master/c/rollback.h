/* Saving and restoring the state of the instances and of the master. */
#ifndef COSIM_ROLLBACK_H
#define COSIM_ROLLBACK_H

#include "plan.h"

/* A checkpoint covers the instances from `first` up to `end`, and the master's rollback regions. */
Status save_checkpoint(Loop *loop, int64_t first, int64_t end);
EXPORT Status roll_back(Loop *loop, int64_t first, int64_t end);
EXPORT void drop_checkpoint(Loop *loop);

/* A model-exchange FMU with no saved state can be rolled back only from a tentative step, which
 * handles no event. Announce such steps before the checkpoint. `any` says whether an instance needs
 * them. If so, the accepted step must be rolled back by `end_tentative`, and taken again. */
Status begin_tentative(Loop *loop, int64_t first, int64_t end, bool *any);
Status end_tentative(Loop *loop, int64_t first, int64_t end);

#endif
