/* The table of functions through which an exported FMU calls one compiled model.
 *
 * A generated file defines MODEL_VTABLE as the table's name and MODEL_SOURCE as the model's C file,
 * and then includes this header. The model's FMI functions become static, so that they clash with
 * neither another model's nor the exported FMU's own.
 */
#ifndef COSIM_MODEL_VTABLE_H
#define COSIM_MODEL_VTABLE_H

#include "fmi2FunctionTypes.h"

typedef struct {
    const char *guid;
    /* Indices into a component's memory, which is an array of doubles at the instance's address. */
    int settings_end, unknowns, states, samples, derivatives, memory_end;
    int constants, constants_end; /* What only initialisation works out from the parameters. */
    int n_hidden_states; /* How many of the states no node shows. Only a fused FMU has any. */
    fmi2InstantiateTYPE *instantiate;
    fmi2ResetTYPE *reset;
    fmi2ExitInitializationModeTYPE *exit_initialisation;
    fmi2TerminateTYPE *terminate;
    fmi2FreeInstanceTYPE *free;
    fmi2GetRealTYPE *get;
    fmi2SetRealTYPE *set;
    fmi2SetRealInputDerivativesTYPE *set_derivatives; /* NULL if it steps implicitly. */
    fmi2DoStepTYPE *do_step;
    fmi2GetFMUstateTYPE *get_state;
    fmi2SetFMUstateTYPE *set_state;
    fmi2FreeFMUstateTYPE *free_state;
} ModelVtable;

#ifdef MODEL_VTABLE
static fmi2InstantiateTYPE fmi2Instantiate;
static fmi2ResetTYPE fmi2Reset;
static fmi2ExitInitializationModeTYPE fmi2ExitInitializationMode;
static fmi2TerminateTYPE fmi2Terminate;
static fmi2FreeInstanceTYPE fmi2FreeInstance;
static fmi2GetRealTYPE fmi2GetReal;
static fmi2SetRealTYPE fmi2SetReal;
static fmi2SetRealInputDerivativesTYPE fmi2SetRealInputDerivatives __attribute__((unused));
static fmi2DoStepTYPE fmi2DoStep;
static fmi2GetFMUstateTYPE fmi2GetFMUstate;
static fmi2SetFMUstateTYPE fmi2SetFMUstate;
static fmi2FreeFMUstateTYPE fmi2FreeFMUstate;

#include MODEL_SOURCE

const ModelVtable MODEL_VTABLE = {
    .guid = GUID,
    .settings_end = STEP,
    .unknowns = W,
    .states = Q,
    .samples = Z,
    .constants = DELAYS,
#ifdef N_MEMBERS /* It is a fused FMU. */
    .constants_end = LONGEST + 1,
    .n_hidden_states = N_Q,
    .set_derivatives = N_EFFORTS ? NULL : fmi2SetRealInputDerivatives,
#else
    .constants_end = DELAYS + N_DELAYS,
    .derivatives = D,
#endif
    .memory_end = MEMORY,
    .instantiate = fmi2Instantiate,
    .reset = fmi2Reset,
    .exit_initialisation = fmi2ExitInitializationMode,
    .terminate = fmi2Terminate,
    .free = fmi2FreeInstance,
    .get = fmi2GetReal,
    .set = fmi2SetReal,
    .do_step = fmi2DoStep,
    .get_state = fmi2GetFMUstate,
    .set_state = fmi2SetFMUstate,
    .free_state = fmi2FreeFMUstate,
};
#endif

#endif
