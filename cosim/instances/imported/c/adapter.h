/* The calls that the master makes on an imported FMU. Most have the signatures of FMI 2. */
#ifndef COSIM_ADAPTER_H
#define COSIM_ADAPTER_H

#include "types.h"

#ifdef EMBEDDED /* An exported FMU may have several instances, each with its own log and texts. */
extern _Thread_local Adapter *entered_adapter;
#endif

/* The life of the FMI instance. `life_cycle.h` describes these. */
EXPORT bool adapter_find_functions(fmi2Component c);
EXPORT fmi2Status adapter_instantiate(fmi2Component c);
EXPORT fmi2Status adapter_terminate(fmi2Component c);
EXPORT void adapter_free_instance(fmi2Component c);

EXPORT fmi2Status adapter_get(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                              double values[]);
EXPORT fmi2Status adapter_set(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                              const double values[]);
EXPORT fmi2Status adapter_set_derivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                          const fmi2Integer orders[], const double values[]);

/* fmi2Discard says that the step was taken, and that the FMU wants it to be the last. A step of no
 * length handles the event that is due, as `instants.h` describes. */
EXPORT fmi2Status adapter_do_step(fmi2Component c, double now, double dt, fmi2Boolean no_rollback);

/* Step on the thread of `watchdog`. The next `adapter_do_step` only returns the status. */
EXPORT void adapter_parallel_do_step(fmi2Component c, WatchdogSlot *watchdog, double now,
                                     double dt);

/* The master's fast path has called the FMU itself, and got an unusual `status`. */
EXPORT fmi2Status adapter_after_set(fmi2Component c, int status, fmi2ValueReference at);
EXPORT fmi2Status adapter_after_step(fmi2Component c, int status, fmi2ValueReference at);
EXPORT fmi2Status adapter_after_get(fmi2Component c, int status, fmi2ValueReference at);

/* Pass on what has been set, before the FMU leaves initialisation. FMI 1 has no initialisation
 * mode, so such an FMU is initialised here. */
EXPORT fmi2Status adapter_send_inputs(fmi2Component c);

/* Replace the instance by a new one in initialisation mode, whose clock runs between these times.
 * The adapter keeps its inputs and its continuous states. */
EXPORT fmi2Status adapter_renew(fmi2Component c, double start, double stop);

/* `settling.h` describes these. */
EXPORT fmi2Status adapter_leave_initialisation(fmi2Component c, int64_t carries_states);
EXPORT fmi2Status adapter_begin_settling(fmi2Component c, int64_t steps, int64_t every,
                                         double start, double time_offset);
EXPORT void adapter_end_settling(fmi2Component c);
EXPORT int64_t adapter_step_alone(fmi2Component c, double dt, int64_t steps, const WatchedOutput *outputs,
                                  int64_t n, double *rows);

EXPORT fmi2Status adapter_get_state(fmi2Component c, fmi2FMUstate *state);
EXPORT fmi2Status adapter_set_state(fmi2Component c, fmi2FMUstate state);
EXPORT fmi2Status adapter_free_state(fmi2Component c, fmi2FMUstate *state);

/* These work only before the run, when a saved state consists of `m` alone. */
EXPORT fmi2Status adapter_serialize(fmi2Component c, fmi2FMUstate state, char bytes[], size_t n);
EXPORT fmi2Status adapter_deserialize(fmi2Component c, const char bytes[], size_t n,
                                      fmi2FMUstate *state);

#endif
