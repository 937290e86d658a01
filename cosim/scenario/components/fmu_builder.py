"""An imported FMU while its scenario is being read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from cosim.component.declarations import Output
from cosim.equations import variant
from cosim.fmi.import_settings import ImportSettings, Scalar, Value
from cosim.fmi.model_description import INTEGERS, FmuVariable
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import Section
from cosim.scenario.components.builder import ComponentBuilder, NumberConverter
from cosim.scenario.components.fmu_arrays import arrays_of
from cosim.scenario.components.fmu_literals import allowed_range
from cosim.scenario.components.fmu_start_values import (
    bare_number_warning,
    declared_starts,
    read_elements,
    read_literals,
)
from cosim.scenario.schema import Duration, Tolerance
from cosim.system.component import ComponentSpec
from cosim.system.implementations import ImportedFmu
from cosim.system.signals import Signal, SignalType

_NO_DECLARATION = Output("1", "")


@dataclass
class ReadContext:
    """What the components of one scenario share. `step` is None if it was invalid."""

    folder: Path
    step: float | None
    problems: ErrorList
    texts: dict[bytes, int] = field(default_factory=lambda: {b"": 0})
    """The index of each text or binary value that an input takes."""
    packages: list[object] = field(default_factory=list)
    """The FMUs that were opened. Their unpacked files last as long as these objects do."""


class FmuKeys(Section):
    """The keys that cosim defines for an FMU. Any other key is the name of an FMU variable."""

    fmu: str
    step: Duration | None = None
    solver: Literal["own", "cvode", "euler"] | None = None
    tolerance: Tolerance | None = None
    start: dict[str, Any] = Field(default={})
    units: dict[str, str] = Field(default={})
    ports: dict[str, dict[str, Any]] = Field(default={})


class FmuBuilder(ComponentBuilder):
    def __init__(
        self, name: str, keys: FmuKeys, settings: ImportSettings, ports: Any, context: ReadContext
    ) -> None:
        set_by_nodes = {
            settings.scalars[c.effort if c.takes_effort else c.flow].variable.name
            for c in settings.conductors
        }
        variables = {}
        for key, scalar in settings.scalars.items():
            v = scalar.variable
            role = "effort" if v.name in set_by_nodes else _role(v)
            variables[key] = variant.ModelVariable(key, role, v.unit.si, v.name, _NO_DECLARATION)
        for array, elements in arrays_of(settings.description.variables).items():
            listed = [variables[each] for each in elements if each in variables]
            if len({each.role for each in listed}) == 1:
                variables |= {each.name: replace(each, owner=array) for each in listed}
        for conductor in settings.conductors:
            kind = ports[conductor.port]
            for key, unit in (
                (conductor.effort, kind.effort_unit),
                (conductor.flow, kind.flow_unit),
            ):
                variables[key] = replace(variables[key], unit=unit, owner=key)
        super().__init__(name, settings.archive.name, variables, ports)
        self.keys, self.settings, self.context = keys, settings, context
        self.terminals: list[str] = []
        """The ports that the FMU offers, if the scenario names one that it does not have."""
        for key, variable in variables.items():
            if variable.role in ("input", "effort"):
                self.values[key] = self._first_value(settings.scalars[key])
        self.given = {v.name for name in settings.starts for v in self.find(name)}

    def signal(self, variable: variant.ModelVariable) -> Signal:
        v = self.settings.scalars[variable.name].variable
        kinds: dict[str, SignalType] = {"String": "text", "Binary": "binary"}
        kinds["Float64"] = kinds["Float32"] = "continuous" if v.continuous else "discrete"
        kind = kinds.get(v.type, "whole")
        return Signal(self.name, variable.name, variable.unit, kind, bool(v.clock))

    def convert(self, inputs: Sequence[variant.ModelVariable], given: object) -> tuple[float, ...]:
        scalars = [self.settings.scalars[each.name] for each in inputs]
        variables, problems = [each.variable for each in scalars], self.context.problems
        if variables[0].dimensions or not (inputs[1:] or isinstance(given, list)):
            values = read_literals(self.name, variables[0], len(inputs), given, problems)
        else:
            values = read_elements(self.name, variables, given, problems)
        return tuple(map(self._in_si, scalars, values))

    def _number_converter(self, inputs: Sequence[variant.ModelVariable]) -> NumberConverter:
        scalar = self.settings.scalars[inputs[0].name]
        v = scalar.variable
        if inputs[1:] or v.type in ("String", "Binary"):
            return lambda _: None
        if v.type == "Boolean" or v.items:
            low, high = allowed_range(v)
            valid = [n for n in v.items.values() if low <= n <= high] if v.items else [0, 1]
            return {float(n): (self._in_si(scalar, n),) for n in valid}.get
        (low, high), is_whole = allowed_range(v), v.type in INTEGERS
        factor, offset, from_si = scalar.factor, scalar.offset, v.unit.from_si
        warning = bare_number_warning(self.name, v)

        def convert(value: float) -> tuple[float, ...] | None:
            nonlocal warning
            if warning and value:
                self.context.problems.warn(warning)
                warning = None
            own = from_si(value)
            if low <= own <= high and (not is_whole or own.is_integer()):
                return (own * factor + offset,)
            return None

        return convert

    def in_si(self, value: float, unit: str) -> object:
        """The unit is written out, since a bare number for an FMU may draw a warning."""
        return f"{value!r} {unit}" if unit else value

    def how_to_add_port(self, name: str) -> str | None:
        example = f'map one, as in ports.{name} = {{ speed = "w", torque = "tau" }}'
        if self.terminals:
            return f"the terminals of {self.name} are: {', '.join(self.terminals[:30])}"
        return None if self.ports else example

    def is_recordable(self, variable: variant.ModelVariable) -> bool:
        return True

    def takes_signal_at_start(self, variable: variant.ModelVariable) -> bool:
        return self.settings.scalars[variable.name].variable.causality == "parameter"

    def usual_signals(self) -> list[variant.ModelVariable]:
        """The FMU's outputs, or if it has none, its local variables that change with time."""
        own = [(v, self.settings.scalars[v.name].variable) for v in self.variables.values()]
        own = [(v, fmu) for v, fmu in own if fmu.name in (v.name, v.owner)]
        changing = [
            v
            for v, fmu in own
            if fmu.causality == "local" and fmu.variability in ("continuous", "discrete")
        ]
        return [v for v, fmu in own if fmu.causality == "output"] or changing

    def component(self) -> ComponentSpec:
        return ComponentSpec(
            self.name, self.model, ImportedFmu(self.settings), self.ports, self.values, self.every
        )

    def resolved(self) -> dict[str, Any]:
        def shown(name: str, value: Value) -> Any:
            if isinstance(value, float):
                return self.settings.description.variables[name].unit.to_si(value)
            return value.hex() if isinstance(value, bytes) else value

        starts = {
            n: [shown(n, value) for value in values] for n, values in self.settings.starts.items()
        }
        return {
            "fmu": self.keys.fmu,
            "solver": self.settings.solver,
            **self.keys.model_dump(include={"tolerance", "units", "ports"}, exclude_defaults=True),
            "start": {name: values if values[1:] else values[0] for name, values in starts.items()},
        }

    def _first_value(self, scalar: Scalar) -> float:
        v = scalar.variable
        values = self.settings.starts.get(v.name) or declared_starts(v, len(scalar.siblings))
        return self._in_si(scalar, values[scalar.element])

    def _in_si(self, scalar: Scalar, value: Value) -> float:
        if isinstance(value, str | bytes):
            texts = self.context.texts
            return texts.setdefault(value.encode() if isinstance(value, str) else value, len(texts))
        return value * scalar.factor + scalar.offset


def _role(v: FmuVariable) -> variant.Role:
    if v.clock and not v.is_trigger:
        return "unknown"
    if v.causality == "input" or (v.causality, v.variability) == ("parameter", "tunable"):
        return "input"
    return "parameter" if v.causality.lower().endswith("parameter") else "unknown"
