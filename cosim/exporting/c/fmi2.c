/* The functions of FMI 2.0. */
#include "fmi2Functions.h"

#include <math.h>

#include "co_simulation.h"
#include "container.h"
#include "events.h"
#include "instance.h"
#include "model_exchange.h"
#include "saved_state.h"
#include "start.h"
#include "variables.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

static fmi2Status status_of(bool ok) { return ok ? fmi2OK : fmi2Error; }

/* FMI 2 takes the message as a format, in which % and # must be doubled. */
static void call_logger(const Fmu *self, fmi2Status status, const char *text) {
    char format[4002], *to = format;
    for (; *text && to < format + sizeof format - 2; text++) {
        if (*text == '%' || *text == '#') *to++ = *text;
        *to++ = *text;
    }
    *to = 0;
    ((fmi2CallbackLogger)self->logger)(self->environment, self->name ? self->name : "",
                                       status, log_category(status), format);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    if (!callbacks) return NULL;
    Fmu *self = create_instance((Fmu){.log = call_logger,
                                      .logger = (void (*)(void))callbacks->logger,
                                      .name = (char *)name,
                                      .environment = callbacks->componentEnvironment,
                                      .is_model_exchange = type == fmi2ModelExchange},
                                guid);
    return open_container(self, resources);
}

void fmi2FreeInstance(fmi2Component c) { free_instance(c); }
fmi2Status fmi2Reset(fmi2Component c) { return reset_instance(c), fmi2OK; }
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n,
                               const fmi2String kinds[]) {
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop, fmi2Real stop_time) {
    set_stop_time(c, has_stop, stop_time);
    return status_of(set_value(c, 0, 0, start_time));
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return status_of(exit_initialisation(c)); }
fmi2Status fmi2Terminate(fmi2Component c) { return terminate_instance(c), fmi2OK; }

/* Variables */

#define ACCESSORS(Type, type)                                                          \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference vr[], size_t n, \
                             fmi2##Type v[]) {                                         \
        double value;                                                                  \
        for (size_t k = 0; k < n; v[k++] = (fmi2##Type)value)                          \
            if (!get_value(c, vr[k], type, &value)) return fmi2Error;                  \
        return fmi2OK;                                                                 \
    }                                                                                  \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference vr[], size_t n, \
                             const fmi2##Type v[]) {                                   \
        for (size_t k = 0; k < n; k++)                                                 \
            if (!set_value(c, vr[k], type, type == BOOLEAN ? v[k] != 0 : v[k]))        \
                return fmi2Error;                                                      \
        return fmi2OK;                                                                 \
    }
#define NO_VARIABLES(name, type)                                                          \
    fmi2Status name(fmi2Component c, const fmi2ValueReference vr[], size_t n, type v[]) { \
        return status_of(!n || log_error(c, "the FMU has no variable of this type"));     \
    }

ACCESSORS(Real, 0)
ACCESSORS(Boolean, BOOLEAN)
#ifdef CONTAINER
ACCESSORS(Integer, INTEGER)
fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2String v[]) {
    return status_of(get_texts(c, vr, n, v));
}
fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                         const fmi2String v[]) {
    return status_of(set_texts(c, vr, n, v));
}
#else
NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetString, const fmi2String)
#endif

/* Saved states */

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return status_of(save_state(c, state));
}
fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    return status_of(restore_state(c, state));
}
fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return free_saved_state(state), fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    return status_of(serialised_size(c, state, size));
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t n) {
    return status_of(serialise_state(c, state, bytes, n));
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t n,
                                   fmi2FMUstate *state) {
    return status_of(deserialise_state(c, bytes, n, state));
}

/* Co-simulation */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real now, fmi2Real dt, fmi2Boolean no_rollback) {
    if (!ensure_start(c) || !co_simulation_step(c, now, dt)) return fmi2Error;
    return has_ended(c) ? fmi2Discard : fmi2OK;
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer order[], const fmi2Real value[]) {
    Fmu *self = c;
    for (size_t k = 0; k < n; k++) {
        if (vr[k] >= (unsigned)model.n_variables || model.variables[vr[k]].role != INPUT ||
            order[k] < 1 || order[k] > 2)
            return status_of(log_error(c, "only the first two derivatives of an input can be set"));
        (order[k] == 1 ? self->first_derivatives : self->second_derivatives)[vr[k]] = value[k];
    }
    return fmi2OK;
}

#define NO_STATUS(name, type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, type *value) { return fmi2Discard; }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetStringStatus, fmi2String)

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    return *value = has_ended(c), kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if (!has_ended(c) || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    return *value = ((Fmu *)c)->values[0], fmi2OK;
}

/* Model exchange */

fmi2Status fmi2EnterEventMode(fmi2Component c) { return status_of(enter_event_mode(c)); }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) {
    return status_of(enter_continuous_time_mode(c));
}
fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    bool changed;
    double next;
    const bool ok = update_discrete_states(c, &changed, &next);
    *info = (fmi2EventInfo){.valuesOfContinuousStatesChanged = changed,
                            .nextEventTimeDefined = isfinite(next) != 0,
                            .nextEventTime = isfinite(next) ? next : 0};
    return status_of(ok);
}
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real z[], size_t n) {
    return status_of(get_event_indicators(c, z, n));
}
fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    return status_of(set_value(c, 0, 0, time));
}
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) {
    return status_of(set_states(c, x, n));
}
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
    return status_of(get_states(c, STATE, x, n));
}
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real d[], size_t n) {
    return status_of(get_states(c, DERIVATIVE, d, n));
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
    for (size_t k = 0; k < n; k++) x[k] = 1;
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback, fmi2Boolean *event,
                                       fmi2Boolean *end) {
    bool needs_event;
    const bool ok = complete_integrator_step(c, &needs_event);
    return *event = needs_event, *end = fmi2False, status_of(ok);
}

#define UNSUPPORTED(name, ...) \
    fmi2Status name(__VA_ARGS__) { return status_of(log_error(c, #name " is not supported")); }
UNSUPPORTED(fmi2CancelStep, fmi2Component c)
UNSUPPORTED(fmi2GetDirectionalDerivative, fmi2Component c, const fmi2ValueReference of[],
            size_t n_of, const fmi2ValueReference by[], size_t n_by, const fmi2Real seed[],
            fmi2Real out[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, fmi2Component c, const fmi2ValueReference vr[], size_t n,
            const fmi2Integer order[], fmi2Real value[])
