"""How one foreign FMU is to be run. All that a guest needs to know is here."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from cosim.fmi.model_description import FmuVariable, Interface, ModelDescription

Value: TypeAlias = float | int | bool | str | bytes
Solver: TypeAlias = Literal["own", "cvode", "euler"]

CVODE_TOLERANCE = 1e-6
"""The default, for use where neither the scenario nor the FMU gives a tolerance."""


@dataclass(frozen=True)
class Scalar:
    """One number of a variable. In SI it is the FMU's value times `factor`, plus `offset`."""

    variable: FmuVariable
    element: int
    siblings: tuple[str, ...]
    """The names of all the elements, in order."""
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Conductor:
    """The names of the scalars that are the effort and the flow of one conductor of a port."""

    port: str
    effort: str
    flow: str
    takes_effort: bool
    """Whether the effort is the FMU's input, and the flow its output."""
    power_scale: float

    @property
    def input(self) -> str:
        return self.effort if self.takes_effort else self.flow

    @property
    def output(self) -> str:
        return self.flow if self.takes_effort else self.effort


@dataclass(frozen=True)
class ImportSettings:
    archive: Path
    folder: Path
    library: Path
    description: ModelDescription
    interface: Interface
    solver: Solver
    tolerance: float | None
    starts: dict[str, list[Value]]
    """By variable, in the FMU's own units."""
    scalars: dict[str, Scalar]
    conductors: list[Conductor]
    states: int
    indicators: int

    @property
    def interpolates(self) -> bool:
        """Whether it can follow an input that changes within a step."""
        able = self.description.version < 3 and self.interface.can("canInterpolateInputs")
        return able or self.solver != "own"

    def is_plain_input(self, name: str) -> bool:
        scalar = self.scalars[name]
        v = scalar.variable
        plain = v.type == "Float64" and v.continuous and len(scalar.siblings) == 1
        return plain and v.causality == "input"
