"""The order in which the parts step, and the loops that their signals make."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from cosim.support.graphs import in_order
from cosim.system.plant import Plant, Signal, Wire

_COUPLED = ""
"""Stands for the parts on nodes, which step as one."""


class Schedule:
    """Of the parts `names`, which no wire or node joins to others.

    A loop of signals is cut where it enters the coupled parts. A loop without them is cut at an
    input that no output depends on, or else at its first part in the file.
    """

    def __init__(self, plant: Plant, names: Collection[str]) -> None:
        self.plant = plant
        self.wires = [w for w in plant.wires if w.target.part in names and not w.once]
        self.coupled = [name for name in names if plant.parts[name].ports]
        self._vertex = {name: _COUPLED if plant.parts[name].ports else name for name in names}
        found = in_order([_COUPLED, *self._vertex.values()], map(self._link, self.wires))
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
            wire.source
            for wire in self.wires
            if within is None or wire.target.part in within
            if self.position[wire.source.part] >= self.position[wire.target.part]
            or self._link(wire) == (_COUPLED, _COUPLED)
        )
        return [*dict.fromkeys(late)]

    def algebraic_loops(self) -> list[list[Wire]]:
        """Those in which, as foreign FMUs declare it, each signal follows the last at once."""
        links = [(a, b) for a, b, direct in chained(self.plant, self.wires) if direct]
        looped = {a for a, b in links if a == b}
        return [ring for ring in in_order(self.wires, links) if ring[1:] or ring[0] in looped]

    def iterated(self) -> list[list[str]]:
        """The rings whose steps are repeated until their signals agree."""
        method, parts = self.plant.method, self.plant.parts
        if method.algorithm.iterates:
            return [ring for ring in self.rings if self.late_signals(set(ring))]
        algebraic = {loop[0].target.part for loop in self.algebraic_loops()}
        return [
            ring
            for ring in self.rings
            if method.name is None and not algebraic.isdisjoint(ring)
            if all(setup.can_rewind for name in ring if (setup := parts[name].setup))
        ]

    def _link(self, wire: Wire) -> tuple[str, str]:
        return self._vertex[wire.source.part], self._vertex[wire.target.part]

    def _untangled(self, ring: Sequence[str]) -> Sequence[str]:
        if not ring[1:] or _COUPLED in ring or not any(self.plant.parts[n].setup for n in ring):
            return ring
        inside = [wire for wire in self.wires if set(ring).issuperset(self._link(wire))]
        direct = [self._link(a) for a, _, depends in chained(self.plant, inside) if depends]
        return [
            name for group in in_order(ring[::-1], direct) for name in sorted(group, key=ring.index)
        ]


def chained(
    plant: Plant, wires: Sequence[Wire], *, initially: bool = False
) -> list[tuple[Wire, Wire, bool | None]]:
    """Each wire into a foreign FMU, with each wire out of it, and `Setup.feeds` for the two."""
    leaving = defaultdict(list)
    for wire in wires:
        leaving[wire.source.part].append(wire)
    return [
        (wire, out, setup.feeds(wire.target.variable, out.source.variable, initially=initially))
        for wire in wires
        if (setup := plant.parts[wire.target.part].setup)
        for out in leaving[wire.target.part]
    ]
