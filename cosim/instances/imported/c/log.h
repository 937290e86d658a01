/* Messages from imported FMUs and from their adapters. Python receives them all. */
#ifndef COSIM_LOG_H
#define COSIM_LOG_H

#include "types.h"

enum { ADAPTER_ERROR = -1, ADAPTER_WARNING = -2 }; /* An FMU's own messages have FMI's statuses. */
#define WHEN_SET "when its inputs were set"

EXPORT void set_logger(void (*given)(int, const char *));

/* The logger of FMI 1 and 2, whose message is a format, and the logger of FMI 3. */
EXPORT void log_formatted(void *environment, const char *name, int status, const char *category,
                          const char *format, ...);
EXPORT void log_plain(void *environment, int status, const char *category, const char *text);

/* These return false after they have logged an error. */
bool log_error(const char *format, ...);
bool log_read_error(const Variable *v, int status);
bool log_write_error(const Variable *v, int status);
bool check_status(int status, const char *doing);

/* Whether a status is OK or Warning. It remembers a Fatal for `note_failure`. */
bool is_success(int status);

/* Record that the last call on this thread has failed in `self`. After the status Fatal, FMI allows
 * no call on any instance of that binary, and not even a new one. */
void note_failure(Adapter *self);
bool is_corrupted(const Adapter *self);
bool check_not_corrupted(const Adapter *self);

/* An error that the adapter may recover from. `status` is the FMU's, or fmi2OK if the adapter
 * itself found fault with a value. */
typedef struct {
    int status;
    char text[400];
} Objection;

/* Until it is called with NULL, this thread's errors are put in `objection` and are not logged. */
void hold_errors(Objection *objection);

#endif
