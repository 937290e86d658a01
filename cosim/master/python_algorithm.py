"""Let a master algorithm that a user wrote in Python take the steps."""

import copy
import ctypes
import traceback
from collections.abc import Iterator, MutableMapping
from typing import Any

from cosim.component import Algorithm
from cosim.errors import nearest
from cosim.master.c import lib
from cosim.master.plan import Plan
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.support.c_library import address


class _Stopped(Exception):
    """The step loop has failed, with this status."""


class _Signals(MutableMapping[str, float]):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        connections = plan.schedule.connections + plan.schedule.inner_connections
        self._sources = {each.source.path: each.source for each in connections}

    def __getitem__(self, name: str) -> float:
        return float(self._plan.signals[self._slot(name)])

    def __setitem__(self, name: str, value: float) -> None:
        self._plan.signals[self._slot(name)] = value

    def __delitem__(self, name: str) -> None:
        raise TypeError("a signal cannot be removed")

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def _slot(self, name: str) -> int:
        if name not in self._sources:
            raise KeyError(f"{name} feeds no input; {nearest(str(name), self._sources)}")
        return self._plan.slots[self._sources[name]]


class PythonAlgorithmAdapter:
    """The `System` that the algorithm sees. `last_error` says why the algorithm itself failed."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._c, self.last_error = plan, plan.struct, ""
        coupled = tuple(plan.schedule.coupled)
        groups = (coupled if n in coupled else plan.schedule.together[n] for n in plan.instances)
        self.groups = [*dict.fromkeys(map(tuple, groups))]
        self.signals = _Signals(plan)
        self._waiting: set[tuple[str, ...]] = set()
        self._algorithm: Algorithm | None = None
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int)(self._take_step)
        self._c.python_algorithm = address(self._callback)

    def save(self) -> Any:
        """A copy of the user's object. Any reference that it holds to this adapter is kept."""
        return copy.deepcopy(self._algorithm, {id(self): self, id(self.signals): self.signals})

    def restore(self, saved: Any) -> None:
        self._algorithm = saved
        self._algorithm = self.save()

    @property
    def time(self) -> float:
        return self._plan.grid.time(self._c.now)

    @property
    def dt(self) -> float:
        return float(self._c.end - self._c.now) / TICKS_PER_STEP * self._plan.plant.experiment.step

    def step(self, group: tuple[str, ...]) -> None:
        if group not in self._waiting:
            raise ValueError(f"{group!r} is not one of system.groups, or has stepped already")
        self._waiting.remove(group)
        first = self._plan.schedule.position[group[0]]
        self._check(lib.gauss_seidel_pass(self._plan.address, first, first + len(group)))

    def rewind(self) -> None:
        if not self._plan.plant.experiment.master.algorithm.rewinds:
            raise ValueError("to call rewind(), the algorithm must set rewinds = True")
        self._check(lib.roll_back(self._plan.address, 0, self._c.n_instances))
        self._waiting = set(self.groups)

    def _take_step(self) -> int:
        """C calls this, so every exception must be caught here."""
        self._waiting = set(self.groups)
        try:
            self._algorithm = self._algorithm or self._plan.plant.experiment.master.algorithm()
            self._algorithm.step(self)
        except _Stopped as stopped:
            return int(stopped.args[0])
        except BaseException as error:
            frames = traceback.extract_tb(error.__traceback__)
            where = [f" ({f.filename}, line {f.lineno})" for f in frames if f.filename != __file__]
            self.last_error = f"{type(error).__name__}: {error}{''.join(where[-1:])}"
            return int(lib.PYTHON_ALGORITHM_FAILED)
        if self._waiting:
            self.last_error = f"it did not step {', '.join(min(self._waiting))}"
            return int(lib.PYTHON_ALGORITHM_FAILED)
        return int(lib.OK)

    def _check(self, status: int) -> None:
        if status != lib.OK:
            raise _Stopped(status)
