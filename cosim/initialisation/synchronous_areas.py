"""Synchronous areas: the parts of a plant that share one frequency.

A converter or an open breaker divides two areas.
"""

from dataclasses import dataclass

from cosim.component.ports import ThreePhase
from cosim.master.plan import Plan
from cosim.support.graphs import connected_components


@dataclass(frozen=True)
class SynchronousArea:
    components: set[str]
    buses: list[list[int]]
    """The unknowns of each three-phase node, in the file's order."""


def synchronous_areas(plan: Plan) -> list[SynchronousArea]:
    """The areas that have a three-phase node, as the last step's conductances show them."""
    buses = [
        plan.node_unknowns[node.name]
        for node in plan.plant.nodes
        if node.kind is ThreePhase and node.name in plan.node_unknowns
    ]
    electrical = {k for bus in buses for k in bus}
    links = [*buses]
    for name, instance in plan.instances.items():
        own = plan.conductors[name]
        if len(electrical.intersection(own)) > 3:
            entries = zip(instance.coupling.companion, instance.companion, strict=True)
            links += (
                [own[row], own[col]] for (row, col, _), value in entries if col >= 0 and value
            )
        else:
            links.append(own)
    groups = connected_components(range(plan.ordering.count), links)
    group_of = {k: g for g, group in enumerate(groups) for k in group}

    # A component between two areas goes with its last port. One with no port follows its inputs.
    area_of = {name: group_of[own[-1]] for name, own in plan.conductors.items() if own}
    for name in plan.instances:
        sources = (connection.source.component for connection in plan.connections.get(name, ()))
        area_of.setdefault(
            name, next((area_of[source] for source in sources if source in area_of), -1)
        )
    return [
        SynchronousArea(
            {n for n in area_of if area_of[n] == g}, [bus for bus in buses if group_of[bus[0]] == g]
        )
        for g in dict.fromkeys(group_of[bus[0]] for bus in buses)
    ]
