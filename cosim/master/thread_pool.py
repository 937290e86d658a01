"""The threads that `c/thread_pool.c` steps heavy FMUs on."""

import contextlib
import ctypes
import functools
import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cosim.instances.imported import c as adapter
from cosim.instances.imported.context import ImportContext
from cosim.master import c as native
from cosim.master.plan import Plan
from cosim.support.subprocess_rpc import cores


@contextlib.contextmanager
def crew(plan: Plan, house: ImportContext) -> Iterator[None]:
    """Within it the plan has threads, if it can use any."""
    c, arena, tasks = plan.struct, plan.arena, _tasks(plan)
    count = min(plan.plant.experiment.master.threads or cores(), len(tasks), len(house.watches))
    if not c.parallel or c.plugin or count < 2:
        yield
        return
    hands = [native.Hand(ctypes.addressof(w), _lock(), _lock()) for w in house.watches[:count]]
    laid_out = native.Crew(
        n_tasks=len(tasks),
        n_hands=count,
        tasks=arena.array(native.Task, tasks),
        queue=arena.zeros(len(tasks)),
        hands=arena.array(native.Hand, hands),
        step=adapter.address(adapter.library().guest_step_ahead),
        acquire=adapter.address(_python("acquire")),
        release=adapter.address(_python("release")),
    )
    shared = arena.array(native.Crew, [laid_out])[0]
    c.crew = ctypes.addressof(shared)

    def serve(index: int) -> None:
        house.own_watch(index)
        native.library().serve(c, index)

    threads = [threading.Thread(target=serve, args=[k], daemon=True) for k in range(1, count)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        shared.dismissed = True
        for thread, hand in zip(threads, hands[1:], strict=True):
            _python("release")(hand.go)
            thread.join()
        for lock in (lock for hand in hands for lock in (hand.go, hand.done)):
            _python("release")(lock)
            _python("free")(lock)
        c.crew = None


def _tasks(plan: Plan) -> list[native.Task]:
    """Instances of one binary may share its static memory, so by default they are one task."""
    trusted = plan.plant.experiment.master.threads is not None
    members = defaultdict(list)
    for name, guest in plan.guests.items():
        if not guest.setup.conductors:
            members[name if trusted else guest.binary].append(plan.schedule.position[name])
    return [
        native.Task(n_units=len(units), units=plan.arena.address(units, np.int32))
        for units in members.values()
    ]


def _lock() -> int:
    """It is held."""
    lock: int = _python("allocate")()
    _python("acquire")(lock, True)
    return lock


@functools.cache
def _python(verb: str) -> Any:
    """One of CPython's own calls on a lock."""
    arguments = {"allocate": (), "acquire": (ctypes.c_void_p, ctypes.c_int)}
    kind = ctypes.CFUNCTYPE(ctypes.c_void_p, *arguments.get(verb, (ctypes.c_void_p,)))
    return kind((f"PyThread_{verb}_lock", ctypes.pythonapi))
