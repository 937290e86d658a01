/* The part of a saved state that the inner FMUs hold. `container.h` declares the rest. */
#ifndef COSIM_INNER_STATES_H
#define COSIM_INNER_STATES_H

#include "instance.h"

/* Free the inner FMUs' instances. Their saved states end with them. */
void free_inner_instances(Fmu *self);

#endif
