/* Who handles an event that comes within a communication step: the adapter, or the master.
 *
 * The master handles it between two steps, with the whole plant at that instant. Until then the FMU
 * keeps the outputs that it had before the event. m[EVENT_TIMING] says how far the master goes. */
#ifndef COSIM_EVENT_TIMING_H
#define COSIM_EVENT_TIMING_H

#include "types.h"

/* An FMU that has stopped this often in a row takes its next step whole. Otherwise a relay that
 * chatters would never let the plant reach the end of the step. */
enum { MOST_STOPS = 50 };

/* The master's unit of time. It rounds a known instant to the nearest tick. */
static inline double tick_length(const Adapter *self) { return 1e-6 * self->life.step; }

/* Two times that differ by less than this are one instant. */
static inline double coincidence(const Adapter *self) { return 0.6 * tick_length(self); }

/* Whether the FMU should go on from its own time, and not from the master's, which is rounded. */
static inline bool is_near_own_time(const Adapter *self, double time) {
    const double difference = self->sent_cache[FMU_TIME] - time;
    return difference < 2 * tick_length(self) && -difference < 2 * MOST_STOPS * tick_length(self);
}

/* Whether an event at `time`, in a step to `end`, is left to the master. If so, the step ends. */
static inline bool leave_to_master(Adapter *self, double time, double end) {
    if (self->m[EVENT_TIMING] == WITHIN_STEPS) return false;
    if (end - time >= tick_length(self)) {
        if (self->m[EVENT_TIMING] != AT_ANY_TIME || self->sent_cache[STOPS] >= MOST_STOPS)
            return false;
        self->sent_cache[STOPS]++;
    }
    return self->sent_cache[PENDING] = true;
}

#endif
