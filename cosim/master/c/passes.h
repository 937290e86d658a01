/* One pass over the instances: set their inputs, solve the nodes, step, and read their outputs. */
#ifndef COSIM_PASSES_H
#define COSIM_PASSES_H

#include "plan.h"

/* Gauss-Seidel: each instance from `first` up to `end` takes the newest signals. */
EXPORT Status gauss_seidel_pass(Loop *loop, int64_t first, int64_t end);

/* Jacobi: every instance takes the signals of the step before. */
Status jacobi_pass(Loop *loop);

/* Bring a slow instance that is in the middle of its step up to the present time. */
EXPORT Status end_step_early(Loop *loop, int64_t index);

#endif
