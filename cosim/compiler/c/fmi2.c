/* The FMI 2.0 co-simulation interface of every compiled model. Every variable is a Real.
 *
 * The master sets the length of the next step in coupling.step, and may then read the companion
 * model, G and J, for that step. Other masters do not know this protocol, so an exported FMU
 * includes this file, with MODEL_VTABLE defined, together with the step loop.
 */
#include <stdio.h>
#include <stdlib.h>

#ifndef MODEL_VTABLE
#include "fmi2Functions.h"
#endif
#include "stepper.c"

typedef struct {
    double m[MEMORY]; /* First, because an exported FMU casts the instance to this array. */
    bool running, has_start;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[];
} Instance;

static const double defaults[] = {DEFAULTS 0};
static const char *const w_names[] = {W_NAMES "its internal state"};
static const char *const output_names[] = {OUTPUT_NAMES "its stored energy"};
static const char *const warnings[] = {WARNINGS ""};
static const char *const categories[] = {CATEGORIES ""};

/* In a fused FMU, a message has the name of the member that is its `owner`. */
static __attribute__((cold, noinline)) fmi2Status
log_error_of(const Instance *self, const char *owner, const char *subject, const char *text) {
    char message[LONGEST_TEXT + 200];
    snprintf(message, sizeof message, "%s%s", subject, text);
    const char *name = owner ? owner : self->name;
    if (self->logger) self->logger(self->environment, name, fmi2Error, "logStatusError", message);
    return fmi2Error;
}

static fmi2Status log_error(const Instance *self, const char *text) {
    return log_error_of(self, NULL, "", text);
}

/* The category of a condition tells the master which results are in doubt. */
static __attribute__((cold, noinline, unused)) void log_warning(Instance *self, int k) {
    ensure_constants(self->m);
    quote(self->m);
    const double *values = self->m + QUOTED + 3 * k;
    char message[LONGEST_TEXT + 200];
    snprintf(message, sizeof message, warnings[k], values[0], values[1], values[2]);
    const char *owner = owner_of(self->m, INVALID, k), *name = owner ? owner : self->name;
    if (self->logger) self->logger(self->environment, name, fmi2Warning, categories[k], message);
}

static fmi2Status diverged(const Instance *self, const char *owner, const char *name, double value) {
    const char *text = value != value
        ? " is not a number; look for a division by zero, or a root or logarithm of a negative "
          "value"
        : " has diverged: it grew without bound, or was divided by zero";
    return log_error_of(self, owner, name, text);
}

static fmi2Status step(Instance *self) {
    double *m = self->m;
    do {
        if (!converge(m))
            return log_error_of(self, owner_of(m, W_NEW, -1), "",
                                "its equations have no solution near the last step; try a shorter "
                                "step, or look for a parameter that is out of range");
        const int bad = first_diverged(m + W_NEW, N_W + N_Q + N_Z), k = bad < N_W ? bad : N_W;
        if (bad >= 0) return diverged(self, owner_of(m, W_NEW, k), w_names[k], m[W_NEW + bad]);
        for (int j = 0; j < N_WARNED; j++) {
            if (m[INVALID + j] && !m[WARNED + j] && m[MODE] == MODE_RUNNING) {
                m[WARNED + j] = true;
                log_warning(self, j);
            }
        }
    } while (commit(m));
    return fmi2OK;
}

static __attribute__((noinline)) void initialise(Instance *self) {
    set_start_values(self->m);
    self->has_start = true;
}

/* Bring the variable with the value reference `at` up to date. */
static inline fmi2Status refresh(Instance *self, fmi2ValueReference at) {
    double *m = self->m;
    if (!self->has_start) initialise(self);
    if (at < EFFORT_GUESSES) {
        if (at >= UNCONVERGED) return try_step(m), fmi2OK;
        update_companion(m);
        if (first_diverged(m + COMPANION, N_COMPANION) < 0) return fmi2OK;
        return log_error(self, "its flows have diverged or are not numbers; look for an unstable "
                               "plant, a division by zero or a root of a negative value");
    }
    if (at >= OUTPUTS && !m[HAS_OUTPUTS]) ensure_outputs(m);
    return fmi2OK;
}

/* Whether the references are one whole segment in order, as cosim's master passes them. */
static inline bool is_segment(const fmi2ValueReference vr[], size_t n, unsigned first,
                              unsigned size) {
    if (n != size || !size || vr[0] != first) return false;
    unsigned differs = 0;
    for (unsigned k = 1; k < size; k++) differs |= vr[k] ^ (first + k);
    return !differs;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2Real value[]) {
    Instance *self = c;
    const double *m = self->m;
    if (is_segment(vr, n, COMPANION, N_COMPANION)) {
        const fmi2Status status = refresh(self, COMPANION);
        copy(value, m + COMPANION, N_COMPANION);
        return status;
    }
    for (size_t k = 0; k < n; k++) {
        const fmi2ValueReference at = vr[k];
        if (at >= W_OLD) return log_error(self, "unknown value reference");
        if (at >= COMPANION && at < SWITCHED) {
            if (refresh(self, at) != fmi2OK) return fmi2Error;
            if (at >= OUTPUTS && !isfinite(m[at]))
                return diverged(self, owner_of(m, OUTPUTS, (int)at - OUTPUTS),
                                output_names[at - OUTPUTS], m[at]);
        }
        value[k] = m[at];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                       const fmi2Real value[]) {
    Instance *self = c;
    double *m = self->m;
    if (!self->running) self->has_start = false;
    if (is_segment(vr, n, EFFORTS, N_EFFORTS)) {
        copy(m + EFFORTS, value, N_EFFORTS);
        if (m[STAGE] == TRIED) m[STAGE] = LINEARISED;
        return fmi2OK;
    }
    for (size_t k = 0; k < n; k++) {
        const fmi2ValueReference at = vr[k];
        if (at >= COMPANION) return log_error(self, "only parameters and inputs can be set");
        if (at >= EFFORTS) {
            m[at] = value[k];
            if (m[STAGE] == TRIED) m[STAGE] = LINEARISED;
        } else if (at == RESTART) {
            if (value[k] != 0) restart(m);
        } else if (m[at] != value[k]) {
            if (self->running && at + 1 <= INPUTS)
                return log_error(self, "a parameter cannot change after initialisation");
            m[at] = value[k];
            invalidate(m);
            if (at == STEP) set_step(m, value[k]);
        }
    }
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real now, fmi2Real dt, fmi2Boolean no_rollback) {
    (void)no_rollback;
    Instance *self = c;
    double *m = self->m;
    if (!self->running) return log_error(self, "fmi2DoStep was called before initialisation");
    if (dt != m[STEP] || !(dt > 0)) return log_error(self, "the step differs from coupling.step");
    if (m[MODE] == MODE_RUNNING) m[NOW] = now, m[TIME] = now + dt;
    return step(self);
}

/* Life cycle */

fmi2Status fmi2Reset(fmi2Component c) {
    Instance *self = c;
    memset(self->m, 0, sizeof self->m);
    memcpy(self->m, defaults, sizeof defaults);
    self->running = self->has_start = false;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    (void)resources, (void)visible, (void)logging;
    Instance *self = name && callbacks ? calloc(1, sizeof *self + strlen(name) + 1) : NULL;
    if (!self) return NULL;
    strcpy(self->name, name);
    self->logger = callbacks->logger;
    self->environment = callbacks->componentEnvironment;
    if (type != fmi2CoSimulation || !guid || strcmp(guid, GUID)) {
        log_error(self, "the GUID or the kind of FMU does not match this binary");
        free(self);
        return NULL;
    }
    fmi2Reset(self);
    return self;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

/* The conditions after the first N_WARNED are tested only at the end of the run. */
fmi2Status fmi2Terminate(fmi2Component c) {
    Instance *self = c;
    for (int k = N_WARNED; k < N_INVALID; k++)
        if (self->m[INVALID + k]) log_warning(self, k);
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Instance *self = c;
    initialise(self);
    self->running = true;
    return fmi2OK;
}

/* Saved states. A saved or serialised state is a copy of the array m. */

enum { STATE_BYTES = MEMORY * sizeof(double) };

static fmi2Status save(fmi2Component c, const void *from, fmi2FMUstate *state) {
    if (!*state && !(*state = malloc(STATE_BYTES))) return log_error(c, "out of memory");
    memcpy(*state, from, STATE_BYTES);
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return save(c, ((Instance *)c)->m, state);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    if (!state) return log_error(c, "the state is null");
    memcpy(((Instance *)c)->m, state, STATE_BYTES);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state) free(*state), *state = NULL;
    return (void)c, fmi2OK;
}

/* Only first derivatives count, and only for the next step. */
fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer orders[], const fmi2Real value[]) {
    Instance *self = c;
    for (size_t k = 0; k < n; k++)
        if (orders[k] == 1 && (vr[k] + 1 <= INPUTS || vr[k] >= STEP || !set_slope(self->m, vr[k], value[k])))
            return (void)value, log_error(self, "that variable takes no derivatives");
    return fmi2OK;
}

#ifndef MODEL_VTABLE /* An exported FMU does not need the remaining functions. */

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    *size = STATE_BYTES;
    return (void)c, (void)state, fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t n) {
    if (n < STATE_BYTES) return log_error(c, "the buffer is too small for the state");
    memcpy(bytes, state, STATE_BYTES);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t n,
                                   fmi2FMUstate *state) {
    return n == STATE_BYTES ? save(c, bytes, state) : log_error(c, "the state is of another model");
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop, fmi2Real stop_time) {
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop_time;
    ((Instance *)c)->m[NOW] = ((Instance *)c)->m[TIME] = start_time;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return (void)c, fmi2OK; }

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

/* Functions that the standard requires of every binary, but that these models do not need. */

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define NO_VARIABLES(name, type)                                                       \
    fmi2Status name(fmi2Component c, const fmi2ValueReference vr[], size_t n, type v[]) { \
        return n ? log_error(c, "every variable is a Real") : fmi2OK;                     \
    }
#define UNSUPPORTED(name, ...)                          \
    fmi2Status name(fmi2Component c, __VA_ARGS__) {     \
        return log_error(c, #name " is not supported"); \
    }
#define NO_STATUS(name, type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, type *value) { return fmi2Discard; }

NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)
UNSUPPORTED(fmi2GetDirectionalDerivative, const fmi2ValueReference unknown[], size_t n_unknown,
            const fmi2ValueReference known[], size_t n_known, const fmi2Real seed[], fmi2Real out[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, const fmi2ValueReference vr[], size_t n,
            const fmi2Integer order[], fmi2Real value[])
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)

fmi2Status fmi2CancelStep(fmi2Component c) { return log_error(c, "no step is ever pending"); }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n,
                               const fmi2String kinds[]) {
    return fmi2OK;
}

#endif
