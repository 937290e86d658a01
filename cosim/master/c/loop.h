/* The plan that Python lays out and the step loop follows. `__init__.py` mirrors these structs.
 *
 * An exported FMU holds a byte image of a plan. So no field's size or place may differ between
 * 64-bit platforms.
 */
#ifndef COSIM_LOOP_H
#define COSIM_LOOP_H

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
#define NEVER INT64_MAX

typedef enum {
    FINE, UNIT_FAILED, NO_CONVERGENCE, NODE_UNDETERMINED, LOOP_UNSOLVED, PLUGIN_FAILED
} Status;

/* The values of a unit's `coupling.mode`. */
enum { RUNNING, STEADY_STATE, CONSISTENT_START };

#define TRY(status)                          \
    do {                                     \
        const Status status_ = (status);     \
        if (status_ != FINE) return status_; \
    } while (0)

/* FMI variables, each with its place in some array of the master. */
typedef struct {
    int64_t n;
    const fmi2ValueReference *references;
    const int32_t *places;
    double *buffer;
} Variables;

/* How a unit is given an input that changes within its step. */
enum { AT_END, AT_MIDDLE, WITH_SLOPES };

/* The last values of a signal, newest first. A polynomial of `order` is laid through them. */
typedef struct {
    int64_t order, count;
    Ticks times[3];
    double values[3];
} History;

/* An input that needs more than the newest value of its signal. */
typedef struct {
    const Ticks *stamp; /* The time to which the signal's value belongs. */
    int64_t sampling, n_pairs;
    const double *pairs; /* Values, each followed by the one that replaces it. */
    History history;
    double seen[3]; /* The signal as the unit took it at the start, middle and end of its step. */
} Wire;

/* One FMU instance. A foreign one is behind `fmi/native`, which gives it the same calls. */
typedef struct {
    fmi2Component instance;
    fmi2GetRealTYPE *get;
    fmi2SetRealTYPE *set;
    fmi2SetRealInputDerivativesTYPE *set_slopes;
    fmi2DoStepTYPE *do_step;
    fmi2GetFMUstateTYPE *get_state;
    fmi2SetFMUstateTYPE *set_state;
    fmi2FreeFMUstateTYPE *free_state;
    fmi2SerializeFMUstateTYPE *serialize;
    fmi2DeSerializeFMUstateTYPE *deserialize;
    fmi2FMUstate held; /* Its state at the last checkpoint. */
    fmi2ValueReference step, restart, unconverged, switched;
    int64_t mode, linear, switches, memory;

    Variables inputs, outputs, recorded; /* Places in Loop.signals. */
    const double *gains, *offsets;       /* One for each input. */
    Wire *wires;                         /* Likewise, or NULL if none needs one. */
    Variables efforts;                   /* Places in Network.efforts. */
    Variables companion;                 /* Places in Network.matrix. */
    const int32_t *rows, *columns;       /* Of each companion entry; J is in column -1. */
    double *flows;                       /* For a slow unit, J at the start of its step. */

    Ticks every, begin, end, stamp;
    const Ticks *corners; /* If it is slow, the next time off its own grid at which a step ends. */
    double now, dt;       /* Its present step, in seconds. */
} Unit;

/* A dense block of the nodal equations: `size` rows, of `size` entries and a source. Its `own`
 * unknowns come first and are eliminated here. What remains is added to later fronts. */
typedef struct {
    int64_t size, own;
    double *entries;
    const int32_t *unknowns, *updates;
    const int32_t *groups; /* Unknowns of one group have one unit, and share a scale. */
} Front;

typedef struct {
    int64_t n_fronts, n_entries, n_unknowns, n_groups;
    Front *fronts;
    double *matrix, *efforts, *scales, *null;
    int32_t *loose; /* Room for a front and a row for each unknown. */
} Network;

/* The course of one input. `times` and `values` point at the last knot that was passed. */
typedef struct {
    Unit *unit;
    int64_t reference, sampling;
    Ticks *times;
    double *values;
    double first, last; /* At the start of the unit's step; as it was last set. */
} Track;

/* A signal whose error is watched, as a share of `nominal` plus the largest size that it had. */
typedef struct {
    Unit *source;
    int64_t slot;
    double nominal, peak;
    History history;
} Gauge;

/* Units from `first` up to `end` that a loop of signals joins. The `tears` are the signals that
 * are needed before their sources have stepped. The continuous ones come first. */
typedef struct {
    int64_t first, end, n_tears, n_continuous;
    Gauge *tears;
    double *work;     /* Five vectors. */
    double *jacobian; /* As LU factors, kept from step to step. */
    int32_t *pivots;
} Stage;

/* A unit's input and output, whose product is the power that it takes from another unit. */
typedef struct {
    const Wire *in, *out;
    int64_t in_slot, out_slot;
    double gain, offset;    /* From the signal to the input, with the sign of the product. */
    double in_was, out_was; /* The two signals at the start of the step. */
    double made, passed, peak;
} Bond;

/* Memory of the master that changes in a step, and room for a copy. */
typedef struct {
    void *data, *spare;
    int64_t bytes;
} Block;

enum { FIXED, BY_ERROR, BY_ENERGY };

/* The controller of an adaptive step. */
typedef struct {
    int64_t kind, order, rejected, misses;
    Ticks span, shortest, first_miss;
    double last_error;
} Control;

typedef struct Express Express;
typedef struct Crew Crew;

typedef struct {
    /* Units step in order. Those from `first_coupled` up to `end_coupled` are solved together. */
    int64_t n_units, first_coupled, end_coupled, n_tracks, n_signals, n_columns;
    int64_t n_stages, n_gauges, n_bonds, n_blocks;
    Unit *units;
    Network network;
    Track *tracks;
    Stage *stages;
    Gauge *gauges;
    Bond *bonds;
    Block *blocks;
    double *signals;
    const int32_t *columns;
    const Ticks *corners;

    Status (*plugin)(void); /* Takes each step in place of the built-in algorithms. */
    Express *express;       /* Each of these two may be NULL. `guests.h` has them. */
    Crew *crew;
    int64_t parallel, rewinds, settling_steps;
    Control control;
    double tolerance, origin, step;

    Ticks now, end, until, stop, record_every, next_row; /* No step goes past `until`. */
    Ticks broken;                                        /* The last discontinuity. */
    int64_t running, steps, rows, culprit, restart;
    int64_t ended; /* One more than the index of a unit that has asked to end the run. */
} Loop;

static inline Status checked(Loop *loop, const Unit *unit, fmi2Status status) {
    if (status <= fmi2Warning) return FINE;
    loop->culprit = unit - loop->units;
    return UNIT_FAILED;
}

static inline Status set_one(Loop *loop, Unit *unit, int64_t reference, double value) {
    const fmi2ValueReference at = (fmi2ValueReference)reference;
    return checked(loop, unit, unit->set(unit->instance, &at, 1, &value));
}

static inline double seconds(const Loop *loop, Ticks ticks) {
    return ticks == TICKS_PER_STEP ? loop->step : (double)ticks * (loop->step / TICKS_PER_STEP);
}

/* The values of a unit's inputs, from the newest signals. */
static inline const double *gather(const Loop *loop, const Unit *unit) {
    const Variables *inputs = &unit->inputs;
    for (int64_t k = 0; k < inputs->n; k++)
        inputs->buffer[k] = unit->gains[k] * loop->signals[inputs->places[k]] + unit->offsets[k];
    return inputs->buffer;
}

/* Move to the end of the step that was taken. Returns whether a row is due. */
static inline bool pass_step(Loop *loop) {
    loop->now = loop->end;
    loop->steps++;
    if (loop->ended) loop->until = loop->stop = loop->next_row = loop->now;
    return loop->now == loop->next_row;
}

/* The time is written last, so that a row that has it is whole. */
static inline void add_row(Loop *loop, double *rows) {
    double *row = rows + loop->rows++ * (1 + loop->n_columns);
    for (int64_t k = 0; k < loop->n_columns; k++) row[1 + k] = loop->signals[loop->columns[k]];
    row[0] = loop->origin + seconds(loop, loop->now);
    loop->next_row += loop->record_every;
    if (loop->now < loop->stop && loop->next_row > loop->stop) loop->next_row = loop->stop;
}

/* loop.c */
EXPORT Status sweep(Loop *loop, int64_t first, int64_t end);
EXPORT Status advance(Loop *loop, int64_t steps, double *rows, int64_t capacity);
EXPORT Status shoot(Loop *loop, double dt, int64_t steps, const int32_t *probes, int64_t n_probes,
                    double *wave);
EXPORT Status settle(Loop *loop);
EXPORT Status set_mode(Loop *loop, int64_t mode);
EXPORT Status read_signals(Loop *loop);
EXPORT Status transfer_state(Loop *loop, double *state, int64_t restoring);
Status take_step(Loop *loop, Ticks end);
Ticks next_stop(Loop *loop);

/* nodal_solver.c. Returns -1, or an unknown whose flows cannot balance. */
int64_t solve_network(Network *network);

/* extrapolation.c */
Status feed_wires(Loop *loop, Unit *unit);
Status follow(Loop *loop, Track *track);
void begin_histories(Loop *loop);
void note(History *history, Ticks time, double value);
double expected(const Loop *loop, const History *history, Ticks time);

/* algebraic_loops.c */
Status checkpoint(Loop *loop, int64_t first, int64_t end);
EXPORT Status rewind_to_checkpoint(Loop *loop, int64_t first, int64_t end);
EXPORT void drop_checkpoint(Loop *loop);
Status iterate(Loop *loop, Stage *stage);

/* step_control.c */
double account(Loop *loop);
Status take_adaptive_step(Loop *loop);

/* fast_path.c and thread_pool.c */
#ifdef EMBEDDED
#define run_express(...) FINE
#define step_ahead(...) (void)0
#else
Status run_express(Loop *loop, int64_t steps, double *rows, int64_t capacity);
void step_ahead(Loop *loop);
#endif

#endif
