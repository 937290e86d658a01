/* The nodal equations, sum(G) * effort + sum(J) = 0, solved by multifrontal elimination. This is
 * modified nodal analysis: an ideal source adds a constraint row.
 *
 * A network with no path to neutral leaves its common voltage free. That shows as a pivot of
 * rounding size. The solver then takes the solution of least norm, which is what equal stray
 * capacitances would give, and no current leaks.
 */
#ifndef COSIM_NODAL_SOLVER_H
#define COSIM_NODAL_SOLVER_H

#include "plan.h"

/* Returns -1, or the index of an unknown whose flows cannot balance. */
int64_t solve_network(Network *network);

#endif
