/* Under Jacobi, imported FMUs whose steps take long to compute take them in parallel, on threads
 * that Python starts.
 *
 * Only `doStep` runs in parallel. The adapter keeps its status until the pass reaches that instance
 * in the usual order, so no result depends on the number of threads.
 */
#ifndef COSIM_THREAD_POOL_H
#define COSIM_THREAD_POOL_H

#include "plan.h"

#ifdef EMBEDDED /* An exported FMU holds no imported one. */
#define parallel_do_step(...) (void)0
#else

/* Instances that must not step at the same time as one another. */
typedef struct {
    int64_t n_instances;
    int64_t steps_to_skip; /* How many steps remain before a light task is timed again. */
    const int32_t *instances;
    double cost, last; /* In seconds: the lesser of its last two durations, and the last. */
} Task;

/* A thread waits on the lock `go`, and releases `done`. The first is the step loop's own thread. */
typedef struct {
    void *watchdog, *go, *done;
} WorkerThread;

typedef struct ThreadPool {
    int64_t n_tasks, n_threads, n_queued, stopping;
    _Atomic int64_t next_task;
    Task *tasks, **queue;
    WorkerThread *threads;
    void (*step)(fmi2Component adapter, void *watchdog, double now, double dt);
    int (*acquire)(void *lock, int wait); /* These are CPython's locks, which every platform has. */
    void (*release)(void *lock);
} ThreadPool;

/* The main function of each thread but the first. */
EXPORT void worker_main(Loop *loop, int64_t index);

void parallel_do_step(Loop *loop);

#endif

#endif
