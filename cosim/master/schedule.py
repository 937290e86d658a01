"""The order in which the parts step, and the loops that their signals make."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from cosim.support.graphs import strongly_connected_components
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal

_COUPLED = ""
"""Stands for the parts on nodes, which step as one."""


class Schedule:
    """Of the parts `names`, which no wire or node joins to others.

    A loop of signals is cut where it enters the coupled parts. A loop without them is cut at an
    input that no output depends on, or else at its first part in the file.
    """

    def __init__(self, plant: Plant, names: Collection[str]) -> None:
        self.plant = plant
        self.connections = [
            w for w in plant.connections if w.target.component in names and not w.once
        ]
        self.coupled = [name for name in names if plant.components[name].ports]
        self._vertex = {name: _COUPLED if plant.components[name].ports else name for name in names}
        found = strongly_connected_components(
            [_COUPLED, *self._vertex.values()], map(self._link, self.connections)
        )
        self.rings = [
            [
                name
                for vertex in self._untangled(ring)
                for name in ([vertex] if vertex else self.coupled)
            ]
            for ring in found
        ]
        """The parts in groups that a loop joins. Any other is in a group alone."""
        self.order = [name for ring in self.rings for name in ring]
        self.position = {name: k for k, name in enumerate(self.order)}

    def late_signals(self, within: Collection[str] | None = None) -> list[Signal]:
        """Those that some part needs before their source has stepped."""
        late = (
            connection.source
            for connection in self.connections
            if within is None or connection.target.component in within
            if self.position[connection.source.component]
            >= self.position[connection.target.component]
            or self._link(connection) == (_COUPLED, _COUPLED)
        )
        return [*dict.fromkeys(late)]

    def algebraic_loops(self) -> list[list[Connection]]:
        """Those in which, as foreign FMUs declare it, each signal follows the last at once."""
        links = [(a, b) for a, b, direct in chained(self.plant, self.connections) if direct]
        looped = {a for a, b in links if a == b}
        return [
            ring
            for ring in strongly_connected_components(self.connections, links)
            if ring[1:] or ring[0] in looped
        ]

    def iterated(self) -> list[list[str]]:
        """The rings whose steps are repeated until their signals agree."""
        method, parts = self.plant.experiment.master, self.plant.components
        if method.algorithm.iterates:
            return [ring for ring in self.rings if self.late_signals(set(ring))]
        algebraic = {loop[0].target.component for loop in self.algebraic_loops()}
        return [
            ring
            for ring in self.rings
            if method.name is None and not algebraic.isdisjoint(ring)
            if all(parts[name].capabilities.can_roll_back for name in ring)
        ]

    def _link(self, connection: Connection) -> tuple[str, str]:
        return self._vertex[connection.source.component], self._vertex[connection.target.component]

    def _untangled(self, ring: Sequence[str]) -> Sequence[str]:
        if not ring[1:] or _COUPLED in ring:
            return ring
        inside = [
            connection
            for connection in self.connections
            if set(ring).issuperset(self._link(connection))
        ]
        direct = [self._link(a) for a, _, depends in chained(self.plant, inside) if depends]
        return [
            name
            for group in strongly_connected_components(ring[::-1], direct)
            for name in sorted(group, key=ring.index)
        ]


def chained(
    plant: Plant, connections: Sequence[Connection], *, initially: bool = False
) -> list[tuple[Connection, Connection, bool | None]]:
    """Each wire into a foreign FMU, with each wire out of it, and `Setup.feeds` for the two."""
    leaving = defaultdict(list)
    for connection in connections:
        leaving[connection.source.component].append(connection)
    return [
        (
            connection,
            out,
            plant.components[connection.target.component].implementation.feedthrough(
                connection.target.variable, out.source.variable, initially=initially
            ),
        )
        for connection in connections
        for out in leaving[connection.target.component]
    ]
