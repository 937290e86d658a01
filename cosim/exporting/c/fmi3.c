/* The functions of FMI 3.0. */
#include "fmi3Functions.h"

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

#define REFERENCES fmi3Instance c, const fmi3ValueReference vr[], size_t n

static fmi3Status status_of(bool ok) { return ok ? fmi3OK : fmi3Error; }

static void call_logger(const Fmu *self, fmi2Status status, const char *text) {
    ((fmi3LogMessageCallback)self->logger)(self->environment, (fmi3Status)status,
                                           log_category(status), text);
}

static Fmu *instantiate(fmi3String name, fmi3String token, bool is_model_exchange,
                        void *environment, fmi3LogMessageCallback logger) {
    return create_instance((Fmu){.log = call_logger,
                                 .logger = (void (*)(void))logger,
                                 .name = (char *)name,
                                 .environment = environment,
                                 .is_model_exchange = is_model_exchange},
                           token);
}

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
    return instantiate(name, token, true, environment, logger);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         fmi3Boolean visible, fmi3Boolean logging,
                                         fmi3Boolean events, fmi3Boolean early,
                                         const fmi3ValueReference needed[], size_t n,
                                         fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback update) {
    return open_container(instantiate(name, token, false, environment, logger), resources);
}

fmi3Instance fmi3InstantiateScheduledExecution(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
    fmi3UnlockPreemptionCallback unlock) {
    return NULL;
}

void fmi3FreeInstance(fmi3Instance c) { free_instance(c); }
fmi3Status fmi3Reset(fmi3Instance c) { return reset_instance(c), fmi3OK; }
fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t n, const fmi3String kinds[]) {
    return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start_time,
                                       fmi3Boolean has_stop, fmi3Float64 stop_time) {
    set_stop_time(c, has_stop, stop_time);
    return status_of(set_value(c, 0, 0, start_time));
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return status_of(exit_initialisation(c)); }
fmi3Status fmi3Terminate(fmi3Instance c) { return terminate_instance(c), fmi3OK; }

/* Variables */

#define ACCESSORS(Type, type)                                                       \
    fmi3Status fmi3Get##Type(REFERENCES, fmi3##Type v[], size_t n_values) {         \
        double value;                                                               \
        if (n != n_values) return status_of(log_error(c, "the FMU has no arrays")); \
        for (size_t k = 0; k < n; v[k++] = (fmi3##Type)value)                       \
            if (!get_value(c, vr[k], type, &value)) return fmi3Error;               \
        return fmi3OK;                                                              \
    }                                                                               \
    fmi3Status fmi3Set##Type(REFERENCES, const fmi3##Type v[], size_t n_values) {   \
        if (n != n_values) return status_of(log_error(c, "the FMU has no arrays")); \
        for (size_t k = 0; k < n; k++)                                              \
            if (!set_value(c, vr[k], type, v[k])) return fmi3Error;                 \
        return fmi3OK;                                                              \
    }
#define NO_SUCH_TYPE(name, ...)                                                               \
    fmi3Status name(REFERENCES, __VA_ARGS__) {                                                \
        return status_of(!n || log_error(c, #name ": the FMU has no variable of this type")); \
    }
#define NO_VARIABLES(Type)                                       \
    NO_SUCH_TYPE(fmi3Get##Type, fmi3##Type v[], size_t n_values) \
    NO_SUCH_TYPE(fmi3Set##Type, const fmi3##Type v[], size_t n_values)

ACCESSORS(Float64, 0)
ACCESSORS(Boolean, BOOLEAN)
#ifdef CONTAINER
ACCESSORS(Int32, INTEGER)
fmi3Status fmi3GetString(REFERENCES, fmi3String v[], size_t n_values) {
    return status_of(n == n_values ? get_texts(c, vr, n, v) : log_error(c, "the FMU has no arrays"));
}
fmi3Status fmi3SetString(REFERENCES, const fmi3String v[], size_t n_values) {
    return status_of(n == n_values ? set_texts(c, vr, n, v) : log_error(c, "the FMU has no arrays"));
}
#else
NO_VARIABLES(Int32)
NO_VARIABLES(String)
#endif
NO_VARIABLES(Float32)
NO_VARIABLES(Int8)
NO_VARIABLES(Int16)
NO_VARIABLES(Int64)
NO_VARIABLES(UInt8)
NO_VARIABLES(UInt16)
NO_VARIABLES(UInt32)
NO_VARIABLES(UInt64)
NO_SUCH_TYPE(fmi3GetBinary, size_t sizes[], fmi3Binary v[], size_t n_values)
NO_SUCH_TYPE(fmi3SetBinary, const size_t sizes[], const fmi3Binary v[], size_t n_values)
NO_SUCH_TYPE(fmi3GetClock, fmi3Clock v[])
NO_SUCH_TYPE(fmi3SetClock, const fmi3Clock v[])
NO_SUCH_TYPE(fmi3GetIntervalDecimal, fmi3Float64 v[], fmi3IntervalQualifier kinds[])
NO_SUCH_TYPE(fmi3GetIntervalFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
             fmi3IntervalQualifier kinds[])
NO_SUCH_TYPE(fmi3GetShiftDecimal, fmi3Float64 v[])
NO_SUCH_TYPE(fmi3GetShiftFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
NO_SUCH_TYPE(fmi3SetIntervalDecimal, const fmi3Float64 v[])
NO_SUCH_TYPE(fmi3SetIntervalFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
NO_SUCH_TYPE(fmi3SetShiftDecimal, const fmi3Float64 v[])
NO_SUCH_TYPE(fmi3SetShiftFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])

/* Saved states */

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) {
    return status_of(save_state(c, state));
}
fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) {
    return status_of(restore_state(c, state));
}
fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) {
    return free_saved_state(state), fmi3OK;
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size) {
    return status_of(serialised_size(c, state, size));
}

fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[], size_t n) {
    return status_of(serialise_state(c, state, bytes, n));
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t n,
                                   fmi3FMUState *state) {
    return status_of(deserialise_state(c, bytes, n, state));
}

/* Co-simulation */

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 now, fmi3Float64 dt, fmi3Boolean no_rollback,
                      fmi3Boolean *event, fmi3Boolean *end, fmi3Boolean *early,
                      fmi3Float64 *reached) {
    const bool ok = ensure_start(c) && co_simulation_step(c, now, dt);
    *event = *early = false, *end = ok && has_ended(c);
    *reached = *end ? ((Fmu *)c)->values[0] : ok ? now + dt : now;
    return status_of(ok);
}

/* Model exchange */

fmi3Status fmi3EnterEventMode(fmi3Instance c) { return status_of(enter_event_mode(c)); }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) {
    return status_of(enter_continuous_time_mode(c));
}
fmi3Status fmi3EnterStepMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 z[], size_t n) {
    return status_of(get_event_indicators(c, z, n));
}
fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) {
    return *n = (size_t)model.ode.n_indicators, fmi3OK;
}
fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) {
    return *n = (size_t)model.n_states, fmi3OK;
}
fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) {
    return status_of(set_value(c, 0, 0, time));
}
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 x[], size_t n) {
    return status_of(set_states(c, x, n));
}
fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) {
    return status_of(get_states(c, STATE, x, n));
}
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 d[], size_t n) {
    return status_of(get_states(c, DERIVATIVE, d, n));
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) {
    for (size_t k = 0; k < n; k++) x[k] = 1;
    return fmi3OK;
}

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *needs_update, fmi3Boolean *end,
                                    fmi3Boolean *nominals_changed, fmi3Boolean *states_changed,
                                    fmi3Boolean *has_next_time, fmi3Float64 *next) {
    const bool ok = update_discrete_states(c, states_changed, next);
    *has_next_time = isfinite(*next);
    if (!*has_next_time) *next = 0;
    return *needs_update = *end = *nominals_changed = false, status_of(ok);
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean no_rollback, fmi3Boolean *event,
                                       fmi3Boolean *end) {
    return *end = false, status_of(complete_integrator_step(c, event));
}

#define UNSUPPORTED(name, ...) \
    fmi3Status name(__VA_ARGS__) { return status_of(log_error(c, #name " is not supported")); }
#define NO_DERIVATIVES(name)                                                  \
    UNSUPPORTED(name, REFERENCES, const fmi3ValueReference by[], size_t n_by, \
                const fmi3Float64 seed[], size_t n_seed, fmi3Float64 out[], size_t n_out)
NO_DERIVATIVES(fmi3GetDirectionalDerivative)
NO_DERIVATIVES(fmi3GetAdjointDerivative)
UNSUPPORTED(fmi3GetOutputDerivatives, REFERENCES, const fmi3Int32 order[], fmi3Float64 v[],
            size_t n_values)
UNSUPPORTED(fmi3EnterConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3ExitConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3ActivateModelPartition, fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time)
UNSUPPORTED(fmi3GetNumberOfVariableDependencies, fmi3Instance c, fmi3ValueReference of, size_t *n)
UNSUPPORTED(fmi3GetVariableDependencies, fmi3Instance c, fmi3ValueReference of, size_t elements[],
            fmi3ValueReference by[], size_t by_elements[], fmi3DependencyKind kinds[], size_t n)
