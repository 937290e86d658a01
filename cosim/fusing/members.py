"""Joins the DAEs of components by the plant's nodes and signals."""

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import casadi as ca

from cosim.compiler.fused.dae import ZERO, Dae, Sample, Terminal
from cosim.compiler.fused.system import Link, Member, SharedUnknowns
from cosim.component.declarations import Flag
from cosim.component.expression import SX
from cosim.equations import symbols
from cosim.equations.symbols import names_in
from cosim.system.plant import Connection, Node
from cosim.system.signals import Signal


def on_nodes(daes: Mapping[str, Dae], nodes: Sequence[Node]) -> list[Member]:
    joined: dict[str, dict[str, SharedUnknowns]] = defaultdict(dict)
    for node in nodes:
        for component, port in node.ports:
            joined[component][port] = unknowns_of(node)
    return [Member(name, name, dae, joined[name]) for name, dae in daes.items()]


def unknowns_of(node: Node) -> SharedUnknowns:
    return SharedUnknowns(("node", node.name), node.name)


def with_signals(
    members: Sequence[Member], connections: Sequence[Connection]
) -> tuple[list[Member], list[Link]]:
    """A continuous signal becomes an unknown, so that it arrives with no delay.

    Any other becomes a switch in its source. It then keeps its exact value, and arrives after the
    step in which it changes.
    """
    named = {member.name: member for member in members}
    sent: dict[str, dict[tuple[str, bool], None]] = defaultdict(dict)
    received: dict[str, list[tuple[str, float, float]]] = defaultdict(list)
    nodes = {member.name: {**member.nodes} for member in members}
    links = []
    for each in connections:
        source, target = each.source, each.target
        is_switch = _is_switch(
            named[source.component].dae, source, named[target.component].dae, target
        )
        sent[source.component][source.variable, is_switch] = None
        unknown = SharedUnknowns(("signal", source.path), source.component)
        if not is_switch:
            received[target.component].append((target.variable, each.gain, each.offset))
            nodes[source.component][_sent(source.variable)] = unknown
            nodes[target.component][target.variable] = unknown
        sample = source.component, _sent(source.variable)
        links.append(
            Link(
                target.component,
                target.variable,
                sample if is_switch else unknown,
                each.gain,
                each.offset,
            )
        )

    connected = functools.cache(_connected)  # Members that are wired alike share their kernels.
    return [
        replace(
            m, dae=connected(m.dae, (*sent[m.name],), (*received[m.name],)), nodes=nodes[m.name]
        )
        for m in members
    ], links


def _sent(variable: str) -> str:
    return f"{variable}#sent"


def _value(dae: Dae, variable: str) -> SX:
    return (dae.having("parameter") | dae.having("input") | dae.outputs)[variable]


def _is_switch(sender: Dae, source: Signal, receiver: Dae, target: Signal) -> bool:
    if any(
        v.name == target.variable and isinstance(v.declaration, Flag) for v, _ in receiver.settings
    ):
        return True
    switches = {each.symbol.name() for each in sender.samples if each.kind == "switch"}
    read = names_in(_value(sender, source.variable)) - sender.having("parameter").keys()
    return bool(read) and read <= switches


def _connected(
    dae: Dae, sent: Sequence[tuple[str, bool]], received: Sequence[tuple[str, float, float]]
) -> Dae:
    if not (sent or received):
        return dae
    terminals, switches, inputs = {**dae.terminals}, [], {}
    for variable, gain, offset in received:
        symbol = ca.SX.sym(f"{variable}#received")
        terminals[variable], inputs[variable] = (
            Terminal([symbol], [ZERO], [ZERO]),
            gain * symbol + offset,
        )
    for variable, is_switch in sent:
        symbol, value = ca.SX.sym(_sent(variable)), _value(dae, variable)
        starts = dict.fromkeys(names_in(value) - {v.name for v, _ in dae.settings}, ZERO)
        starts |= {each.symbol.name(): each.start for each in dae.unknowns}
        starts |= {each.symbol.name(): each.start for each in dae.samples}
        start = symbols.replace(value, starts)
        if is_switch:
            updates = {
                each.symbol.name(): each.update for each in dae.samples if each.period is None
            }
            switches.append(Sample(symbol, symbols.replace(value, updates), start, kind="switch"))
        else:  # Its receiver may divide by it, so it must not start from zero for want of a guess.
            guess = symbols.replace(start, inputs)
            terminals[symbol.name()] = Terminal([symbol], [symbol - value], [guess])
    return replace(dae, terminals=terminals, samples=dae.samples + switches).substituted(inputs)
