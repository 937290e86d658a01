"""What the adapter in C is told of the ports of an imported FMU."""

import ctypes
import math
from collections.abc import Mapping, Sequence
from typing import Any

from cosim.component.ports import Shaft, Water
from cosim.fmi.import_settings import Conductor, ImportSettings
from cosim.instances.imported.c import adapter
from cosim.support.arena import Arena
from cosim.support.arrays import Array

MOST_SHOWN = 8
_USUALLY_POSITIVE = (Shaft.effort_unit, Water.effort_unit)
_SMALL_FLOW = 0.01
"""The scale of a discharge that declares none, in m^3/s. For the other quantities it is 1."""


def memory_size(n_conductors: int, struct: Any) -> int:
    """The number of doubles that `port_state.h` lays out."""
    per_conductor = ctypes.sizeof(adapter.PortState) // 8 + 2 * n_conductors
    before_trial: int = struct.n_states + struct.n_reals
    return n_conductors * per_conductor + before_trial if n_conductors else 0


def pair(
    settings: ImportSettings, conductor: Conductor, indices: Sequence[int], arena: Arena
) -> Any:
    """The conductor's `PortVariablePair`, whose first fields are `indices`."""
    scalar, unit = settings.scalars[conductor.input], conductor.input_unit
    least, most = sorted(each * scalar.factor + scalar.offset for each in scalar.variable.bounds)
    nominal = _SMALL_FLOW if unit == Water.flow_unit else 1
    if scalar.variable.nominal != 1 and math.isfinite(scalar.variable.nominal):
        nominal = scalar.variable.nominal * abs(scalar.factor)
    limits = least, most, nominal, unit in _USUALLY_POSITIVE, scalar.elevation
    return adapter.PortVariablePair(*indices, conductor.power_scale, *limits, arena.text(unit))


def fill_states(memory: Array, first_inputs: Sequence[float], starts_steady: bool) -> None:
    states = (adapter.PortState * len(first_inputs)).from_buffer(memory)
    for state, value in zip(states, first_inputs, strict=True):
        state.u, state.seeks_steady_state = value, starts_steady


def describe_inputs(settings: ImportSettings, sent: Mapping[str, float]) -> str:
    """A clause for an error message, with the FMU's own names and units. Ports come first."""
    shown = {}
    for name in [*(each.input for each in settings.conductors), *sent]:
        scalar = settings.scalars[name]
        v = scalar.variable
        if v.type not in ("String", "Binary") and not math.isnan(sent.get(name, math.nan)):
            own = f"{v.name}[{scalar.element + 1}]" if v.dimensions else v.name
            unit = "" if v.unit.name in ("", "1") else f" {v.unit.name}"
            shown[own] = f"{(sent[name] - scalar.offset) / scalar.factor + 0:.6g}{unit}"
    listed = [f"{name} = {value}" for name, value in shown.items()][:MOST_SHOWN]
    return f"; it was given {', '.join(listed)}" if listed else ""
