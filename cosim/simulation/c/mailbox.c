#include "mailbox.h"

#include <stdatomic.h>
#include <string.h>
#include <time.h>

#ifdef _WIN32
__declspec(dllimport) int __stdcall SwitchToThread(void);
#define sched_yield SwitchToThread
#else
#include <sched.h>
#endif

/* In seconds. After YIELD_AFTER a side yields, in case the other side needs its core. */
static const double YIELD_AFTER = 30e-6, LONGEST_POLL = 1e-3;

static bool change(Mailbox *box, int64_t from, int64_t to) {
    return atomic_compare_exchange_strong(&box->state, &from, to);
}

/* Poll until the state is no longer `state`, or else change it to `fallback` and return false. */
static bool poll_while(Mailbox *box, int64_t state, int64_t fallback) {
    struct timespec began, now;
    timespec_get(&began, TIME_UTC);
    while (box->state == state) {
        timespec_get(&now, TIME_UTC);
        const double waited =
            (double)(now.tv_sec - began.tv_sec) + 1e-9 * (double)(now.tv_nsec - began.tv_nsec);
        if (waited > LONGEST_POLL || waited < 0) return !change(box, state, fallback);
        if (waited > YIELD_AFTER) sched_yield();
    }
    return true;
}

EXPORT int64_t send_request(Mailbox *box, const char *request, int64_t size) {
    if (size > CAPACITY || !change(box, POLLING, WRITING)) return NOT_SENT;
    memcpy(box->data, request, (size_t)(box->size = size));
    box->state = REQUEST;
    return poll_while(box, REQUEST, ABANDONED) ? box->size : USE_PIPE;
}

EXPORT bool send_reply(Mailbox *box, const char *reply, int64_t size) {
    const bool fits = size <= CAPACITY;
    if (fits) memcpy(box->data, reply, (size_t)size);
    box->size = fits ? size : USE_PIPE;
    return atomic_exchange(&box->state, POLLING) == REQUEST && fits;
}

EXPORT int64_t await_request(Mailbox *box) {
    if (!poll_while(box, POLLING, CLOSED)) return USE_PIPE;
    while (box->state == WRITING) sched_yield();
    return box->size;
}
