/* A request and its reply in shared memory, for a program that makes many short calls.
 *
 * A round trip through the pipes wakes four threads, which takes far longer than a step. So after
 * each reply the worker polls this mailbox for a moment, and after each request the client does.
 * Whichever side stops polling falls back to the pipes, so no message is lost.
 */
#ifndef COSIM_MAILBOX_H
#define COSIM_MAILBOX_H

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

enum {
    CLOSED,   /* The worker waits on its pipe. */
    POLLING,  /* The worker polls. `data` holds its last reply. */
    WRITING,  /* The client is writing a request. */
    REQUEST,  /* `data` holds a request, and the client polls. */
    ABANDONED /* `data` holds a request, and the client waits on its pipe. */
};
enum { NOT_SENT = -2, USE_PIPE = -1, CAPACITY = 4080 };

typedef struct {
    _Atomic int64_t state;
    int64_t size;
    char data[CAPACITY];
} Mailbox;

/* The client's side. Returns the size of the reply in `data`, or USE_PIPE if the reply will come
 * through the pipe, or NOT_SENT if the request must go through the pipe too. */
EXPORT int64_t send_request(Mailbox *box, const char *request, int64_t size);

/* The worker's side. It starts to poll, with this reply. Returns false if the reply must go through
 * the pipe instead, as it must if the request came that way. */
EXPORT bool send_reply(Mailbox *box, const char *reply, int64_t size);

/* Returns the size of the next request in `data`, or USE_PIPE if none came soon. */
EXPORT int64_t await_request(Mailbox *box);

#endif
