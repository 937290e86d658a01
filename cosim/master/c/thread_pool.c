#include "thread_pool.h"

#include <stdatomic.h>
#include <time.h>

#ifdef _WIN32
__declspec(dllimport) int __stdcall SwitchToThread(void);
#define sched_yield SwitchToThread
#else
#include <sched.h>
#endif

/* These times are in seconds. A task that takes less than LIGHT is rarely timed. A thread is woken
 * only if it would save WORTHWHILE. A thread spins for SPIN before it sleeps, since the next step
 * usually comes sooner. It yields meanwhile, in case it shares its core. */
static const double LIGHT = 10e-6, WORTHWHILE = 100e-6, SPIN = 300e-6;
enum { TIMING_INTERVAL = 100 }; /* The steps between two timings of a light task. */

static double clock_now(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void await(const ThreadPool *pool, void *lock) {
    for (const double began = clock_now(); !pool->acquire(lock, false); sched_yield()) {
        const double waited = clock_now() - began;
        if (waited > SPIN || waited < 0) {
            pool->acquire(lock, true);
            return;
        }
    }
}

static bool is_due(const Loop *loop, const Task *task) {
    for (int64_t k = 0; k < task->n_instances; k++)
        if (loop->instances[task->instances[k]].end == loop->end) return true;
    return false;
}

static void run_tasks(Loop *loop, const WorkerThread *thread) {
    ThreadPool *pool = loop->thread_pool;
    for (int64_t next; (next = pool->next_task++) < pool->n_queued;) {
        Task *task = pool->queue[next];
        const double began = clock_now();
        for (int64_t k = 0; k < task->n_instances; k++) {
            const Instance *instance = loop->instances + task->instances[k];
            if (instance->end == loop->end && !instance->ahead)
                pool->step(instance->handle, thread->watchdog, instance->now, instance->dt);
        }
        const double took = clock_now() - began;
        task->cost = took < task->last ? took : task->last;
        task->last = took;
        task->steps_to_skip = took < LIGHT ? TIMING_INTERVAL : 0;
    }
}

EXPORT void worker_main(Loop *loop, int64_t index) {
    const ThreadPool *pool = loop->thread_pool;
    const WorkerThread *thread = pool->threads + index;
    for (await(pool, thread->go); !pool->stopping; await(pool, thread->go)) {
        run_tasks(loop, thread);
        pool->release(thread->done);
    }
}

/* The costliest task goes first, so that the threads end together. */
static void enqueue(ThreadPool *pool, Task *task) {
    int64_t at = pool->n_queued++;
    for (; at && pool->queue[at - 1]->cost < task->cost; at--)
        pool->queue[at] = pool->queue[at - 1];
    pool->queue[at] = task;
}

void parallel_do_step(Loop *loop) {
    ThreadPool *pool = loop->thread_pool;
    double total = 0;
    pool->n_queued = 0;
    for (Task *task = pool->tasks; task < pool->tasks + pool->n_tasks; task++)
        if (is_due(loop, task) && task->steps_to_skip-- <= 0)
            enqueue(pool, task), total += task->cost;
    if (!pool->n_queued) return;

    const double other_work = total - pool->queue[0]->cost;
    int64_t threads = 1;
    while (threads < pool->n_threads && threads < pool->n_queued &&
           other_work > (double)threads * WORTHWHILE)
        threads++;
    pool->next_task = 0;
    for (int64_t k = 1; k < threads; k++) pool->release(pool->threads[k].go);
    run_tasks(loop, pool->threads);
    for (int64_t k = 1; k < threads; k++) await(pool, pool->threads[k].done);
}
