"""The C step loop as ctypes sees it. `loop.h` and `guests.h` explain each field."""

import ctypes
import enum
import functools
from ctypes import POINTER, Structure, c_double, c_int64, c_uint, c_void_p

from cosim.instances.base import FMI_CALLS
from cosim.support import c_compiler
from cosim.support.c_structs import fields

TICKS_PER_STEP = 1_000_000
NEVER = 2**63 - 1
CONTROLS = ("fixed", "error", "energy")

Plugin = ctypes.CFUNCTYPE(ctypes.c_int)


class Status(enum.IntEnum):
    FINE = 0
    UNIT_FAILED = 1
    NO_CONVERGENCE = 2
    NODE_UNDETERMINED = 3
    LOOP_UNSOLVED = 4
    PLUGIN_FAILED = 5


class Sampling(enum.IntEnum):
    AT_END = 0
    AT_MIDDLE = 1
    WITH_SLOPES = 2


class Variables(Structure):
    _fields_ = fields((c_int64, "n"), (c_void_p, "references places buffer"))


class History(Structure):
    _fields_ = fields((c_int64, "order count"), (c_int64 * 3, "times"), (c_double * 3, "values"))


class Wire(Structure):
    _fields_ = fields(
        (c_void_p, "stamp"),
        (c_int64, "sampling n_pairs"),
        (c_void_p, "pairs"),
        (History, "history"),
        (c_double * 3, "seen"),
    )


class Unit(Structure):
    _fields_ = fields(
        (c_void_p, " ".join(["instance", *FMI_CALLS, "held"])),
        (c_uint, "step restart unconverged switched"),
        (c_int64, "mode linear switches memory"),
        (Variables, "inputs outputs recorded"),
        (c_void_p, "gains offsets connections"),
        (Variables, "efforts companion"),
        (c_void_p, "rows columns flows"),
        (c_int64, "every begin end stamp"),
        (c_void_p, "breakpoints"),
        (c_double, "now dt"),
    )


class Front(Structure):
    _fields_ = fields((c_int64, "size own"), (c_void_p, "entries unknowns updates groups"))


class Network(Structure):
    _fields_ = fields(
        (c_int64, "n_fronts n_entries n_unknowns n_groups"),
        (POINTER(Front), "fronts"),
        (c_void_p, "matrix efforts scales null loose"),
    )


class Track(Structure):
    _fields_ = fields(
        (c_void_p, "unit"),
        (c_int64, "reference sampling"),
        (c_void_p, "times values"),
        (c_double, "first last"),
    )


class Gauge(Structure):
    _fields_ = fields(
        (c_void_p, "source"), (c_int64, "slot"), (c_double, "nominal peak"), (History, "history")
    )


class Stage(Structure):
    _fields_ = fields(
        (c_int64, "first end n_tears n_continuous"),
        (POINTER(Gauge), "tears"),
        (c_void_p, "work jacobian pivots"),
    )


class Bond(Structure):
    _fields_ = fields(
        (c_void_p, "into out"),
        (c_int64, "in_slot out_slot"),
        (c_double, "gain offset in_was out_was made passed peak"),
    )


class Block(Structure):
    _fields_ = fields((c_void_p, "data spare"), (c_int64, "bytes"))


class Control(Structure):
    _fields_ = fields(
        (c_int64, "kind order rejected misses span shortest first_miss"), (c_double, "last_error")
    )


class Loop(Structure):
    _fields_ = fields(
        (c_int64, "n_units first_coupled end_coupled n_trajectories n_signals n_columns"),
        (c_int64, "n_stages n_gauges n_bonds n_blocks"),
        (POINTER(Unit), "units"),
        (Network, "network"),
        (POINTER(Track), "trajectories"),
        (POINTER(Stage), "stages"),
        (POINTER(Gauge), "gauges"),
        (POINTER(Bond), "bonds"),
        (POINTER(Block), "blocks"),
        (c_void_p, "signals columns breakpoints"),
        (Plugin, "plugin"),
        (c_void_p, "express crew"),
        (c_int64, "parallel rewinds settling_steps"),
        (Control, "control"),
        (c_double, "tolerance origin step"),
        (c_int64, "now end until stop record_every next_row broken"),
        (c_int64, "running steps rows culprit restart ended"),
    )


class Leg(Structure):
    _fields_ = fields(
        (c_void_p, "fmu set do_step get"),
        (c_int64, "index n_inputs n_outputs"),
        (c_void_p, "inputs outputs given made unit read resend"),
    )


class Express(Structure):
    _fields_ = fields(
        (c_int64, "n_readings"),
        (POINTER(Leg), "legs readings"),
        (c_void_p, "calls guest time judge"),
    )


class Task(Structure):
    _fields_ = fields((c_int64, "n_units rest"), (c_void_p, "units"), (c_double, "cost last"))


class Hand(Structure):
    _fields_ = fields((c_void_p, "watch go done"))


class Crew(Structure):
    _fields_ = fields(
        (c_int64, "n_tasks n_hands n_queued dismissed taken"),
        (POINTER(Task), "tasks"),
        (c_void_p, "queue"),
        (POINTER(Hand), "hands"),
        (c_void_p, "step acquire release"),
    )


@functools.cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(c_compiler.library(__name__)))
    arguments: dict[str, list[type]] = {
        "advance": [c_int64, c_void_p, c_int64],
        "shoot": [c_double, c_int64, c_void_p, c_int64, c_void_p],
        "transfer_state": [c_void_p, c_int64],
        **{name: [c_int64] for name in ("set_mode", "serve")},
        **{name: [c_int64, c_int64] for name in ("sweep", "rewind_to_checkpoint")},
        **{name: [] for name in ("settle", "read_signals", "drop_checkpoint")},
    }
    for name, kinds in arguments.items():
        getattr(loaded, name).argtypes = [POINTER(Loop), *kinds]
    structs = (Loop, Unit, Front, Track, Wire, Gauge, Stage, Bond, Block)
    assert loaded.sizeof_plan() == sum(map(ctypes.sizeof, structs))
    assert loaded.sizeof_guests() == sum(map(ctypes.sizeof, (Leg, Express, Task, Hand, Crew)))
    return loaded
