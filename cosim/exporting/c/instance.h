/* One instance of an exported FMU, in either version of FMI: its memory, its life and its log.
 *
 * Each file of the exporter has a header of its own, and includes only those listed after it:
 *
 *   fmi2, fmi3                 the FMI functions, which the standard's headers declare
 *   variables, saved_state     getting and setting values; saving and restoring an instance
 *   events                     the events of model exchange
 *   start                      the state at the start time
 *   first_values               the first values of states
 *   steady_state               a new steady state, after the importer has changed a value
 *   co_simulation, model_exchange
 *   instance
 *   container                  what is added for inner FMUs, in `../container/c`
 *   model                      the generated tables of variables and components, and the plan
 *   model_vtable               the functions of each compiled model
 *
 * They also include the master's headers, since the master's step loop runs inside the FMU. An FMU
 * has the files of both in one folder, so their names must differ. `codegen.py` includes many files
 * in one translation unit, after `visibility.h`, so the names of static functions must differ too.
 *
 * A function that returns false has logged the reason.
 */
#ifndef COSIM_INSTANCE_H
#define COSIM_INSTANCE_H

#include "model.h"
#include "plan.h"

#define REQUIRE(condition)              \
    do {                                \
        if (!(condition)) return false; \
    } while (0)

typedef enum { INITIALISING, STEPPING, TERMINATED, FAILED } Phase;

/* Everything that changes in a run, other than the plan and the components. */
typedef struct {
    Phase phase;
    bool has_start, has_outputs; /* Whether each was computed from the present values. */
    double time_offset;          /* The importer's time minus the plant's time. */
    bool has_moved;              /* Whether the time or a state has changed since the start. */

    /* These serve model exchange. */
    bool is_between_events; /* The FMU is in continuous-time mode, so its comparisons are frozen. */
    bool states_changed;    /* The importer has yet to learn that a continuous state has jumped. */
    bool has_missed_event;  /* A discrete input or a parameter was changed between events. */
    double next_event_time;

    double arrays[];             /* The arrays of Fmu, from `values` to `discretes`, lie here. */
} InstanceState;

typedef struct Fmu {
    void (*log)(const struct Fmu *, fmi2Status, const char *text); /* It calls `logger`. */
    void (*logger)(void), *environment;                            /* The importer gave these. */
    char *name;
    bool is_model_exchange;
    InstanceState *state;

    /* Each of these five has one element for each variable. The last four serve only inputs. */
    double *values;
    double *first_derivatives, *second_derivatives;
    double *last_inputs; /* The value at the end of the last step. */
    double *peaks;       /* The largest magnitude so far. */

    double *unknowns, *warned; /* The last solution of the ODE, and the warnings already given. */
    double *discretes;         /* The ODE's discrete states. */
    double *work;              /* Room for solving the ODE. */
    Loop *loop;
    void **components;
    fmi2CallbackFunctions callbacks; /* The components log through these. */
    struct Container *container;     /* It is NULL unless there are inner FMUs. */
} Fmu;

static inline const char *log_category(fmi2Status status) {
    return status == fmi2OK ? "" : status == fmi2Warning ? "logStatusWarning" : "logStatusError";
}

/* It always returns false, so that a failing function can return its result. */
bool log_error(const Fmu *self, const char *format, ...);
void log_warning(const Fmu *self, const char *format, ...);

/* Pass on a message of the component `name`, with the time. */
void log_from(const Fmu *self, const char *name, fmi2Status status, const char *text);

/* Whether a call of the master succeeded. A failure after initialisation ends the run. */
bool succeeded(Fmu *self, Status status);

/* `given` has the fields up to `is_model_exchange`. Returns NULL on failure. */
Fmu *create_instance(Fmu given, const char *token);
void free_instance(Fmu *self);
void reset_instance(Fmu *self);
void terminate_instance(Fmu *self);

/* The size of an InstanceState with its arrays. */
size_t instance_state_bytes(void);

/* Add `shift` to each pointer in an image of the plan. */
void shift_pointers(uint64_t *image, uint64_t shift);

/* Replace the instance's plan with `image`, whose pointers are offsets. */
void load_image(Fmu *self, const void *image);

#endif
