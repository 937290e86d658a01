/* The plan: the data that Python lays out and the step loop follows. Python reads these struct
 * definitions from this file, so they are written nowhere else. A field that a step changes must be
 * listed in `_changed_by_a_step` in `../rollback.py`, or a rejected step will not restore it.
 *
 * Each file of the master has a header of its own, and includes only those listed after it:
 *
 *   loop, initialisation          what Python calls to run a plant and to start it
 *   last_row                      the row at which an FMU has ended the run
 *   step_control, fast_path       steps of adaptive length; steps with direct calls
 *   step                          one communication step, by the chosen algorithm
 *   fmu_events                    steps that end at the events of imported FMUs
 *   algebraic_loops               Newton's method on a loop of signals
 *   passes, rollback              Gauss-Seidel and Jacobi passes; saving and restoring state
 *   early_end                     a step that is cut short by the end of the run
 *   nodal_solver, extrapolation, trajectories, thread_pool, zero_crossings
 *   plan
 *
 * An exported FMU holds a byte image of a plan, so no field may differ in size or offset between
 * 64-bit platforms.
 */
#ifndef COSIM_PLAN_H
#define COSIM_PLAN_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "fmi2FunctionTypes.h"

#if defined(EMBEDDED)
#define EXPORT
#elif defined(_WIN32)
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* Time is an integer count of ticks, so that no step or event drifts. */
typedef int64_t Ticks;
#define TICKS_PER_STEP 1000000
#define NEVER 0x7fffffffffffffff

typedef enum {
    OK,
    INSTANCE_FAILED,
    NO_CONVERGENCE,
    NODE_UNDETERMINED,
    LOOP_UNSOLVED,
    PYTHON_ALGORITHM_FAILED,
    LEFT_FAST_PATH /* Python never sees this one. */
} Status;

/* The values of an instance's input `coupling.mode`. */
enum { RUNNING, STEADY_STATE, CONSISTENT_START };

#define TRY(status)                        \
    do {                                   \
        const Status status_ = (status);   \
        if (status_ != OK) return status_; \
    } while (0)

/* FMI variables, each with its place in some array of the master. */
typedef struct {
    int64_t n;
    const fmi2ValueReference *references;
    const int32_t *places;
    double *buffer;
} Variables;

/* How an instance is given an input that changes within its step. */
enum { AT_END, AT_MIDDLE, WITH_DERIVATIVES };

/* The last values of a signal, newest first. A polynomial of `order` is fitted through them. */
typedef struct {
    int64_t order, count;
    Ticks times[3];
    double values[3];
} History;

/* A connection whose input needs more than the newest value of its signal. */
typedef struct {
    const Ticks *output_time; /* The time to which the signal's value belongs. */
    int64_t sampling, n_pairs;
    const double *pairs; /* Values, each followed by the value that replaces it. */
    History history;
    double seen[3]; /* The input as the instance saw it at the start, middle and end of its step. */
} Connection;

/* A running component. Every kind of component offers these FMI 2 calls. */
typedef struct {
    fmi2Component handle;
    fmi2GetRealTYPE *get;
    fmi2SetRealTYPE *set;
    fmi2SetRealInputDerivativesTYPE *set_derivatives;
    fmi2DoStepTYPE *do_step;
    fmi2GetFMUstateTYPE *get_state;
    fmi2SetFMUstateTYPE *set_state;
    fmi2FreeFMUstateTYPE *free_state;
    fmi2SerializeFMUstateTYPE *serialize;
    fmi2DeSerializeFMUstateTYPE *deserialize;
    fmi2FMUstate checkpoint; /* Its state at the last checkpoint, or NULL. */

    fmi2ValueReference step, restart, unconverged, switched; /* Its `coupling.*` variables. */
    fmi2ValueReference reached; /* The time at which it stopped in a step. 0 if it never does. */
    int64_t tentative; /* The variable that announces a tentative step, or 0 if it needs none. */
    int64_t mode, linear, switches, memory, fixed_step;
    /* How many instances, from this one on, need their inputs before it steps. The first member
     * of a joint system takes the step for all its members, and the others have 0 here. */
    int64_t n_together;
    int64_t ahead; /* 1 + the status of its present step if it has taken that already, or 0. */

    Variables inputs, outputs, recorded; /* Their places are in Loop.signals. */
    const double *gains, *offsets;       /* One for each input. */
    Connection *connections;             /* One for each input, or NULL if no input needs one. */
    Variables efforts;                   /* Their places are in Network.efforts. */
    Variables companion;                 /* Their places are in Network.matrix. */
    const int32_t *rows, *columns;       /* One for each companion entry. J is in column -1. */
    double *flows;                       /* For a slow instance, J at the start of its step. */

    Ticks every, begin, end;  /* Its usual step, and the start and end of its present step. */
    Ticks output_time;        /* The time to which its outputs belong. */
    const Ticks *breakpoints; /* For a slow instance, the times off its grid at which steps end. */
    double now, dt;           /* The start and the length of its present step, in seconds. */
} Instance;

/* A frontal matrix: a dense block of the nodal equations, with `size` rows of `size` entries and a
 * source term. Its `own` unknowns come first and are eliminated here. What remains is added to
 * later fronts. */
typedef struct {
    int64_t size, own;
    double *entries;
    const int32_t *unknowns, *updates;
    const int32_t *groups; /* Unknowns of one group have one physical unit, and share a scale. */
} Front;

typedef struct {
    int64_t n_fronts, n_entries, n_unknowns, n_groups;
    Front *fronts;
    double *matrix, *efforts, *scales, *null;
    int32_t *floating; /* Room for the front and the row of each floating unknown. */
} Network;

/* An input against time. `times` and `values` point at the last point that was passed. */
typedef struct {
    Instance *instance;
    int64_t reference, sampling;
    Ticks *times;
    double *values;
    double first; /* The value at the start of the instance's step. */
    double last;  /* The value that was last set. */
    int64_t passed; /* How many points have been passed. */
} Trajectory;

/* A signal whose error is measured, as a fraction of `nominal` plus its largest size so far. */
typedef struct {
    Instance *source;
    int64_t slot;
    double nominal, peak;
    History history;
} MonitoredSignal;

/* The instances from `first` up to `end`, which a loop of signals joins. The tear variables are the
 * signals that are needed before their sources have stepped. The continuous ones come first. */
typedef struct {
    int64_t first, end, n_tears, n_continuous;
    MonitoredSignal *tears;
    double *work;     /* Room for five vectors. */
    double *jacobian; /* Its LU factors, which are kept from step to step. */
    int32_t *pivots;
} IterationGroup;

/* A power bond: an input and an output of one instance, whose product is the power into it. */
typedef struct {
    const Connection *into, *out; /* They are NULL within a joint system. */
    int64_t in_slot, out_slot;
    double gain, offset;    /* They turn the signal into the input, with the sign of the product. */
    double in_was, out_was; /* The two signals at the start of the step. */
    double residual_energy, transferred_energy, peak;
} Bond;

/* A signal whose speed is watched. `pace` is the largest change that it made in each of two steps
 * running, so a jump does not count. It did so at the time `fastest`. */
typedef struct {
    int64_t slot;
    double last, change, least, most, pace;
    Ticks fastest;
} HeldSignal;

/* Memory of the master that changes in a step, with room for a copy. */
typedef struct {
    void *data, *copy;
    int64_t bytes;
} RollbackRegion;

enum { FIXED, BY_ERROR, BY_ENERGY };

/* The controller of an adaptive step. `span` is the length of the next step. */
typedef struct {
    int64_t kind, order, rejected, tolerance_misses;
    Ticks span, shortest, first_miss;
    double last_error;
} StepControl;

typedef struct {
    /* Instances step in order. Those from `first_coupled` up to `end_coupled` are on nodes. */
    int64_t n_instances, first_coupled, end_coupled, n_trajectories, n_signals, n_columns;
    int64_t n_iteration_groups, n_monitored, n_bonds, n_held, n_rollback_regions;
    Instance *instances;
    Instance *pacing;    /* The instance that says how long each step may be, or NULL. */
    int64_t wanted_step; /* The variable in which it does so. */
    Network network;
    Trajectory *trajectories;
    IterationGroup *iteration_groups;
    MonitoredSignal *monitored;
    Bond *bonds;
    HeldSignal *held;
    RollbackRegion *rollback_regions;
    struct TimedFmu *timed;
    int64_t n_timed;
    double *signals;
    const int32_t *columns;   /* The signals that make a row. */
    const int32_t *continuous_columns; /* Whether each is a continuous signal. */
    double *last_row;
    const Ticks *breakpoints; /* The times of events. The instances restart at each. */

    Status (*python_algorithm)(void); /* If it is set, it takes each step. */
    struct FastPath *fast_path;       /* It may be NULL. */
    struct ThreadPool *thread_pool;   /* It may be NULL. */
    int64_t parallel, rolls_back, consistency_steps;
    StepControl control;
    double tolerance, origin, step; /* `origin` is the time of tick 0, in seconds. */

    Ticks now, end, until, stop, record_every, next_row; /* No step goes past `until`. */
    Ticks last_discontinuity;
    int64_t running, steps, rows, failed_index, restart;
    int64_t ended; /* One more than the index of an instance that has asked to end the run. */
    Ticks ended_at;
} Loop;

static inline Status check_status(Loop *loop, const Instance *instance, fmi2Status status) {
    if (status <= fmi2Warning) return OK;
    loop->failed_index = instance - loop->instances;
    return INSTANCE_FAILED;
}

static inline Status set_one(Loop *loop, Instance *instance, int64_t reference, double value) {
    const fmi2ValueReference at = (fmi2ValueReference)reference;
    return check_status(loop, instance, instance->set(instance->handle, &at, 1, &value));
}

static inline Status get_one(Loop *loop, Instance *instance, const fmi2ValueReference *at,
                             double *value) {
    return check_status(loop, instance, instance->get(instance->handle, at, 1, value));
}

static inline Status get_values(Loop *loop, Instance *instance, const Variables *of,
                                double *values) {
    return check_status(loop, instance,
                        instance->get(instance->handle, of->references, (size_t)of->n, values));
}

static inline Status set_values(Loop *loop, Instance *instance, const Variables *of) {
    return check_status(loop, instance,
                        instance->set(instance->handle, of->references, (size_t)of->n, of->buffer));
}

/* An instance's signals lie side by side, so they are read straight into place. */
static inline Status read_into_signals(Loop *loop, Instance *instance, const Variables *of) {
    return of->n ? get_values(loop, instance, of, loop->signals + of->places[0]) : OK;
}

static inline Status set_step_size(Loop *loop, Instance *instance, double dt) {
    return dt == instance->dt ? OK : set_one(loop, instance, instance->step, instance->dt = dt);
}

static inline double seconds(const Loop *loop, Ticks ticks) {
    return ticks == TICKS_PER_STEP ? loop->step : (double)ticks * (loop->step / TICKS_PER_STEP);
}

/* A time in seconds as a number of ticks, which need not be whole. */
static inline double in_ticks(const Loop *loop, double time) {
    return fmax(fmin((time - loop->origin) / loop->step * TICKS_PER_STEP, 0x1p62), -1);
}

static inline Ticks nearest_tick(const Loop *loop, double time) {
    return (Ticks)round(in_ticks(loop, time));
}

/* Change the end of a step that has begun, but that the instance has not taken yet. */
static inline Status move_step_end(Loop *loop, Instance *instance, Ticks end) {
    instance->end = end;
    return set_step_size(loop, instance, seconds(loop, end - instance->begin));
}

/* The values of an instance's inputs, from the newest signals. */
static inline const double *gather_inputs(const Loop *loop, const Instance *instance) {
    const Variables *inputs = &instance->inputs;
    for (int64_t k = 0; k < inputs->n; k++)
        inputs->buffer[k] =
            instance->gains[k] * loop->signals[inputs->places[k]] + instance->offsets[k];
    return inputs->buffer;
}

/* Move to the end of the step that was taken. Returns whether a row is due. */
static inline bool finish_step(Loop *loop) {
    loop->now = loop->end;
    loop->steps++;
    return loop->now == loop->next_row;
}

/* The time is written last, so that after a crash a row that has a time is complete. */
static inline void add_row(Loop *loop, double *rows) {
    double *row = rows + loop->rows++ * (1 + loop->n_columns);
    for (int64_t k = 0; k < loop->n_columns; k++) row[1 + k] = loop->signals[loop->columns[k]];
    row[0] = loop->origin + seconds(loop, loop->now);
    loop->next_row += loop->record_every;
    if (loop->now < loop->stop && loop->next_row > loop->stop) loop->next_row = loop->stop;
}

#endif
