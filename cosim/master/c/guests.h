/* Two quicker ways to step foreign FMUs. An export has none of those, and leaves out both files.
 * `__init__.py` mirrors these structs.
 */
#ifndef COSIM_GUESTS_H
#define COSIM_GUESTS_H

#include <stdatomic.h>

#include "loop.h"

/* fast_path.c */

enum { SETTING, STEPPING, READING }; /* The calls that `guest_judge` tells apart. */

/* The FMU behind a unit's adapter, with its own calls and references. */
typedef struct {
    fmi2Component fmu;
    fmi2SetRealTYPE *set;
    fmi2DoStepTYPE *do_step;
    fmi2GetRealTYPE *get;
    int64_t index, n_inputs, n_outputs;
    const fmi2ValueReference *inputs, *outputs;
    const double *given; /* The signals themselves if they need no gain, else NULL. */
    double *made;
    Unit *unit;
    const Variables *read; /* The outputs as the adapter knows them. */
    int64_t *resend; /* Tells the adapter that it no longer knows what the FMU was sent. */
} Leg;

struct Express {
    int64_t n_readings;
    Leg *legs;     /* One for each unit. */
    Leg *readings; /* Their outputs are the signals that are only recorded. */
    volatile int64_t *calls, *guest;
    volatile double *time; /* With the two before, the adapter's watch. */
    fmi2Status (*judge)(fmi2Component adapter, int64_t call, int status, fmi2ValueReference at);
};

/* thread_pool.c */

/* Units that must not step at the same time. Its cost is the lesser of the last two, in seconds. */
typedef struct {
    int64_t n_units, rest;
    const int32_t *units;
    double cost, last;
} Task;

/* A thread. It waits on `go` and releases `done`. The first is the loop's own. */
typedef struct {
    void *watch, *go, *done;
} Hand;

struct Crew {
    int64_t n_tasks, n_hands, n_queued, dismissed;
    _Atomic int64_t taken;
    Task *tasks, **queue;
    Hand *hands;
    void (*step)(fmi2Component adapter, void *watch, double now, double dt);
    int (*acquire)(void *lock, int wait); /* Python's locks, which every platform has. */
    void (*release)(void *lock);
};

#endif
