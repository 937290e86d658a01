"""Follow the connections of an SSP through its systems, from FMU to FMU."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, TypeAlias

from cosim.errors import nearest
from cosim.fmi.archive import Element
from cosim.fmi.model_description import FmuVariable, number
from cosim.fmi.unit_definitions import UnitDefinition
from cosim.inputs.error_list import ErrorList
from cosim.scenario.ssp.transform import Transform
from cosim.scenario.ssp.tree import Address, Tree

Pin: TypeAlias = tuple[Address, str]
"""A connector, by its element and its name."""

_RECEIVERS = ("input", "parameter", "structuralParameter")


def spelled(pin: Pin) -> str:
    return ".".join([*pin[0], pin[1]])


class Circuit:
    """The two ends of a connection may be in either order, so it is followed both ways."""

    def __init__(self, tree: Tree, problems: ErrorList) -> None:
        self.tree, self.problems = tree, problems
        self.measures: dict[Pin, UnitDefinition] = {}
        """Of every connector that is declared."""
        self._links: dict[Pin, list[tuple[Pin, Element | None]]] = defaultdict(list)
        dictionaries = {
            (address, each.get("name"))
            for address, element, _ in tree.elements
            for each in element.iterfind("SignalDictionaries/*")
        }
        for address, element, place in tree.elements:
            measures = place.measures
            for connector in element.iterfind("Connectors/Connector"):
                pin, typed = (address, connector.get("name", "")), connector.find("*[@unit]")
                if typed is not None or pin not in self.measures:
                    self.measures[pin] = measures[None if typed is None else typed.get("unit")]
                if name := element.get("dictionary"):
                    owners = (address[:k] for k in range(len(address), -1, -1))
                    owner = next((o for o in owners if (o, name) in dictionaries), ())
                    self._join(pin, ((*owner, "", name), pin[1]), None)
        for address, element, _ in tree.elements:
            for link in element.iterfind("Connections/Connection"):
                ends = [self._end(address, link, side) for side in ("start", "end")]
                with problems.at("the connection of {} and {}".format(*map(spelled, ends))):
                    for pin in ends:
                        self._check(pin)
                    if all(self.receives(pin) for pin in ends):
                        raise ValueError("both are inputs; one end must be an output")
                    if link.get("startIndices") or link.get("endIndices"):
                        raise ValueError("slices of arrays are not supported; connect whole arrays")
                    self._join(ends[0], ends[1], link)

    def variable(self, pin: Pin) -> FmuVariable | None:
        leaf = self.tree.leaves.get(pin[0])
        return leaf.description.variables.get(pin[1]) if leaf else None

    def receives(self, pin: Pin) -> bool:
        variable = self.variable(pin)
        return variable is not None and variable.causality in _RECEIVERS

    def measure(self, pin: Pin) -> UnitDefinition:
        """The unit of a connector prevails over that of its variable."""
        declared, variable = self.measures.get(pin, UnitDefinition()), self.variable(pin)
        return variable.unit if variable and not declared.si else declared

    def reached(self, pin: Pin, start: Transform) -> Iterator[tuple[Pin, Transform]]:
        """Every variable of an FMU that connections lead to."""
        seen, waiting = {pin}, [(pin, start)]
        while waiting:
            here, transform = waiting.pop()
            for there, link in self._links.get(here, ()):
                if there not in seen:
                    seen.add(there)
                    with self.problems.at(
                        f"the connection of {spelled(here)} and {spelled(there)}"
                    ):
                        further = transform.through(link, self.measure(there))
                        if there[0] in self.tree.leaves:
                            yield there, further
                        else:
                            waiting.append((there, further))

    def signals(self) -> dict[str, Any]:
        """The `[signals]` table."""
        table: dict[str, Any] = {}
        for pin in [*self._links]:
            if not (source := self.variable(pin)) or self.receives(pin):
                continue
            for end, transform in self.reached(pin, Transform(self.measure(pin))):
                target, path = self.variable(end), self._path(end)
                with self.problems.at(spelled(end)):
                    if not target or not self.receives(end):
                        raise ValueError(f"is no input, so {spelled(pin)} cannot feed it")
                    if path in table:
                        raise ValueError(
                            f"is fed by {table[path]['from']} and {spelled(pin)}; keep one"
                        )
                    table[path] = {"from": self._path(pin), **_scaling(source, transform, target)}
        return table

    def _path(self, pin: Pin) -> str:
        return f"{self.tree.leaves[pin[0]].name}.{pin[1]}"

    def _end(self, address: Address, link: Element, side: str) -> Pin:
        element = link.get(f"{side}Element")
        return ((*address, element) if element else address), link.get(f"{side}Connector", "")

    def _check(self, pin: Pin) -> None:
        leaf = self.tree.leaves.get(pin[0])
        if not (self.variable(pin) if leaf else pin in self.measures):
            known = (
                [(pin[0], name) for name in leaf.description.variables] if leaf else self.measures
            )
            raise ValueError(
                f'there is no "{spelled(pin)}"; {nearest(spelled(pin), map(spelled, known))}'
            )

    def _join(self, first: Pin, second: Pin, link: Element | None) -> None:
        self._links[first].append((second, link))
        self._links[second].append((first, link))


def _scaling(source: FmuVariable, transform: Transform, target: FmuVariable) -> dict[str, Any]:
    """The transform is between the FMUs' own units, but a signal is in SI."""
    if source.type in ("String", "Binary"):
        return {}
    gain = target.unit.factor * transform.gain / source.unit.factor
    offset = target.unit.to_si(transform.offset) - gain * source.unit.offset
    scaling: dict[str, Any] = {"gain": gain, "offset": offset}
    if words := {word for table in transform.tables for word in table}:
        scaling["replace"] = [
            [source.items.get(word, number(word)), target.items.get(after, number(after))]
            for word in sorted(words & source.items.keys() if source.items else words)
            for after in [transform.mapped(word)]
        ]
    return scaling
