#include "inner_fmu.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "imported/adapter.h"
#include "imported/cvode_setup.h"
#include "imported/life_cycle.h"
#include "imported/log.h"

/* The adapter whose call is under way on this thread. */
_Thread_local Adapter *entered_adapter;

/* The log */

/* Within a call, the watchdog slot tells whose message it is, since FMI 1 and some faulty FMUs pass
 * no environment. On a thread of the FMU's own there is only the `environment`. */
static void forward(const Environment *environment, int status, const char *text) {
    if (entered_adapter) environment = entered_adapter->life.environment;
    if (!environment) return;
    const int64_t called = entered_adapter ? entered_adapter->watchdog->fmu_index : -1;
    environment->log(environment->fmu, called >= 0 ? called : environment->index,
                     status == ADAPTER_ERROR     ? fmi2Error
                     : status == ADAPTER_WARNING ? fmi2Warning
                                                 : (fmi2Status)status,
                     text);
}

static void forward_own(int status, const char *text) { forward(NULL, status, text); }

#define FORMATTING_LOGGER(function, environment)                                          \
    static void function(void *first, const char *name, int status, const char *category, \
                         const char *format, ...) {                                       \
        (void)first, (void)name, (void)category;                                          \
        char text[2000];                                                                  \
        va_list arguments;                                                                \
        va_start(arguments, format);                                                      \
        vsnprintf(text, sizeof text, format ? format : "", arguments);                    \
        va_end(arguments);                                                                \
        forward(environment, status, text);                                               \
    }
FORMATTING_LOGGER(forward_fmi1, NULL)
FORMATTING_LOGGER(forward_fmi2, first)

static void forward_fmi3(void *environment, int status, const char *category, const char *text) {
    (void)category;
    forward(environment, status, text ? text : "");
}

/* Texts */

static TextTable *texts_of(const Adapter *adapter) {
    return ((const Environment *)adapter->life.environment)->texts;
}

static double number_in_table(const void *bytes, size_t size) {
    if (!bytes) bytes = "", size = 0;
    if (size == SIZE_MAX) size = strlen(bytes);
    return number_of_text(texts_of(entered_adapter), bytes, size);
}

static const void *text_in_table(double number, size_t *size) {
    return text_with_number(texts_of(entered_adapter), number, size);
}

/* Before instantiation */

const char *bind_inner(void *adapter, void *library, const char *location, Environment *given) {
    Adapter *self = adapter;
    void *const loggers[] = {(void *)forward_fmi1, (void *)forward_fmi2, (void *)forward_fmi3};
    entered_adapter = self, set_logger(forward_own);
    self->number_of = number_in_table, self->text_of = text_in_table;
    self->life.library = library, self->life.location = location;
    self->life.environment = given, self->life.logger = loggers[self->version - 1];
    memset(self->setters, 0, sizeof self->setters);
    return find_functions(self) ? NULL : self->life.function_name;
}

void set_inner_start(void *adapter, int64_t index, int64_t element, double value) {
    const StartValue *start = ((Adapter *)adapter)->life.starts + index;
    void *values = (void *)start->values;
    size_t size;
    switch (start->type) {
#define STORE(code, type, stored) \
    case code: ((type *)values)[element] = (type)(stored); break;
        STORE(FLOAT64, double, value)
        STORE(FLOAT32, float, value)
        STORE(INT8, int8_t, round(value))
        STORE(UINT8, uint8_t, round(value))
        STORE(INT16, int16_t, round(value))
        STORE(UINT16, uint16_t, round(value))
        STORE(INT32, int32_t, round(value))
        STORE(UINT32, uint32_t, round(value))
        STORE(INT64, int64_t, round(value))
        STORE(UINT64, uint64_t, round(value))
        STORE(BOOL8, char, value != 0)
        STORE(BOOL32, int, value != 0)
    default: ((Text *)values)[element].text = text_with_number(texts_of(adapter), value, &size);
    }
}

/* The start and the end */

void load_inner_memory(void *adapter, const uint64_t *memory) {
    Adapter *self = adapter;
    memcpy(self->m, memory, (size_t)(self->sent_cache - self->m) * sizeof *self->m);
}

bool hold_inner_time(void *adapter, bool carries_states) {
    NEED(adapter_leave_initialisation(adapter, carries_states) == fmi2OK);
    ((Adapter *)adapter)->phase = TIME_HELD;
    return true;
}

fmi2Status terminate_inner(fmi2Component adapter) {
    const Adapter *self = adapter;
    return self->instance && self->life.initialised ? adapter_terminate(adapter) : fmi2OK;
}

/* Serialised states, which are the adapter's memory and then the FMU's own bytes */

static size_t memory_bytes(const Adapter *self) { return (size_t)self->memory * sizeof *self->m; }

static void *state_function(Adapter *self, const char *old_name, const char *new_name) {
    entered_adapter = self;
    void *found = find_function(self, self->version < 3 ? old_name : new_name);
    if (!found) log_error("its binary lacks the function %s", self->life.function_name);
    return found;
}

bool inner_state_size(void *adapter, void *state, size_t *size) {
    Adapter *self = adapter;
    fmi2SerializedFMUstateSizeTYPE *measure =
        state_function(self, "SerializedFMUstateSize", "SerializedFMUStateSize");
    NEED(measure && check_status(measure(self->instance, ((SavedState *)state)->fmu, size),
                                 "when asked for the size of its state"));
    *size += memory_bytes(self);
    return true;
}

bool serialise_inner(void *adapter, void *state, char *bytes, size_t size) {
    Adapter *self = adapter;
    const SavedState *saved = state;
    const size_t own = memory_bytes(self);
    fmi2SerializeFMUstateTYPE *serialise =
        state_function(self, "SerializeFMUstate", "SerializeFMUState");
    memcpy(bytes, saved->m, own);
    return serialise && check_status(serialise(self->instance, saved->fmu, bytes + own, size - own),
                                     "when its state was serialised");
}

bool deserialise_inner(void *adapter, const char *bytes, size_t size, void **state) {
    Adapter *self = adapter;
    const size_t own = memory_bytes(self);
    fmi2DeSerializeFMUstateTYPE *deserialise =
        state_function(self, "DeSerializeFMUstate", "DeserializeFMUState");
    NEED(deserialise && (size >= own || log_error("its serialised state is cut short")));
    SavedState *saved = *state = calloc(1, sizeof *saved + own);
    if (!saved) return log_error("there is no memory left");
    memcpy(saved->m, bytes, own);
    return check_status(deserialise(self->instance, bytes + own, size - own, &saved->fmu),
                        "when its state was deserialised");
}

/* CVODE */

bool create_inner_cvode(void *solver, void *const libraries[]) {
    return create_cvode(solver, libraries);
}

void free_inner_cvode(void *solver) { free_cvode(solver); }
