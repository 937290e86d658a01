/* An adapter gives an imported FMU, of any version and kind, the FMI 2 calls that the master makes.
 * Python reads these struct definitions from this file, so they are written nowhere else.
 *
 * The master sees every variable as a double in SI. A string or a binary is an index into a table
 * that Python keeps. A value that the master sets is only noted, and is passed on just before the
 * FMU steps. So the FMU is never read after a write, which FMI forbids outside initialisation.
 *
 * Each file has a header of its own, and includes only those listed after it:
 *
 *   adapter                         the calls that the master makes
 *   settling                        steps before the start time
 *   instants                        the events that the master handles between two steps
 *   ports                           the companion model of an FMU on nodes
 *   trial, prediction               its source: trial steps, or else past steps
 *   port_range, port_state          the limits of the ports' inputs; the ports' memory
 *   life_cycle                      from finding an FMU's functions to freeing its instance
 *   event_mode                      the events of a co-simulation FMU, and its early returns
 *   scheduled_execution             the model partitions of such an FMU
 *   co_simulation, integrator       one step of a co-simulation FMU, or of a joint system
 *   event_iteration                 an event of a joint system
 *   inner_connections               the signals within a joint system, and their algebraic loops
 *   joint_system                    model-exchange FMUs that are solved together
 *   model_exchange                  the calls on one such FMU at an event
 *   clocks, event_timing            FMI 3's clocks; whether an event is left to the master
 *   values, rollback                variables of every type; saved states
 *   cvode_setup, log, symbols
 *   types
 */
#ifndef COSIM_TYPES_H
#define COSIM_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fmi2FunctionTypes.h"

#if defined(EMBEDDED) /* The adapter is inside an exported FMU. */
#define EXPORT
#elif defined(_WIN32)
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

#define NEED(ok)                 \
    do {                         \
        if (!(ok)) return false; \
    } while (0)

enum {
    FLOAT64,
    FLOAT32,
    INT8,
    UINT8,
    INT16,
    UINT16,
    INT32,
    UINT32,
    INT64,
    UINT64,
    BOOL8,
    BOOL32,
    STRING,
    BINARY,
    N_TYPES
};
enum { OWN_SOLVER, CVODE, EULER };
enum { INITIALISING, TIME_HELD, STEPPING }; /* In TIME_HELD, states move but time stands still. */
enum { RUNNING, STEADY_STATE, CONSISTENT_START }; /* The values of m[MODE]. */
enum { READABLE_IN_INITIALISATION = 1, FEEDS_AN_INPUT = 2, ROUNDED = 4 }; /* Variable.flags. */
enum { FOLLOWS_A_MEMBER = 8 }; /* An input with a continuous connection within its joint system. */
enum { SET_BETWEEN_EVENTS = 64 }; /* A continuous input. */
/* These flags mark a variable whose value the adapter holds: between the ticks of its clocks, or
 * from an early return until the plant has come to that instant. */
enum { CLOCKED = 256, IS_CLOCK = 512, WAITS_FOR_INSTANT = 1024 };

/* One number. The `size` elements of an array follow one another. SI = value * factor + offset. */
typedef struct {
    const char *name;
    int64_t type, element, size, flags;
    double factor, offset;
} Variable;

/* What the parent process sees of a thread, so that it can tell which FMU crashed or hangs, and
 * when. */
typedef struct {
    volatile int64_t calls, fmu_index; /* `fmu_index` is -1 between calls. */
    volatile double time;
    int64_t padding[5]; /* Each slot has a cache line to itself. */
} WatchdogSlot;

/* A conductor of a port: one variable goes into the FMU and the other comes out. `conductor` is
 * the master's unknown that gives the input: the effort, or a constraint's flow if the input is the
 * flow. The other fields describe the input, in the SI `unit`. */
typedef struct {
    int64_t input, output, conductor, port;
    double power_scale, least, most, nominal;
    int64_t usually_positive; /* Whether it seldom falls below `zero`. */
    double zero;              /* For a pressure, the head of the open air at the port's height. */
    const char *unit;
} PortVariablePair;

/* The first entries of `m`. A value reference is an index into `m`. */
enum {
    STEP,
    RESTART,
    MODE,
    UNCONVERGED,
    SWITCHED,
    TENTATIVE, /* Whether the master's steps are trials, which need no saved state to be undone. */
    NOW,
    STAGE,
    PASSES,
    HAS_DERIVATIVES,
    HAD_SECOND_DERIVATIVES,
    HAS_GAINS,
    STEPS_LEFT,
    EVENT_TIMING,
    EVENT_DUE,
    NEXT_INSTANT,
    REACHED,
    VALUES
};

/* The entries of `sent_cache`, which mirror the FMU's own state and so roll back with it. From
 * SENT on come the inputs that were last sent, the signs of the event indicators, and the states of
 * the clocks. PENDING says that an event has been left to the master. */
enum {
    NEXT_EVENT,
    ENDED,
    FMU_TIME,
    LONGEST_PART,
    STEPS_IN_PARTS,
    PENDING,
    STOPS,
    EVENTS_AT_ONCE,
    SENT
};

/* The values of m[EVENT_TIMING]. The master handles no event; those at the end of a step, where it
 * has ended the step for a known instant; or also those at which the FMU stops by itself. */
enum { WITHIN_STEPS, AT_STEP_ENDS, AT_ANY_TIME };
enum { NO_EVENT, INPUT_EVENT, OWN_EVENT }; /* The values of m[EVENT_DUE]. */

/* The values of m[STAGE]: the progress of the companion model for the coming step. */
enum { PREDICT, LINEARISED, TRIED };

typedef struct SavedState {
    void *fmu;               /* The FMU's own state, or NULL. */
    struct SavedState *next; /* In the list `Adapter.saved_states`. */
    double m[];
} SavedState;

enum { N_SUNDIALS_LIBRARIES = 5 };

typedef struct {
    /* These state the problem. The functions get `user_data`. `create_cvode` sets the rest. */
    void *derivatives, *roots, *user_data;
    int64_t n_states, n_roots;

    int (*step)(void *, double, void *, double *, int);
    int (*reinit)(void *, double, void *);
    int (*set_stop)(void *, double);
    int (*set_tolerances)(void *, double, void *);
    double *(*array)(void *);
    void *memory, *states, *tolerances, *context, *matrix, *solver;
    void *libraries[N_SUNDIALS_LIBRARIES];
} Cvode;

/* What is done about steps that the FMU discards. See `co_simulation.h`. */
typedef struct {
    int64_t saves_state, fixed_step;
    double longest; /* Every step is divided into parts no longer than this, unless it is zero. */
    double failed;  /* The length of a step that was discarded and not taken again, or zero. */
    SavedState *before;
} Discards;

/* When a start value is set. The standard allows each causality only in some states of the FMU. */
enum { IN_CONFIGURATION, BEFORE_INITIALISATION, IN_INITIALISATION };

typedef struct {
    const char *text;
} Text;

/* The `size` values of one variable, in the FMU's own type and unit. Those of a string or a binary
 * are Texts, and a binary has `lengths`. */
typedef struct {
    const char *name;
    int64_t reference, type, size, stage;
    const void *values;
    const size_t *lengths;
} StartValue;

/* All that is needed to make, initialise and free an instance. */
typedef struct {
    /* These depend on the process, so whoever loads the binary fills them in. `location` is the
     * FMU's folder or its resources, in the form that its version of FMI takes. */
    void *library, *environment, *logger; /* If `logger` is NULL, that of `log.h` serves. */
    const char *location;

    const char *name, *token, *identifier;
    const StartValue *starts;
    const int64_t *undriven; /* Inputs that keep their start values until a program sets them. */
    int64_t n_starts, n_undriven, needs_completed_step, event_mode_used, early_return_allowed;
    int64_t is_scheduled; /* Whether it is for scheduled execution. */
    /* `stop` may be infinite. The FMU takes only whole steps of `fixed_step`, and is told the
     * `tolerance`, unless they are zero. `step` is the simulation's. */
    double start, stop, step, fixed_step, tolerance;

    void *instantiate, *enter_configuration, *exit_configuration, *set_up, *enter_initialisation,
        *exit_initialisation, *terminate, *free_instance;
    void *callbacks[5];
    char function_name[64]; /* The function that was last looked for. */
    int64_t initialised;    /* Whether the instance has left initialisation mode. */
    int64_t terminated;
    int64_t failed; /* Whether a call has failed, and no saved state has been restored since. */
} LifeCycle;

typedef struct {
    void *instance;
    LifeCycle life;
    WatchdogSlot *watchdog;
    double (*number_of)(const void *, size_t);
    const void *(*text_of)(double, size_t *);
    void *getters[N_TYPES], *setters[N_TYPES];
    void *do_step, *update_discrete, *complete_step;
    int (*set_derivatives)(void *, const uint32_t *, size_t, const int *, const double *);
    int (*get_flag)(void *, int, int *), (*get_time)(void *, int, double *);
    int (*get_state)(void *, void **), (*set_state)(void *, void *), (*free_state)(void *, void **);
    int (*enter_events)(void *), (*enter_continuous)(void *), (*set_time)(void *, double);
    int (*set_states)(void *, const double *, size_t), (*get_states)(void *, double *, size_t);
    int (*get_derivatives)(void *, double *, size_t), (*get_indicators)(void *, double *, size_t);
    int (*get_nominals)(void *, double *, size_t);
    struct JointSystem *system; /* It is NULL for co-simulation. */
    Discards discards;

    const struct Clock *clocks;
    int64_t n_clocks, at_instant, callback_failed; /* `at_instant`: the master handles an event. */
    int (*get_clock)(void *, const uint32_t *, size_t, bool *);
    int (*set_clock)(void *, const uint32_t *, size_t, const bool *);
    int (*get_interval)(void *, const uint32_t *, size_t, double *, int *);
    int (*set_interval)(void *, const uint32_t *, size_t, const double *);
    int (*get_shift)(void *, const uint32_t *, size_t, double *);
    int (*activate)(void *, uint32_t, double);

    int64_t index, version, solver, phase, interpolates, can_roll_back, rolls_back;
    /* Whether it is FMI 1 or 2 co-simulation with no ports and only continuous Reals in SI. */
    int64_t direct;
    /* Inputs come first among the variables, and continuous Float64 scalars first among them. */
    int64_t n_variables, n_inputs, n_reals, n_states, n_indicators, n_pairs;
    Variable *variables;
    const uint32_t *references;
    const PortVariablePair *pairs;
    double tolerance;

    /* `m` holds the whole changing state, in `memory` doubles. The next pointers point into it. */
    int64_t memory, n_sent_cache;
    double *m, *first_derivatives, *second_derivatives, *efforts, *companion, *port, *energies,
        *states, *sent_cache;
    void *scratch;
    double *indicators;

    /* See `settling.h`. `settling` is the number of the master's steps in one of the FMU's, and 0
     * unless it is settling. In the run, the FMU's clock is `time_offset` ahead of the master's. */
    int64_t settling, stride;
    double settled_at, time_offset;

    SavedState *saved_states; /* All that `save_fmu` has made, and that are not yet freed. */
    SavedState *before; /* The FMU as it was before a trial of the coming step. */
    int64_t tried, resend, reinit;
    int64_t trial, event_skipped; /* See `integrate`. */
    /* Whether its ports get trial steps in the run, and whether it allows only one instance. */
    int64_t tries_steps, is_single;
    double end_shift; /* By how much its time stops short of the step's end. See `shift_end`. */
    int64_t renewals, has_had_event; /* These decide whether a new instance can take over. */
    int64_t parallel_status; /* 1 + the status of a step that a thread has taken, or 0. */
} Adapter;

typedef struct {
    Adapter *fmu;
    int64_t variable;
} WatchedOutput;

#endif
