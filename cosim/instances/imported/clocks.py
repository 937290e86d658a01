"""Lay out the table of clocks that `c/clocks.h` describes."""

import ctypes
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.fmi.import_settings import ImportSettings
from cosim.fmi.model_description import FmuVariable
from cosim.instances.imported.c import adapter
from cosim.support.arena import Arena
from cosim.system.signals import Signal

_KINDS = {
    "constant": adapter.CONSTANT,
    "fixed": adapter.FIXED_INTERVAL,
    "tunable": adapter.TUNABLE,
    "changing": adapter.CHANGING,
    "countdown": adapter.COUNTDOWN,
    "triggered": adapter.TRIGGERED,
}


def state_size(settings: ImportSettings) -> int:
    """How many doubles the clocks' states take."""
    return len(settings.clocks) * ctypes.sizeof(adapter.ClockState) // 8


def is_held(settings: ImportSettings, name: str) -> bool:
    """Whether the scalar is a clock or a clocked variable, whose value the adapter holds."""
    variable = settings.scalars[name].variable
    return bool(variable.clock or (variable.clocks and settings.clocks))


def flags(settings: ImportSettings, name: str) -> int:
    """The flags of `Variable` that concern clocks and events."""
    v = settings.scalars[name].variable
    waits = settings.returns_early and not v.continuous
    held = adapter.CLOCKED * is_held(settings, name) + adapter.IS_CLOCK * bool(v.clock)
    return int(held + adapter.WAITS_FOR_INSTANT * waits)


def table(
    settings: ImportSettings, names: Sequence[str], sources: Mapping[str, Signal], arena: Arena
) -> int:
    """`names` are the adapter's variables, and `sources` has the signal that feeds each input."""
    clocks = sorted(settings.clocks, key=lambda each: each.clock.priority if each.clock else 0)
    scalars = [settings.scalars[name] for name in names]
    places = {s.variable.name: k for k, s in enumerate(scalars) if s.element == 0}

    def struct(clock: FmuVariable) -> Any:
        assert clock.clock
        variables = settings.description.variables
        own = [n for n in places if clock.name in variables[n].clocks and not variables[n].clock]
        inputs = [places[n] for n in own if variables[n].causality in ("input", "parameter")]
        outputs = [places[n] for n in own if places[n] not in inputs]
        parents = [k for k, each in enumerate(clocks) if each.name in clock.clocks]
        trigger = adapter.ON_REQUEST
        if source := sources.get(clock.name):
            trigger = adapter.ON_RISING_COUNT if source.is_clock else adapter.ON_RISING_EDGE
        is_input = clock.causality == "input"
        return adapter.Clock(
            name=arena.text(clock.name),
            reference=clock.reference,
            kind=_KINDS[clock.clock.variability] if is_input else adapter.OUTPUT_CLOCK,
            trigger=trigger,
            variable=places.get(clock.name, -1),
            interval=clock.clock.interval,
            shift=clock.clock.shift,
            n_inputs=len(inputs),
            n_outputs=len(outputs),
            n_parents=len(parents),
            inputs=arena.constant(inputs, np.int64),
            outputs=arena.constant(outputs, np.int64),
            parents=arena.constant(parents, np.int64),
        )

    return arena.table(adapter.Clock, [*map(struct, clocks)])
