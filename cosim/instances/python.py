"""The FMI calls of the step loop, answered in Python for a class with a `step` method."""

import ctypes
import itertools
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_double, c_int, c_size_t, c_uint, c_void_p
from typing import Any

from cosim.compiler.coupling import Coupling
from cosim.component.author_errors import locate_error
from cosim.component.expression import Mode
from cosim.instances.base import CallFailed, Logger, Steppable
from cosim.instances.python_object import PythonObject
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
_VALUES = (POINTER(c_uint), c_size_t, POINTER(c_double))
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "get": _VALUES,
    "set": _VALUES,
    "do_step": (c_double, c_double, c_int),
    "get_state": (POINTER(c_size_t),),
    "set_state": (c_size_t,),
    "free_state": (POINTER(c_size_t),),
    "serialize": (c_size_t, POINTER(c_double), c_size_t),
    "deserialize": (POINTER(c_double), c_size_t, POINTER(c_size_t)),
}


class PythonInstance(Steppable):
    """After Ctrl-C in the author's code, `interrupted` is set and every call fails."""

    def __init__(
        self, model: PythonModel, component: ComponentSpec, listener: Logger, start: float
    ) -> None:
        self.name, self._listener, self._start = component.name, listener, start
        names = [f"coupling.{key}" for key in _CONTROLS]
        names += itertools.chain(*model.elements.values())
        self.references = {name: k for k, name in enumerate(names)}
        self._values = [component.values.get(name, 0.0) for name in names]
        self._body = PythonObject(
            model,
            self._values,
            self.references,
            lambda t: listener(self.name, False, t),
        )
        self.handle, self.interrupted, self._mode = id(self), False, Mode.CONSISTENT_START
        self._held: dict[int, tuple[list[float], dict[str, Any] | None]] = {}
        self._keys = itertools.count(1)
        self._calls = {
            call: CFUNCTYPE(c_int, c_void_p, *types)(self._guarded(getattr(self, f"_{call}")))
            for call, types in _SIGNATURES.items()
        }
        states = [k for at in self._body.states.values() for k in at]
        self.coupling = Coupling([], [], [], True, False, len(names), states, [], [])
        if self._guarded(lambda: self._body.renew(first=True))(None):
            raise KeyboardInterrupt if self.interrupted else CallFailed

    def address(self, call: str) -> int | None:
        return ctypes.cast(self._calls[call], c_void_p).value if call in self._calls else None

    def exit_initialisation(self) -> None:
        pass

    def terminate(self) -> None:
        for key in self._body.untouched:
            self._listener(self.name, False, f"step() never set self.{key}, so it kept its start")

    def close(self) -> None:
        self._body.object = None

    def _call(self, call: str, *arguments: Any) -> None:
        if self._calls[call](None, *arguments):
            raise CallFailed

    def _guarded(self, method: Callable[..., None]) -> Callable[..., int]:
        """No exception may pass through C."""

        def call(_: object, *arguments: Any) -> int:
            try:
                if not self.interrupted:
                    method(*arguments)
                    return _OK
            except KeyboardInterrupt:
                self.interrupted = True
                self._listener(self.name, True, "it was interrupted")
            except BaseException as error:
                self._listener(self.name, True, locate_error(error, self._body.stepped.model))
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
            if self._mode == Mode.RUN != before:
                self._body.renew()

    def _do_step(self, now: float, dt: float, _: int) -> None:
        time = float(f"{now + dt:.13g}") if self._mode == Mode.RUN else self._start
        self._body.step(time, dt, self._mode)

    def _get_state(self, key: Any) -> None:
        key[0] = key[0] or next(self._keys)
        self._held[key[0]] = (
            [*self._values],
            self._body.hidden() if self._mode == Mode.RUN else None,
        )

    def _set_state(self, key: int) -> None:
        self._values[:], hidden = self._held[key]
        if hidden is not None:
            self._body.restore(hidden)

    def _free_state(self, key: Any) -> None:
        self._held.pop(key[0], None)
        key[0] = 0

    def _serialize(self, key: int, out: Any, _: int) -> None:
        for k, value in enumerate(self._held[key][0]):
            out[k] = value

    def _deserialize(self, given: Any, _: int, key: Any) -> None:
        key[0] = next(self._keys)
        self._held[key[0]] = given[: len(self._values)], None
