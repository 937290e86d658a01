"""The variables and the contents of one exported FMU."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from cosim.component.declarations import Flag
from cosim.component.expression import SX
from cosim.component.ports import Port
from cosim.equations.index_reduction import Causality
from cosim.exporting.model_exchange.hybrid_ode import HybridOde
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal

Role = Literal[
    "time",
    "solver_step",
    "first_value",
    "parameter",
    "input",
    "state",
    "output",
    "derivative",
    "indicator",
]
"""Variables are listed in this order. `c/model.h` has the same roles."""


@dataclass
class ExportedVariable:
    name: str
    role: Role
    unit: str
    doc: str = ""
    signal: Signal | None = None
    """The variable of the plant that it stands for."""
    start: float = 0.0
    bounds: dict[str, float] = field(default_factory=dict)
    boolean: bool = False
    type: Literal["Integer", "String"] | None = None
    """Only a variable of an inner FMU may have one. A string's `start` is the number of `text`."""
    text: str = ""
    routes: Sequence[Connection] = ()
    """For a connector of an SSP's system, the way to each variable that it sets."""
    on_off: bool = False
    """Whether it is a Real that stands for a Boolean. Any value above a half counts as 1."""
    ramped: bool = False
    """Whether it is an input that the model may differentiate, and that therefore must not jump."""
    fed_back: bool = False
    """Whether it is an input that closes a loop of an SSP, and so leaves the steady start alone."""
    tunable: bool = False
    """Whether it is a parameter that may change during the run."""
    first_of: list[tuple[str, int]] = field(default_factory=list)
    """For a first value, each component that has the state, with the index of its derivative."""
    follows: bool = False
    """Whether it is a first value that the model works out itself while it is left at `start`."""
    sampled: bool = False
    """Whether it is a state, or a state's derivative, that co-simulation keeps as a sample."""
    state_index: int = 0
    """For a state or its derivative, its index among the model's derivatives or its samples."""
    symbol: SX | None = None
    """Its expression in the equations of model exchange."""
    depends_on: list[str] | None = None
    """The inputs and states on which it depends directly, if they are known."""

    @property
    def targets(self) -> list[Signal]:
        """The variables of the plant that it stands for. The last is `signal`."""
        return [each.target for each in self.routes] or [*filter(None, [self.signal])]

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value that it may start with."""
        given = self.bounds if self.role != "input" else {}
        least = math.nextafter(given["gt"], math.inf) if "gt" in given else given.get("ge", -1e300)
        most = math.nextafter(given["lt"], -math.inf) if "lt" in given else given.get("le", 1e300)
        return least, most


@dataclass
class ExportSpec:
    name: str
    summary: str
    manual: str
    """The text at the top of the FMU's page. If it is empty, the summary is shown."""
    plant: Plant
    """What the FMU simulates: the exported components, and boundary sources for the others."""
    whole: Plant
    """The plant that they were cut from."""
    variables: list[ExportedVariable]
    causality: Causality | None = None
    """It is given for a single model, and is None for a scenario or a group."""
    ports: dict[str, type[Port]] = field(default_factory=dict)
    """The kind of each port. Its variables are called PORT.EFFORT and PORT.FLOW."""
    grid: int = 0
    lead: int = 0
    """With `grid`, in ticks, the FMU's turn in an SSP. `c/model.h` explains them."""
    ode: HybridOde | None = None
    """The equations of model exchange, if the FMU offers it."""
    why_no_ode: str = ""

    def having(self, *roles: Role) -> list[ExportedVariable]:
        return [variable for variable in self.variables if variable.role in roles]


def component_variable(
    plant: Plant, name: str, role: Role, signal: Signal, *, as_real: bool = False
) -> ExportedVariable:
    """The FMU's variable for `signal`. A flag that can be set is a Boolean, unless `as_real`."""
    declared = plant.traces[signal.component].variant.variables[signal.variable].declaration
    variable = ExportedVariable(name, role, signal.unit, declared.doc, signal)
    if role != "output":
        variable.start = plant.components[signal.component].values.get(signal.variable, 0.0)
        variable.bounds = getattr(declared, "bounds", {})
        variable.boolean = isinstance(declared, Flag) and not as_real
    return variable


def time_variable(start: float) -> ExportedVariable:
    return ExportedVariable("time", "time", "s", "The importing tool's time", start=start)
