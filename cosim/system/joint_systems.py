"""Which model-exchange FMUs are solved together, as one system of equations."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from cosim.support.graphs import strongly_connected_components
from cosim.system.plant import Connection, Plant

_ON_NODES = ""


@dataclass(frozen=True)
class JointSystem:
    """Components that share one integrator. They step as one, and the first takes the step."""

    members: list[str]
    """In the order of their signals."""
    connections: list[Connection]
    """The inner connections, which the integrator evaluates at every point."""


def joint_systems(plant: Plant) -> list[JointSystem]:
    """Every component that the master integrates is in one system, if only by itself."""
    names = [name for name, each in plant.components.items() if each.capabilities.solver]
    connections = [each for each in plant.connections if not each.once]
    candidates = [c for c in connections if _can_share_a_solver(plant, c) and not is_sampled(c)]
    vertex = {name: _ON_NODES if each.ports else name for name, each in plant.components.items()}
    graph = _Graph(vertex, connections)
    while [graph.merge(each) for each in candidates].count(True):
        pass

    inner = defaultdict(list)
    for each in candidates:
        if vertex[each.source.component] == vertex[each.target.component]:
            inner[vertex[each.source.component]].append(each)
    links = [(c.source.component, c.target.component) for own in inner.values() for c in own]
    members = defaultdict(list)
    for group in strongly_connected_components(names, links):
        for name in group:
            members[vertex[name] or name].append(name)
    return [JointSystem(own, inner[key]) for key, own in members.items()]


def is_sampled(connection: Connection) -> bool:
    """A discrete input changes only at events, so the master samples a continuous source."""
    return connection.source.kind == "continuous" and connection.target.kind != "continuous"


def _can_share_a_solver(plant: Plant, connection: Connection) -> bool:
    a, b = (plant.components[end.component] for end in (connection.source, connection.target))
    alike = (a.capabilities.solver, a.every) == (b.capabilities.solver, b.every)
    has_clocks = a.capabilities.has_clocks or b.capabilities.has_clocks
    return bool(a.capabilities.solver) and alike and not (a.ports or b.ports or has_clocks)


class _Graph:
    """The signals between the parts that step as one. `vertex` has the part of each component."""

    def __init__(self, vertex: dict[str, str], connections: Iterable[Connection]) -> None:
        self._vertex = vertex
        self._sinks: dict[str, set[str]] = defaultdict(set)
        for each in connections:
            self._sinks[vertex[each.source.component]].add(each.target.component)

    def merge(self, connection: Connection) -> bool:
        """Make one part of the connection's ends, unless that would close a new loop of signals.

        It would if a signal also went from one end to the other through a third part. A loop
        costs a delay of one step, which such a signal does not have while the ends are apart.
        """
        vertex = self._vertex
        source, target = vertex[connection.source.component], vertex[connection.target.component]
        if source == target:
            return False
        others = self._next(source) - {source, target}
        if self._reaches(others, target, avoiding=source) and not self._reaches({target}, source):
            return False
        vertex |= {name: source for name, own in vertex.items() if own == target}
        self._sinks[source] |= self._sinks.pop(target, set())
        return True

    def _next(self, part: str) -> set[str]:
        return {self._vertex[name] for name in self._sinks[part]}

    def _reaches(self, front: set[str], goal: str, avoiding: str | None = None) -> bool:
        seen = {avoiding, *front}
        while front and goal not in front:
            front = {sink for part in front for sink in self._next(part) if sink not in seen}
            seen |= front
        return bool(front)
