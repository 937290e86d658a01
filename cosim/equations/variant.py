"""A model with its structural parameters fixed, and the scalar variables that it then has."""

import copy
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast

from cosim.component.base import Component, declarations
from cosim.component.declarations import (
    ArrayParameter,
    Choice,
    Declaration,
    Input,
    Parameter,
    Quantity,
    Sampled,
    Setting,
    StateDeclaration,
)
from cosim.component.phases import OneOrThreePhases
from cosim.component.ports import Port
from cosim.errors import ModelError
from cosim.support import cache, units

T = TypeVar("T")
Role = Literal["parameter", "input", "effort", "flow", "unknown", "sampled"]

_OPTIONAL = {"estimates", "is_estimated", "ratings", "plausibility", "longest_step", "in_phasors"}
"""A model that does without one of these may use its name."""
_RESERVED = {
    "model",
    "fmu",
    "step",
    "start",
    "time",
    "dt",
    "seeking",
    "coupling",
    *vars(Component),
} - _OPTIONAL


@dataclass(frozen=True)
class ModelVariable:
    """One real number of a component. `owner` is the name of its declaration."""

    name: str
    role: Role
    unit: str
    owner: str
    declaration: Declaration[Any]

    @property
    def public(self) -> bool:
        return not self.name.startswith("_")


@dataclass(frozen=True)
class ModelVariant:
    """A model with the options that shape its equations: choices, table sizes and omissions.

    Components of the same variant use the same compiled FMU, whatever their numerical values are.
    """

    model: type[Component]
    choices: tuple[tuple[str, str], ...] = ()
    shapes: tuple[tuple[str, tuple[int, int]], ...] = ()
    """The numbers of rows and columns of each `Grid` and `Table`. A `Table` has one row."""
    absent: frozenset[str] = frozenset()
    """The optional ports and parameters that were left out."""
    in_phasors: bool = False

    @property
    def takes_phases(self) -> bool:
        """Whether the model can have one phase as well as three."""
        return issubclass(self.model, OneOrThreePhases)

    @functools.cached_property
    def line(self) -> str | None:
        """The line that it is on, if it has one phase."""
        chosen = dict(self.choices)
        return chosen["phase"] if self.takes_phases and chosen.get("phases") == "1" else None

    @functools.cached_property
    def declarations(self) -> dict[str, Declaration[Any]]:
        """The model's declarations. With one phase, none of them is `per_phase`."""
        declared = declarations(self.model)
        return {name: one_phase(d) for name, d in declared.items()} if self.line else declared

    @functools.cached_property
    def ports(self) -> dict[str, Port]:
        """The ports that are on a node."""
        declared = declarations(self.model).items()
        return {n: d for n, d in declared if isinstance(d, Port) and n not in self.absent}

    @functools.cached_property
    def variables(self) -> dict[str, ModelVariable]:
        found: dict[str, ModelVariable] = {}
        for owner, declaration in self.declarations.items():
            for name, role, unit in self._elements(owner, declaration):
                if name in found:
                    raise ModelError(f'{self.model.__name__}: two variables are called "{name}"')
                found[name] = ModelVariable(name, role, unit, owner, declaration)
        return found

    def elements(self, owner: str) -> list[ModelVariable]:
        """The variables that one declaration gives."""
        return [variable for variable in self.variables.values() if variable.owner == owner]

    def rows(self, owner: str, values: Sequence[T]) -> list[Sequence[T]]:
        """The values of a grid's variables, cut into its rows."""
        count, width = dict(self.shapes).get(owner, (0, 0))
        return [values[k * width : (k + 1) * width] for k in range(count)]

    def _elements(self, owner: str, declared: Declaration[Any]) -> Iterator[tuple[str, Role, str]]:
        if owner in self.absent or (self.line and getattr(declared, "three_phase_only", False)):
            return
        if isinstance(declared, ArrayParameter):
            for k in range(math.prod(dict(self.shapes).get(owner, [0]))):
                yield f"{owner}[{k + 1}]", "parameter", declared.unit
        elif isinstance(declared, Quantity):
            for name in declared.element_names(owner):
                yield name, _role(declared), declared.unit
        elif isinstance(declared, Port):
            for name in declared.effort_names:
                yield f"{owner}.{name}", "effort", declared.effort_unit
            for name in declared.flow_names:
                yield f"{owner}.{name}", "flow", declared.flow_unit


D = TypeVar("D", bound=Declaration[Any])


def one_phase(declared: D) -> D:
    """The declaration of a single value of a quantity that is `per_phase`."""
    return cast(D, _one_phase(declared)) if getattr(declared, "per_phase", False) else declared


@functools.cache
def _one_phase(declared: Quantity) -> Quantity:
    single = copy.copy(declared)
    single.per_phase = False
    return single


def _role(declared: Quantity) -> Role:
    if isinstance(declared, Parameter):
        return "parameter"
    if isinstance(declared, Input):
        return "input"
    return "sampled" if isinstance(declared, Sampled) else "unknown"


@cache.memoised
def check_declarations(model: type[Component]) -> None:
    """Raise ModelError for whatever is wrong in the class body."""
    errors = []
    declared = declarations(model)
    for name, declaration in declared.items():
        place = f"{model.__name__}.{name}"
        if name in _RESERVED:
            errors.append(f"{place}: cosim uses this name itself; choose another")
        if isinstance(declaration, Quantity | ArrayParameter) and not units.is_si(declaration.unit):
            errors.append(
                f'{place}: "{declaration.unit}" is not an SI unit without a prefix, such as "W", '
                '"rad/s" or "1"; users can still type kW or rpm'
            )
        if isinstance(declaration, Choice) and declaration.default not in (
            None,
            *declaration.options,
        ):
            errors.append(f"{place}: the default is not one of the options")
        if isinstance(declaration, Setting) and not isinstance(
            declaration.default, int | float | None
        ):
            errors.append(f"{place}: the default must be a plain number, in {declaration.unit}")
        if isinstance(declaration, StateDeclaration):
            for key in ("start", "every"):
                given = getattr(declaration, key, None)
                own = isinstance(given, Parameter) and given in declared.values()
                if not (given is None or isinstance(given, int | float) or own):
                    errors.append(f"{place}: {key} must be a number or one of its Parameters")
    if errors:
        raise ModelError(*errors)
