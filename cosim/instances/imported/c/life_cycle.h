/* The life of an FMI instance, from finding its functions until it is freed. It follows the tables
 * in `Adapter.life` alone, so an exported FMU can drive the FMUs inside it with the same code. */
#ifndef COSIM_LIFE_CYCLE_H
#define COSIM_LIFE_CYCLE_H

#include "types.h"

/* The function `name`, which is given without "fmi2" or the like, or NULL. FMI 1 puts the model's
 * identifier before each name, and so do some compiled sources. */
void *find_function(Adapter *self, const char *name);

/* Fill in the adapter's functions from `life.library`. If one is missing, the result is false and
 * `life.function_name` has its name. */
bool find_functions(Adapter *self);

/* Make an instance, give it its start values, and leave it in initialisation mode. */
bool instantiate_fmu(Adapter *self);

/* It does nothing if the instance has left initialisation mode already. */
bool initialise_fmu(Adapter *self);

/* FMI 1 has no initialisation mode, and its outputs can be read only once it is initialised. */
bool send_first_inputs(Adapter *self);

bool terminate_fmu(Adapter *self);

/* It does nothing if there is no instance. */
void free_fmu(Adapter *self);

#endif
