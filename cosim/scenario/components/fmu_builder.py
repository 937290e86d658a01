"""A foreign FMU as the rest of a scenario sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from cosim.component.declarations import Output
from cosim.equations import variant
from cosim.fmi.import_settings import ImportSettings, Scalar, Value
from cosim.fmi.model_description import FmuVariable
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import Section
from cosim.scenario.components.builder import ComponentBuilder
from cosim.scenario.components.fmu_start_values import declared_starts, read_literals
from cosim.scenario.schema import Duration, Tolerance
from cosim.system.component import ComponentSpec
from cosim.system.implementations import ImportedFmu
from cosim.system.signals import Signal, SignalType

_NOTHING = Output("1", "")


@dataclass
class ReadContext:
    """What the FMUs of one scenario share. `step` is None if it was refused."""

    folder: Path
    step: float | None
    problems: ErrorList
    texts: dict[bytes, int] = field(default_factory=lambda: {b"": 0})
    packages: list[object] = field(default_factory=list)


class Keys(Section):
    """Ours. Any other key is the name of a variable."""

    fmu: str
    step: Duration | None = None
    solver: Literal["own", "cvode", "euler"] | None = None
    tolerance: Tolerance | None = None
    start: dict[str, Any] = Field(default={})
    units: dict[str, str] = Field(default={})
    ports: dict[str, dict[str, Any]] = Field(default={})


class FmuBuilder(ComponentBuilder):
    is_foreign = True

    def __init__(
        self, name: str, keys: Keys, setup: ImportSettings, ports: Any, around: ReadContext
    ) -> None:
        fed = {
            setup.scalars[c.effort if c.takes_effort else c.flow].variable.name
            for c in setup.conductors
        }
        variables = {}
        for key, scalar in setup.scalars.items():
            v = scalar.variable
            role = "effort" if v.name in fed else _role(v)
            variables[key] = variant.ModelVariable(key, role, v.unit.si, v.name, _NOTHING)
        for conductor in setup.conductors:
            kind = ports[conductor.port]
            for key, unit in (
                (conductor.effort, kind.effort_unit),
                (conductor.flow, kind.flow_unit),
            ):
                variables[key] = replace(variables[key], unit=unit, owner=key)
        super().__init__(name, setup.archive.name, variables, ports)
        self.keys, self.setup, self.around = keys, setup, around
        for key, variable in variables.items():
            if variable.role in ("input", "effort"):
                self.values[key] = self._first_value(setup.scalars[key])
        self.given = {v.name for name in setup.starts for v in self.find(name)}

    def signal(self, variable: variant.ModelVariable) -> Signal:
        v = self.setup.scalars[variable.name].variable
        kinds: dict[str, SignalType] = {"String": "text", "Binary": "binary"}
        kinds["Float64"] = kinds["Float32"] = "continuous" if v.continuous else "discrete"
        return Signal(self.name, variable.name, variable.unit, kinds.get(v.type, "whole"))

    def convert(self, inputs: Sequence[variant.ModelVariable], given: object) -> tuple[float, ...]:
        scalars = [self.setup.scalars[each.name] for each in inputs]
        values = read_literals(
            self.name, scalars[0].variable, len(inputs), given, self.around.problems
        )
        return tuple(map(self._in_si, scalars, values))

    def is_recordable(self, variable: variant.ModelVariable) -> bool:
        return True

    def takes_signal_at_start(self, variable: variant.ModelVariable) -> bool:
        return self.setup.scalars[variable.name].variable.causality == "parameter"

    def usual_signals(self) -> list[variant.ModelVariable]:
        """Its outputs. If it has none, whatever else changes."""
        own = [(v, self.setup.scalars[v.name].variable) for v in self.variables.values()]
        own = [(v, of) for v, of in own if v.owner == of.name]
        changing = [
            v
            for v, of in own
            if of.causality == "local" and of.variability in ("continuous", "discrete")
        ]
        return [v for v, of in own if of.causality == "output"] or changing

    def component(self) -> ComponentSpec:
        return ComponentSpec(
            self.name, self.model, ImportedFmu(self.setup), self.ports, self.values, self.every
        )

    def resolved(self) -> dict[str, Any]:
        def shown(name: str, value: Value) -> Any:
            if isinstance(value, float):
                return self.setup.description.variables[name].unit.to_si(value)
            return value.hex() if isinstance(value, bytes) else value

        starts = {
            n: [shown(n, value) for value in values] for n, values in self.setup.starts.items()
        }
        return {
            "fmu": self.keys.fmu,
            "solver": self.setup.solver,
            **self.keys.model_dump(include={"tolerance", "units", "ports"}, exclude_defaults=True),
            "start": {name: values if values[1:] else values[0] for name, values in starts.items()},
        }

    def _first_value(self, scalar: Scalar) -> float:
        v = scalar.variable
        values = self.setup.starts.get(v.name) or declared_starts(v, len(scalar.siblings))
        return self._in_si(scalar, values[scalar.element])

    def _in_si(self, scalar: Scalar, value: Value) -> float:
        if isinstance(value, str | bytes):
            texts = self.around.texts
            return texts.setdefault(value.encode() if isinstance(value, str) else value, len(texts))
        return value * scalar.factor + scalar.offset


def _role(v: FmuVariable) -> variant.Role:
    if v.causality == "input" or (v.causality, v.variability) == ("parameter", "tunable"):
        return "input"
    return "parameter" if v.causality.lower().endswith("parameter") else "unknown"
