/* An adapter, as the rest of an export sees it. The adapter's headers use some of the same names as
 * the exporter's, so `inner_fmu.c` is compiled with the adapter, and this header includes neither
 * set. A function that fails has logged the reason. */
#ifndef COSIM_INNER_FMU_H
#define COSIM_INNER_FMU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fmi2FunctionTypes.h"
#include "texts.h"

/* What an inner FMU and its adapter need of the exported instance `fmu`. */
typedef struct {
    void *fmu;
    void (*log)(void *fmu, int64_t index, fmi2Status status, const char *text);
    int64_t index; /* The adapter's own `index`. */
    TextTable *texts;
} Environment;

/* Every function that the adapter's headers mark as EXPORT, in order. */
extern void *const adapter_functions[];

/* Give the adapter its binary. The result is the name of a function that is missing, or NULL. */
const char *bind_inner(void *adapter, void *library, const char *location, Environment *given);

/* It acts on the next instance. `value` is in the FMU's own unit, or is a text's number. */
void set_inner_start(void *adapter, int64_t index, int64_t element, double value);

/* Take on the memory of a snapshot, other than what mirrors the FMU's own state. */
void load_inner_memory(void *adapter, const uint64_t *memory);

/* Let the FMU's continuous states move while its time stands still. */
bool hold_inner_time(void *adapter, bool carries_states);

fmi2Status terminate_inner(fmi2Component adapter);

/* `state` is one that `adapter_get_state` gave. */
bool inner_state_size(void *adapter, void *state, size_t *size);
bool serialise_inner(void *adapter, void *state, char *bytes, size_t size);
bool deserialise_inner(void *adapter, const char *bytes, size_t size, void **state);

/* These repeat declarations of the adapter. */
fmi2GetRealTYPE adapter_get;
fmi2SetRealTYPE adapter_set;
fmi2DoStepTYPE adapter_do_step;
fmi2GetFMUstateTYPE adapter_get_state;
fmi2SetFMUstateTYPE adapter_set_state;
fmi2FreeFMUstateTYPE adapter_free_state;
fmi2Status adapter_renew(fmi2Component c, double start, double stop);
fmi2Status adapter_send_inputs(fmi2Component c);
fmi2Status adapter_leave_initialisation(fmi2Component c, int64_t carries_states);
fmi2Status adapter_begin_settling(fmi2Component c, int64_t steps, int64_t every, double start,
                                  double time_offset);
void adapter_end_settling(fmi2Component c);
void adapter_free_instance(fmi2Component c);

/* `solver` is a Cvode. */
bool create_inner_cvode(void *solver, void *const libraries[]);
void free_inner_cvode(void *solver);

#endif
