/* Inputs that follow events and time series. */
#ifndef COSIM_TRAJECTORIES_H
#define COSIM_TRAJECTORIES_H

#include "plan.h"

/* Set the input for the step that ends at `loop->end`. */
Status apply_trajectory(Loop *loop, Trajectory *trajectory);

#endif
