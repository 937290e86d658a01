/* The constant tables that describe one exported FMU. `codegen.py` writes them into `model.c`. */
#ifndef COSIM_MODEL_H
#define COSIM_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model_vtable.h"

/* Variables are listed in this order. A variable's value reference is its index in the list. */
typedef enum {
    TIME, SOLVER_STEP, FIRST_VALUE, PARAMETER, INPUT, STATE, OUTPUT, DERIVATIVE, INDICATOR
} Role;

/* A variable's flags. `ExportedVariable` in `specification.py` says what each means. */
enum {
    BOOLEAN = 1, DISCRETE = 2, RAMPED = 4, FED_BACK = 8, TUNABLE = 16, FOLLOWS = 32, SAMPLED = 64,
    ON_OFF = 128
};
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

/* A variable that gives a state its first value, with the state's index in its component. */
typedef struct {
    int variable, component, index;
} FirstValue;

/* A function that CasADi generated. */
typedef int Kernel(const double **, double **, long long *, double *, int);

/* The equations of model exchange. Each kernel takes the variables' values, the unknowns, the
 * discrete states, and whether this is an event, at which the comparisons are not frozen. */
typedef struct {
    Kernel *residuals; /* It gives the residuals and their Jacobian. */
    Kernel *outputs;   /* It gives the outputs, derivatives and event indicators. Its second result
                        * is whether an indicator has crossed zero, and then four numbers for each
                        * of the `warnings`: whether it applies, and the values for its format. */
    Kernel *event;     /* It gives the continuous and the discrete states after an event, and the
                        * time of the next time event. */
    int n_unknowns, n_discretes;
    int n_comparisons; /* The last of the discrete states hold the frozen comparisons. */
    int n_indicators, n_warnings;
    const int *guesses; /* The index of each unknown among the component's unknowns, or -1. */
    const int *samples; /* The index of each discrete state among its sampled values, or -1. */
    const char *const *warnings;
} Ode;

typedef struct {
    const char *token; /* The GUID of FMI 2, or the instantiation token of FMI 3. */
    bool starts_steady;
    bool absolute_time; /* The plant has events or a start time, so its time cannot be shifted. */
    int fused;          /* The index of the fused FMU of phasor mode among the components, or -1. */
    bool is_fused_alone; /* It exchanges nothing with the others, and so may take long steps. */
    int n_variables, first_state, n_states, first_output, n_components;
    int reference_phase; /* The unknown of the first live line of an electrical node, or -1. */
    int reference_line;  /* Which line that is, from 0 for a to 2 for c. */
    /* An FMU that takes turns in an SSP stops only at multiples of `grid` ticks. It goes on to one
     * as soon as the importer's time is within `lead` ticks of it. Other FMUs have no grid. */
    int64_t grid, lead;
    const Variable *variables;
    const Component *components;
    const FirstValue *first_values; /* The list ends with one whose `variable` is 0. */
    const char *const *owners; /* The node or component that each nodal unknown belongs to. */
    size_t n_words, n_pointers;
    const uint64_t *image;    /* A byte image of the master's plan. It begins with the Loop. */
    const uint32_t *pointers; /* The indices of the words of the image that hold offsets into it. */
    Ode ode;
} Model;

extern const Model model;

#endif
