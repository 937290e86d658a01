/* Estimates of a step's error, and the controller that chooses the next step size from them. */
#ifndef COSIM_STEP_CONTROL_H
#define COSIM_STEP_CONTROL_H

#include "plan.h"

/* Add the last step to each bond's residual energy, which is what one side took minus what the
 * other gave. Returns the largest such energy in this step, as a fraction of the energy that the
 * bond's peak power would carry in the longest step. */
double integrate_bond_energy(Loop *loop);

/* A step that proves too long is rejected if every instance can roll back, and is kept if not. */
Status take_adaptive_step(Loop *loop);

#endif
