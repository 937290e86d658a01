"""Finds what the connectors of an SSP's systems lead to, and applies `--set` to them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from cosim.errors import nearest
from cosim.fmi.import_settings import Value
from cosim.fmi.model_description import FmuVariable
from cosim.fmi.unit_definitions import UnitDefinition
from cosim.inputs.error_list import ErrorList
from cosim.scenario import paths
from cosim.scenario.components.fmu_start_values import flat_values, read_literals
from cosim.scenario.overrides import OverrideText
from cosim.scenario.ssp.bindings import give
from cosim.scenario.ssp.connections import ConnectionResolver, ConnectorId, dotted, scaling
from cosim.scenario.ssp.files import VARIANT
from cosim.scenario.ssp.transform import Transform
from cosim.scenario.system_connectors import Link, SystemConnector


class SystemConnectors:
    """`found` has each connector that leads to an FMU, by its dotted name."""

    def __init__(self, resolver: ConnectionResolver, system: str, problems: ErrorList) -> None:
        self._resolver, self._system, self._problems = resolver, system, problems
        self.found: dict[str, SystemConnector] = {}
        self._ids: dict[str, ConnectorId] = {}
        self._fmus = {fmu.name: fmu for fmu in resolver.tree.fmus.values()}
        for connector in sorted(resolver.kinds, key=lambda each: len(each[0])):
            name = dotted(connector)
            if connector[0] in resolver.tree.fmus or name in self._ids or self._is_taken(name):
                continue
            self._ids[name] = connector
            if described := self._describe(connector):
                self.found[name] = described

    def apply(self, overrides: Mapping[str, object]) -> dict[str, object]:
        """Give the connectors their values, and return the other overrides."""
        others = {}
        for path, given in overrides.items():
            name = path if path in self._ids else paths.without_index(path)
            with self._problems.at(path, is_override=True):
                if name in self.found:
                    self._set(name, path.removeprefix(name), given)
                elif name in self._ids:
                    raise ValueError("this connector leads to no FMU, so its value would not act")
                elif self.found and paths.split(path).owner not in self._owners():
                    known = [*self.found, *self._fmus, *paths.SECTIONS, VARIANT]
                    raise ValueError(
                        f"there is no such connector or component; {nearest(path, known)}"
                    )
                else:
                    others[path] = given
        return others

    def _owners(self) -> set[str]:
        return {*self._fmus, *paths.SECTIONS, "components"}

    def _is_taken(self, name: str) -> bool:
        """Whether the name is that of the time, of a section's key, or of an FMU's variable."""
        owner, rest = paths.split(name)
        if fmu := self._fmus.get(owner):
            return rest in fmu.description.variables
        return name in ("", "time") or (bool(rest) and owner in paths.SECTIONS)

    def _describe(self, connector: ConnectorId) -> SystemConnector | None:
        resolver = self._resolver
        unit = resolver.unit(connector)
        fed, ends = resolver.fed.get(connector), resolver.targets(connector, Transform(unit))
        if not (fed or ends):
            return None
        like = self._variable(fed[0] if fed else ends[0][0])
        if not unit.si:  # SSP then lets it have the unit of what it leads to, if that is clear.
            ways = [fed] if fed else ends
            units = {t.unit if t == Transform(t.unit) else UnitDefinition() for _, t in ways}
            unit = units.pop() if len(units) == 1 else unit
        own = replace(
            like,
            name=dotted(connector),
            causality="output" if fed else resolver.kinds[connector] or "input",
            unit=unit,
            bounds=(-math.inf, math.inf),
            negated=False,
        )

        def link(end: ConnectorId, transform: Transform, *, is_source: bool) -> Link:
            far = self._variable(end)
            first, last = (far, own) if is_source else (own, far)
            return Link(resolver.tree.fmus[end[0]].name, far.name, scaling(first, transform, last))

        source = link(*fed, is_source=True) if fed else None
        targets = [] if fed else [link(*end, is_source=False) for end in ends]
        return SystemConnector(self._system, own, source, targets, not connector[0])

    def _variable(self, end: ConnectorId) -> FmuVariable:
        return self._resolver.tree.fmus[end[0]].description.variables[end[1]]

    def _set(self, name: str, index: str, given: object) -> None:
        self.found[name].refuse_if_fed()
        variable = self.found[name].variable
        given = OverrideText(given) if isinstance(given, str) else given
        count = max(1, len(flat_values(variable, given)))
        values = read_literals(self._system, variable, count, given, self._problems)
        texts = [_text(value, variable) for value in values]
        for end, transform in self._resolver.targets(self._ids[name], Transform(variable.unit)):
            give(end, texts, transform, self._resolver, index)


def _text(value: Value, variable: FmuVariable) -> str:
    """The value as a parameter set would have it."""
    if isinstance(value, bytes):
        return value.hex()
    items = (item for item, number in variable.items.items() if number == value)
    return next(items, str(int(value) if isinstance(value, bool) else value))
