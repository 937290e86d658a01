/* The constant tables that describe one exported FMU. `codegen.py` writes them into `model.c`. */
#ifndef COSIM_MODEL_H
#define COSIM_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model_vtable.h"

/* Variables are listed in this order. A variable's value reference is its index in the list. */
typedef enum { TIME, SOLVER_STEP, PARAMETER, INPUT, STATE, OUTPUT, DERIVATIVE } Role;

/* A variable's flags. A RAMPED input may be differentiated by the model, so it must not jump. A
 * FED_BACK input closes a loop of an SSP, so its first value leaves the steady start alone. */
enum { BOOLEAN = 1, DISCRETE = 2, RAMPED = 4, FED_BACK = 8 };
/* Only the variables of inner FMUs have these types. A variable with no type is a real number. */
enum { INTEGER = 256, TEXT = 512, TYPE_FLAGS = BOOLEAN | INTEGER | TEXT };

typedef struct {
    const char *name;
    Role role;
    int flags, component;
    /* This is a parameter's value reference in its component, an input's index in
     * Loop.trajectories, an output's index in Loop.signals, or a state's index in its component. */
    int index;
    double start, min, max;
} Variable;

typedef struct {
    const char *name;
    const ModelVtable *vtable;
    const uint64_t *memory; /* Its parameters and inputs, and its steady state if it has one. */
} Component;

/* A function that CasADi generated. */
typedef int Kernel(const double **, double **, long long *, double *, int);

/* The equations of model exchange. Both kernels take the variables' values and the unknowns. */
typedef struct {
    Kernel *residuals; /* It gives the residuals and their Jacobian. */
    Kernel *outputs;   /* It gives the outputs and derivatives, and four numbers for each of the
                        * `warnings`: whether it applies, and the values for its format. */
    int n_unknowns, n_warnings;
    const int *guesses; /* The index of each unknown among the component's unknowns, or -1. */
    const char *const *warnings;
} Ode;

typedef struct {
    const char *token; /* The GUID of FMI 2, or the instantiation token of FMI 3. */
    bool starts_steady;
    bool absolute_time; /* The plant has events or a start time, so its time cannot be shifted. */
    int n_variables, first_state, n_states, first_output, n_components;
    int reference_phase; /* The unknown of the first live line of an electrical node, or -1. */
    int reference_line;  /* Which line that is, from 0 for a to 2 for c. */
    /* An FMU that takes turns in an SSP stops only at multiples of `grid` ticks. It goes on to one
     * as soon as the importer's time is within `lead` ticks of it. Other FMUs have no grid. */
    int64_t grid, lead;
    const Variable *variables;
    const Component *components;
    const char *const *owners; /* The node or component that each nodal unknown belongs to. */
    size_t n_words, n_pointers;
    const uint64_t *image;    /* A byte image of the master's plan. It begins with the Loop. */
    const uint32_t *pointers; /* The indices of the words of the image that hold offsets into it. */
    Ode ode;
} Model;

extern const Model model;

#endif
