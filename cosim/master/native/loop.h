/* The plan that Python lays out and the step loop follows. `__init__.py` mirrors these structs. */
#ifndef COSIM_LOOP_H
#define COSIM_LOOP_H

#include <stdint.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* Time is an integer count of ticks, so that no step or event drifts. */
typedef int64_t Ticks;
#define TICKS_PER_STEP 1000000

typedef enum { FINE, UNIT_FAILED, NO_CONVERGENCE, NODE_UNDETERMINED } Status;

/* FMI variables, each with its place in some array of the master. */
typedef struct {
    int64_t n;
    const fmi2ValueReference *references;
    const int32_t *places;
    double *buffer;
} Variables;

/* One FMU instance. */
typedef struct {
    fmi2Component instance;
    fmi2GetRealTYPE *get;
    fmi2SetRealTYPE *set;
    fmi2DoStepTYPE *do_step;
    fmi2GetFMUstateTYPE *get_state;
    fmi2SetFMUstateTYPE *set_state;
    fmi2FreeFMUstateTYPE *free_state;
    fmi2SerializeFMUstateTYPE *serialize;
    fmi2DeSerializeFMUstateTYPE *deserialize;
    fmi2ValueReference step, restart, misfit, switched;
    int64_t linear, switches, memory;

    Variables inputs, outputs, recorded; /* Places in Loop.signals. */
    const double *gains;                 /* One for each input. */
    Variables efforts;                   /* Places in Network.efforts. */
    Variables companion;                 /* Places in Network.matrix. */
    const int32_t *rows, *columns;       /* Of each companion entry; J is in column -1. */
    double *flows;                       /* For a slow unit, J at the start of its step. */

    Ticks every, begin, end;
    const Ticks *corners; /* The next time, other than each `every`, at which a step must end. */
    double now, dt; /* Its present step, in seconds. */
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
    fmi2ValueReference reference;
    const Ticks *times;
    const double *values;
    double last;
} Track;

typedef struct {
    /* Units step in order. Those from `first_coupled` up to `end_coupled` are solved together. */
    int64_t n_units, first_coupled, end_coupled, n_tracks, n_signals, n_columns;
    Unit *units;
    Network network;
    Track *tracks;
    double *signals;
    const int32_t *columns;
    const Ticks *corners;
    double step;
    Ticks now, end, stop, record_every, next_row;
    int64_t restart, steps, rows, culprit;
} Loop;

/* Solve the assembled equations. Returns -1, or an unknown whose flows cannot balance. */
int64_t solve_network(Network *network);

#endif
