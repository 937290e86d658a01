"""The connectors of an SSP's systems, which stand for the FMU variables that they lead to.

A connector is no component. Setting it sets each of its targets, and reading it reads its source,
so it costs no time and delays no signal.
"""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.equations.variant import ModelVariable
from cosim.fmi.import_settings import Scalar
from cosim.fmi.model_description import FmuVariable
from cosim.inputs.error_list import AlreadyReported
from cosim.scenario.components.builder import ComponentBuilder
from cosim.scenario.components.fmu_builder import FmuBuilder
from cosim.system.plant import Connection
from cosim.system.signals import DerivedSignal, Scaling, Signal
from cosim.system.trajectories import InputChange


@dataclass(frozen=True)
class Link:
    """The variable of an FMU at the far end of a connector's connections."""

    component: str
    variable: str
    scaling: Scaling
    """What happens to a value, in SI, in the direction in which it flows."""

    @property
    def path(self) -> str:
        return f"{self.component}.{self.variable}"


@dataclass(frozen=True)
class SystemConnector:
    system: str
    """The name of the top system, for messages."""
    variable: FmuVariable
    """Its dotted name, its kind as the causality, its unit, and the type of what it leads to."""
    source: Link | None
    """The output that feeds it, if any does."""
    targets: Sequence[Link]
    is_outermost: bool
    """Whether it belongs to the top system."""

    def refuse_if_fed(self) -> None:
        if self.source:
            raise ValueError(
                f'"{self.variable.name}" follows {self.source.path}, so it cannot be set; set an '
                "input or a parameter instead"
            )


class ConnectorBuilder(FmuBuilder):
    """A connector reads users' values as an FMU with just that one variable would."""

    def __init__(
        self, connector: SystemConnector, builders: Mapping[str, ComponentBuilder]
    ) -> None:
        self.connector, own = connector, connector.variable
        self._builders = {}
        for link in (links := [*filter(None, [connector.source, *connector.targets])]):
            if not isinstance(builder := builders.get(link.component), FmuBuilder):
                raise AlreadyReported
            self._builders[link.component] = builder
        first, ends = self._builders[links[0].component], self._ends(links[0])
        if any(len(self._ends(link)) != len(ends) for link in links):
            raise ValueError("it joins arrays of different sizes; correct the connections")
        names = tuple(own.name + v.name.removeprefix(links[0].variable) for v in ends)
        scalars = {
            name: Scalar(own, k, names, own.unit.factor, own.unit.offset)
            for k, name in enumerate(names)
        }
        settings = replace(first.settings, scalars=scalars, starts={}, conductors=[])
        super().__init__(connector.system, first.keys, settings, {}, first.context)

    def check_settable(self) -> None:
        """Raises ValueError unless the connector can change during a run."""
        self.connector.refuse_if_fed()
        for link in self.connector.targets:
            if self._ends(link)[0].role != "input":
                raise ValueError(
                    f'"{self.connector.variable.name}" leads to {link.path}, which is fixed for '
                    "the whole run; give it a value with --set"
                )

    def connections(self, variable: ModelVariable) -> list[Connection]:
        """From one element of the connector to each input that it feeds."""
        return [
            Connection(self.signal(variable), builder.signal(end), *scaling)
            for builder, end, scaling in self._targets(variable)
        ]

    def reading(self, variable: ModelVariable) -> Signal:
        """The connector's value, from its source, or else worked back from one of its targets."""
        own, source = self.signal(variable), self.connector.source
        if source:
            ways = [self._end(source, variable)]
        else:
            ways = [
                (builder, end, Scaling(1 / gain, -offset / gain))
                for builder, end, (gain, offset, pairs) in self._targets(variable)
                if gain and not pairs
            ]
        if not ways:
            raise ValueError(
                f'"{own.variable}" passes on other values than its own, so it cannot be read; '
                f"read {self.connector.targets[0].path} instead"
            )
        builder, end, scaling = min(ways, key=lambda way: way[2] != Scaling())
        signal = builder.signal(end)
        if scaling == Scaling() and signal.unit == own.unit:
            return signal
        return DerivedSignal(
            signal.component, signal.variable, own.unit, own.kind, source=signal, scaling=scaling
        )

    def passed_on(self, variable: ModelVariable, value: float) -> list[float]:
        """The value that each target gets. Raises ValueError if one does not allow it."""
        values = []
        for builder, end, scaling in self._targets(variable):
            values.append(passed := scaling.of(value))
            signal = builder.signal(end)
            try:
                if signal.kind in ("continuous", "discrete"):
                    builder.convert([end], builder.in_si(passed, signal.unit))
                elif signal.kind == "whole":
                    builder.convert([end], passed)
            except ValueError as error:
                raise ValueError(f"it leads to {signal.path}: {error}") from None
        return values

    def changes(self, variable: ModelVariable, change: InputChange) -> dict[Signal, InputChange]:
        values, found = np.asarray(change.values), {}
        for extreme in {values.min(), values.max()}:
            self.passed_on(variable, float(extreme))
        for builder, end, scaling in self._targets(variable):
            passed = array("d", scaling.of_all(values).tobytes())
            holds = change.holds or builder.signal(end).kind != "continuous"
            found[builder.signal(end)] = replace(change, values=passed, holds=holds)
        return found

    def _ends(self, link: Link) -> list[ModelVariable]:
        return self._builders[link.component].find(link.variable)

    def _end(
        self, link: Link, variable: ModelVariable
    ) -> tuple[FmuBuilder, ModelVariable, Scaling]:
        element = self.settings.scalars[variable.name].element
        return self._builders[link.component], self._ends(link)[element], link.scaling

    def _targets(self, variable: ModelVariable) -> list[tuple[FmuBuilder, ModelVariable, Scaling]]:
        return [self._end(link, variable) for link in self.connector.targets]
