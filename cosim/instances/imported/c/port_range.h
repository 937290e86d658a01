/* Keeps the inputs of an FMU's ports within the range in which the FMU is likely to work.
 *
 * Newton's method and the search for a steady state pass through values that the plant never has.
 * Where the FMU is given another value than the nodes ask for, its companion model stands in for it
 * over the rest of the way.
 */
#ifndef COSIM_PORT_RANGE_H
#define COSIM_PORT_RANGE_H

#include "types.h"

/* Choose the inputs of the very first trial, from the start values and the nodes' guesses. */
void choose_first_inputs(Adapter *self);

/* A prediction of input `c`, moved into the range. */
double limit_prediction(const Adapter *self, int64_t c, double u);

/* Set each `u_trial` to the nodes' solution, or as near to it as is safe. The result says whether
 * Newton's step was shortened, so that another pass is needed. */
bool limit_newton_step(Adapter *self);

/* The same for an FMU that gets one attempt at each step. */
void limit_only_attempt(Adapter *self);

/* A change of input `c` from `u`, for a finite difference. */
double perturbation_of(const Adapter *self, int64_t c, double u);

/* Note the inputs of the step that has been taken. */
void note_inputs(Adapter *self);

#endif
