"""A signal is one scalar variable of one component."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from cosim.support.arrays import Array

SignalType = Literal["continuous", "discrete", "whole", "text", "binary"]
"""The value of a text or binary signal is an index into `Plant.texts`."""
FUSED = "(plant)"
"""The name of the FMU into which components are fused. No user's component can have it."""


@dataclass(frozen=True)
class Signal:
    component: str
    variable: str
    unit: str
    """The SI unit, or "" if an imported FMU declares none."""
    kind: SignalType = field(default="continuous", compare=False)
    is_clock: bool = field(default=False, compare=False)
    """An FMI 3 clock. Its value is the number of its ticks, and setting it to true ticks it."""

    @property
    def path(self) -> str:
        """A variable of the fused FMU begins with the name of its member."""
        return self.variable if self.component == FUSED else f"{self.component}.{self.variable}"

    @property
    def is_text(self) -> bool:
        return self.kind in ("text", "binary")


class Scaling(NamedTuple):
    """A value is replaced if it is the first of one of the `pairs`, and is then scaled."""

    gain: float = 1.0
    offset: float = 0.0
    pairs: tuple[tuple[float, float], ...] = ()

    def of(self, value: float) -> float:
        return self.gain * dict(self.pairs).get(value, value) + self.offset

    def of_all(self, values: Array) -> Array:
        replaced = values
        for before, after in self.pairs:
            replaced = np.where(values == before, after, replaced)
        return self.gain * replaced + self.offset


@dataclass(frozen=True, kw_only=True)
class DerivedSignal(Signal):
    """What a connector of an SSP's system shows of `source`. Only `source` is in the step loop."""

    source: Signal
    scaling: Scaling


def underlying(signal: Signal) -> Signal:
    """The signal that the step loop has."""
    return signal.source if isinstance(signal, DerivedSignal) else signal
