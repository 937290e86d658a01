/* An imported FMU on nodes: the companion model y = D u + J of its port outputs y and inputs u.
 *
 * The coming step is tried, D is found by differences, and the master repeats its pass until y
 * agrees. D is kept from step to step for as long as one pass is enough. An FMU that cannot be
 * tried has its companion model from prediction.c.
 *
 * `companion` is J, then D by rows, then the constant entries of the constraint rows.
 */
#ifndef COSIM_PORTS_H
#define COSIM_PORTS_H

#include "types.h"

/* Make the companion model current for the coming step. */
bool linearise(Adapter *self);

/* Try the step with the efforts that were set, and note whether the companion model held. */
bool try_efforts(Adapter *self);

bool step_ports(Adapter *self);

#endif
