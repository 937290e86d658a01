"""The threads on which `c/thread_pool.c` steps imported FMUs in parallel under Jacobi."""

import contextlib
import ctypes
import functools
import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cosim.instances.imported.c import adapter
from cosim.instances.imported.context import ImportContext
from cosim.master.c import lib
from cosim.master.plan import Plan
from cosim.support.arena import Arena
from cosim.support.c_library import address
from cosim.support.subprocess_rpc import cores


@contextlib.contextmanager
def thread_pool(plan: Plan, context: ImportContext) -> Iterator[None]:
    """Give the plan a thread pool for the `with` block, if it can use more than one thread."""
    c, arena = plan.struct, Arena()  # The pool is not part of a saved state.
    tasks = _tasks(plan, arena)
    count = min(plan.plant.experiment.master.threads or cores(), len(tasks), len(context.slots))
    if not c.parallel or c.python_algorithm or count < 2:
        yield
        return

    workers = [
        lib.WorkerThread(ctypes.addressof(slot), _held_lock(), _held_lock())
        for slot in context.slots[:count]
    ]
    pool = lib.ThreadPool(
        n_tasks=len(tasks),
        n_threads=count,
        tasks=arena.table(lib.Task, tasks),
        queue=arena.zeros(len(tasks)),
        threads=arena.table(lib.WorkerThread, workers),
        step=address(adapter.adapter_parallel_do_step),
        acquire=address(_lock_function("acquire")),
        release=address(_lock_function("release")),
    )
    c.thread_pool = ctypes.addressof(pool)

    def worker_main(index: int) -> None:
        context.use_slot(index)
        lib.worker_main(plan.address, index)

    threads = [threading.Thread(target=worker_main, args=[k], daemon=True) for k in range(1, count)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        pool.stopping = True
        for thread, worker in zip(threads, workers[1:], strict=True):
            _lock_function("release")(worker.go)
            thread.join()
        for lock in (lock for worker in workers for lock in (worker.go, worker.done)):
            _lock_function("release")(lock)
            _lock_function("free")(lock)
        c.thread_pool = None


def _tasks(plan: Plan, arena: Arena) -> list[Any]:
    """Instances of one binary may share its static memory, so by default they are one task."""
    trusted = plan.plant.experiment.master.threads is not None
    members = defaultdict(list)
    for name, instance in plan.instances.items():
        if code := instance.shared_code():
            members[name if trusted else code].append(plan.schedule.position[name])
    return [
        lib.Task(n_instances=len(indices), instances=arena.constant(indices, np.int32))
        for indices in members.values()
    ]


def _held_lock() -> int:
    lock: int = _lock_function("allocate")()
    _lock_function("acquire")(lock, True)
    return lock


@functools.cache
def _lock_function(verb: str) -> Any:
    """One of CPython's own functions on a lock. They exist on every platform."""
    arguments = {"allocate": (), "acquire": (ctypes.c_void_p, ctypes.c_int)}
    kind = ctypes.CFUNCTYPE(ctypes.c_void_p, *arguments.get(verb, (ctypes.c_void_p,)))
    return kind((f"PyThread_{verb}_lock", ctypes.pythonapi))
