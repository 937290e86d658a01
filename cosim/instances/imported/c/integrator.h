/* One communication step of a joint system: its states are integrated, with its events. */
#ifndef COSIM_INTEGRATOR_H
#define COSIM_INTEGRATOR_H

#include "joint_system.h"

/* The first member takes the step for all, so the master sets every member's inputs beforehand.
 * For any other member this does nothing. An error belongs to the system's `current` member.
 *
 * While `self->trial` or `m[TENTATIVE]` is set, no step is completed, no event is handled and no
 * discrete input is sent, so the discrete states stay as they are. `self->event_skipped` then says
 * whether an event was due. A trial needs no saved FMU state: to undo it, put back `self->states`,
 * and set `self->reinit`. The next call sets the FMU's time and states. FMI lets time go back as
 * far as the last completed step or event. */
bool integrate(Adapter *self);

/* For an FMU on nodes, which is alone in its system: set its states, and its time and inputs to
 * those at `time` in a step that `began` then. Unless `crossed` is NULL, the event indicators are
 * read there, and `*crossed` is set if one has changed its sign. */
bool go_to_point(Adapter *self, double began, double time, bool *crossed);

/* The time of the next time event or tick of any member. */
double next_time_event(const JointSystem *system);

/* Handle an event that has been left to the master, at the time that the members have reached. */
bool handle_due_event(Adapter *self);

/* Before `self` is read: if its system has just started, iterate the first event across it. */
bool finish_start(Adapter *self);

/* CVODE's right-hand side. A positive result asks CVODE for a shorter step. */
EXPORT int cvode_derivatives(double time, void *states, void *derivatives, void *joint_system);
EXPORT int cvode_roots(double time, void *states, double *values, void *joint_system);

#endif
