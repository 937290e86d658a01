/* The connections within a joint system, and the algebraic loops that they make. */
#ifndef COSIM_INNER_CONNECTIONS_H
#define COSIM_INNER_CONNECTIONS_H

#include "joint_system.h"

/* Give each continuous input the value that its source has at the present point. */
bool pass_continuous_values(JointSystem *system);

/* Do the same for the discrete inputs, which FMI allows only at events and in initialisation. */
bool pass_all_values(JointSystem *system);

/* Set `changed` if the source of a discrete input no longer has the value that was passed. */
bool find_discrete_changes(JointSystem *system, bool *changed);

static inline double *input_of(const InnerConnection *connection) {
    return connection->target->fmu->m + VALUES + connection->input;
}

#endif
