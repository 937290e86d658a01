"""The shafts and waterways on which the fused FMU meets imported FMUs.

`compiler/fused/c/outer_nodes.c` explains how the master solves them.
"""

from collections.abc import Collection

import casadi as ca

from cosim.compiler.fused.dae import Dae, Terminal
from cosim.compiler.fused.system import Member
from cosim.component.declarations import Input
from cosim.component.ports import Port, Shaft, Water
from cosim.equations.variant import ModelVariable
from cosim.fusing.members import unknowns_of
from cosim.system.plant import Node, Plant, node_member

ADMITTANCES: dict[type[Port], float] = {Shaft: 1.0, Water: 1e-4}
"""In SI units. The results do not depend on them, but they suit the sizes of the flows."""


def outer_nodes(plant: Plant, members: Collection[str]) -> list[Node]:
    """The nodes that have both members and other components."""
    return [n for n in plant.nodes if len({name in members for name, _ in n.ports}) == 2]


def outer_members(plant: Plant, members: Collection[str]) -> list[Member]:
    """For each of those nodes, the member that stands for the other components."""
    daes = {kind: _source(kind) for kind in ADMITTANCES}
    return [
        Member(
            node_member(n.name), n.name, daes[n.kind], {"node": unknowns_of(n)}, ADMITTANCES[n.kind]
        )
        for n in outer_nodes(plant, members)
    ]


def _source(kind: type[Port]) -> Dae:
    own, effort, flow = map(ca.SX.sym, (kind.effort_names[0], "effort", "flow"))
    inputs = [
        (ModelVariable(symbol.name(), "input", unit, symbol.name(), Input(unit, "")), symbol)
        for symbol, unit in ((effort, kind.effort_unit), (flow, kind.flow_unit))
    ]
    node = Terminal([own], [ADMITTANCES[kind] * (own - effort) - flow], [effort])
    return Dae("OuterNode", inputs, terminals={"node": node})
