"""Cut some parts out of a plant, and stand in for the rest."""

import functools
from collections.abc import Collection
from dataclasses import replace
from typing import Any, cast

from cosim.component import Component, Equations, Input, Output
from cosim.component.ports import Port
from cosim.equations.tracing import Trace, trace
from cosim.equations.variant import ModelVariant
from cosim.system.component import ComponentSpec
from cosim.system.implementations import EquationModel
from cosim.system.plant import Node, Plant
from cosim.system.signals import Signal


@functools.cache
def _stand_in(kind: type[Port], gives_flow: bool) -> Trace:
    class Boundary(Component):
        """Holds a node at an effort, or drives a flow into it."""

        port = kind()
        value = Input(
            kind.flow_unit if gives_flow else kind.effort_unit,
            "",
            per_phase=bool(kind.flow_names[1:]),
        )
        inflow = Output(kind.flow_unit, "", per_phase=bool(kind.flow_names[1:]))

        def equations(self) -> Equations:
            yield self.inflow == -self.port._flow
            yield (-self.port._flow if gives_flow else self.port._effort) == self.value

    return trace(ModelVariant(Boundary))


def cut_out(plant: Plant, members: Collection[str]) -> Plant:
    """A node that the members share with other parts keeps only the members' ports."""
    nodes = [
        replace(n, ports=[port for port in n.ports if port[0] in members]) for n in plant.nodes
    ]
    connections = [
        w
        for w in plant.connections
        if w.source.component in members and w.target.component in members
    ]
    recorded = {n: s for n, s in plant.experiment.recorded.items() if s.component in members}
    return replace(
        plant.with_experiment(recorded=recorded),
        components={
            name: component for name, component in plant.components.items() if name in members
        },
        nodes=[node for node in nodes if node.ports],
        connections=connections,
        bonds=[bond for bond in plant.bonds if bond.into in connections],
        trajectories=[
            trajectory
            for trajectory in plant.trajectories
            if trajectory.target.component in members
        ],
    )


def open_node(
    plant: Plant, node: Node, takes_flow: bool
) -> tuple[Plant, dict[str, Signal], dict[str, Signal]]:
    """The plant with a stand-in on the node, and the inputs and outputs that it has there.

    A flow is positive into the plant.
    """
    kind, name, traced = (
        node.kind,
        f"{node.name}.outside",
        _stand_in(cast(Any, node.kind), takes_flow),
    )
    given = [variable.name for variable in traced.having("input")]
    component = ComponentSpec(
        name, "boundary", EquationModel(traced), {"port": kind}, dict.fromkeys(given, 0.0), every=1
    )
    joined = [replace(n, ports=[*n.ports, (name, "port")]) if n == node else n for n in plant.nodes]
    plant = replace(
        plant,
        components=plant.components | {name: component},
        nodes=joined,
    )

    inner, port = node.ports[0]
    efforts = {
        f"{node.name}.{n}": Signal(inner, f"{port}.{n}", kind.effort_unit)
        for n in kind.effort_names
    }
    flows = {
        f"{node.name}.{n}": Signal(name, f"inflow{n[-2:] if given[1:] else ''}", kind.flow_unit)
        for n in kind.flow_names
    }
    taken, outputs = (flows, efforts) if takes_flow else (efforts, flows)
    inputs = {
        key: Signal(name, v, s.unit) for (key, s), v in zip(taken.items(), given, strict=True)
    }
    return plant, inputs, outputs
