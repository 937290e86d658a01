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

/* Step an instance or a joint system before its turn. The pass then only reads its outputs. */
Status step_ahead(Loop *loop, Instance *first);

/* Take a step of no length, in which an imported FMU handles an event, and read its outputs. */
Status step_in_place(Loop *loop, Instance *first);

#endif
