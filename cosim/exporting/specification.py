"""What one exported FMU is to hold."""

import math
from dataclasses import dataclass, field
from typing import Literal

from cosim.component.declarations import Flag
from cosim.component.expression import SX
from cosim.equations.index_reduction import Causality
from cosim.system.plant import Plant
from cosim.system.signals import Signal

Role = Literal["time", "solver_step", "parameter", "input", "state", "output", "rate"]
"""Variables come in this order."""


@dataclass
class ExportedVariable:
    """`signal` is what it is in the plant. `at` is a state's place among the derivatives."""

    name: str
    role: Role
    unit: str
    doc: str = ""
    signal: Signal | None = None
    start: float = 0.0
    bounds: dict[str, float] = field(default_factory=dict)
    boolean: bool = False
    ramped: bool = False
    at: int = 0
    symbol: SX | None = None
    """What it is in the equations of model exchange."""
    depends_on: list[str] | None = None
    """The inputs and states that it follows directly, if they are known."""

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value that it may start with."""
        given = self.bounds if self.role != "input" else {}
        least = math.nextafter(given["gt"], math.inf) if "gt" in given else given.get("ge", -1e300)
        most = math.nextafter(given["lt"], -math.inf) if "lt" in given else given.get("le", 1e300)
        return least, most


@dataclass
class ExportSpec:
    """`plant` was cut from `whole`, and has stand-ins for the rest."""

    name: str
    summary: str
    manual: str
    plant: Plant
    whole: Plant
    variables: list[ExportedVariable]
    causality: Causality | None = None
    """For a single model."""

    def having(self, *roles: Role) -> list[ExportedVariable]:
        return [variable for variable in self.variables if variable.role in roles]


def exposed(
    plant: Plant, name: str, role: Role, signal: Signal, *, real: bool = False
) -> ExportedVariable:
    """A variable of one of the parts. A flag is a Boolean, unless it must be `real`."""
    declared = plant.traces[signal.component].variant.variables[signal.variable].declaration
    settable = role != "output"
    return ExportedVariable(
        name,
        role,
        signal.unit,
        declared.doc,
        signal,
        start=plant.components[signal.component].values.get(signal.variable, 0.0)
        if settable
        else 0.0,
        bounds=getattr(declared, "bounds", {}) if settable else {},
        boolean=isinstance(declared, Flag) and settable and not real,
    )


def time_variable(start: float) -> ExportedVariable:
    return ExportedVariable("time", "time", "s", "The host's time", start=start)
