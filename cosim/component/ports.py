"""Physical ports. All ports on a node have the same effort, and their flows sum to zero.

A new kind of port is a subclass of `Port` in this file. It sets the class attributes that `Port`
lists, and has a property each for its effort and its flow. Tracing, the compiler, the nodal solver
and the energy balance work from those attributes. They need no change, provided that effort times
flow times `power_scale` is a power. Where it is not, as with temperature and heat flow, change that
product in `cosim/equations/tracing.py` and `cosim/instances/imported/c/ports.c`.

These places must always be extended:

- `cosim/component/__init__.py` makes the class public. `docs/writing-a-component.md`,
  `docs/scenarios.md` and `cosim/exporting/manual.html` list the kinds.
- `cosim/component/caution.py` lists the kinds that a model's warning affects by default.
- `cosim/scenario/components/fmu_ports.py` has the keys with which a scenario makes such a port from
  the variables of an imported FMU, and `fmu_terminals.py` the units by which it is recognised.
- `cosim/html/report.css` gives each `kind` its colour in the one-line diagram.
- `cosim/exporting/boundary.py` and `boundary_and_event_sources.py` assume that a port has one
  conductor or three phases. Any other number needs a change there.
- `plugins/export_defaults.py` has the start values of the ports of exported models.

Some features apply only to particular kinds, and a search for the class's name finds them.
`cosim/initialisation`, `cosim/exporting` and `cosim/system/implementations.py` take `ThreePhase` as
the only alternating kind, so another must be added there. `cosim/scenario/limits.py` chooses the
nodes to which `[limits]` apply.
"""

import copy
import math
from typing import Any, ClassVar, Self

from cosim.component.declarations import PHASES, Declaration
from cosim.component.expression import Expr
from cosim.component.rating import NetworkRating

g = 9.81
"""Gravity, m/s^2."""

rho = 1000.0
"""Density of water, kg/m^3."""


class Port(Declaration["Port"]):
    """The base class of ports. A flow is positive into the component.

    An `optional` port need not be connected to a node.
    """

    kind: ClassVar[str]
    """The name that messages and reports use."""
    effort_names: ClassVar[tuple[str, ...]]
    """The variable name of each conductor's effort. `flow_names` has as many names."""
    effort_unit: ClassVar[str]
    flow_names: ClassVar[tuple[str, ...]]
    flow_unit: ClassVar[str]
    power_scale: ClassVar[float] = 1.0
    """Power in watts for a unit product of effort and flow."""
    effort_word: ClassVar[str] = "effort"
    """What messages call the effort."""
    rating_tolerance: ClassVar[float] = math.inf
    """Rated efforts on one network whose ratio is above this are probably a mistake."""

    rating = NetworkRating("", supply=math.nan, demand=math.nan, apparent_power=math.nan)
    """In `plausibility`, `estimates` and `assemble`, the figures of the other components on the
    port's network. Each is NaN if it is unknown, so that any comparison with it is false."""

    _effort: Expr
    _flow: Expr

    def __init__(self, doc: str = "", *, optional: bool = False) -> None:
        self.doc = doc
        self.optional = optional
        self.connected = False
        """Whether the port is on a node. It is a plain bool, so Python's `if` may test it."""

    def __get__(self, instance: object, owner: type) -> Self:
        return self

    def _bound(self, effort: Any, flow: Any, connected: bool) -> Self:
        """A copy of the port whose effort and flow have these values."""
        port = copy.copy(self)
        port._effort, port._flow, port.connected = effort, flow, connected
        return port


class ThreePhase(Port):
    """Three conductors, with voltages measured from the neutral of their own node."""

    kind = "three-phase"
    effort_names, effort_unit = tuple(f"v_{phase}" for phase in PHASES), "V"
    flow_names, flow_unit = tuple(f"i_{phase}" for phase in PHASES), "A"
    effort_word, rating_tolerance = "voltage", 1.18  # 380 V suits 440 V, but 400 V not 480 V.

    @property
    def voltage(self) -> Expr:
        """The three phase-to-neutral voltages, V."""
        return self._effort

    @property
    def current(self) -> Expr:
        """The three line currents into the component, A."""
        return self._flow


class Neutral(Port):
    """The neutral of an electrical node, with its voltage measured from true earth.

    Only a model whose line and neutral currents need not sum to zero has this port, such as an
    electrode or a line. It belongs to the `ThreePhase` port `of`. Users do not list it on a node:
    it is joined for them if any port on its network `earths` the neutral.
    """

    kind = "neutral"
    effort_names, effort_unit = ("v",), "V"
    flow_names, flow_unit = ("i",), "A"
    effort_word = "voltage"

    def __init__(self, doc: str = "", *, of: str = "terminal", earths: bool = False) -> None:
        super().__init__(doc, optional=True)
        self.of, self.earths = of, earths

    @property
    def voltage(self) -> Expr:
        """The voltage from the neutral to earth, V."""
        return self._effort

    @property
    def current(self) -> Expr:
        """The residual current into the component: the sum of the lines' and the neutral's, A."""
        return self._flow


class Shaft(Port):
    """A rigid coupling."""

    kind = "shaft"
    effort_names, effort_unit = ("speed",), "rad/s"
    flow_names, flow_unit = ("torque",), "N*m"
    effort_word, rating_tolerance = "speed", 1.3  # The next number of poles is 1.33 away, or more.

    @property
    def speed(self) -> Expr:
        """Mechanical speed, rad/s."""
        return self._effort

    @property
    def torque(self) -> Expr:
        """Torque that drives the component, N*m. A turbine's is negative."""
        return self._flow


class Water(Port):
    """The end of a conduit."""

    kind = "water"
    effort_names, effort_unit = ("head",), "m"
    flow_names, flow_unit = ("flow",), "m^3/s"
    power_scale = rho * g
    effort_word = "head"  # It has no tolerance, since a ratio of heads depends on the datum.

    @property
    def head(self) -> Expr:
        """Height of the hydraulic grade line above the plant's datum, m."""
        return self._effort

    @property
    def flow(self) -> Expr:
        """Discharge into the component, m^3/s."""
        return self._flow
