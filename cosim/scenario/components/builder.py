"""A part while the scenario is read, whether it has equations or is another tool's FMU."""

import abc
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from cosim.component.ports import Port
from cosim.equations.variant import ModelVariable
from cosim.system.component import ComponentSpec
from cosim.system.signals import Signal

MOST_STEPS = 1e12
_RESERVED = ("simulation", "record", "events")


class ComponentBuilder(abc.ABC):
    """`values` lacks what was not given, or was refused."""

    is_foreign = False

    def __init__(
        self,
        name: str,
        model: str,
        variables: dict[str, ModelVariable],
        ports: dict[str, type[Port]],
    ) -> None:
        self.name, self.model, self.variables, self.ports = name, model, variables, ports
        self.every = 1
        self.values: dict[str, float] = {}
        self.given: set[str] = set()
        """The variables that the file names, with a valid value or not."""
        self._owned = defaultdict(list)
        for variable in variables.values():
            self._owned[variable.owner].append(variable)

    def find(self, name: str) -> list[ModelVariable]:
        """The variable of that name, or its phases or elements."""
        return [self.variables[name]] if name in self.variables else self._owned.get(name, [])

    def port_names(self) -> list[str]:
        """Also those of the optional ports that were left out."""
        return [*self.ports]

    def is_choice(self, name: str) -> bool:
        return False

    def is_recordable(self, variable: ModelVariable) -> bool:
        return variable.public and variable.role != "parameter"

    def takes_signal_at_start(self, variable: ModelVariable) -> bool:
        return False

    @abc.abstractmethod
    def signal(self, variable: ModelVariable) -> Signal: ...

    @abc.abstractmethod
    def convert(self, inputs: Sequence[ModelVariable], given: object) -> tuple[float, ...]:
        """A user's value for what `find` gave, in SI. Raises ValueError with the remedy."""

    @abc.abstractmethod
    def usual_signals(self) -> list[ModelVariable]:
        """What is recorded by default."""

    @abc.abstractmethod
    def component(self) -> ComponentSpec: ...

    @abc.abstractmethod
    def resolved(self) -> dict[str, Any]:
        """Its table in SI, with the defaults filled in."""


def check_name(name: str) -> None:
    if not re.fullmatch(r"[^\W\d][\w-]{0,99}", name):
        raise ValueError("a name must begin with a letter, and hold only letters, digits, _ and -")
    if name in _RESERVED:
        raise ValueError(f'"{name}" is the name of a section; choose another')


def whole_steps(duration: float, step: float) -> int:
    steps = min(duration / step, MOST_STEPS)
    count = round(steps)
    if count < 1 or abs(count * step - duration) > 1e-6 * step + 1e-12 * duration:
        fits = sorted({max(1, math.floor(steps)), max(1, math.ceil(steps))})
        raise ValueError(
            f"{duration:g} s is not a whole number of steps of {step:g} s; use "
            + " or ".join(f'"{n * step:.10g} s"' for n in fits)
            + ", or change simulation.step"
        )
    return count


def name_from(text: str) -> str:
    """The nearest thing to `text` that can be a component's name."""
    name = re.sub(r"[^\w-]+", "_", text)[:90]
    return name if re.match(r"[^\W\d]", name) and name not in _RESERVED else f"_{name}"
