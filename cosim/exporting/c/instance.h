/* An exported FMU, whatever its version.
 *
 *   model.c              generated: the variables, the parts, and a byte image of the master's plan
 *   kind_*.c             the compiled models
 *   loop.c and others    the master's step loop, which follows the plan
 *   instance.c, co_simulation.c   the life of an instance, and co-simulation
 *   resettle.c            a new steady start, after a value was changed
 *   model_exchange.c                model exchange
 *   fmi2.c or fmi3.c   the FMI functions
 */
#ifndef COSIM_CORE_H
#define COSIM_CORE_H

#include "model_vtable.h"
#include "plan.h"

#include "visibility.h"

#define NEED(fine) \
    do { if (!(fine)) return false; } while (0)

/* Variables come in this order, and a value reference is a place among them. */
typedef enum { TIME, SOLVER_STEP, PARAMETER, INPUT, STATE, OUTPUT, RATE } Role;
enum { BOOLEAN = 1, ABRUPT = 2, RAMPED = 4 };

typedef struct {
    const char *name;
    Role role;
    int flags, part;
    int at; /* A parameter's reference, an input's track, an output's signal, or which state. */
    double start, least, most;
} Variable;

typedef struct {
    const char *name;
    const Kind *kind;
    const uint64_t *memory; /* Its steady state, or else just its settings. */
} Part;

typedef int Kernel(const double **, double **, long long *, double *, int);

/* Both kernels take the variables' values and `size` unknowns. `newton` gives the residuals and
 * their Jacobian. `finish` gives the outputs and rates, and which of the `warnings` are due. */
typedef struct {
    Kernel *newton, *finish;
    int size, n_warnings;
    const int *seeds; /* Where each unknown is among those of the part, or -1. */
    const char *const *warnings;
} Ode;

typedef struct {
    const char *token;
    bool steady;
    bool anchored; /* Whether it has events, or a start of its own, and so keeps absolute time. */
    int n_variables, first_state, n_states, first_output, n_parts;
    int bus; /* The unknown that is phase A of the first three-phase node, or -1. */
    const Variable *variables;
    const Part *parts;
    const char *const *owners; /* Of each unknown of the nodes. */
    size_t n_words, n_pointers;
    const uint64_t *image;    /* It begins with the Loop. */
    const uint32_t *pointers; /* The words of the image that hold offsets into it. */
    Ode ode;
} Model;

extern const Model model;

typedef enum { INITIALISING, STEPPING, ENDED, FAILED } Phase;

/* All that changes, other than the image and the parts. `more` is what the pointers in Fmu share. */
typedef struct {
    Phase phase;
    bool started, current; /* Whether the start, and the outputs, fit the values as they are. */
    double lead;           /* The host's time, less the plant's. */
    double more[];
} State;

typedef struct Fmu {
    void (*say)(const struct Fmu *, bool is_error, const char *text);
    void (*logger)(void), *environment;
    char *name;
    bool exchange;
    State *state;
    double *values, *slopes, *bends, *reached, *peaks, *unknowns, *warned;
    Loop *loop;
    void **parts;
    double *work;
    fmi2CallbackFunctions callbacks;
} Fmu;

/* instance.c. Whatever returns false has said why. */
bool refuse(const Fmu *self, const char *format, ...);
void warn(const Fmu *self, const char *format, ...);
Fmu *make(Fmu head, const char *token);
void destroy(Fmu *self);
void reset(Fmu *self);
bool start(Fmu *self);
bool leave_initialisation(Fmu *self);
bool terminate(Fmu *self);
bool get_value(Fmu *self, size_t at, int flags, double *value);
bool set_value(Fmu *self, size_t at, int flags, double value);
bool went_well(Fmu *self, Status status);
size_t state_size(void);
bool save_state(Fmu *self, void **state);
bool load_state(Fmu *self, const void *state);
void free_state(void **state);
bool serialise_state(Fmu *self, const void *state, void *bytes, size_t size);
bool deserialise_state(Fmu *self, const void *bytes, size_t size, void **state);

/* co_simulation.c */
bool step_to(Fmu *self, double from, double span);
bool catch_up(Fmu *self);
bool read_outputs(Fmu *self);

/* resettle.c */
bool seek(Fmu *self);

/* model_exchange.c */
bool solve_ode(Fmu *self);
bool check_ode(Fmu *self);
bool get_states(Fmu *self, Role role, double *values, size_t n);
bool set_states(Fmu *self, const double *values, size_t n);

#pragma GCC visibility pop

#endif
