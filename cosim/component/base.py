"""The base class of every model."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from cosim.component.caution import Caution
from cosim.component.declarations import Declaration
from cosim.component.estimate import Estimate
from cosim.component.expression import Equation, Expr, Value
from cosim.component.rating import Figure, Rating
from cosim.errors import ModelError
from cosim.support import cache

Equations: TypeAlias = Iterator[Equation | tuple[str, Equation]]
Assignments: TypeAlias = Iterator[tuple[Expr, Value]]
Conditions: TypeAlias = Iterator[tuple[str | Caution, Expr]]
Faults: TypeAlias = Iterator[tuple[str, str]]
"""Parameter errors, each as a key and a message. They have nothing to do with short circuits."""
Estimates: TypeAlias = Iterator[tuple[str, Estimate]]
Ratings: TypeAlias = Iterator[tuple[str, Rating]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Energy:
    """A component's terms in the plant's energy balance."""

    supplied: Value = 0.0
    """Power that enters the plant here, W."""
    delivered: Value = 0.0
    """Power that leaves the plant here for use, W."""
    lost: Value = 0.0
    """Power that turns to heat, W."""
    stored: Value = 0.0
    """Energy stored at this instant, J."""


class Component:
    """A model: declarations in the class body, and methods that relate them.

    The docstring's first line is the summary that `cosim components` shows. The methods run once,
    on symbols, before the model is compiled. Only `check`, `estimates`, `ratings`, `plausibility`
    and `longest_step` see numbers.
    """

    time: Expr
    """The simulation's time, s. It stands still during initialisation."""
    dt: Expr
    """The length of the present step, s."""
    seeking: Expr
    """A condition that is true during steady-state initialisation, like Modelica's `initial()`.

    It is for discrete logic, such as a relay that must not trip before the run begins.
    """
    in_phasors = False
    """Whether the methods are being run for phasor mode. It is a plain bool, for Python's `if`.

    Most models convert unaided. One that reads the shape of a wave, as by its zero crossings, gives
    a second form under this condition, usually with `cycle_mean` and `quadrature`.
    """
    separates_neutrals: ClassVar[bool] = False
    """True if the neutrals of its electrical ports are not joined, as in a transformer."""

    def equations(self) -> Equations:
        """Yield `left == right`, or a caption and the equation.

        There must be one for each state, each output and each flow of a port, in any order.
        """
        yield from ()

    def update(self) -> Assignments:
        """Yield each sampled value with its next value. All are assigned at once."""
        yield from ()

    def initial(self) -> Assignments:
        """Yield states with start values that need a formula, which `start=` cannot take."""
        yield from ()

    def guess(self) -> Assignments:
        """Yield states, or efforts of ports, with rough values at the normal operating point.

        These are the initial guess of steady-state initialisation, which takes the start values for
        all other variables.
        """
        yield from ()

    def energy(self) -> Energy | None:
        """Return the terms of the energy balance.

        With None, net power into the ports counts as delivered, and net power out as supplied.
        """
        return None

    def validity(self) -> Conditions:
        """Yield a warning with the condition that must hold for the model to be trusted.

        A run in which the condition fails gets no plain PASS, unless a `Caution` says otherwise.
        """
        yield from ()

    def conclusion(self) -> Conditions:
        """Yield a warning with a condition that is tested only at the end of the run."""
        yield from ()

    def check(self) -> Faults:
        """Yield a key with a message for each impossible combination of parameters and inputs.

        Here their values are plain floats, or tuples of floats for phases and tables.
        """
        yield from ()

    def estimates(self) -> Estimates:
        """Yield each key that is declared `estimated`, with its `Estimate`.

        Values are as in `plausibility`. A key that the user has left out is () until it has been
        yielded, and then has the estimate's value. A key that the user has given keeps its value.
        """
        yield from ()

    def is_estimated(self, key: str) -> bool:
        """Whether the user left out this `estimated` key. It is for methods that see numbers."""
        return key in vars(self).get("_estimated_keys", ())

    def ratings(self) -> Ratings:
        """Yield a key with the `Rating` that it sets, at least once for each connected port.

        Values are as in `check`. An input that a signal drives is NaN.
        """
        yield from ()

    def plausibility(self) -> Faults:
        """Yield a key with a warning for each value that is possible, but probably a mistake.

        Values are as in `ratings`. A port's `rating` sums up the other components on its network.
        """
        yield from ()

    def longest_step(self) -> Figure:
        """Return the longest step in seconds that suits it. Values are as in `plausibility`.

        It is used if the scenario has waveforms and leaves the steps to cosim. With zero or NaN
        the component takes every step of the simulation.
        """
        return 0.0

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            declared = isinstance(getattr(type(self), name, None), Declaration)
            if declared and not has_step_method(type(self)):
                raise ModelError(
                    f"self.{name} cannot be assigned; write `yield self.{name} == ...` in "
                    f"equations(), or `yield self.{name}, ...` in update() if it is Sampled"
                )
            super().__setattr__(name, value)


def has_step_method(model: type[Any]) -> bool:
    """Whether the model is a Python class with a `step` method in place of equations."""
    own = (getattr(model, name, None) for name in ("equations", "update"))
    inherited = all(method in (None, Component.equations, Component.update) for method in own)
    return inherited and callable(getattr(model, "step", None))


@cache.memoised
def declarations(model: type[Any]) -> dict[str, Declaration[Any]]:
    """The model's declarations by name: first its own, and then those that it inherits."""
    names = dict.fromkeys(name for cls in model.__mro__ for name in vars(cls))
    found = {name: getattr(model, name, None) for name in names}
    return {name: value for name, value in found.items() if isinstance(value, Declaration)}


def declared_setting(model: type[Any], key: str) -> tuple[str, bool]:
    """The unit of a parameter or input ("" if unknown), and whether it is a whole number."""
    declared = declarations(model)
    found = declared.get(key) or declared.get(re.sub(r"_[abc]$", "", key))
    return getattr(found, "unit", ""), getattr(found, "whole", False)


def bare_instance(model: type[Component], values: dict[str, Any]) -> Component:
    """An instance, made without `__init__`, whose attributes are `values`."""
    instance = model.__new__(model)
    vars(instance).update(values)
    return instance
