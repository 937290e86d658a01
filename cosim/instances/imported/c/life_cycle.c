#include "life_cycle.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "clocks.h"
#include "event_mode.h"
#include "log.h"
#include "scheduled_execution.h"
#include "symbols.h"
#include "values.h"

/* Finding functions */

void *find_function(Adapter *self, const char *name) {
    static const char *const PREFIXES[] = {"", "fmi", "fmi2", "fmi3"};
    LifeCycle *life = &self->life;
    char prefixed[1000];
    snprintf(life->function_name, sizeof life->function_name, "%s%s", PREFIXES[self->version],
             name);
    snprintf(prefixed, sizeof prefixed, "%s_%s", life->identifier, life->function_name);
    void *found = find_symbol(life->library, life->function_name);
    return found ? found : find_symbol(life->library, prefixed);
}

/* `field` is a pointer of any type. */
static bool bind_function(Adapter *self, void *field, const char *name) {
    void *found = find_function(self, name);
    memcpy(field, &found, sizeof found);
    return found;
}

#define BIND(field, name) NEED(bind_function(self, &self->field, name))

static bool find_accessors(Adapter *self, int64_t type) {
    static const char *const NEW_NAMES[N_TYPES] = {
        "Float64", "Float32", "Int8",   "UInt8",   "Int16",   "UInt16", "Int32",
        "UInt32",  "Int64",   "UInt64", "Boolean", "Boolean", "String", "Binary"};
    if (self->setters[type]) return true;
    const char *kind = NEW_NAMES[type];
    if (self->version < 3) kind = type == FLOAT64 ? "Real" : type == INT32 ? "Integer" : kind;
    char name[20];
    snprintf(name, sizeof name, "Get%s", kind);
    BIND(getters[type], name);
    name[0] = 'S';
    BIND(setters[type], name);
    return true;
}

static bool find_clock_functions(Adapter *self) {
    EACH_CLOCK (clock) {
        const bool is_periodic = clock->kind <= TUNABLE, is_declared = clock->interval > 0;
        if (clock->kind == OUTPUT_CLOCK) BIND(get_clock, "GetClock");
        else if (!self->life.is_scheduled) BIND(set_clock, "SetClock");
        if (clock->kind < TRIGGERED && !is_declared) BIND(get_interval, "GetIntervalDecimal");
        if (is_periodic && !is_declared) BIND(get_shift, "GetShiftDecimal");
        if (is_declared && clock->kind != CONSTANT) BIND(set_interval, "SetIntervalDecimal");
    }
    return true;
}

static bool find_co_simulation(Adapter *self) {
    if (self->life.is_scheduled) {
        BIND(life.instantiate, "InstantiateScheduledExecution");
        BIND(activate, "ActivateModelPartition");
        return true;
    }
    if (self->life.event_mode_used) {
        BIND(enter_events, "EnterEventMode");
        BIND(update_discrete, "UpdateDiscreteStates");
        BIND(enter_continuous, "EnterStepMode");
    }
    BIND(life.instantiate, self->version == 1   ? "InstantiateSlave"
                           : self->version == 2 ? "Instantiate"
                                                : "InstantiateCoSimulation");
    BIND(do_step, "DoStep");
    if (self->interpolates) BIND(set_derivatives, "SetRealInputDerivatives");
    if (self->version == 2) bind_function(self, &self->get_flag, "GetBooleanStatus");
    if (self->version == 2) bind_function(self, &self->get_time, "GetRealStatus");
    return true;
}

static bool find_model_exchange(Adapter *self) {
    const bool old = self->version < 3;
    BIND(life.instantiate, old ? "Instantiate" : "InstantiateModelExchange");
    BIND(update_discrete, old ? "NewDiscreteStates" : "UpdateDiscreteStates");
    BIND(enter_events, "EnterEventMode");
    BIND(enter_continuous, "EnterContinuousTimeMode");
    BIND(set_time, "SetTime");
    if (self->n_states) {
        BIND(set_states, "SetContinuousStates");
        BIND(get_states, "GetContinuousStates");
        BIND(get_derivatives, old ? "GetDerivatives" : "GetContinuousStateDerivatives");
        BIND(get_nominals, "GetNominalsOfContinuousStates");
    }
    if (self->n_indicators) BIND(get_indicators, "GetEventIndicators");
    if (self->life.needs_completed_step) BIND(complete_step, "CompletedIntegratorStep");
    return true;
}

static bool has_start_values(const LifeCycle *life, int64_t stage) {
    for (int64_t k = 0; k < life->n_starts; k++)
        if (life->starts[k].stage == stage) return true;
    return false;
}

bool find_functions(Adapter *self) {
    const int64_t version = self->version;
    for (int64_t k = 0; k < self->n_variables; k++)
        NEED(find_accessors(self, self->variables[k].type));
    for (int64_t k = 0; k < self->life.n_starts; k++)
        NEED(find_accessors(self, self->life.starts[k].type));
    if (self->can_roll_back) {
        BIND(get_state, version < 3 ? "GetFMUstate" : "GetFMUState");
        BIND(set_state, version < 3 ? "SetFMUstate" : "SetFMUState");
        BIND(free_state, version < 3 ? "FreeFMUstate" : "FreeFMUState");
    }
    NEED(self->solver == OWN_SOLVER ? find_co_simulation(self) : find_model_exchange(self));
    NEED(find_clock_functions(self));
    if (has_start_values(&self->life, IN_CONFIGURATION)) {
        BIND(life.enter_configuration, "EnterConfigurationMode");
        BIND(life.exit_configuration, "ExitConfigurationMode");
    }
    if (version == 2) BIND(life.set_up, "SetupExperiment");
    if (version > 1) BIND(life.enter_initialisation, "EnterInitializationMode");
    BIND(life.exit_initialisation, version == 1 ? "InitializeSlave" : "ExitInitializationMode");
    BIND(life.terminate, version == 1 ? "TerminateSlave" : "Terminate");
    BIND(life.free_instance, version == 1 ? "FreeSlaveInstance" : "FreeInstance");
    return true;
}

/* Instantiation */

static bool check_call(const Adapter *self, int status, const char *name) {
    if (is_success(status)) return true;
    const char *version = self->version == 1 ? "" : self->version == 2 ? "2" : "3";
    return log_error("it returned an error from fmi%s%s", version, name);
}

static bool call_plain(Adapter *self, void *function, const char *name) {
    return check_call(self, ((int (*)(void *))function)(self->instance), name);
}

typedef struct {
    void *logger, *allocate, *free, *finished;
} Fmi1Callbacks;

static void *make_instance(Adapter *self) {
    LifeCycle *life = &self->life;
    const bool own = self->solver == OWN_SOLVER;
    void **callbacks = life->callbacks; /* An FMU may keep this address. */
    void *usual = self->version < 3 ? (void *)log_formatted : (void *)log_plain;
    void *logger = life->logger ? life->logger : usual;
    callbacks[0] = logger, callbacks[1] = (void *)calloc;
    callbacks[2] = (void *)free, callbacks[3] = NULL, callbacks[4] = life->environment;
    if (self->version == 1)
        return ((void *(*)(const char *, const char *, const char *, const char *, double, char,
                           char, Fmi1Callbacks, char))life->instantiate)(
            life->name, life->token, life->location, "application/x-fmu-sharedlibrary", 0, false,
            false, (Fmi1Callbacks){callbacks[0], callbacks[1], callbacks[2], NULL}, false);
    if (self->version == 2)
        return ((void *(*)(const char *, int, const char *, const char *, void *, int,
                           int))life->instantiate)(life->name, own, life->token, life->location,
                                                   callbacks, false, false);
    if (life->is_scheduled) return make_scheduled_instance(self);
    if (!own)
        return ((void *(*)(const char *, const char *, const char *, bool, bool, void *,
                           void *))life->instantiate)(life->name, life->token, life->location,
                                                      false, false, life->environment, logger);
    return ((void *(*)(const char *, const char *, const char *, bool, bool, bool, bool,
                       const uint32_t *, size_t, void *, void *, void *))life->instantiate)(
        life->name, life->token, life->location, false, false, life->event_mode_used,
        life->early_return_allowed, NULL, 0, life->environment, logger, NULL);
}

/* Some FMUs declare event mode and then refuse it. One that has no clocks can do without. */
static void *make_without_event_mode(Adapter *self) {
    if (!self->life.event_mode_used || self->n_clocks) return NULL;
    self->life.event_mode_used = false;
    void *instance = make_instance(self);
    if (instance)
        log_formatted(NULL, NULL, ADAPTER_WARNING, NULL,
                      "it declares event mode but refuses it, so it handles its events by itself");
    return instance;
}

static bool set_start_value(Adapter *self, const StartValue *start) {
    const uint32_t at = (uint32_t)start->reference;
    const size_t size = (size_t)start->size;
    void *set = self->setters[start->type], *fmu = self->instance;
    int status;
    if (self->version < 3)
        status = ((int (*)(void *, const uint32_t *, size_t, const void *))set)(fmu, &at, 1,
                                                                                start->values);
    else if (start->type == BINARY)
        status = ((int (*)(void *, const uint32_t *, size_t, const size_t *, const void *,
                           size_t))set)(fmu, &at, 1, start->lengths, start->values, size);
    else
        status = ((int (*)(void *, const uint32_t *, size_t, const void *, size_t))set)(
            fmu, &at, 1, start->values, size);
    return is_success(status) || log_error("it returned an error when %s was set", start->name);
}

static bool set_start_values(Adapter *self, int64_t stage) {
    for (int64_t k = 0; k < self->life.n_starts; k++)
        if (self->life.starts[k].stage == stage) NEED(set_start_value(self, self->life.starts + k));
    return true;
}

/* The stop time that the FMU is told, or zero if it has none. FMI makes it an error to step past
 * that time. So it is the end of the fixed step in which the run stops, and has a margin for the
 * rounding errors of an FMU that adds up its steps. */
static double stop_time(const LifeCycle *life) {
    if (!isfinite(life->stop)) return 0;
    double stop = life->stop;
    if (life->fixed_step > 0) {
        const double steps = ceil((stop - life->start) / life->fixed_step - 1e-9);
        stop = fmax(stop, life->start + steps * life->fixed_step);
    }
    const double steps = 4 + (stop - life->start) / life->step;
    return stop + 1e-8 * life->step + steps * DBL_EPSILON * fmax(fabs(life->start), fabs(stop));
}

static bool enter_initialisation(Adapter *self) {
    const LifeCycle *life = &self->life;
    const bool has_tolerance = life->tolerance > 0, has_stop = isfinite(life->stop);
    if (self->version == 3)
        return check_call(self,
                          ((int (*)(void *, bool, double, double, bool,
                                    double))life->enter_initialisation)(
                              self->instance, has_tolerance, life->tolerance, life->start, has_stop,
                              stop_time(life)),
                          "EnterInitializationMode");
    if (self->version == 1) return true;
    const int status = ((fmi2SetupExperimentTYPE *)life->set_up)(
        self->instance, has_tolerance, life->tolerance, life->start, has_stop, stop_time(life));
    return check_call(self, status, "SetupExperiment") &&
           call_plain(self, life->enter_initialisation, "EnterInitializationMode");
}

/* Nothing has been sent to a new instance, but it has the start values of its inputs. */
static void clear_sent_cache(Adapter *self) {
    double *cache = self->sent_cache;
    for (int64_t k = SENT; k < self->n_sent_cache; k++) cache[k] = NAN;
    memset(cache, 0, SENT * sizeof *cache);
    cache[NEXT_EVENT] = INFINITY, cache[FMU_TIME] = self->life.start;
    for (int64_t k = 0; k < self->life.n_undriven; k++)
        cache[SENT + self->life.undriven[k]] = self->m[VALUES + self->life.undriven[k]];
}

bool instantiate_fmu(Adapter *self) {
    LifeCycle *life = &self->life;
    self->phase = INITIALISING, life->initialised = life->terminated = life->failed = false;
    clear_sent_cache(self);
    NEED(check_not_corrupted(self));
    if (!(self->instance = make_instance(self))) self->instance = make_without_event_mode(self);
    if (!self->instance) return log_error("it could not be instantiated");
    if (life->enter_configuration)
        NEED(call_plain(self, life->enter_configuration, "EnterConfigurationMode") &&
             set_start_values(self, IN_CONFIGURATION) &&
             call_plain(self, life->exit_configuration, "ExitConfigurationMode"));
    return set_start_values(self, BEFORE_INITIALISATION) && enter_initialisation(self) &&
           set_start_values(self, IN_INITIALISATION);
}

/* The rest of its life */

bool initialise_fmu(Adapter *self) {
    LifeCycle *life = &self->life;
    if (life->initialised) return true;
    if (self->version > 1) {
        NEED(start_clocks(self) &&
             call_plain(self, life->exit_initialisation, "ExitInitializationMode"));
        life->initialised = true;
        return self->solver != OWN_SOLVER || enter_step_mode(self);
    }
    const int status = ((int (*)(void *, double, char, double))life->exit_initialisation)(
        self->instance, life->start, isfinite(life->stop) != 0, stop_time(life));
    return life->initialised = check_call(self, status, "InitializeSlave");
}

bool send_first_inputs(Adapter *self) {
    return send_all(self) && send_initial_inputs(self) &&
           (self->version > 1 || initialise_fmu(self));
}

bool terminate_fmu(Adapter *self) {
    self->life.terminated = true;
    return call_plain(self, self->life.terminate,
                      self->version == 1 ? "TerminateSlave" : "Terminate");
}

/* An FMU may write its own files only when it is terminated, so a run that is cut short terminates
 * it too. FMI forbids that after an error. */
void free_fmu(Adapter *self) {
    const LifeCycle *life = &self->life;
    if (is_corrupted(self)) self->instance = NULL;
    if (!self->instance) return;
    if (life->initialised && !life->terminated && !life->failed)
        ((int (*)(void *))life->terminate)(self->instance);
    ((void (*)(void *))life->free_instance)(self->instance);
    self->instance = NULL;
}
