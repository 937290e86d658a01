"""The interface of a running component, whatever its kind.

Every instance offers the same few FMI 2 functions to the step loop in C. Python calls those same
functions, so the two cannot differ.
"""

import abc
import ctypes
from collections.abc import Callable, Mapping, Sequence
from ctypes import CFUNCTYPE, POINTER, c_double, c_int, c_size_t, c_uint, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.compiler.master_interface import Coupling
from cosim.instances.own_clock import OwnClock
from cosim.support.arrays import Array
from cosim.system.component import ComponentSpec

_VALUES = (POINTER(c_uint), c_size_t, POINTER(c_double))
_ARGUMENTS: dict[str, tuple[Any, ...]] = {
    "get": _VALUES,
    "set": _VALUES,
    "set_derivatives": (POINTER(c_uint), c_size_t, POINTER(c_int), POINTER(c_double)),
    "do_step": (c_double, c_double, c_int),
    "get_state": (POINTER(c_size_t),),
    "set_state": (c_size_t,),
    "free_state": (POINTER(c_size_t),),
    "serialize": (c_size_t, POINTER(c_double), c_size_t),
    "deserialize": (POINTER(c_double), c_size_t, POINTER(c_size_t)),
}
FMI_CALLS = {name: CFUNCTYPE(c_int, c_void_p, *types) for name, types in _ARGUMENTS.items()}
"""The C type of each function that the step loop calls, by its name in `plan.h`."""
_WARNING = 1

Logger = Callable[[str, bool, str], None]
"""Receives an instance's name, whether the message is an error, and the message."""


class CallFailed(Exception):
    """An FMI call returned an error, whose cause is in the log. An argument names the instance."""


@dataclass(frozen=True)
class Snapshot:
    """The state of a component, as it goes to another process or into an export."""

    memory: Array
    efforts: Array
    companion: Array
    before_settling: "Snapshot | None" = None
    """Its state when the plant last began to settle with imported FMUs running, if it did."""


@dataclass(frozen=True)
class DirectAccess:
    """The addresses that the master's fast path needs in order to bypass an FMU's adapter."""

    functions: dict[str, int]
    """The fields `fmu`, `set`, `do_step`, `get`, `index` and `resend` of its `DirectCall`."""
    shared: dict[str, int | None]
    """The fields of `FastPath` that are the same for all FMUs of a run."""
    references: Mapping[str, int]
    """The FMU's own value reference of each variable."""
    inputs: frozenset[str]
    """The variables whose values only the adapter knows, and that cannot be read directly."""


class Instance(abc.ABC):
    """A running component. A new instance is in initialisation mode."""

    interrupted = False
    """Whether Ctrl-C broke into its code. Every call then fails."""
    before_settling: Snapshot | None = None
    """See the field of `Snapshot`."""
    own_clock: OwnClock | None = None
    """What the start can do with it, if it keeps a time of its own."""

    def __init__(
        self,
        component: ComponentSpec,
        handle: int,
        functions: Mapping[str, int | None],
        references: dict[str, int],
        coupling: Coupling,
    ) -> None:
        self.component, self.handle, self.references = component, handle, references
        self.functions = {name: functions.get(name) for name in FMI_CALLS}
        self.coupling = coupling
        self.efforts = np.zeros(len(coupling.efforts))
        self.companion = np.zeros(len(coupling.companion))
        """This and `efforts` hold the values of the last step, whichever loop took that step."""
        self._calls = {name: FMI_CALLS[name](at) for name, at in self.functions.items() if at}

    def failed_component(self) -> str:
        """Whose error it is, after a call has failed. Components of a joint system step as one."""
        return self.component.name

    # Variables

    @property
    @abc.abstractmethod
    def memory(self) -> Array:
        """Its serialised state, for reading."""

    def get(self, *names: str) -> list[float]:
        return self.get_references([self.references[name] for name in names])

    def get_references(self, references: Sequence[int]) -> list[float]:
        count = len(references)
        values = (c_double * count)()
        self._call("get", (c_uint * count)(*references), count, values)
        return values[:]

    def set(self, values: Mapping[str, float]) -> None:
        self.set_references({self.references[name]: value for name, value in values.items()})

    def set_references(self, values: Mapping[int, float]) -> None:
        count = len(values)
        self._call("set", (c_uint * count)(*values), count, (c_double * count)(*values.values()))

    def accessors(self, name: str) -> tuple[Callable[[], float], Callable[[float], None]]:
        """A quick getter and setter of one variable, for use after initialisation."""
        value, get, set_ = c_double(), self._calls["get"], self._calls["set"]
        reference = ctypes.pointer(c_uint(self.references[name]))
        arguments = (c_void_p(self.handle), reference, c_size_t(1), ctypes.pointer(value))

        def getter() -> float:
            if get(*arguments) > _WARNING:
                raise CallFailed(self.failed_component())
            return value.value

        def setter(new: float) -> None:
            value.value = new
            if set_(*arguments) > _WARNING:
                raise CallFailed(self.failed_component())

        return getter, setter

    # Initialisation and termination

    @property
    def is_initialising(self) -> bool:
        """Whether it is in FMI's initialisation mode, and following its inputs there."""
        return False

    def send_inputs(self) -> None:  # noqa: B027
        """Pass on any inputs that were set but have not reached the model yet."""

    @abc.abstractmethod
    def exit_initialisation(self) -> None: ...

    @abc.abstractmethod
    def terminate(self) -> None: ...

    @abc.abstractmethod
    def close(self) -> None: ...

    # Saved states

    def expect_rollback(self) -> None:  # noqa: B027
        """Tell it that the master may set it back to an earlier time."""

    def save_state(self) -> Any:
        """A handle for `restore_state`, which lasts until `free_state`."""
        state = c_size_t()
        self._call("get_state", ctypes.byref(state))
        return state

    def restore_state(self, state: Any) -> None:
        self._call("set_state", state)

    def free_state(self, state: Any) -> None:
        self._call("free_state", ctypes.byref(state))

    def snapshot(self) -> Snapshot | None:
        """A copy of its whole state, or None if that state is not plain numbers."""
        return None

    # Discarded steps

    @property
    def discarded_step(self) -> float:
        """The length of a step that failed because the instance discarded it, or zero."""
        return 0.0

    def expect_discards(self, longest: float = 0.0) -> None:  # noqa: B027
        """Be ready to repeat a discarded step, or else take no step longer than `longest`."""

    # Quicker ways to step

    def direct_access(self) -> DirectAccess | None:
        """What the fast path needs, or None unless it is an FMU that can be called directly."""
        return None

    def shared_code(self) -> object | None:
        """An object that identifies its binary, or None if it cannot step on another thread."""
        return None

    def _call(self, call: str, *arguments: Any) -> None:
        if self._calls[call](self.handle, *arguments) > _WARNING:
            raise CallFailed(self.failed_component())
