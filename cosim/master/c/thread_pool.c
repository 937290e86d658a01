/* Under Jacobi, heavy foreign FMUs step side by side on threads that Python lends.
 *
 * Only the step itself is taken ahead. The adapter keeps its status until the loop comes to that
 * unit in the usual order, so no result depends on the threads.
 */
#include <time.h>

#ifdef _WIN32
__declspec(dllimport) int __stdcall SwitchToThread(void);
#define sched_yield SwitchToThread
#else
#include <sched.h>
#endif

#include "guests.h"

/* Seconds. Less work than WORTHWHILE beside the longest task would not pay for waking a thread.
 * A thread stays awake for SPIN, since the next step is usually nearer than that. It yields
 * meanwhile, in case it shares its core. */
static const double LIGHT = 10e-6, WORTHWHILE = 100e-6, SPIN = 300e-6;
enum { REST = 100 }; /* The steps between two timings of a light task. */

static double clock_now(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void await(const Crew *crew, void *lock) {
    for (const double began = clock_now(); !crew->acquire(lock, false); sched_yield()) {
        const double waited = clock_now() - began;
        if (waited > SPIN || waited < 0) {
            crew->acquire(lock, true);
            return;
        }
    }
}

static bool is_due(const Loop *loop, const Task *task) {
    for (int64_t k = 0; k < task->n_units; k++)
        if (loop->units[task->units[k]].end == loop->end) return true;
    return false;
}

static void work(Loop *loop, const Hand *hand) {
    Crew *crew = loop->crew;
    for (int64_t next; (next = crew->taken++) < crew->n_queued;) {
        Task *task = crew->queue[next];
        const double began = clock_now();
        for (int64_t k = 0; k < task->n_units; k++) {
            const Unit *unit = loop->units + task->units[k];
            if (unit->end == loop->end) crew->step(unit->instance, hand->watch, unit->now, unit->dt);
        }
        const double took = clock_now() - began;
        task->cost = took < task->last ? took : task->last;
        task->last = took;
        task->rest = took < LIGHT ? REST : 0;
    }
}

/* The life of each thread but the first. */
EXPORT void serve(Loop *loop, int64_t index) {
    const Crew *crew = loop->crew;
    const Hand *hand = crew->hands + index;
    for (await(crew, hand->go); !crew->dismissed; await(crew, hand->go)) {
        work(loop, hand);
        crew->release(hand->done);
    }
}

/* The costliest task goes first, so that the threads end together. */
static void enqueue(Crew *crew, Task *task) {
    int64_t at = crew->n_queued++;
    for (; at && crew->queue[at - 1]->cost < task->cost; at--) crew->queue[at] = crew->queue[at - 1];
    crew->queue[at] = task;
}

void step_ahead(Loop *loop) {
    Crew *crew = loop->crew;
    double total = 0;
    crew->n_queued = 0;
    for (Task *task = crew->tasks; task < crew->tasks + crew->n_tasks; task++)
        if (is_due(loop, task) && task->rest-- <= 0) enqueue(crew, task), total += task->cost;
    if (!crew->n_queued) return;

    const double beside = total - crew->queue[0]->cost;
    int64_t hands = 1;
    while (hands < crew->n_hands && hands < crew->n_queued && beside > (double)hands * WORTHWHILE)
        hands++;
    crew->taken = 0;
    for (int64_t k = 1; k < hands; k++) crew->release(crew->hands[k].go);
    work(loop, crew->hands);
    for (int64_t k = 1; k < hands; k++) await(crew, crew->hands[k].done);
}

EXPORT int64_t sizeof_guests(void) {
    return sizeof(Leg) + sizeof(Express) + sizeof(Task) + sizeof(Hand) + sizeof(Crew);
}
