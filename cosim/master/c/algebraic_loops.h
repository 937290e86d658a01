/* Newton's method on a loop of signals. The step is rolled back and repeated to convergence. */
#ifndef COSIM_ALGEBRAIC_LOOPS_H
#define COSIM_ALGEBRAIC_LOOPS_H

#include "plan.h"

Status solve_algebraic_loop(Loop *loop, IterationGroup *group);

#endif
