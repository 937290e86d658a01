"""Follows the connections of an SSP through its nested systems, from FMU to FMU."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, TypeAlias

from cosim.errors import nearest
from cosim.fmi.archive import Element
from cosim.fmi.model_description import FmuVariable, number
from cosim.fmi.unit_definitions import UnitDefinition
from cosim.inputs.error_list import ErrorList
from cosim.scenario.ssp.transform import Transform
from cosim.scenario.ssp.tree import Address, SystemTree
from cosim.system.signals import Scaling

ConnectorId: TypeAlias = tuple[Address, str]
"""The address of a connector's element, and the connector's name."""

_Link: TypeAlias = tuple[ConnectorId, Element | None, Address | None]
"""The other end, the connection, and the system that lists it. A dictionary has only the first."""

_RECEIVERS = ("input", "parameter", "structuralParameter")
_TEXTS = ("String", "Binary")


def dotted(connector: ConnectorId) -> str:
    return ".".join([*connector[0], connector[1]])


class ConnectionResolver:
    """The two ends of a connection may be in either order, so each is followed both ways."""

    def __init__(self, tree: SystemTree, problems: ErrorList) -> None:
        self.tree, self.problems = tree, problems
        self.units: dict[ConnectorId, UnitDefinition] = {}
        """The unit of every connector that is declared."""
        self.kinds: dict[ConnectorId, str] = {}
        """The kind of every connector that is declared, other than those of signal dictionaries."""
        self.fed: dict[ConnectorId, tuple[ConnectorId, Transform]] = {}
        """The output that feeds each connector, and the transform from it. `signals` fills this."""
        self._links: dict[ConnectorId, list[_Link]] = defaultdict(list)
        dictionaries = {
            (address, each.get("name"))
            for address, element, _ in tree.elements
            for each in element.iterfind("SignalDictionaries/*")
        }
        for address, element, location in tree.elements:
            definitions = location.unit_definitions
            for declared in element.iterfind("Connectors/Connector"):
                connector, typed = (address, declared.get("name", "")), declared.find("*[@unit]")
                if typed is not None or connector not in self.units:
                    self.units[connector] = definitions[
                        None if typed is None else typed.get("unit")
                    ]
                if name := element.get("dictionary"):
                    owners = (address[:k] for k in range(len(address), -1, -1))
                    owner = next((o for o in owners if (o, name) in dictionaries), ())
                    self._join(connector, ((*owner, "", name), connector[1]), None, None)
                else:
                    self.kinds[connector] = declared.get("kind", "")
        for address, element, _ in tree.elements:
            for link in element.iterfind("Connections/Connection"):
                ends = [self._end(address, link, side) for side in ("start", "end")]
                with problems.at("the connection of {} and {}".format(*map(dotted, ends))):
                    for connector in ends:
                        self._check(connector)
                    if all(self.receives(connector) for connector in ends):
                        raise ValueError("both are inputs; one end must be an output")
                    if link.get("startIndices") or link.get("endIndices"):
                        raise ValueError("slices of arrays are not supported; connect whole arrays")
                    self._join(ends[0], ends[1], link, address)

    def variable(self, connector: ConnectorId) -> FmuVariable | None:
        fmu = self.tree.fmus.get(connector[0])
        return fmu.description.variables.get(connector[1]) if fmu else None

    def receives(self, connector: ConnectorId) -> bool:
        variable = self.variable(connector)
        return variable is not None and variable.causality in _RECEIVERS

    def unit(self, connector: ConnectorId) -> UnitDefinition:
        """The connector's own unit, or if it declares none, the unit of its variable."""
        declared, variable = self.units.get(connector, UnitDefinition()), self.variable(connector)
        return variable.unit if variable and not declared.si else declared

    def reached(
        self, connector: ConnectorId, start: Transform
    ) -> Iterator[tuple[ConnectorId, Transform]]:
        """Every connector that the value of `connector` flows to, with the transform on the way.

        A system's input flows into the system, and its output flows out of it.
        """
        kind = "" if connector[0] in self.tree.fmus else self.kinds.get(connector)
        upstream = {
            there
            for there, _, system in self._links.get(connector, ())
            if (kind in _RECEIVERS and system != connector[0])
            or (kind in ("output", "calculatedParameter") and system == connector[0])
        }
        seen, waiting = {connector, *upstream}, [(connector, start)]
        while waiting:
            here, transform = waiting.pop()
            for there, link, _ in self._links.get(here, ()):
                if there not in seen:
                    seen.add(there)
                    with self.problems.at(f"the connection of {dotted(here)} and {dotted(there)}"):
                        further = transform.through(link, self.unit(there))
                        yield there, further
                        if there[0] not in self.tree.fmus:
                            waiting.append((there, further))

    def targets(
        self, connector: ConnectorId, start: Transform
    ) -> list[tuple[ConnectorId, Transform]]:
        """The inputs and parameters of FMUs that the value of a system's connector flows to."""
        return [each for each in self.reached(connector, start) if self.receives(each[0])]

    def signals(self) -> dict[str, Any]:
        """The connections as the `[signals]` table of a scenario."""
        table: dict[str, Any] = {}
        for connector in [*self._links]:
            if not (source := self.variable(connector)) or self.receives(connector):
                continue
            for end, transform in self.reached(connector, Transform(self.unit(connector))):
                if end[0] not in self.tree.fmus:
                    self.fed[end] = connector, transform
                    continue
                target, path = self.variable(end), self._path(end)
                with self.problems.at(dotted(end)):
                    if not target or not self.receives(end):
                        raise ValueError(f"is not an input, so {dotted(connector)} cannot feed it")
                    if path in table:
                        raise ValueError(
                            f"is fed by {table[path]['from']} and {dotted(connector)}; keep one"
                        )
                    table[path] = {"from": self._path(connector)}
                    if source.type not in _TEXTS:
                        gain, offset, pairs = scaling(source, transform, target)
                        table[path] |= {"gain": gain, "offset": offset}
                        table[path] |= {"replace": [*map(list, pairs)]} if pairs else {}
        return table

    def _path(self, connector: ConnectorId) -> str:
        return f"{self.tree.fmus[connector[0]].name}.{connector[1]}"

    def _end(self, address: Address, link: Element, side: str) -> ConnectorId:
        element = link.get(f"{side}Element")
        return ((*address, element) if element else address), link.get(f"{side}Connector", "")

    def _check(self, connector: ConnectorId) -> None:
        fmu = self.tree.fmus.get(connector[0])
        if not (self.variable(connector) if fmu else connector in self.units):
            known = (
                [(connector[0], name) for name in fmu.description.variables] if fmu else self.units
            )
            path = dotted(connector)
            raise ValueError(f'there is no "{path}"; {nearest(path, map(dotted, known))}')

    def _join(
        self, first: ConnectorId, second: ConnectorId, link: Element | None, system: Address | None
    ) -> None:
        self._links[first].append((second, link, system))
        self._links[second].append((first, link, system))


def scaling(source: FmuVariable, transform: Transform, target: FmuVariable) -> Scaling:
    """What a transform between the variables' own units does to a signal, which is in SI."""
    if source.type in _TEXTS:
        return Scaling()
    gain = target.unit.factor * transform.gain / source.unit.factor
    offset = target.unit.to_si(transform.offset) - gain * source.unit.offset
    words = {word for table in transform.tables for word in table}
    pairs = tuple(
        (source.items.get(word, number(word)), target.items.get(after, number(after)))
        for word in sorted(words & source.items.keys() if source.items else words)
        for after in [transform.mapped(word)]
    )
    return Scaling(gain, offset, pairs)
