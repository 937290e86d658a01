"""An object with a `step` method, kept in step with the numbers that the master sees."""

import copy
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cosim.component.base import declarations
from cosim.component.declarations import (
    Declaration,
    Flag,
    Input,
    Output,
    Parameter,
    StateDeclaration,
)
from cosim.component.expression import Mode
from cosim.component.validation import BOUND_WORDS
from cosim.errors import ModelError
from cosim.system.implementations import PythonModel


class PythonObject:
    """`values` holds every variable at its place in `places`.

    Before the run an understudy is stepped. Of what it changes, only declared states are kept.
    """

    def __init__(
        self,
        stepped: PythonModel,
        values: list[float],
        places: Mapping[str, int],
        warn: Callable[[str], None],
    ) -> None:
        self.stepped, self.values, self.warn = stepped, values, warn
        self.declared = declarations(stepped.model)
        spans = {key: [places[name] for name in names] for key, names in stepped.elements.items()}

        def having(kind: type) -> dict[str, list[int]]:
            return {key: at for key, at in spans.items() if isinstance(self.declared[key], kind)}

        self.inputs, self.states, self.outputs = (
            having(Input),
            having(StateDeclaration),
            having(Output),
        )
        self._watched = {key for key in self.inputs if getattr(self.declared[key], "bounds", None)}
        owners = {declared: key for key, declared in self.declared.items()}
        for key, at in self.states.items():
            start = getattr(self.declared[key], "start", None) or 0.0
            start = stepped.settings[owners[start]] if isinstance(start, Parameter) else start
            for k, value in zip(at, np.broadcast_to(start, len(at)), strict=True):
                values[k] = float(value)
        self.untouched = [key for key, at in self.states.items() if not at[1:]]
        """The states that no step has assigned. An array may be changed in place."""
        self.object: Any = None
        self._blank: dict[str, Any] = {}
        self._last_trial: tuple[list[float], list[float]] | None = None

    def renew(self, *, first: bool = False) -> None:
        """Make the object. Its `__init__` can read its settings, and the first can set states."""
        model = self.stepped.model
        self.object = made = object.__new__(model)
        vars(made).update(self.stepped.settings, seeking=False)
        self._give(self.inputs | self.states)
        made.__init__()
        if first:
            self._take(self.states)
            self._take({key: at for key, at in self.outputs.items() if key in vars(made)})
        self._blank = dict(vars(made))

    def step(self, time: float, dt: float, mode: Mode) -> None:
        values, made = self.values, self.object
        if mode != Mode.RUN:
            given = [mode, *(values[k] for at in self.inputs.values() for k in at)]
            outputs = [k for at in self.outputs.values() for k in at]
            if not self.states and self._last_trial and self._last_trial[0] == given:
                for k, value in zip(outputs, self._last_trial[1], strict=True):
                    values[k] = value
                return
            vars(made).clear()
            vars(made).update(self._blank, seeking=True)
        self._give(self.inputs)
        self._give(self.states)
        if self._watched and mode == Mode.RUN:
            self._check_bounds()
        before = {key: vars(made)[key] for key in self.untouched}
        made.step(time, dt)
        self.untouched = [key for key, value in before.items() if vars(made).get(key) is value]
        self._take(self.outputs)
        if mode != Mode.CONSISTENT_START:
            self._take(self.states)
        if mode != Mode.RUN:
            self._last_trial = given, [values[k] for k in outputs]

    def hidden(self) -> dict[str, Any]:
        """A copy of all that it holds, for a step that may be taken again."""
        return dict(copy.deepcopy(vars(self.object)))

    def restore(self, hidden: dict[str, Any]) -> None:
        vars(self.object).clear()
        vars(self.object).update(copy.deepcopy(hidden))

    def _give(self, spans: Mapping[str, list[int]]) -> None:
        own, values = vars(self.object), self.values
        for key, at in spans.items():
            declared = self.declared[key]
            if isinstance(declared, Flag):
                flags = tuple(values[k] > 0.5 for k in at)
                own[key] = flags if at[1:] else flags[0]
            elif not at[1:]:
                own[key] = values[at[0]]
            else:
                own[key] = np.array([values[k] for k in at])

    def _take(self, spans: Mapping[str, list[int]]) -> None:
        for key, at in spans.items():
            value = getattr(self.object, key)
            if isinstance(value, Declaration):
                raise ModelError(f"step() did not set self.{key}; give every Output a value")
            numbers = [value] if type(value) is float and not at[1:] else _numbers(value, len(at))
            if numbers is None or not all(map(math.isfinite, numbers)):
                expected = f"{len(at)} finite numbers" if at[1:] else "a finite number"
                raise ModelError(f"self.{key} is {value!r:.60}, expected {expected}")
            for k, number in zip(at, numbers, strict=True):
                self.values[k] = number

    def _check_bounds(self) -> None:
        for key in sorted(self._watched):
            for relation, bound in getattr(self.declared[key], "bounds", {}).items():
                slack = {"ge": -1e-9, "le": 1e-9}.get(relation, 0)
                holds = getattr(operator, relation)
                if not all(holds(self.values[k], bound + slack) for k in self.inputs[key]):
                    self._watched.discard(key)
                    self.warn(f"{key} must be {BOUND_WORDS[relation]} {bound:g}")


def _numbers(value: object, count: int) -> list[float] | None:
    try:
        array = np.ravel(np.asarray(value))
        return [*map(float, np.broadcast_to(array, count))] if array.dtype.kind in "biuf" else None
    except (TypeError, ValueError):
        return None
