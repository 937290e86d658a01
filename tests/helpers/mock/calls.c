/* The functions of FMI 1, 2 and 3, with plain C types in place of the standard's names for them. */
#include <stdlib.h>
#include <string.h>

#include "mock.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define BOTH(name, parameters, ...) \
    EXPORT int fmi2##name parameters __VA_ARGS__ EXPORT int fmi3##name parameters __VA_ARGS__
#define MOVE(from, to) { ONLY_IN(from); m->s.phase = (to); return OK; }
#define STOPS(m) !strcmp(m->s.texts[FAULT - F], "stop")

/* Life cycle */

typedef struct {
    void (*logger)(void), *allocate, *free, *finished;
} Callbacks;

EXPORT Mock *mock_fmiInstantiateSlave(const char *name, const char *guid, const char *where,
                                      const char *kind, double timeout, char visible,
                                      char interactive, Callbacks callbacks, char logging) {
    return make(1, false, name, guid, where, NULL, callbacks.logger);
}
EXPORT Mock *fmi2Instantiate(const char *name, int kind, const char *guid, const char *where,
                             const Callbacks *callbacks, int visible, int logging) {
    return make(2, kind == 0, name, guid, where, NULL, callbacks->logger);
}
EXPORT Mock *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *where,
                                         bool visible, bool logging, bool events, bool early,
                                         void *wanted, size_t n, void *environment,
                                         void (*logger)(void), void *callback) {
    return make(3, false, name, token, where, environment, logger);
}
EXPORT Mock *fmi3InstantiateModelExchange(const char *name, const char *token, const char *where,
                                          bool visible, bool logging, void *environment,
                                          void (*logger)(void)) {
    return make(3, true, name, token, where, environment, logger);
}

static int begin(Mock *m) {
    evaluate(m);
    m->s.phase = m->exchange ? EVENT : STEPPING;
    return inject_fault(m, m->s.r[T]);
}

/* With the flag "bounded" it needs the stop time, and gives that as its output `resource`. */
static int set_times(Mock *m, double start, bool bounded, double stop) {
    m->s.r[T] = start, m->has_stop = bounded, m->stop = stop;
    if (!has(m, "bounded")) return OK;
    m->s.r[RESOURCE] = stop;
    return bounded ? OK : refuse(m, "a run with no stop time");
}

EXPORT int mock_fmiInitializeSlave(Mock *m, double start, char bounded, double stop) {
    ONLY_IN(MADE);
    return set_times(m, start, bounded, stop) ? FAILED : begin(m);
}
EXPORT int fmi2SetupExperiment(Mock *m, int strict, double tolerance, double start, int bounded,
                               double stop) {
    ONLY_IN(MADE);
    return set_times(m, start, bounded, stop);
}
EXPORT int fmi2EnterInitializationMode(Mock *m) MOVE(MADE, INITIALISING)
EXPORT int fmi3EnterInitializationMode(Mock *m, bool strict, double tolerance, double start,
                                       bool bounded, double stop) {
    return set_times(m, start, bounded, stop) ? FAILED : fmi2EnterInitializationMode(m);
}
BOTH(ExitInitializationMode, (Mock *m), { ONLY_IN(INITIALISING); return begin(m); })
EXPORT int fmi3EnterConfigurationMode(Mock *m) MOVE(MADE, CONFIGURING)
EXPORT int fmi3ExitConfigurationMode(Mock *m) MOVE(CONFIGURING, MADE)
BOTH(Terminate, (Mock *m), MOVE(STARTED, ENDED))
EXPORT int mock_fmiTerminateSlave(Mock *m) MOVE(STARTED, ENDED)
BOTH(FreeInstance, (Mock *m), { return free(m), OK; })
EXPORT void mock_fmiFreeSlaveInstance(Mock *m) { free(m); }

/* Variables */

#define ACCESS(prefix, name, type, text, ...)                                                    \
    EXPORT int prefix##Get##name(Mock *m, const unsigned *at, size_t n, void *v __VA_ARGS__) {  \
        return get(m, at, n, v, sizeof(type), text);                                             \
    }                                                                                            \
    EXPORT int prefix##Set##name(Mock *m, const unsigned *at, size_t n, void *v __VA_ARGS__) {  \
        return set(m, at, n, v, sizeof(type), text);                                             \
    }
#define OLD(prefix, truth)                                                     \
    ACCESS(prefix, Real, double, false, ) ACCESS(prefix, Integer, int, false, ) \
    ACCESS(prefix, Boolean, truth, false, ) ACCESS(prefix, String, char *, true, )
#define NEW(name, type) ACCESS(fmi3, name, type, false, , size_t count)
OLD(mock_fmi, char) OLD(fmi2, int)
NEW(Float64, double) NEW(Float32, float) NEW(Boolean, bool)
NEW(Int8, int8_t) NEW(Int16, int16_t) NEW(Int32, int32_t) NEW(Int64, int64_t)
NEW(UInt8, uint8_t) NEW(UInt16, uint16_t) NEW(UInt32, uint32_t) NEW(UInt64, uint64_t)
ACCESS(fmi3, String, char *, true, , size_t count)

EXPORT int fmi3GetBinary(Mock *m, const unsigned *at, size_t n, size_t *sizes, void *v, size_t count) {
    *sizes = m->s.binary_size;
    return get(m, at, n, v, sizeof(char *), true);
}
EXPORT int fmi3SetBinary(Mock *m, const unsigned *at, size_t n, size_t *sizes, char **v, size_t count) {
    return set(m, at, n, *v, m->s.binary_size = *sizes, false);
}

/* Saved states */

static int save(Mock *m, State **saved) {
    if (!has(m, "rollback")) return refuse(m, "saving the state");
    *saved = memcpy(*saved ? *saved : malloc(sizeof m->s), &m->s, sizeof m->s);
    return OK;
}
static int restore(Mock *m, const State *saved) {
    if (saved->r[T] < m->no_rollback_before - 1e-12) return refuse(m, "a rollback despite a promise");
    return m->s = *saved, OK;
}
static int forget(Mock *m, State **saved) { return free(*saved), *saved = NULL, OK; }
#define STATE(verb, function, type)                                                   \
    EXPORT int fmi2##verb##FMUstate(Mock *m, type saved) { return function(m, saved); } \
    EXPORT int fmi3##verb##FMUState(Mock *m, type saved) { return function(m, saved); }
STATE(Get, save, State **) STATE(Set, restore, State *) STATE(Free, forget, State **)

/* Co-simulation */

EXPORT int fmi2SetRealInputDerivatives(Mock *m, const unsigned *at, size_t n, const int *orders,
                                       const double *values) {
    ONLY_IN(INITIALISING | STEPPING);
    if (!has(m, "derivatives")) return refuse(m, "input derivatives");
    for (size_t k = 0; k < n; k++)
        if (at[k] >= U && at[k] < X) (orders[k] == 1 ? m->s.first_derivatives : m->s.second_derivatives)[at[k] - U] = values[k];
    return OK;
}
EXPORT int mock_fmiSetRealInputDerivatives(Mock *m, const unsigned *at, size_t n, const int *orders,
                                           const double *values) {
    return fmi2SetRealInputDerivatives(m, at, n, orders, values);
}
EXPORT int mock_fmiDoStep(Mock *m, double time, double dt, char is_new) {
    return is_new ? do_step(m, time, dt, true) : refuse(m, "a repeated step");
}
EXPORT int fmi2DoStep(Mock *m, double time, double dt, int no_rollback) {
    return do_step(m, time, dt, no_rollback);
}
EXPORT int fmi2GetBooleanStatus(Mock *m, int kind, int *value) { return *value = STOPS(m), OK; }
EXPORT int fmi3DoStep(Mock *m, double time, double dt, bool no_rollback, bool *event, bool *stop,
                      bool *early, double *reached) {
    const int status = do_step(m, time, dt, no_rollback);
    *stop = status == DISCARD && STOPS(m);
    return *stop ? OK : status;
}

/* Model exchange */

typedef struct {
    int again, stop, nominals, states, timed;
    double next;
} EventInfo;

EXPORT int fmi2NewDiscreteStates(Mock *m, EventInfo *info) {
    *info = (EventInfo){.states = true, .timed = m->s.r[PERIOD] > 0};
    return update(m, &info->next);
}
EXPORT int fmi3UpdateDiscreteStates(Mock *m, bool *again, bool *stop, bool *nominals, bool *states,
                                    bool *timed, double *next) {
    *again = *stop = *nominals = false, *states = true, *timed = m->s.r[PERIOD] > 0;
    return update(m, next);
}

static int complete(Mock *m, bool no_rollback, bool *stop) {
    ONLY_IN(CONTINUOUS);
    const int status = inject_fault(m, m->s.r[T]);
    if (no_rollback) m->no_rollback_before = m->s.r[T];
    *stop = status == DISCARD;
    return *stop ? OK : status;
}
EXPORT int fmi2CompletedIntegratorStep(Mock *m, int no_rollback, int *event, int *stop) {
    *event = *stop = 0;
    return complete(m, no_rollback, (bool *)stop);
}
EXPORT int fmi3CompletedIntegratorStep(Mock *m, bool no_rollback, bool *event, bool *stop) {
    return *event = false, complete(m, no_rollback, stop);
}

static int copy(Mock *m, int from, double *to, size_t n) {
    ONLY_IN(INITIALISING | EVENT | CONTINUOUS | ENDED);
    evaluate(m);
    return memcpy(to, m->s.r + from, n * sizeof *to), OK;
}
BOTH(EnterEventMode, (Mock *m), MOVE(CONTINUOUS, EVENT))
BOTH(EnterContinuousTimeMode, (Mock *m), MOVE(EVENT, CONTINUOUS))
BOTH(SetTime, (Mock *m, double time), {
    ONLY_IN(EVENT | CONTINUOUS);
    if (m->has_stop && time > m->stop) return refuse(m, "a time after the stop time");
    return m->s.r[T] = time, OK;
})
BOTH(SetContinuousStates, (Mock *m, const double *x, size_t n),
     { ONLY_IN(CONTINUOUS); return memcpy(m->s.r + X, x, n * sizeof *x), OK; })
BOTH(GetContinuousStates, (Mock *m, double *x, size_t n), { return copy(m, X, x, n); })
BOTH(GetEventIndicators, (Mock *m, double *z, size_t n), { return copy(m, Z, z, n); })
BOTH(GetNominalsOfContinuousStates, (Mock *m, double *x, size_t n),
     { while (n--) x[n] = 1; return OK; })
EXPORT int fmi2GetDerivatives(Mock *m, double *dx, size_t n) { return copy(m, DX, dx, n); }
EXPORT int fmi3GetContinuousStateDerivatives(Mock *m, double *dx, size_t n) { return copy(m, DX, dx, n); }
