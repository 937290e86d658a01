"""The C adapter of foreign FMUs as ctypes sees it. `adapter.h` explains each field."""

import ctypes
import enum
import functools
from ctypes import POINTER, Structure, c_char_p, c_double, c_int64, c_size_t, c_void_p

from cosim.support import c_compiler
from cosim.support.c_structs import fields

TYPES = (
    *("Float64", "Float32", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32"),
    *("Int64", "UInt64", "Bool8", "Bool32", "String", "Binary"),
)
SOLVERS = ("own", "cvode", "euler")
CONTROLS = ("step", "restart", "mode", "unconverged", "switched", "now")
STAGE, VALUES = 6, 11
NEXT_EVENT, ENDED, FMU_TIME, SENT = range(4)
PORT_VECTORS = 10
EARLY, WIRED = 1, 2
OUR_ERROR, OUR_WARNING = -1, -2

Listener = ctypes.CFUNCTYPE(None, ctypes.c_int, c_char_p)
NumberOf = ctypes.CFUNCTYPE(c_double, c_void_p, c_size_t)
TextOf = ctypes.CFUNCTYPE(c_void_p, c_double, POINTER(c_size_t))


class Phase(enum.IntEnum):
    INITIALISING = 0
    FROZEN = 1
    STEPPING = 2


class Variable(Structure):
    _fields_ = fields(
        (c_char_p, "name"), (c_int64, "type element size flags"), (c_double, "factor offset")
    )


class Watch(Structure):
    _fields_ = fields((c_int64, "calls guest"), (c_double, "time"), (c_int64 * 5, "apart"))


class Channel(Structure):
    _fields_ = fields((c_int64, "input output conductor port"), (c_double, "power_scale"))


class Cvode(Structure):
    _fields_ = fields(
        (c_void_p, "step reinit set_stop set_tolerances array memory states tolerances")
    )


class Guest(Structure):
    _fields_ = fields(
        (c_void_p, "instance"),
        (POINTER(Watch), "watch"),
        (NumberOf, "number_of"),
        (TextOf, "text_of"),
        (c_void_p * len(TYPES), "getters setters"),
        (c_void_p, "do_step update_discrete complete_step set_slopes get_flag"),
        (c_void_p, "get_state set_state free_state enter_events enter_continuous set_time"),
        (c_void_p, "set_states get_states get_rates get_indicators get_nominals"),
        (Cvode, "cvode"),
        (c_int64, "index version solver phase interpolates can_rewind rewinds direct"),
        (c_int64, "n_variables n_inputs n_reals n_states n_indicators n_channels"),
        (POINTER(Variable), "variables"),
        (c_void_p, "references"),
        (POINTER(Channel), "channels"),
        (c_double, "tolerance"),
        (c_int64, "memory n_mirror"),
        (c_void_p, "m slopes bends efforts companion port energies states mirror"),
        (c_void_p, "scratch indicators rates before"),
        (c_int64, "tried resend reinit ahead"),
        (c_double, "began"),
    )


@functools.cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(c_compiler.library(__name__)))
    assert loaded.sizeof_guest() == sum(map(ctypes.sizeof, (Guest, Variable, Channel)))
    return loaded


def address(function: object) -> int | None:
    return ctypes.cast(function, c_void_p).value  # type: ignore[arg-type]
