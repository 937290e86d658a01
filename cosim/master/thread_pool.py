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
from cosim.support.graphs import connected_components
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
    """A joint system is within one task.

    Instances of one binary may share its static memory, so by default they are one task too.
    """
    codes = {name: code for name, each in plan.instances.items() if (code := each.shared_code())}
    sharing = defaultdict(list)
    if plan.plant.experiment.master.threads is None:
        for name, code in codes.items():
            sharing[code].append(name)
    links = [*sharing.values(), *(plan.schedule.together[name] for name in codes)]
    return [
        lib.Task(
            n_instances=len(names),
            instances=arena.constant([plan.schedule.position[name] for name in names], np.int32),
        )
        for names in connected_components([*codes], links)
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
