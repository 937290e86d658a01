#include "log.h"

#include <stdarg.h>
#include <stdio.h>

/* The watchdog slot of the calling thread says whose message it is. */
static void (*logger)(int status, const char *text);
EXPORT void set_logger(void (*given)(int, const char *)) { logger = given; }

static void write_log(int status, const char *format, va_list arguments) {
    char text[2000];
    vsnprintf(text, sizeof text, format ? format : "", arguments);
    logger(status, text);
}

EXPORT void log_formatted(void *environment, const char *name, int status, const char *category,
                          const char *format, ...) {
    (void)environment, (void)name, (void)category;
    va_list arguments;
    va_start(arguments, format);
    write_log(status, format, arguments);
    va_end(arguments);
}

EXPORT void log_plain(void *environment, int status, const char *category, const char *text) {
    log_formatted(environment, NULL, status, category, "%s", text ? text : "");
}

static _Thread_local Objection *held_objection;
void hold_errors(Objection *objection) { held_objection = objection; }

bool log_error(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (held_objection)
        vsnprintf(held_objection->text, sizeof held_objection->text, format, arguments);
    else write_log(ADAPTER_ERROR, format, arguments);
    va_end(arguments);
    return false;
}

static _Thread_local bool was_fatal;
static void *_Atomic corrupted_library;

bool is_success(int status) {
    if (status == fmi2OK || status == fmi2Warning) return true;
    if (held_objection) held_objection->status = status;
    was_fatal |= status == fmi2Fatal;
    return false;
}

void note_failure(Adapter *self) {
    self->life.failed = true;
    if (was_fatal) corrupted_library = self->life.library;
    was_fatal = false;
}

bool is_corrupted(const Adapter *self) {
    return corrupted_library && corrupted_library == self->life.library;
}

bool check_not_corrupted(const Adapter *self) {
    return !is_corrupted(self) ||
           log_error("it returned the status Fatal in a trial run, and FMI then allows no further "
                     "call; check its parameters and start values");
}

bool check_status(int status, const char *doing) {
    if (is_success(status)) return true;
    return log_error("it returned %s %s", status == fmi2Discard ? "the status Discard" : "an error",
                     doing);
}

bool log_read_error(const Variable *v, int status) {
    is_success(status);
    return log_error("it returned an error when %s was read", v->name);
}

bool log_write_error(const Variable *v, int status) {
    is_success(status);
    return log_error("it returned an error when %s was set", v->name);
}
