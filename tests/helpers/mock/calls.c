/* The functions of FMI 1, 2 and 3, with plain C types in place of the standard's names for them. */
#include <stdlib.h>
#include <string.h>

#include "mock.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define BOTH(name, parameters, ...) \
    EXPORT int fmi2##name parameters __VA_ARGS__ EXPORT int fmi3##name parameters __VA_ARGS__
#define ONLY_CHECKED(call) { return may_call(m, CALL_##call) ? OK : FAILED; }
#define STOPS(m) !strcmp(m->s.texts[FAULT - F], "stop")

/* Life cycle */

typedef struct {
    void (*logger)(void), *allocate, *free, *finished;
} Callbacks;

EXPORT const char *fmi2GetTypesPlatform(void) { return "default"; }
EXPORT const char *fmi2GetVersion(void) { return "2.0"; }
EXPORT const char *fmi3GetVersion(void) { return "3.0"; }
BOTH(SetDebugLogging, (Mock *m), ONLY_CHECKED(SetDebugLogging))

EXPORT Mock *mock_fmiInstantiateSlave(const char *name, const char *guid, const char *where,
                                      const char *kind, double timeout, char visible,
                                      char interactive, Callbacks callbacks, char logging) {
    return make(&(Mock){.version = 1, .logger = callbacks.logger, .checker.kind = COSIMULATION},
                name, guid, where);
}
EXPORT Mock *fmi2Instantiate(const char *name, int kind, const char *guid, const char *where,
                             const Callbacks *callbacks, int visible, int logging) {
    return make(&(Mock){.version = 2, .logger = callbacks->logger,
                        .checker.kind = kind ? COSIMULATION : EXCHANGE},
                name, guid, where);
}
EXPORT Mock *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *where,
                                         bool visible, bool logging, bool events, bool early,
                                         void *wanted, size_t n, void *environment,
                                         void (*logger)(void), void *callback) {
    return make(&(Mock){.version = 3, .environment = environment, .logger = logger,
                        .checker = {.kind = COSIMULATION, .event_mode_used = events,
                                    .early_return_allowed = early}},
                name, token, where);
}
EXPORT Mock *fmi3InstantiateModelExchange(const char *name, const char *token, const char *where,
                                          bool visible, bool logging, void *environment,
                                          void (*logger)(void)) {
    return make(&(Mock){.version = 3, .environment = environment, .logger = logger,
                        .checker.kind = EXCHANGE},
                name, token, where);
}
EXPORT Mock *fmi3InstantiateScheduledExecution(const char *name, const char *token,
                                               const char *where, bool visible, bool logging,
                                               void *environment, void (*logger)(void),
                                               void (*clock_update)(void *), void *lock,
                                               void *unlock) {
    return make(&(Mock){.version = 3, .environment = environment, .logger = logger,
                        .clock_update = clock_update, .checker.kind = SCHEDULED},
                name, token, where);
}

/* With the flag "bounded" it needs the stop time, and gives that as its output `resource`. */
static int set_times(Mock *m, double start, bool bounded, double stop) {
    REQUIRE(may_set_up(m, start, bounded, stop));
    m->s.r[T] = start;
    if (!has(m, "bounded")) return OK;
    m->s.r[RESOURCE] = stop;
    return bounded ? OK : fail(m, "this model must be told the stop time");
}

EXPORT int fmi2SetupExperiment(Mock *m, int strict, double tolerance, double start, int bounded,
                               double stop) {
    return set_times(m, start, bounded, stop);
}
EXPORT int fmi2EnterInitializationMode(Mock *m) ONLY_CHECKED(EnterInitializationMode)
EXPORT int fmi3EnterInitializationMode(Mock *m, bool strict, double tolerance, double start,
                                       bool bounded, double stop) {
    return set_times(m, start, bounded, stop);
}
BOTH(ExitInitializationMode, (Mock *m), {
    REQUIRE(may_call(m, CALL_ExitInitializationMode));
    const int status = inject_fault(m, m->s.r[T]);
    return status == DISCARD ? OK : status; /* Only a step can be discarded, or end the run. */
})
EXPORT int mock_fmiInitializeSlave(Mock *m, double start, char bounded, double stop) {
    return set_times(m, start, bounded, stop) ? FAILED : fmi2ExitInitializationMode(m);
}
EXPORT int fmi3EnterConfigurationMode(Mock *m) ONLY_CHECKED(EnterConfigurationMode)
EXPORT int fmi3ExitConfigurationMode(Mock *m) ONLY_CHECKED(ExitConfigurationMode)
BOTH(Terminate, (Mock *m), ONLY_CHECKED(Terminate))
EXPORT int mock_fmiTerminateSlave(Mock *m) ONLY_CHECKED(Terminate)
BOTH(Reset, (Mock *m), {
    REQUIRE(may_call(m, CALL_Reset));
    m->s = (State){.size = 3, .r[RESOURCE] = m->s.r[RESOURCE]};
    return note_reset(m), OK;
})
/* The memory is kept, so that a call on a freed instance can be reported. */
BOTH(FreeInstance, (Mock *m), { return m && may_call(m, CALL_FreeInstance); })
EXPORT void mock_fmiFreeSlaveInstance(Mock *m) { fmi2FreeInstance(m); }

/* Variables */

#define ACCESS(prefix, name, type, text, count, ...)                                             \
    EXPORT int prefix##Get##name(Mock *m, const unsigned *at, size_t n, void *v __VA_ARGS__) {  \
        REQUIRE(may_access(m, CALL_Get, #name, at, n, count));                                   \
        return get(m, at, n, v, sizeof(type), text);                                             \
    }                                                                                            \
    EXPORT int prefix##Set##name(Mock *m, const unsigned *at, size_t n, void *v __VA_ARGS__) {  \
        REQUIRE(may_access(m, CALL_Set, #name, at, n, count));                                   \
        return set(m, at, n, v, sizeof(type), text);                                             \
    }
#define OLD(prefix, truth)                                                           \
    ACCESS(prefix, Real, double, false, n, ) ACCESS(prefix, Integer, int, false, n, ) \
    ACCESS(prefix, Boolean, truth, false, n, ) ACCESS(prefix, String, char *, true, n, )
#define NEW(name, type) ACCESS(fmi3, name, type, false, count, , size_t count)
OLD(mock_fmi, char) OLD(fmi2, int)
NEW(Float64, double) NEW(Float32, float) NEW(Boolean, bool)
NEW(Int8, int8_t) NEW(Int16, int16_t) NEW(Int32, int32_t) NEW(Int64, int64_t)
NEW(UInt8, uint8_t) NEW(UInt16, uint16_t) NEW(UInt32, uint32_t) NEW(UInt64, uint64_t)
ACCESS(fmi3, String, char *, true, count, , size_t count)

EXPORT int fmi3GetBinary(Mock *m, const unsigned *at, size_t n, size_t *sizes, void *v, size_t count) {
    REQUIRE(may_access(m, CALL_Get, "Binary", at, n, count));
    *sizes = m->s.binary_size;
    return get(m, at, n, v, sizeof(char *), true);
}
EXPORT int fmi3SetBinary(Mock *m, const unsigned *at, size_t n, size_t *sizes, char **v, size_t count) {
    REQUIRE(may_access(m, CALL_Set, "Binary", at, n, count));
    return set(m, at, n, *v, m->s.binary_size = *sizes, false);
}

/* Saved states */

static int save(Mock *m, State **saved) {
    REQUIRE(may_use_saved(m, CALL_GetFMUState, *saved));
    *saved = memcpy(*saved ? *saved : malloc(sizeof m->s), &m->s, sizeof m->s);
    return note_saved(m, *saved), OK;
}
static int restore(Mock *m, const State *saved) {
    REQUIRE(may_use_saved(m, CALL_SetFMUState, saved));
    return m->s = *saved, OK;
}
static int forget(Mock *m, State **saved) {
    REQUIRE(may_use_saved(m, CALL_FreeFMUState, *saved));
    return free(*saved), *saved = NULL, OK;
}
#define STATE(verb, function, type)                                                   \
    EXPORT int fmi2##verb##FMUstate(Mock *m, type saved) { return function(m, saved); } \
    EXPORT int fmi3##verb##FMUState(Mock *m, type saved) { return function(m, saved); }
STATE(Get, save, State **) STATE(Set, restore, State *) STATE(Free, forget, State **)

/* Co-simulation */

EXPORT int fmi2SetRealInputDerivatives(Mock *m, const unsigned *at, size_t n, const int *orders,
                                       const double *values) {
    REQUIRE(may_set_derivatives(m, at, n, orders));
    for (size_t k = 0; k < n; k++)
        if (at[k] >= U && at[k] < X) (orders[k] == 1 ? m->s.first_derivatives : m->s.second_derivatives)[at[k] - U] = values[k];
    return OK;
}
EXPORT int mock_fmiSetRealInputDerivatives(Mock *m, const unsigned *at, size_t n, const int *orders,
                                           const double *values) {
    return fmi2SetRealInputDerivatives(m, at, n, orders, values);
}
EXPORT int fmi2DoStep(Mock *m, double time, double dt, int no_rollback) {
    REQUIRE(may_step(m, time, dt, no_rollback));
    return note_step(m, do_step(m, time, dt), time + dt, false, false);
}
EXPORT int mock_fmiDoStep(Mock *m, double time, double dt, char is_new) {
    REQUIRE(is_new || forbid(m, "canRejectSteps is not declared"));
    return fmi2DoStep(m, time, dt, true);
}
EXPORT int fmi2GetBooleanStatus(Mock *m, int kind, int *value) {
    REQUIRE(may_call(m, CALL_GetStatus));
    return *value = STOPS(m), OK;
}
EXPORT int fmi2GetRealStatus(Mock *m, int kind, double *value) {
    REQUIRE(may_call(m, CALL_GetStatus));
    return *value = m->s.r[T], OK;
}
EXPORT int fmi3DoStep(Mock *m, double time, double dt, bool no_rollback, bool *event, bool *stop,
                      bool *early, double *reached) {
    REQUIRE(may_step(m, time, dt, no_rollback));
    const State before = m->s;
    const bool events = m->checker.event_mode_used;
    const double due = m->s.record.next_event;
    *early = m->checker.early_return_allowed && due < time + dt - TIME_TOLERANCE;
    const int status = do_step(m, time, *early ? due - time : dt);
    *stop = status == DISCARD && STOPS(m);
    if (status == DISCARD && !*stop) m->s = before;
    *reached = *early ? due : m->s.r[T];
    *event = events && (*reached >= due - TIME_TOLERANCE || (m->s.z_before > 0) != (m->s.r[Z] > 0));
    return note_step(m, *stop ? OK : status, *reached, *event, *stop);
}
EXPORT int fmi3EnterStepMode(Mock *m) ONLY_CHECKED(EnterStepMode)

/* Events */

typedef struct {
    int again, stop, nominals, states, timed;
    double next;
} EventInfo;

EXPORT int fmi3UpdateDiscreteStates(Mock *m, bool *again, bool *stop, bool *nominals, bool *states,
                                    bool *timed, double *next) {
    REQUIRE(may_call(m, CALL_UpdateDiscreteStates));
    update_clocks(m);
    *again = *states = update(m, next);
    *stop = *nominals = false, *timed = m->s.r[PERIOD] > 0;
    note_update(m, *again, *stop, *states, *timed, *next);
    if (*states) tick_at_jump(m);
    return OK;
}
EXPORT int fmi2NewDiscreteStates(Mock *m, EventInfo *info) {
    bool again = false, stop = false, nominals = false, states = false, timed = false;
    double next = 0;
    const int status = fmi3UpdateDiscreteStates(m, &again, &stop, &nominals, &states, &timed, &next);
    return *info = (EventInfo){again, stop, nominals, states, timed, next}, status;
}
BOTH(EnterEventMode, (Mock *m), ONLY_CHECKED(EnterEventMode))

/* Model exchange */

EXPORT int fmi3CompletedIntegratorStep(Mock *m, bool no_rollback, bool *event, bool *stop) {
    REQUIRE(may_complete(m, no_rollback));
    const int status = inject_fault(m, m->s.r[T]);
    *event = has(m, "step events"), *stop = status == DISCARD;
    note_completion(m, *event, *stop);
    return *stop ? OK : status;
}
EXPORT int fmi2CompletedIntegratorStep(Mock *m, int no_rollback, int *event, int *stop) {
    bool wanted = false, ends = false;
    const int status = fmi3CompletedIntegratorStep(m, no_rollback, &wanted, &ends);
    return *event = wanted, *stop = ends, status;
}

static int copy(Mock *m, Call call, int from, double *to, size_t n) {
    REQUIRE(may_access_vector(m, call, n));
    evaluate(m);
    if (from == DX && has(m, "range") && m->s.r[DX] != m->s.r[DX]) return DISCARD;
    return memcpy(to, m->s.r + from, n * sizeof *to), OK;
}
BOTH(EnterContinuousTimeMode, (Mock *m), ONLY_CHECKED(EnterContinuousTimeMode))
BOTH(SetTime, (Mock *m, double time), { REQUIRE(may_set_time(m, time)); return m->s.r[T] = time, OK; })
BOTH(SetContinuousStates, (Mock *m, const double *x, size_t n), {
    REQUIRE(may_access_vector(m, CALL_SetContinuousStates, n));
    return memcpy(m->s.r + X, x, n * sizeof *x), OK;
})
BOTH(GetContinuousStates, (Mock *m, double *x, size_t n), { return copy(m, CALL_GetContinuousStates, X, x, n); })
BOTH(GetEventIndicators, (Mock *m, double *z, size_t n), { return copy(m, CALL_GetEventIndicators, Z, z, n); })
BOTH(GetNominalsOfContinuousStates, (Mock *m, double *x, size_t n), {
    REQUIRE(may_access_vector(m, CALL_GetNominalsOfContinuousStates, n));
    while (n--) x[n] = 1;
    return OK;
})
EXPORT int fmi2GetDerivatives(Mock *m, double *dx, size_t n) { return copy(m, CALL_GetDerivatives, DX, dx, n); }
EXPORT int fmi3GetContinuousStateDerivatives(Mock *m, double *dx, size_t n) { return fmi2GetDerivatives(m, dx, n); }
EXPORT int fmi3GetNumberOfContinuousStates(Mock *m, size_t *n) { *n = 3; ONLY_CHECKED(GetNumberOf) }
EXPORT int fmi3GetNumberOfEventIndicators(Mock *m, size_t *n) { *n = 1; ONLY_CHECKED(GetNumberOf) }

/* What the mock cannot do, and does not declare */

#define UNSUPPORTED(name, call) \
    EXPORT int name(Mock *m) { return may_call(m, CALL_##call) ? DISCARD : FAILED; }
UNSUPPORTED(fmi2SerializedFMUstateSize, SerializeFMUState) UNSUPPORTED(fmi3SerializedFMUStateSize, SerializeFMUState)
UNSUPPORTED(fmi2SerializeFMUstate, SerializeFMUState) UNSUPPORTED(fmi3SerializeFMUState, SerializeFMUState)
UNSUPPORTED(fmi2DeSerializeFMUstate, SerializeFMUState) UNSUPPORTED(fmi3DeserializeFMUState, SerializeFMUState)
UNSUPPORTED(fmi2GetDirectionalDerivative, GetDirectionalDerivative)
UNSUPPORTED(fmi3GetDirectionalDerivative, GetDirectionalDerivative)
UNSUPPORTED(fmi3GetAdjointDerivative, GetAdjointDerivative)
UNSUPPORTED(fmi2GetRealOutputDerivatives, GetOutputDerivatives)
UNSUPPORTED(fmi3GetOutputDerivatives, GetOutputDerivatives)
UNSUPPORTED(fmi3EvaluateDiscreteStates, EvaluateDiscreteStates)
UNSUPPORTED(fmi2CancelStep, CancelStep)
UNSUPPORTED(fmi2GetStatus, GetStatus) UNSUPPORTED(fmi2GetIntegerStatus, GetStatus)
UNSUPPORTED(fmi2GetStringStatus, GetStatus)
UNSUPPORTED(fmi3GetNumberOfVariableDependencies, GetDependencies)
UNSUPPORTED(fmi3GetVariableDependencies, GetDependencies)
