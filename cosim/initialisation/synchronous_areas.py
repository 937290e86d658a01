"""The parts of a plant that alternate together. A converter or open breaker divides two zones."""

from dataclasses import dataclass

from cosim.component.ports import ThreePhase
from cosim.master.plan import Plan
from cosim.support.graphs import connected_components


@dataclass(frozen=True)
class Zone:
    parts: set[str]
    buses: list[list[int]]
    """The unknowns of each three-phase node, in the file's order."""


def zones(plan: Plan) -> list[Zone]:
    """Those with a three-phase node, as the last step's conductances show them."""
    buses = [
        plan.node_unknowns[node.name]
        for node in plan.plant.nodes
        if node.kind is ThreePhase and node.name in plan.node_unknowns
    ]
    electrical = {k for bus in buses for k in bus}
    links = [*buses]
    for name, unit in plan.units.items():
        own = plan.conductors[name]
        if len(electrical.intersection(own)) > 3:
            entries = zip(unit.coupling.companion, unit.companion, strict=True)
            links += (
                [own[row], own[col]] for (row, col, _), value in entries if col >= 0 and value
            )
        else:
            links.append(own)
    groups = connected_components(range(plan.fronts.count), links)
    group_of = {k: g for g, group in enumerate(groups) for k in group}

    # A part between two zones goes with its last port, and one without ports with its signals.
    home = {name: group_of[own[-1]] for name, own in plan.conductors.items() if own}
    for name in plan.units:
        sources = (connection.source.component for connection in plan.connections.get(name, ()))
        home.setdefault(name, next((home[source] for source in sources if source in home), -1))
    return [
        Zone({n for n in home if home[n] == g}, [bus for bus in buses if group_of[bus[0]] == g])
        for g in dict.fromkeys(group_of[bus[0]] for bus in buses)
    ]
