"""The `[components.NAME]` tables."""

import copy
import functools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cosim.component import schema, units
from cosim.component.base import Component, declarations
from cosim.component.declarations import Choice, Flag, Grid, Listed, Setting
from cosim.component.form import Form, Variable, check_declarations
from cosim.errors import nearest
from cosim.registry import Registry
from cosim.scenario.plant import Part, Signal
from cosim.scenario.problems import Problems

MOST_STEPS = 1e12
_RESERVED = ("simulation", "record", "events")


@dataclass
class Draft:
    """A part while the scenario is read. `values` lacks what was not given, or was refused."""

    name: str
    model: str
    form: Form
    every: int = 1
    values: dict[str, float] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)
    """The variables that the file names, with a valid value or not."""
    shapely: bool = True
    """False if a fault in a table or a choice leaves the form in doubt."""

    def part(self) -> Part:
        settings = (
            v.name for v in self.form.variables.values() if v.role in ("parameter", "input")
        )
        values = {name: self.values.get(name, 0.0) for name in settings}
        return Part(self.name, self.model, self.form, values, self.every)

    def signal(self, variable: Variable) -> Signal:
        return Signal(self.name, variable.name, variable.unit)

    def settings(self) -> dict[str, Any]:
        """The value of each key as `check` sees it: NaN if it is not known, () if left out."""
        found: dict[str, Any] = dict(self.form.choices)
        for key, declared in schema.settings(self.form.model).items():
            if not isinstance(declared, Choice):
                values = tuple(self.values.get(v.name, math.nan) for v in self.form.elements(key))
                found[key] = values[0] if len(values) == 1 else values
                if isinstance(declared, Grid):
                    found[key] = tuple(self.form.rows(key, values))
        return found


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


def read_model(
    name: str, table: object, registry: Registry, problems: Problems
) -> type[Component] | None:
    with problems.at(f"components.{name}"):
        check_name(name)
        if not isinstance(table, dict):
            raise ValueError(f'expected a table: [components.{name}], then model = "..."')
        if "fmu" in table:
            raise ValueError("this version cannot run FMUs from other tools; give a model instead")
        with problems.at(f"{name}.model"):
            if not isinstance(table.get("model"), str):
                raise ValueError(f'expected model = "NAME"; {nearest("", registry.offers)}')
            model = registry.model(table["model"])
            check_declarations(model)
            return model
    return None


def read_draft(
    name: str,
    table: dict[str, Any],
    model: type[Component],
    joined: Iterable[str],
    step: float | None,
    problems: Problems,
) -> Draft:
    """`joined` names the ports that are on a node. `step` is None if it was refused."""
    settings = schema.settings(model)
    valid: dict[str, schema.Given] = {}
    for key, declared in settings.items():
        with problems.at(f"{name}.{key}"):
            if key in table or declared.default is not None:
                valid[key] = schema.validate(declared, table.get(key, declared.default))
            elif not isinstance(declared, Setting) and not getattr(declared, "optional", False):
                raise ValueError(f"is missing; {wanted(declared)}")

    optional = [key for key, d in declarations(model).items() if getattr(d, "optional", False)]
    choices = {key: d.options[0] for key, d in settings.items() if isinstance(d, Choice)}
    tables = [key for key in valid if isinstance(settings[key], Listed)]
    form = Form(
        model,
        tuple((key, str(valid.get(key, first))) for key, first in choices.items()),
        tuple((key, np.array(valid[key], ndmin=2).shape) for key in tables),
        frozenset(key for key in optional if key not in (table if key in settings else joined)),
    )
    draft = Draft(name, table["model"], form)
    shaping = (key for key, d in settings.items() if not isinstance(d, Setting))
    draft.shapely = all(key in valid or key in form.absent for key in shaping)
    for key, value in valid.items():
        if not isinstance(value, str):
            draft.values |= zip((v.name for v in form.elements(key)), _spread(value), strict=True)
    draft.given = {v.name for v in form.variables.values() if {v.name, v.owner} & table.keys()}

    for key in [key for key in table if key not in settings and key != "model"]:
        with problems.at(f"{name}.{key}"):
            variable = form.variables.get(key)
            if key == "step":
                seconds = units.to_si(schema.plain(table[key]), "s")
                draft.every = whole_steps(seconds, step) if step else 1
            elif variable and isinstance(variable.declaration, Setting):
                draft.values[key] = one_element(variable.declaration, table[key])
            else:
                raise ValueError(
                    f'"{draft.model}" has no such key; {nearest(key, [*settings, "step"])}'
                )
    return draft


def one_element(declared: Setting, value: object) -> float:
    """The value for one phase of a setting, or for a setting that has no phases."""
    return _spread(schema.validate(_single(declared), value))[0]


def wanted(declared: schema.Settable) -> str:
    if isinstance(declared, Choice):
        return f"choose from {', '.join(declared.options)}"
    if isinstance(declared, Flag):
        return f'give true or false for "{declared.doc}"'
    return f'give "{declared.doc}"' + ("" if declared.unit == "1" else f" in {declared.unit}")


def _spread(value: schema.Given) -> tuple[float, ...]:
    return tuple(np.ravel(value).tolist())


@functools.cache
def _single(declared: Setting) -> Setting:
    single = copy.copy(declared)
    single.per_phase = False
    return single
