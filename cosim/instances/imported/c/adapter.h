/* A guest is a foreign FMU of any version and kind, behind the calls that our own FMUs answer.
 * `__init__.py` mirrors these structs.
 *
 * The master sees every variable as a double in SI. A string or a binary is its number in a table
 * that Python keeps. What the master sets is only noted, and is passed on just before the FMU
 * steps. So the FMU is never read after a write, other than in initialisation.
 */
#ifndef COSIM_GUEST_H
#define COSIM_GUEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

#define NEED(fine) \
    do { if (!(fine)) return false; } while (0)

enum { FLOAT64, FLOAT32, INT8, UINT8, INT16, UINT16, INT32, UINT32, INT64, UINT64,
       BOOL8, BOOL32, STRING, BINARY, N_TYPES };
enum { OWN_SOLVER, CVODE, EULER };
enum { INITIALISING, FROZEN, STEPPING }; /* While FROZEN, states move but time stands still. */
enum { RUNNING, STEADY_STATE, CONSISTENT_START };     /* The values of m[MODE]. */
enum { EARLY = 1, WIRED = 2, ROUNDED = 4 }; /* Can be read in initialisation; feeds an input. */

/* One number. The `size` elements of an array follow one another. SI = value * factor + offset. */
typedef struct {
    const char *name;
    int64_t type, element, size, flags;
    double factor, offset;
} Variable;

/* What the parent process sees of a thread, so that it can tell who crashed or hangs, and when. */
typedef struct {
    volatile int64_t calls, guest; /* `guest` is -1 between calls. */
    volatile double time;
    int64_t apart[5]; /* Each has a cache line to itself. */
} Watch;

/* A conductor of a port: one variable goes into the FMU and the other comes out. `conductor` is
 * the master's unknown that gives the input: the effort, or a tie if the input is the flow. */
typedef struct {
    int64_t input, output, conductor, port;
    double power_scale;
} Channel;

/* The parts of `m`. A value reference is an index into it. */
enum { STEP, RESTART, MODE, UNCONVERGED, SWITCHED, NOW, STAGE, PASSES, HAS_SLOPES, WAS_BENT, HAS_GAINS,
       VALUES };

/* What is known of the FMU's own state, and so goes back with it. `sent` and `signs` follow. */
enum { NEXT_EVENT, ENDED, FMU_TIME, SENT };

typedef struct {
    void *fmu; /* The FMU's own state, or NULL. */
    double m[];
} Snapshot;

typedef struct {
    int (*step)(void *, double, void *, double *, int);
    int (*reinit)(void *, double, void *);
    int (*set_stop)(void *, double);
    int (*set_tolerances)(void *, double, void *);
    double *(*array)(void *);
    void *memory, *states, *tolerances;
} Cvode;

typedef struct {
    void *instance;
    Watch *watch;
    double (*number_of)(const void *, size_t);
    const void *(*text_of)(double, size_t *);
    void *getters[N_TYPES], *setters[N_TYPES];
    void *do_step, *update_discrete, *complete_step;
    int (*set_slopes)(void *, const uint32_t *, size_t, const int *, const double *);
    int (*get_flag)(void *, int, int *);
    int (*get_state)(void *, void **), (*set_state)(void *, void *), (*free_state)(void *, void **);
    int (*enter_events)(void *), (*enter_continuous)(void *), (*set_time)(void *, double);
    int (*set_states)(void *, const double *, size_t), (*get_states)(void *, double *, size_t);
    int (*get_rates)(void *, double *, size_t), (*get_indicators)(void *, double *, size_t);
    int (*get_nominals)(void *, double *, size_t);
    Cvode cvode;

    int64_t index, version, solver, phase, interpolates, can_rewind, rewinds;
    /* FMI 1 or 2 co-simulation with no ports, and only continuous Reals in SI: nothing to convert. */
    int64_t direct;
    /* Inputs come first among the variables, and continuous Float64 scalars first among them. */
    int64_t n_variables, n_inputs, n_reals, n_states, n_indicators, n_channels;
    Variable *variables;
    const uint32_t *references;
    const Channel *channels;
    double tolerance;

    /* `m` is all that changes, `memory` doubles in all. The pointers after it are its parts. */
    int64_t memory, n_mirror;
    double *m, *slopes, *bends, *efforts, *companion, *port, *energies, *states, *mirror;
    void *scratch;
    double *indicators, *rates; /* `rates` has room for nine vectors of states. */

    Snapshot *before; /* The FMU as it was before a trial of the coming step. */
    int64_t tried, resend, reinit;
    int64_t ahead; /* One more than the status of a step that a thread has taken already. */
    double began; /* The start of the step that is being integrated. */
} Guest;

/* values.c */
bool complain(const char *format, ...);
bool passed(int status, const char *doing);
#define WHEN_SET "when its inputs were set"
bool unreadable(const Variable *v);
bool is_sound(Variable *v, double value);
bool read_values(Guest *g, int64_t first, int64_t count);
bool send_reals(Guest *g, double elapsed);
bool send_slopes(Guest *g);
bool send_others(Guest *g);
bool others_differ(const Guest *g);

/* adapter.c */
bool take_step(Guest *g);
bool save_fmu(Guest *g, Snapshot **snapshot);
bool restore_fmu(Guest *g, const Snapshot *snapshot);

/* model_exchange.c */
bool settle_events(Guest *g);
bool integrate(Guest *g);

/* ports.c */
bool linearise(Guest *g);
bool try_efforts(Guest *g);
bool step_ports(Guest *g);
bool undo_trial(Guest *g);
enum { PREDICT, LINEARISED, TRIED };

#endif
