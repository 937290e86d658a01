"""An instance of a Python class with a `step` method, behind the FMI calls of the step loop."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from cosim.compiler.master_interface import Coupling, Mode
from cosim.component.author_errors import locate_error
from cosim.instances.base import FMI_CALLS, CallFailed, Instance, Logger
from cosim.instances.python_object import PythonObject
from cosim.support.arrays import Array
from cosim.support.c_library import address
from cosim.system.component import ComponentSpec
from cosim.system.implementations import PythonModel

_CONTROLS = (
    "mode",
    "step",
    "restart",
    "unconverged",
    "switched",
    "supplied",
    "delivered",
    "lost",
    "stored",
)
_OK, _ERROR = 0, 3
_CALLS = (
    "get",
    "set",
    "do_step",
    "get_state",
    "set_state",
    "free_state",
    "serialize",
    "deserialize",
)


class PythonInstance(Instance):
    def __init__(
        self, model: PythonModel, component: ComponentSpec, logger: Logger, start: float
    ) -> None:
        self._logger, self._start = functools.partial(logger, component.name), start
        names = [f"coupling.{key}" for key in _CONTROLS]
        names += itertools.chain(*model.elements.values())
        references = {name: k for k, name in enumerate(names)}
        self._values = [component.values.get(name, 0.0) for name in names]
        warn = functools.partial(self._logger, False)
        self._object = PythonObject(model, self._values, references, warn)
        self._mode = Mode.CONSISTENT_START
        self._saved: dict[int, tuple[list[float], object]] = {}
        self._keys = itertools.count(1)
        self._callbacks = {
            call: FMI_CALLS[call](self._guarded(getattr(self, f"_{call}"))) for call in _CALLS
        }
        states = [k for at in self._object.states.values() for k in at]
        coupling = Coupling([], [], [], True, False, len(names), states, [], [])
        functions = {call: address(callback) for call, callback in self._callbacks.items()}
        super().__init__(component, id(self), functions, references, coupling)
        if self._guarded(lambda: self._object.create(first=True))(None):
            raise KeyboardInterrupt if self.interrupted else CallFailed

    @property
    def memory(self) -> Array:
        return np.array(self._values)

    def exit_initialisation(self) -> None:
        pass

    def terminate(self) -> None:
        for key in self._object.unassigned:
            self._logger(False, f"step() never set self.{key}, so it kept its start value")

    def close(self) -> None:
        self._object.user_object = None

    def restore_state(self, state: Any) -> None:
        self.interrupted = False
        super().restore_state(state)

    def _guarded(self, method: Callable[..., None]) -> Callable[..., int]:
        """The method as a C callback, which logs any exception because none may pass through C."""

        def call(_: object, *arguments: Any) -> int:
            try:
                if not self.interrupted:
                    method(*arguments)
                    return _OK
            except KeyboardInterrupt:
                self.interrupted = True
                self._logger(True, "it was interrupted")
            except BaseException as error:
                self._logger(True, locate_error(error, self._object.spec.model))
            return _ERROR

        return call

    def _get(self, references: Any, count: int, out: Any) -> None:
        for k in range(count):
            out[k] = self._values[references[k]]

    def _set(self, references: Any, count: int, given: Any) -> None:
        for k in range(count):
            self._values[references[k]] = given[k]
        if count and references[0] == 0:
            before, self._mode = self._mode, Mode(int(given[0]))
            if self._mode == Mode.RUNNING != before:
                self._object.create()

    def _do_step(self, now: float, dt: float, _: int) -> None:
        time = float(f"{now + dt:.13g}") if self._mode == Mode.RUNNING else self._start
        self._object.step(time, dt, self._mode)

    def _get_state(self, key: Any) -> None:
        key[0] = key[0] or next(self._keys)
        self._saved[key[0]] = (
            [*self._values],
            self._object.save() if self._mode == Mode.RUNNING else None,
        )

    def _set_state(self, key: int) -> None:
        self._values[:], attributes = self._saved[key]
        if attributes is not None:
            self._object.restore(attributes)

    def _free_state(self, key: Any) -> None:
        self._saved.pop(key[0], None)
        key[0] = 0

    def _serialize(self, key: int, out: Any, _: int) -> None:
        for k, value in enumerate(self._saved[key][0]):
            out[k] = value

    def _deserialize(self, given: Any, _: int, key: Any) -> None:
        key[0] = next(self._keys)
        self._saved[key[0]] = given[: len(self._values)], None
