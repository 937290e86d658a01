"""A signal is one scalar variable of one component."""

from dataclasses import dataclass, field
from typing import Literal

SignalType = Literal["continuous", "discrete", "whole", "text", "binary"]
"""The value of a text or binary signal is an index into `Plant.texts`."""


@dataclass(frozen=True)
class Signal:
    component: str
    variable: str
    unit: str
    """The SI unit, or "" if an imported FMU declares none."""
    kind: SignalType = field(default="continuous", compare=False)

    @property
    def path(self) -> str:
        return f"{self.component}.{self.variable}"

    @property
    def is_text(self) -> bool:
        return self.kind in ("text", "binary")
