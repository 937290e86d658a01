"""The order in which the components step, and the loops that their signals make."""

from collections.abc import Collection, Sequence

from cosim.support.graphs import strongly_connected_components
from cosim.system.feedthrough import feedthrough_pairs
from cosim.system.joint_systems import joint_systems
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal

_COUPLED = ""
"""Stands for the components on nodes, which step as one."""


class Schedule:
    """The order of the components `names`, which no connection or node joins to any others.

    A loop of signals is cut where it enters the coupled components. A loop without them is cut at
    an input that no output depends on, or else at its first component in the file. The members of a
    joint system step as one, and `connections` leaves out the `inner_connections` between them.
    """

    def __init__(self, plant: Plant, names: Collection[str]) -> None:
        self.plant = plant
        systems = [each for each in joint_systems(plant) if each.members[0] in names]
        self.inner_connections = [each for system in systems for each in system.connections]
        inner = set(self.inner_connections)
        self.connections = [
            each
            for each in plant.connections
            if each.target.component in names and not each.once and each not in inner
        ]
        self.coupled = [name for name in names if plant.components[name].ports]
        self._vertex = {name: _COUPLED if plant.components[name].ports else name for name in names}
        self.together = {name: [name] for name in names}
        """The members of each component's joint system, or else the component alone."""
        for system in (each for each in systems if each.members[1:]):
            self._vertex |= dict.fromkeys(system.members, system.members[0])
            self.together |= dict.fromkeys(system.members, system.members)
        found = strongly_connected_components(
            [_COUPLED, *self._vertex.values()], map(self._link, self.connections)
        )
        self.groups = [
            [
                name
                for vertex in self._by_feedthrough(group)
                for name in (self.together[vertex] if vertex else self.coupled)
            ]
            for group in found
        ]
        """The components in groups that a loop joins. Any other component is a group by itself."""
        self.order = [name for group in self.groups for name in group]
        self.position = {name: k for k, name in enumerate(self.order)}

    def feedback_signals(self, within: Collection[str] | None = None) -> list[Signal]:
        """The signals that some component needs before their source has stepped."""
        feedback = (
            connection.source
            for connection in self.connections
            if within is None or connection.target.component in within
            if self.position[connection.source.component]
            >= self.position[connection.target.component]
            or len(set(self._link(connection))) == 1
        )
        return [*dict.fromkeys(feedback)]

    def algebraic_loops(self, unless_denied: bool = False) -> list[list[Connection]]:
        """The loops in which every signal is declared to have direct feedthrough to the next.

        Those that lie within a joint system are left out, since its integrator solves them.
        With `unless_denied`, a feedthrough that is not declared either way is assumed.
        """
        connections, inner = self.connections + self.inner_connections, set(self.inner_connections)
        pairs = feedthrough_pairs(self.plant, connections)
        links = [(a, b) for a, b, direct in pairs if (unless_denied if direct is None else direct)]
        looped = {a for a, b in links if a == b}
        return [
            group
            for group in strongly_connected_components(connections, links)
            if (group[1:] or group[0] in looped) and not inner.issuperset(group)
        ]

    def looped(self) -> list[list[str]]:
        """The groups in which some signal is needed before its source has stepped."""
        return [group for group in self.groups if self.feedback_signals(set(group))]

    def iterated(self) -> list[list[str]]:
        """The groups whose steps are repeated until their signals agree."""
        master, components = self.plant.experiment.master, self.plant.components
        if master.algorithm.iterates:
            return self.looped()
        algebraic = {loop[0].target.component for loop in self.algebraic_loops()}
        return [
            group
            for group in self.groups
            if master.name is None and not algebraic.isdisjoint(group)
            if all(components[name].capabilities.can_repeat_steps for name in group)
        ]

    def _link(self, connection: Connection) -> tuple[str, str]:
        return self._vertex[connection.source.component], self._vertex[connection.target.component]

    def _by_feedthrough(self, group: Sequence[str]) -> Sequence[str]:
        if not group[1:] or _COUPLED in group:
            return group
        inside = [
            connection
            for connection in self.connections + self.inner_connections
            if set(group).issuperset(self._link(connection))
        ]
        direct = [
            self._link(a) for a, _, depends in feedthrough_pairs(self.plant, inside) if depends
        ]
        return [
            name
            for ordered in strongly_connected_components(group[::-1], direct)
            for name in sorted(ordered, key=group.index)
        ]
