/* An event of a joint system, in which all its members take part. */
#ifndef COSIM_EVENT_ITERATION_H
#define COSIM_EVENT_ITERATION_H

#include "joint_system.h"

/* Update the discrete states and pass on the signals, until both are constant. The members begin
 * and end in continuous-time mode, unless one of them ends the run. */
bool handle_event(JointSystem *system);

/* The event with which one FMU leaves initialisation. Other members may not have left it yet, so
 * the system has one more event when they all have. */
bool handle_first_event(Adapter *self);

#endif
