/* An FMU for scheduled execution. Each input clock has a model partition, which runs when the clock
 * ticks. A partition takes no simulated time, so none is ever preempted. */
#ifndef COSIM_SCHEDULED_EXECUTION_H
#define COSIM_SCHEDULED_EXECUTION_H

#include "types.h"

/* Call `instantiate`, which is fmi3InstantiateScheduledExecution. */
void *make_scheduled_instance(Adapter *self);

/* Run the partitions that are due, in the order of their priorities, which is that of the table. */
bool run_partitions(Adapter *self);

#endif
