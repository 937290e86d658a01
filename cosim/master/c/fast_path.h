/* The fast path, for a plant of imported FMUs whose Real variables need no conversion.
 *
 * Between events such a plant needs only set, step and get. So the FMUs are called here directly,
 * and their adapters are asked only about an unusual status or value.
 */
#ifndef COSIM_FAST_PATH_H
#define COSIM_FAST_PATH_H

#include "plan.h"

#ifdef EMBEDDED /* An exported FMU holds no imported one. */
#define run_fast_path(...) OK
#else

/* The FMU behind an instance's adapter, with its own functions and value references. */
typedef struct {
    fmi2Component fmu;
    fmi2SetRealTYPE *set;
    fmi2DoStepTYPE *do_step;
    fmi2GetRealTYPE *get;
    int64_t index, n_inputs, n_outputs;
    const fmi2ValueReference *inputs, *outputs;
    const double *input_values; /* The signals themselves, or NULL if they need a gain. */
    double *output_values;
    Instance *instance;
    const Variables *read; /* The outputs as the adapter knows them. */
    int64_t *resend;       /* Setting it tells the adapter that the FMU's inputs have changed. */
} DirectCall;

/* An adapter's function that explains a status of its FMU. `at` is the first variable read. */
typedef fmi2Status StatusHandler(fmi2Component adapter, int status, fmi2ValueReference at);

typedef struct FastPath {
    int64_t n_readings;
    DirectCall *steps;                     /* One for each instance. */
    DirectCall *readings;                  /* These read the signals that are only recorded. */
    volatile int64_t *calls, *current_fmu; /* These two and `time` are the watchdog's slot. */
    volatile double *time;
    StatusHandler *after_set, *after_step, *after_get;
} FastPath;

/* Call this after an ordinary step, which has set the inputs that no signal drives. */
Status run_fast_path(Loop *loop, int64_t steps, double *rows, int64_t capacity);

#endif

#endif
