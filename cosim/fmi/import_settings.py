"""How one imported FMU is to be run: all that is needed to instantiate it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from cosim.fmi.model_description import FmuVariable, Interface, ModelDescription

Value: TypeAlias = float | int | bool | str | bytes
Solver: TypeAlias = Literal["own", "cvode", "euler"]

CVODE_TOLERANCE = 1e-6
"""The tolerance if neither the scenario nor the FMU gives one."""


@dataclass(frozen=True)
class Scalar:
    """One number of a variable. In SI it is the FMU's value times `factor`, plus `offset`."""

    variable: FmuVariable
    element: int
    siblings: tuple[str, ...]
    """The names of all the variable's elements, in order."""
    factor: float = 1.0
    offset: float = 0.0
    elevation: float = 0.0
    """If it is a pressure that stands for a head, the height of its port above the datum."""
    is_absent: bool = False
    """Whether it only stands for a phase that a port of one phase lacks. The FMU never sees it."""


@dataclass(frozen=True)
class Conductor:
    """The names of the scalars that are the effort and the flow of one conductor of a port."""

    port: str
    effort: str
    flow: str
    takes_effort: bool
    """Whether the effort is the FMU's input, and the flow its output."""
    power_scale: float
    input_unit: str
    """The SI unit of the input."""

    @property
    def input(self) -> str:
        return self.effort if self.takes_effort else self.flow

    @property
    def output(self) -> str:
        return self.flow if self.takes_effort else self.effort


@dataclass(frozen=True)
class ImportSettings:
    archive: Path
    """The `.fmu` file."""
    folder: Path
    """The folder into which it is unpacked."""
    library: Path
    """The shared library for this platform."""
    description: ModelDescription
    interface: Interface
    solver: Solver
    tolerance: float | None
    starts: dict[str, list[Value]]
    """The start values that the scenario gives, by variable, in the FMU's own units."""
    scalars: dict[str, Scalar]
    conductors: list[Conductor]
    states: int
    """The number of continuous states that cosim integrates. It is 0 for co-simulation."""
    indicators: int
    """The number of event indicators. It is 0 for co-simulation."""

    @property
    def interpolates(self) -> bool:
        """Whether the FMU can follow an input that changes within a step."""
        is_declared = self.description.version < 3 and self.interface.can("canInterpolateInputs")
        return is_declared or self.solver != "own"

    @property
    def is_scheduled(self) -> bool:
        """Whether it runs by scheduled execution."""
        return self.solver == "own" and not self.description.cosimulation

    @property
    def can_vary_step(self) -> bool:
        declared = self.interface.can("canHandleVariableCommunicationStepSize")
        return declared or self.solver != "own" or self.is_scheduled

    @property
    def uses_event_mode(self) -> bool:
        """Whether it is an FMI 3 co-simulation FMU whose events cosim handles."""
        return self._declares("hasEventMode")

    @property
    def returns_early(self) -> bool:
        return self._declares("mightReturnEarlyFromDoStep") and self.can_vary_step

    @property
    def has_events(self) -> bool:
        own = self.uses_event_mode or self.returns_early or self.is_scheduled
        return own or self.solver != "own"

    @property
    def clocks(self) -> list[FmuVariable]:
        """The clocks that can tick. In co-simulation that needs event mode."""
        can_tick = self.uses_event_mode or self.is_scheduled or self.solver != "own"
        variables = self.description.variables
        return [variables[name] for name in self.description.clocks if can_tick]

    def _declares(self, flag: str) -> bool:
        is_new = self.description.version == 3 and self.solver == "own" and not self.is_scheduled
        return is_new and self.interface.can(flag)

    @property
    def tries_steps(self) -> bool:
        """Whether it is on a node, and its steps can be tried until it agrees with the nodes."""
        if self.solver == "own":
            return bool(self.conductors) and self.description.rolls_back_whole
        inputs = [self.scalars[each.input].variable for each in self.conductors]
        return bool(inputs) and all(each.continuous for each in inputs)

    def is_plain_input(self, name: str) -> bool:
        """Whether `name` is a continuous Float64 input that is not part of an array."""
        scalar = self.scalars[name]
        v = scalar.variable
        plain = v.type == "Float64" and v.continuous and len(scalar.siblings) == 1
        return plain and v.causality == "input"
