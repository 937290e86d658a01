/* Inputs that follow events and time series. */
#ifndef COSIM_TRAJECTORIES_H
#define COSIM_TRAJECTORIES_H

#include "plan.h"

/* Set the input for the step that ends at `loop->end`. */
Status apply_trajectory(Loop *loop, Trajectory *trajectory);

/* The same for all the trajectories of one instance. */
Status apply_trajectories(Loop *loop, const Instance *instance);

/* Give an instance the values of its trajectories just before `loop->now`, or just after. */
Status apply_present_values(Loop *loop, Instance *instance, bool after_changes);

/* Go back to `loop->now`, so that the trajectories can be applied for a step that ends sooner. */
void rewind_trajectories(Loop *loop, const Instance *instance);

#endif
