/* The first values that the importer gives to the states of a model that starts from rest. */
#ifndef COSIM_FIRST_VALUES_H
#define COSIM_FIRST_VALUES_H

#include "instance.h"

/* Write them over the components' own, before the algebraic variables are made consistent. */
void apply_first_values(Fmu *self);

/* Afterwards, warn of each state that does not have the value that its parameter shows. */
void check_first_values(Fmu *self);

#endif
