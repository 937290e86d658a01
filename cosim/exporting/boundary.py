"""Cuts a group of components out of a plant, and puts a boundary source on each cut node."""

from collections.abc import Collection
from dataclasses import replace

from cosim.component.declarations import PHASES
from cosim.component.ports import ThreePhase
from cosim.exporting.boundary_and_event_sources import boundary_source
from cosim.system.plant import Node, Plant
from cosim.system.signals import Signal


def cut_out(plant: Plant, members: Collection[str]) -> Plant:
    """A node that the members share with other components keeps only the members' ports."""
    nodes = [
        replace(n, ports=[port for port in n.ports if port[0] in members]) for n in plant.nodes
    ]
    connections = [
        c
        for c in plant.connections
        if c.source.component in members and c.target.component in members
    ]
    recorded = {n: s for n, s in plant.experiment.recorded.items() if s.component in members}
    return replace(
        plant.with_experiment(recorded=recorded),
        components={name: each for name, each in plant.components.items() if name in members},
        nodes=[node for node in nodes if node.ports],
        connections=connections,
        bonds=[bond for bond in plant.bonds if bond.into in connections],
        trajectories=[each for each in plant.trajectories if each.target.component in members],
    )


def live_conductors(plant: Plant, node: Node) -> tuple[int, ...]:
    """The indices of the node's conductors, without lines that are dead or that nothing uses."""
    if node.line:
        return (PHASES.index(node.line),)
    if node.kind is not ThreePhase:
        return tuple(range(len(node.kind.effort_names)))
    return tuple(
        k
        for k, effort in enumerate(node.kind.effort_names)
        if any(
            name not in plant.traces or f"{p}.{effort}" not in plant.traces[name].unused_lines
            for name, p in node.ports
        )
    )


def add_boundary_source(
    plant: Plant, node: Node, takes_flow: bool
) -> tuple[Plant, dict[str, Signal], dict[str, Signal]]:
    """The plant with a boundary source on the node, and the FMU's inputs and outputs at that node.

    The inputs are the flows if `takes_flow`, and else the efforts. A flow is positive into the
    plant.
    """
    kind, name, live = node.kind, f"{node.name}.outside", live_conductors(plant, node)
    source = boundary_source(name, kind, takes_flow, live)
    joined = [replace(n, ports=[*n.ports, (name, "port")]) if n == node else n for n in plant.nodes]
    plant = replace(plant, components=plant.components | {name: source}, nodes=joined)

    member, port = node.ports[0]
    efforts = {
        f"{node.name}.{n}": Signal(member, f"{port}.{n}", kind.effort_unit)
        for n in (kind.effort_names[k] for k in live)
    }
    per_phase = len(kind.flow_names) > 1
    flows = {
        f"{node.name}.{n}": Signal(name, f"inflow{n[-2:] if per_phase else ''}", kind.flow_unit)
        for n in (kind.flow_names[k] for k in live)
    }
    imposed, outputs = (flows, efforts) if takes_flow else (efforts, flows)
    inputs = {
        path: Signal(name, [*source.values][k], signal.unit)
        for (path, signal), k in zip(imposed.items(), live, strict=True)
    }
    return plant, inputs, outputs
