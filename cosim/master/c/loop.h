/* The step loop of a run. It reaches the components through their FMI calls alone. */
#ifndef COSIM_LOOP_H
#define COSIM_LOOP_H

#include "plan.h"

/* Take up to `steps` steps, and stop early at `loop->until` or when `rows` is full. Rows are
 * appended after the first `loop->rows`. */
EXPORT Status advance(Loop *loop, int64_t steps, double *rows, int64_t capacity);

#endif
