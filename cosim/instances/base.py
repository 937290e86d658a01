"""Our own FMUs, which are FMI 2.0 co-simulation: a loaded binary, and its instances."""

import abc
import ctypes
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cosim.compiler.coupling import Coupling

FMI_CALLS = {
    **{"get": "fmi2GetReal", "set": "fmi2SetReal", "set_slopes": "", "do_step": "fmi2DoStep"},
    **{"get_state": "fmi2GetFMUstate", "set_state": "fmi2SetFMUstate"},
    **{"free_state": "fmi2FreeFMUstate", "serialize": "fmi2SerializeFMUstate"},
    **{"deserialize": "fmi2DeSerializeFMUstate"},
}
"""Those that the step loop makes, by its names for them. Our FMUs take no slopes."""

Logger = Callable[[str, bool, str], None]
"""Hears an instance's name, whether the message is an error, and the message."""


class CallFailed(Exception):
    """An FMI call returned an error. The listener has heard why. An argument names the unit."""


class Steppable(abc.ABC):
    """What the master needs of an instance. A new one is in initialisation mode."""

    handle: int
    references: dict[str, int]
    coupling: Coupling

    @abc.abstractmethod
    def address(self, call: str) -> int | None:
        """Of one of the `FMI_CALLS`, for C code."""

    @abc.abstractmethod
    def exit_initialisation(self) -> None: ...

    @abc.abstractmethod
    def terminate(self) -> None: ...

    @abc.abstractmethod
    def close(self) -> None: ...

    @abc.abstractmethod
    def _call(self, call: str, *arguments: Any) -> None: ...

    def get(self, *names: str) -> list[float]:
        return self.get_references([self.references[name] for name in names])

    def get_references(self, references: Sequence[int]) -> list[float]:
        count = len(references)
        values = (ctypes.c_double * count)()
        self._call("get", (ctypes.c_uint * count)(*references), ctypes.c_size_t(count), values)
        return list(values)

    def set(self, values: Mapping[str, float]) -> None:
        self.set_references({self.references[name]: v for name, v in values.items()})

    def set_references(self, values: Mapping[int, float]) -> None:
        count = len(values)
        numbers = (ctypes.c_double * count)(*values.values())
        self._call("set", (ctypes.c_uint * count)(*values), ctypes.c_size_t(count), numbers)
