/* An imported FMU on nodes: the companion model y = D u + J of its port outputs y and inputs u.
 *
 * If the FMU can roll back, the coming step is tried, D is found by differences, and the master
 * repeats its pass until y agrees. If it cannot, J follows from the last step, and D is the direct
 * feed-through that was found in initialisation, corrected as the run goes.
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
bool undo_trial(Adapter *self);

/* Take the step, for an FMU with ports and for one without. */
bool step_ports(Adapter *self);
bool step_fmu(Adapter *self);

#endif
