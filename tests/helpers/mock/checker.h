/* The rules that an importer must keep, from FMI 2.0.5 (sections 3.2.3 and 4.2.4) and FMI 3.0.2
 * (sections 2.3, 3.2, 4.2 and 5.2). FMI 1 gets the rules that it shares with FMI 2.
 *
 * An FMI function asks a `may_` function first, and afterwards reports its outcome to a `note_`
 * function. The first forbidden call of an instance returns an error, and is also appended to the
 * file that MOCK_FMU_LOG names. `../checker.py` then fails the test.
 *
 * The variables and capabilities come from the model description, by way of the resource
 * `declarations`. So a variable or a clock that `../mock_fmu.py` gains is checked with no change here.
 */
#ifndef CHECKER_H
#define CHECKER_H

#include <stdbool.h>
#include <stddef.h>

typedef struct Mock Mock;

#define REQUIRE(allowed) \
    if (!(allowed)) return FAILED

enum { OK, WARNING, DISCARD, FAILED, FATAL };
enum { COSIMULATION = 1, EXCHANGE = 2, SCHEDULED = 4, ANY_KIND = 7 };
enum {
    MADE = 1, CONFIGURING = 2, INITIALISING = 4, STEPPING = 8, EVENT = 16, CONTINUOUS = 32,
    ENDED = 64, BROKEN = 128, STEP_FAILED = 256, ACTIVATING = 512, CLOCK_UPDATE = 1024, FREED = 2048,
    STARTED = STEPPING | EVENT | CONTINUOUS | ACTIVATING,
    HAS_VALUES = INITIALISING | STARTED | STEP_FAILED | ENDED | BROKEN,
    ALWAYS = MADE | CONFIGURING | HAS_VALUES
};

/* The name, the kinds of FMU, the states in FMI 2 and in FMI 3, and the capability that it needs. */
#define EACH_CALL(DO)                                                                              \
    DO(SetDebugLogging, ANY_KIND, ALWAYS, ALWAYS, 0)                                               \
    DO(SetupExperiment, ANY_KIND, MADE, 0, 0)                                                      \
    DO(EnterInitializationMode, ANY_KIND, MADE, MADE, 0)                                           \
    DO(ExitInitializationMode, ANY_KIND, INITIALISING, INITIALISING, 0)                            \
    DO(EnterConfigurationMode, ANY_KIND, 0, MADE, 0) /* No structural parameter is tunable. */     \
    DO(ExitConfigurationMode, ANY_KIND, 0, CONFIGURING, 0)                                         \
    DO(Terminate, ANY_KIND, STARTED | STEP_FAILED, STARTED, 0)                                     \
    DO(Reset, ANY_KIND, ALWAYS, ALWAYS, 0)                                                         \
    DO(FreeInstance, ANY_KIND, ALWAYS, ALWAYS, 0)                                                  \
    DO(Get, ANY_KIND, HAS_VALUES, MADE | HAS_VALUES, 0)                                            \
    DO(Set, ANY_KIND, MADE | INITIALISING | STARTED, MADE | CONFIGURING | INITIALISING | STARTED, 0) \
    DO(GetFMUState, ANY_KIND, ALWAYS, ALWAYS, "canGetAndSetFMUState")                              \
    DO(SetFMUState, ANY_KIND, ALWAYS, ALWAYS, "canGetAndSetFMUState")                              \
    DO(FreeFMUState, ANY_KIND, ALWAYS, ALWAYS, "canGetAndSetFMUState")                             \
    DO(SerializeFMUState, ANY_KIND, ALWAYS, ALWAYS, "canSerializeFMUState")                        \
    DO(GetDirectionalDerivative, ANY_KIND, HAS_VALUES, HAS_VALUES, "providesDirectionalDerivatives") \
    DO(GetAdjointDerivative, ANY_KIND, 0, HAS_VALUES, "providesAdjointDerivatives")                \
    DO(GetDependencies, ANY_KIND, 0, ALWAYS, "providesPerElementDependencies")                     \
    DO(SetRealInputDerivatives, COSIMULATION, MADE | INITIALISING | STEPPING, 0, "canInterpolateInputs") \
    DO(GetOutputDerivatives, COSIMULATION, HAS_VALUES & ~INITIALISING, STEPPING | ENDED | BROKEN,  \
       "maxOutputDerivativeOrder")                                                                 \
    DO(DoStep, COSIMULATION, STEPPING, STEPPING, 0)                                                \
    DO(CancelStep, COSIMULATION, 0, 0, 0) /* The mock never returns fmi2Pending. */                \
    DO(GetStatus, COSIMULATION, STEPPING | STEP_FAILED | ENDED, 0, 0)                              \
    DO(EnterStepMode, COSIMULATION, 0, EVENT, 0)                                                   \
    DO(EnterEventMode, COSIMULATION | EXCHANGE, EVENT | CONTINUOUS, STEPPING | CONTINUOUS, 0)      \
    DO(EvaluateDiscreteStates, COSIMULATION | EXCHANGE, 0, EVENT, "providesEvaluateDiscreteStates") \
    DO(UpdateDiscreteStates, COSIMULATION | EXCHANGE, EVENT, EVENT, 0)                             \
    DO(EnterContinuousTimeMode, EXCHANGE, EVENT, EVENT, 0)                                         \
    DO(CompletedIntegratorStep, EXCHANGE, CONTINUOUS, CONTINUOUS, 0)                               \
    DO(SetTime, EXCHANGE, CONTINUOUS, CONTINUOUS, 0)                                               \
    DO(SetContinuousStates, EXCHANGE, CONTINUOUS, CONTINUOUS, 0)                                   \
    DO(GetContinuousStates, EXCHANGE, HAS_VALUES, HAS_VALUES, 0)                                   \
    DO(GetDerivatives, EXCHANGE, HAS_VALUES, HAS_VALUES, 0)                                        \
    DO(GetEventIndicators, EXCHANGE, HAS_VALUES, HAS_VALUES, 0)                                    \
    DO(GetNominalsOfContinuousStates, EXCHANGE, MADE | HAS_VALUES, HAS_VALUES, 0)                  \
    DO(GetNumberOf, EXCHANGE, 0, MADE | EVENT, 0)                                                  \
    DO(SetClock, COSIMULATION | EXCHANGE, 0, EVENT, 0)                                             \
    DO(GetClock, ANY_KIND, 0, EVENT | CLOCK_UPDATE, 0)                                             \
    DO(GetInterval, ANY_KIND, 0, INITIALISING | EVENT | ACTIVATING | CLOCK_UPDATE, 0)              \
    DO(SetInterval, ANY_KIND, 0, INITIALISING | EVENT | ACTIVATING, 0)                             \
    DO(GetShift, ANY_KIND, 0, INITIALISING, 0)                                                     \
    DO(SetShift, ANY_KIND, 0, INITIALISING, 0)                                                     \
    DO(ActivateModelPartition, SCHEDULED, 0, ACTIVATING, 0)

#define ENUMERATE(name, ...) CALL_##name,
typedef enum { EACH_CALL(ENUMERATE) } Call;

enum { MOST_VARIABLES = 150, MOST_CLOCKS = 8, MOST_SAVED = 1000 };
enum { INDEPENDENT, INPUT, OUTPUT, LOCAL, PARAMETER, CALCULATED_PARAMETER, STRUCTURAL_PARAMETER };
enum { IS_CONSTANT, IS_FIXED, IS_TUNABLE, IS_DISCRETE, IS_CONTINUOUS, IS_CHANGING, IS_COUNTDOWN,
       IS_TRIGGERED };
enum { CALCULATED, APPROX, EXACT };
enum { NO_STATE, STATE_WITHOUT_REINIT, STATE_WITH_REINIT };

typedef struct {
    char name[40], type[12];
    unsigned reference, clocks; /* A bit for each clock of a clocked variable. */
    int causality, variability; /* That of a clock is its intervalVariability. */
    int initial, is_initial_unknown, state, size, clock; /* A size of -1 is the parameter `size`. */
    double interval, shift;                              /* The interval is -1 if none is declared. */
} Declaration;

typedef struct {
    double interval, shift, last, due; /* `due` is infinite while no tick is known to come. */
    bool active, must_ask;             /* `must_ask` is whether the interval has to be read. */
} ClockRecord;

/* What the checker knows of the run. It is saved and restored with the FMU's state. */
typedef struct {
    double time, start, stop, step;
    double completed, earliest, accepted[3]; /* The last completed step, and its states. */
    double next_event;
    const char *pending; /* An event that was signalled at `completed`, and awaits event mode. */
    bool set_up, unstepped, must_update, must_read_states, must_end, indicator_positive;
    ClockRecord clocks[MOST_CLOCKS];
} Record;

/* What no rollback changes. */
typedef struct {
    int kind, n_variables, n_saved;
    long n_times, n_completed; /* The calls of SetTime and of CompletedIntegratorStep. */
    bool event_mode_used, early_return_allowed, variable_step, needs_completion, has_complained;
    bool has_discarded;
    const char *call;
    double no_rollback_before;
    char capabilities[600];
    Declaration variables[MOST_VARIABLES];
    const void *saved[MOST_SAVED];
} Checker;

/* This logs a forbidden call, and returns false. */
bool forbid(Mock *m, const char *format, ...);
const Declaration *declaration(Mock *m, unsigned at);

/* `may_call` applies the table above and the rules that need no argument, and changes the state.
 * Each other `may_` function includes it. */
bool may_call(Mock *m, Call call);
bool may_instantiate(Mock *m, const char *declarations);
bool may_set_up(Mock *m, double start, bool bounded, double stop);
bool may_access(Mock *m, Call call, const char *type, const unsigned *at, size_t n, size_t count);
bool may_access_vector(Mock *m, Call call, size_t n);
bool may_set_derivatives(Mock *m, const unsigned *at, size_t n, const int *orders);
bool may_use_saved(Mock *m, Call call, const void *saved);
bool may_step(Mock *m, double time, double dt, bool no_rollback);
bool may_set_time(Mock *m, double time);
bool may_complete(Mock *m, bool no_rollback);

/* Those that take a status also return it. */
int note_status(Mock *m, int status);
int note_step(Mock *m, int status, double reached, bool event, bool end);
void note_completion(Mock *m, bool event, bool end);
void note_update(Mock *m, bool again, bool end, bool states_changed, bool timed, double next);
void note_saved(Mock *m, const void *saved);
void note_reset(Mock *m);

/* Clocks, in checker_clocks.c. `may_use_clock` is for GetClock and for intervals and shifts. */
bool may_use_clock(Mock *m, Call call, unsigned at);
bool may_set_clock(Mock *m, unsigned at, bool active);
bool may_activate(Mock *m, unsigned at, double time);
/* An interval was given or taken. It is infinite if the qualifier is "not yet known", and NaN if
 * the qualifier is "unchanged". */
void note_interval(Mock *m, unsigned at, double interval);
void note_shift(Mock *m, unsigned at, double shift);
void note_output_tick(Mock *m, unsigned at);
void note_clock_update(Mock *m, bool begins); /* Around the callback of scheduled execution. */
bool is_clock_active(Mock *m, unsigned at);

/* Between the checker's two files. */
#define TIME_TOLERANCE 1e-9
bool clocks_allow(Mock *m, Call call);
bool clocks_allow_time(Mock *m, double time);
bool clocks_allow_access(Mock *m, const Declaration *v);
void reset_clocks(Mock *m);

#endif
