/* An FMU whose events come at instants that a test can work out. `../timed_fmu.py` describes it.
 * It offers FMI 3 in all three kinds, and FMI 2 co-simulation. It fails on a call in the wrong
 * mode or a tick at the wrong time, and on the use of a clocked variable with no active clock. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

enum { OK, DISCARD = 2, FAILED };
enum { INITIALISING = 1, EVENT = 2, RUNNING = 4, DISCARDED = 8, CLOCK_UPDATE = 16 };
enum { OWN, EXCHANGE, SCHEDULED };

/* Value references. Those from V on are clocked. */
enum { T, U, X, DX, Z, PERIOD, SHIFT, DELAY, LEVEL, ALARM, END, LONGEST, FUSSY_FROM, DISCARDS,
       SWITCHED_AT, ORDER, CLOSED, V, HELD, WHEN, SUM, N_REALS };
enum { CONSTANT, FIXED, DECLARED, TUNABLE, CHANGING, COUNTDOWN, TRIGGER, TRIPPED, N_CLOCKS };
enum { CLOCKS = 100 };

typedef struct {
    double r[N_REALS], due[N_CLOCKS], interval[N_CLOCKS];
    bool active[N_CLOCKS], changed[N_CLOCKS], crossed, sampled, ended;
    int mode, changes;
} State;

typedef struct {
    State s;
    int kind, discards;
    bool events, early;
    void *environment, (*log)(void *, int, const char *, const char *), (*clock_update)(void *);
} Fmu;

#define R(at) m->s.r[at]
#define REQUIRE(ok)                                                       \
    if (!(ok)) {                                                          \
        if (m->log) m->log(m->environment, FAILED, "", "needs " #ok);     \
        return FAILED;                                                    \
    }
#define IN(modes) REQUIRE(m->s.mode &(modes))

static Fmu *make(int kind, void *environment, void *log) {
    Fmu *m = calloc(1, sizeof *m);
    m->kind = kind, m->environment = environment, m->s.mode = INITIALISING;
    memcpy(&m->log, &log, sizeof log);
    R(LEVEL) = R(ALARM) = R(END) = R(LONGEST) = 1e9, R(PERIOD) = 0.25, R(DELAY) = 0.07;
    m->s.interval[CONSTANT] = 0.13, m->s.interval[DECLARED] = NAN;
    for (int k = 0; k < N_CLOCKS; k++) m->s.due[k] = INFINITY, m->s.changed[k] = k != COUNTDOWN;
    return m;
}

/* The model */

static bool is_clocked_now(const Fmu *m) {
    bool active = m->s.mode == INITIALISING || m->kind == SCHEDULED;
    for (int k = 0; k < TRIPPED; k++) active |= m->s.active[k];
    return active;
}

static void close_relay(Fmu *m) {
    R(CLOSED) = 1, R(SWITCHED_AT) = R(T), m->s.active[TRIPPED] = true;
}

static bool relay_is_due(const Fmu *m) {
    return !R(CLOSED) && (m->s.crossed || R(X) > R(LEVEL) || R(T) >= R(ALARM));
}

/* The clocks' one partition runs when its outputs are first needed. */
static void sample(Fmu *m) {
    if (m->s.sampled || m->s.mode == INITIALISING || !is_clocked_now(m)) return;
    R(HELD) = R(U), R(WHEN) = R(T), R(SUM) += R(V), m->s.sampled = true;
}

static int tick(Fmu *m, int k) {
    State *s = &m->s;
    REQUIRE(k == TRIGGER || fabs(R(T) - s->due[k]) < 1e-6);
    s->active[k] = true, s->due[k] = k <= TUNABLE ? s->due[k] + s->interval[k] : INFINITY;
    R(ORDER) = fmod(10 * R(ORDER) + k + 1, 1e9);
    if (k == CHANGING) s->changed[k] = true, s->changes++;
    if (k == TRIGGER) s->changed[COUNTDOWN] = true;
    return OK;
}

static int step(Fmu *m, double now, double dt, bool *event) {
    IN(RUNNING);
    REQUIRE(fabs(now - R(T)) < 1e-9 && dt > 0);
    if (now + dt > R(FUSSY_FROM) + 1e-9 && dt > R(LONGEST)) return m->discards++, DISCARD;
    double end = fmin(now + dt, R(END));
    const double crossing = R(U) > 0 && !R(CLOSED) ? now + (R(LEVEL) - R(X)) / R(U) : INFINITY;
    const double first = fmax(now, m->events || R(CLOSED) ? crossing : fmin(crossing, R(ALARM)));
    if (first <= end && m->early) end = first;
    m->s.crossed |= first <= end, m->s.ended = end >= R(END);
    R(X) += (end - now) * R(U), R(T) = end;
    *event = m->events && relay_is_due(m);
    if (!m->events && relay_is_due(m)) close_relay(m);
    return OK;
}

/* The life cycle of FMI 3 */

EXPORT Fmu *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *where,
                                        bool visible, bool logging, bool events, bool early,
                                        void *wanted, size_t n, void *environment, void *log,
                                        void *callback) {
    Fmu *m = make(OWN, environment, log);
    return m->events = events, m->early = early, m;
}
EXPORT Fmu *fmi3InstantiateModelExchange(const char *name, const char *token, const char *where,
                                         bool visible, bool logging, void *environment, void *log) {
    Fmu *m = make(EXCHANGE, environment, log);
    return m->events = true, m;
}
EXPORT Fmu *fmi3InstantiateScheduledExecution(const char *name, const char *token, const char *where,
                                              bool visible, bool logging, void *environment,
                                              void *log, void (*update)(void *), void *lock,
                                              void *unlock) {
    Fmu *m = make(SCHEDULED, environment, log);
    return m->clock_update = update, m;
}
EXPORT int fmi3EnterInitializationMode(Fmu *m, bool strict, double tolerance, double start,
                                       bool bounded, double stop) {
    return R(T) = start, OK;
}
EXPORT int fmi3ExitInitializationMode(Fmu *m) {
    m->s.due[CONSTANT] = R(T) + 0.02, m->s.due[DECLARED] = R(T);
    m->s.due[FIXED] = m->s.due[TUNABLE] = R(T) + R(SHIFT);
    return m->s.mode = m->events ? EVENT : RUNNING, OK;
}
EXPORT int fmi3Terminate(Fmu *m) { return OK; }
EXPORT void fmi3FreeInstance(Fmu *m) { free(m); }
EXPORT int fmi3GetFMUState(Fmu *m, State **s) { return *(*s = malloc(sizeof **s)) = m->s, OK; }
EXPORT int fmi3SetFMUState(Fmu *m, const State *s) { return m->s = *s, OK; }
EXPORT int fmi3FreeFMUState(Fmu *m, State **s) { return free(*s), *s = NULL, OK; }

/* Variables */

EXPORT int fmi3GetFloat64(Fmu *m, const unsigned *at, size_t n, double *values, size_t size) {
    R(DISCARDS) = m->discards;
    for (size_t k = 0; k < n; k++) {
        REQUIRE(at[k] < V || is_clocked_now(m));
        if (at[k] >= V) sample(m);
        values[k] = R(at[k]);
    }
    return OK;
}
EXPORT int fmi3SetFloat64(Fmu *m, const unsigned *at, size_t n, const double *values, size_t size) {
    IN(~DISCARDED);
    for (size_t k = 0; k < n; k++) {
        REQUIRE(at[k] < V || is_clocked_now(m));
        m->s.changed[TUNABLE] |= at[k] == PERIOD && values[k] != R(PERIOD);
        R(at[k]) = values[k];
    }
    return OK;
}
EXPORT int fmi3GetBoolean(Fmu *m, const unsigned *at, size_t n, bool *values, size_t size) {
    return *values = R(CLOSED) != 0, OK;
}
EXPORT int fmi3SetBoolean(Fmu *m) { return FAILED; }

/* Clocks and events */

EXPORT int fmi3SetClock(Fmu *m, const unsigned *at, size_t n, const bool *values) {
    IN(EVENT);
    REQUIRE(n == 1 && *values);
    return tick(m, (int)*at - CLOCKS);
}
EXPORT int fmi3GetClock(Fmu *m, const unsigned *at, size_t n, bool *values) {
    IN(EVENT | CLOCK_UPDATE);
    if (relay_is_due(m)) close_relay(m);
    *values = m->s.active[TRIPPED];
    if (m->kind == SCHEDULED) m->s.active[TRIPPED] = false;
    return OK;
}
EXPORT int fmi3SetIntervalDecimal(Fmu *m, const unsigned *at, size_t n, const double *interval) {
    IN(INITIALISING);
    REQUIRE(*at == CLOCKS + DECLARED);
    return m->s.interval[DECLARED] = *interval, OK;
}
EXPORT int fmi3GetShiftDecimal(Fmu *m, const unsigned *at, size_t n, double *shift) {
    IN(INITIALISING);
    return *shift = R(SHIFT), OK;
}
EXPORT int fmi3GetIntervalDecimal(Fmu *m, const unsigned *at, size_t n, double *interval,
                                  int *qualifier) {
    State *s = &m->s;
    const int k = (int)*at - CLOCKS;
    IN(INITIALISING | EVENT | CLOCK_UPDATE | (m->kind == SCHEDULED && k != COUNTDOWN ? RUNNING : 0));
    *qualifier = s->changed[k] ? 2 : k == COUNTDOWN && isinf(s->due[k]) ? 0 : 1;
    if (s->changed[k]) {
        s->interval[k] = k == COUNTDOWN  ? R(DELAY)
                         : k == CHANGING ? 0.11 * (1 + s->changes)
                                         : R(PERIOD);
        s->due[k] = R(T) + s->interval[k], s->changed[k] = false;
    }
    return *interval = s->interval[k], OK;
}
EXPORT int fmi3EnterEventMode(Fmu *m) {
    IN(RUNNING);
    REQUIRE(m->events);
    return m->s.mode = EVENT, OK;
}
EXPORT int fmi3UpdateDiscreteStates(Fmu *m, bool *again, bool *stop, bool *nominals, bool *states,
                                    bool *timed, double *next) {
    IN(EVENT);
    sample(m);
    if (relay_is_due(m)) close_relay(m);
    memset(m->s.active, 0, sizeof m->s.active);
    *again = *nominals = *states = m->s.sampled = false, *stop = R(T) >= R(END);
    *next = fmin(R(CLOSED) ? INFINITY : R(ALARM), m->kind == EXCHANGE ? R(END) : INFINITY);
    return *timed = *next < 1e9, OK;
}
EXPORT int fmi3EnterStepMode(Fmu *m) {
    IN(EVENT);
    return m->s.mode = RUNNING, OK;
}
EXPORT int fmi3ActivateModelPartition(Fmu *m, unsigned at, double time) {
    IN(RUNNING);
    R(T) = time;
    if (tick(m, (int)at - CLOCKS)) return FAILED;
    m->s.sampled = false, sample(m);
    m->s.mode = CLOCK_UPDATE, m->clock_update(m->environment), m->s.mode = RUNNING;
    return OK;
}

/* Steps */

EXPORT int fmi3DoStep(Fmu *m, double now, double dt, bool no_rollback, bool *event, bool *stop,
                      bool *early, double *reached) {
    const int status = step(m, now, dt, event);
    if (status == OK) *stop = m->s.ended, *reached = R(T), *early = m->early && R(T) < now + dt;
    return status;
}
EXPORT int fmi3EnterContinuousTimeMode(Fmu *m) { return fmi3EnterStepMode(m); }
EXPORT int fmi3SetTime(Fmu *m, double time) { return R(T) = time, OK; }
EXPORT int fmi3SetContinuousStates(Fmu *m, const double *x, size_t n) { return R(X) = *x, OK; }
EXPORT int fmi3GetContinuousStates(Fmu *m, double *x, size_t n) { return *x = R(X), OK; }
EXPORT int fmi3GetContinuousStateDerivatives(Fmu *m, double *dx, size_t n) { return *dx = R(U), OK; }
EXPORT int fmi3GetNominalsOfContinuousStates(Fmu *m, double *x, size_t n) { return *x = 1, OK; }
EXPORT int fmi3GetEventIndicators(Fmu *m, double *z, size_t n) { return *z = R(X) - R(LEVEL), OK; }

/* FMI 2 co-simulation */

EXPORT Fmu *fmi2Instantiate(void) { return make(OWN, NULL, NULL); }
EXPORT int fmi2SetupExperiment(Fmu *m, int strict, double tolerance, double start, int bounded,
                               double stop) {
    return R(T) = start, OK;
}
EXPORT int fmi2EnterInitializationMode(Fmu *m) { return OK; }
EXPORT int fmi2ExitInitializationMode(Fmu *m) { return fmi3ExitInitializationMode(m); }
EXPORT int fmi2Terminate(Fmu *m) { return OK; }
EXPORT void fmi2FreeInstance(Fmu *m) { free(m); }
EXPORT int fmi2GetFMUstate(Fmu *m, State **s) { return fmi3GetFMUState(m, s); }
EXPORT int fmi2SetFMUstate(Fmu *m, const State *s) { return fmi3SetFMUState(m, s); }
EXPORT int fmi2FreeFMUstate(Fmu *m, State **s) { return fmi3FreeFMUState(m, s); }
EXPORT int fmi2GetReal(Fmu *m, const unsigned *at, size_t n, double *values) {
    return fmi3GetFloat64(m, at, n, values, n);
}
EXPORT int fmi2SetReal(Fmu *m, const unsigned *at, size_t n, const double *values) {
    return fmi3SetFloat64(m, at, n, values, n);
}
EXPORT int fmi2DoStep(Fmu *m, double now, double dt, int no_rollback) {
    bool event;
    const int status = step(m, now, dt, &event);
    if (status == FAILED || (status == OK && !m->s.ended)) return status;
    return m->s.mode = DISCARDED, DISCARD;
}
EXPORT int fmi2GetBooleanStatus(Fmu *m, int kind, int *ended) { return *ended = m->s.ended, OK; }
EXPORT int fmi2GetRealStatus(Fmu *m, int kind, double *time) { return *time = R(T), OK; }
