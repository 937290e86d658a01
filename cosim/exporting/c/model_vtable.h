/* One compiled model within an exported FMU. Its FMI functions are private to it. */
#ifndef COSIM_KIND_H
#define COSIM_KIND_H

#include "fmi2FunctionTypes.h"

typedef struct {
    const char *guid;
    /* Places in its memory, an array of doubles whose address is that of the instance. */
    int settings_end, unknowns, states, rates, delays, delays_end, memory;
    fmi2InstantiateTYPE *instantiate;
    fmi2ResetTYPE *reset;
    fmi2ExitInitializationModeTYPE *begin;
    fmi2TerminateTYPE *terminate;
    fmi2FreeInstanceTYPE *free;
    fmi2GetRealTYPE *get;
    fmi2SetRealTYPE *set;
    fmi2DoStepTYPE *do_step;
    fmi2GetFMUstateTYPE *get_state;
    fmi2SetFMUstateTYPE *set_state;
    fmi2FreeFMUstateTYPE *free_state;
} Kind;

#ifdef KIND
static fmi2InstantiateTYPE fmi2Instantiate;
static fmi2ResetTYPE fmi2Reset;
static fmi2ExitInitializationModeTYPE fmi2ExitInitializationMode;
static fmi2TerminateTYPE fmi2Terminate;
static fmi2FreeInstanceTYPE fmi2FreeInstance;
static fmi2GetRealTYPE fmi2GetReal;
static fmi2SetRealTYPE fmi2SetReal;
static fmi2DoStepTYPE fmi2DoStep;
static fmi2GetFMUstateTYPE fmi2GetFMUstate;
static fmi2SetFMUstateTYPE fmi2SetFMUstate;
static fmi2FreeFMUstateTYPE fmi2FreeFMUstate;

#include SHELL

const Kind KIND = {
    GUID, STEP, W, Q, D, DELAYS, DELAYS + N_DELAYS, MEMORY,
    fmi2Instantiate, fmi2Reset, fmi2ExitInitializationMode, fmi2Terminate, fmi2FreeInstance,
    fmi2GetReal, fmi2SetReal, fmi2DoStep, fmi2GetFMUstate, fmi2SetFMUstate, fmi2FreeFMUstate,
};
#endif

#endif
