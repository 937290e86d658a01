"""The C step loop as ctypes sees it. `loop.h` explains each field."""

import ctypes
import enum
import functools
from ctypes import POINTER, Structure, c_double, c_int64, c_uint, c_void_p
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from cosim.compiler import toolchain

TICKS_PER_STEP = 1_000_000
NEVER = 2**63 - 1

FMI_FUNCTIONS = {
    **{"get": "fmi2GetReal", "set": "fmi2SetReal", "do_step": "fmi2DoStep"},
    **{"get_state": "fmi2GetFMUstate", "set_state": "fmi2SetFMUstate"},
    **{"free_state": "fmi2FreeFMUstate", "serialize": "fmi2SerializeFMUstate"},
    **{"deserialize": "fmi2DeSerializeFMUstate"},
}


class Status(enum.IntEnum):
    FINE = 0
    UNIT_FAILED = 1
    NO_CONVERGENCE = 2
    NODE_UNDETERMINED = 3


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Variables(Structure):
    _fields_ = _fields((c_int64, "n"), (c_void_p, "references places buffer"))


class Unit(Structure):
    _fields_ = _fields(
        (c_void_p, " ".join(["instance", *FMI_FUNCTIONS])),
        (c_uint, "step restart misfit switched"),
        (c_int64, "linear switches memory"),
        (Variables, "inputs outputs recorded"),
        (c_void_p, "gains"),
        (Variables, "efforts companion"),
        (c_void_p, "rows columns flows"),
        (c_int64, "every begin end"),
        (c_void_p, "corners"),
        (c_double, "now dt"),
    )


class Front(Structure):
    _fields_ = _fields((c_int64, "size own"), (c_void_p, "entries unknowns updates groups"))


class Network(Structure):
    _fields_ = _fields(
        (c_int64, "n_fronts n_entries n_unknowns n_groups"),
        (POINTER(Front), "fronts"),
        (c_void_p, "matrix efforts scales null loose"),
    )


class Track(Structure):
    _fields_ = _fields(
        (POINTER(Unit), "unit"),
        (c_uint, "reference"),
        (c_void_p, "times values"),
        (c_double, "last"),
    )


class Loop(Structure):
    _fields_ = _fields(
        (c_int64, "n_units first_coupled end_coupled n_tracks n_signals n_columns"),
        (POINTER(Unit), "units"),
        (Network, "network"),
        (POINTER(Track), "tracks"),
        (c_void_p, "signals columns corners"),
        (c_double, "step"),
        (c_int64, "now end stop record_every next_row restart steps rows culprit"),
    )


class Arena:
    """Keeps alive the arrays whose addresses C holds."""

    def __init__(self) -> None:
        self._arrays: list[NDArray[Any]] = []

    def address(self, values: ArrayLike, dtype: DTypeLike) -> int:
        self._arrays.append(np.ascontiguousarray(values, dtype))
        return int(self._arrays[-1].ctypes.data)

    def zeros(self, count: int) -> int:
        return self.address(np.zeros(count), np.float64)


@functools.cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(toolchain.library(__name__)))
    loaded.advance.argtypes = [POINTER(Loop), c_int64, c_void_p, c_int64]
    loaded.shoot.argtypes = [POINTER(Loop), c_double, c_int64, c_void_p, c_int64, c_void_p]
    loaded.transfer_state.argtypes = [POINTER(Loop), c_void_p, c_int64]
    assert loaded.sizeof_plan() == sum(map(ctypes.sizeof, (Loop, Unit, Front, Track)))
    return loaded
