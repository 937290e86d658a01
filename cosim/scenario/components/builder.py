"""A component while its scenario is being read, whatever implements the component."""

import abc
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.component.ports import Port
from cosim.component.rating import Rating
from cosim.equations.variant import ModelVariable
from cosim.system.component import ComponentSpec
from cosim.system.plant import Converter
from cosim.system.signals import Signal
from cosim.system.trajectories import InputChange

MOST_STEPS = 1e12
_RESERVED = ("simulation", "record", "events")
_NUMBERS = frozenset({float, int, np.float64, np.int64})
_LARGEST = 2.0**53  # A float holds every integer below this exactly.

NumberConverter = Callable[[float], tuple[float, ...] | None]
"""Gives what `convert` gives for a finite number, or None to leave the number to `convert`."""


class ComponentBuilder(abc.ABC):
    """Answers questions about a component's variables and ports, and then builds its spec."""

    def __init__(
        self,
        name: str,
        model: str,
        variables: dict[str, ModelVariable],
        ports: dict[str, type[Port]],
    ) -> None:
        self.name, self.model, self.variables, self.ports = name, model, variables, ports
        self.label = name
        """Its path in messages and overrides. That of a part is like "generator.avr"."""
        self.line: str | None = None
        """The line that it is on, if it has one phase."""
        self.every = 1
        """The component's step, as a multiple of the simulation's step."""
        self.values: dict[str, float] = {}
        """The start values in SI. A value that is missing or invalid has no entry."""
        self.given: set[str] = set()
        """The variables that the file gives a value, whether or not the value is valid."""
        self._owned = defaultdict(list)
        for variable in variables.values():
            self._owned[variable.owner].append(variable)

    def find(self, name: str) -> list[ModelVariable]:
        """The variable of that name, or its phases or elements."""
        return [self.variables[name]] if name in self.variables else self._owned.get(name, [])

    def port_names(self) -> list[str]:
        """The names of the ports, including optional ports that are on no node."""
        return [*self.ports]

    def needs_three_phases(self, name: str) -> bool:
        """Whether it has an output of this name only with three phases."""
        return False

    def is_choice(self, name: str) -> bool:
        return False

    def is_recordable(self, variable: ModelVariable) -> bool:
        return variable.public and variable.role != "parameter"

    def takes_signal_at_start(self, variable: ModelVariable) -> bool:
        """Whether `variable` is a parameter that a signal may set during initialisation."""
        return False

    def how_to_add_port(self, name: str) -> str | None:
        """What a user can do to give the component the port `name`, if anything."""
        return None

    def ignores_start_value(self, inputs: Sequence[ModelVariable]) -> bool:
        """Whether the file gives these inputs a value that a signal would make useless."""
        return False

    def ratings(self, values: Mapping[str, float] | None = None) -> list[tuple[str, Rating]]:
        """What its model declares, if `values` replace the start values of those variables."""
        return []

    def in_si(self, value: float, unit: str) -> object:
        """What to give `convert` for a number that is known to be in the SI `unit`."""
        return value

    def changes(self, variable: ModelVariable, change: InputChange) -> dict[Signal, InputChange]:
        """What a change of the input `variable` does to the inputs of the plant."""
        return {self.signal(variable): change}

    def converter(self, inputs: Sequence[ModelVariable]) -> Converter:
        """`convert` for one input, made fast enough for a control loop that sets it every step.

        A valid plain number or boolean takes a shortcut. `convert` gets every other value, so it
        gives every error message.
        """
        shortcut = self._number_converter(inputs)
        booleans: dict[object, tuple[float, ...]] = {}

        def convert(value: Any) -> tuple[float, ...]:
            kind = type(value)
            if kind in _NUMBERS:
                if -_LARGEST < value < _LARGEST and (found := shortcut(float(value))):
                    return found
            elif kind is bool or kind is np.bool_:
                if value not in booleans:
                    booleans[value] = self.convert(inputs, value)
                return booleans[value]
            return self.convert(inputs, value)

        return convert

    @abc.abstractmethod
    def _number_converter(self, inputs: Sequence[ModelVariable]) -> NumberConverter: ...

    @abc.abstractmethod
    def signal(self, variable: ModelVariable) -> Signal: ...

    @abc.abstractmethod
    def convert(self, inputs: Sequence[ModelVariable], given: object) -> tuple[float, ...]:
        """A user's value in SI, for the `inputs` that `find` gave.

        Raises ValueError with the remedy.
        """

    @abc.abstractmethod
    def usual_signals(self) -> list[ModelVariable]:
        """The variables that are recorded by default."""

    @abc.abstractmethod
    def component(self) -> ComponentSpec: ...

    @abc.abstractmethod
    def resolved(self) -> dict[str, Any]:
        """The component's table in SI, with the defaults filled in."""


def check_name(name: str) -> None:
    if not re.fullmatch(r"[^\W\d][\w-]{0,99}", name):
        raise ValueError("a name must begin with a letter, and hold only letters, digits, _ and -")
    if name in _RESERVED:
        raise ValueError(f'"{name}" is the name of a section; choose another')


def whole_steps(duration: float, step: float) -> int:
    """The number of steps in `duration`. Raises ValueError unless that is a whole number."""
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
    """The valid component name that is closest to `text`."""
    name = re.sub(r"[^\w-]+", "_", text)[:90]
    return name if re.match(r"[^\W\d]", name) and name not in _RESERVED else f"_{name}"
