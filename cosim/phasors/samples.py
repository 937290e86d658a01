"""Replaces sampled lags and integrators by differential equations, so that steps can be long."""

from dataclasses import replace

import casadi as ca
import numpy as np

from cosim.compiler.fused.dae import (
    COMPARISON,
    DT,
    MODE,
    STARTING,
    Dae,
    Derivative,
    Sample,
    Unknown,
)
from cosim.component.expression import SX
from cosim.equations import symbols
from cosim.equations.graph import Graph, rewrite
from cosim.equations.symbols import column, names_in

WAVEFORM_STEP = 50e-6
"""The value of `dt` in all but the discrete updates, which see the real step."""
TRIALS = 1000
_LOGIC = {COMPARISON, ca.OP_IF_ELSE_ZERO, ca.OP_AND, ca.OP_OR, ca.OP_NOT}


def continuous_limit(dae: Dae) -> Dae:
    """The DAE in which only switches, timers, latches and periodic samples are still sampled.

    Every other sample z becomes an unknown. Its equation is its own update over one short step,
    from z - dt * der(z) to z. For a first-order lag that is exactly its differential equation.
    """
    moving = names_in(column([dae.columns, *(each.symbol for each in dae.derivatives)]))
    moving |= dae.operators.keys()
    continuous = [each for each in dae.samples if _is_continuous(each, moving)]
    step = {DT.name(): ca.SX(WAVEFORM_STEP)}
    derivatives, earlier, previous = [*dae.derivatives], {}, {}
    for each in dae.samples:
        name, rate = each.symbol.name(), ca.SX.sym(f"{each.symbol.name()}.rate")
        if each.kind == "previous":
            derivatives.append(Derivative(rate, each.update))
            previous[name] = each.update - WAVEFORM_STEP * rate
        elif any(each is other for other in continuous):
            derivatives.append(Derivative(rate, each.symbol, each.start))
            earlier[name] = each.symbol - WAVEFORM_STEP * rate
    updates = symbols.replace(column(each.update for each in continuous), earlier)
    unknowns = []
    for k, each in enumerate(continuous):
        # As in waveforms, nothing is sampled in the very short steps of a consistent start.
        residual = each.symbol - ca.if_else(STARTING, earlier[each.symbol.name()], updates[k])
        unknowns.append(Unknown(each.symbol, residual, _owner(each), each.start, "slow"))
    discrete = [
        each if each.period is None else replace(each, update=symbols.replace(each.update, step))
        for each in dae.samples
        if each.symbol.name() not in earlier
    ]
    # Assertions and discrete updates keep `previous`, as the value after the last real step.
    solved = replace(dae, unknowns=dae.unknowns + unknowns, derivatives=derivatives, validity=[])
    solved = replace(solved, samples=[], conclusions=[]).substituted(previous)
    solved = replace(solved, validity=dae.validity, conclusions=dae.conclusions).substituted(step)
    return replace(solved, samples=discrete)


def with_timer_watch(dae: Dae) -> Dae:
    """Add a sample that leaves zero when a timer passes a value with which an update compares it.

    The solver then keeps that step short. Otherwise a relay would trip up to a long step late.
    """
    timers = {
        each.symbol.name(): each.update
        for each in dae.samples
        if each.kind == "sampled" and each.period is None and DT.name() in names_in(each.update)
    }
    compared: list[SX] = []
    updates = column(each.update for each in dae.samples)
    rewrite(updates, lambda op, args: compared.extend(args if op == COMPARISON else ()))
    before = column(each for each in compared if names_in(each) & timers.keys())
    if before.is_empty():
        return dae
    passes = ca.logic_any(before != symbols.replace(before, timers))
    return replace(dae, samples=[*dae.samples, Sample(ca.SX.sym("timer_passes#"), passes)])


def _owner(sample: Sample) -> str:
    """The name without the suffix of a phase, so that the three phases share a scale."""
    name: str = sample.symbol.name()
    return name[:-2] if name[-2:] in ("_a", "_b", "_c") else name


def _is_continuous(sample: Sample, moving: set[str]) -> bool:
    if sample.kind != "sampled" or sample.period is not None:
        return False
    update = symbols.replace(sample.update, {MODE.name(): ca.SX(0)})
    read = names_in(update)
    if DT.name() in read and not _jumps(sample.symbol, update):
        return True
    graph = Graph()
    graph.add(update)
    return bool(read & moving) and not any(node.operation in _LOGIC for node in graph.nodes)


def _jumps(value: SX, update: SX) -> bool:
    """Whether a step of no length can change the value, as it does when a timer is reset.

    CasADi does not simplify logic, so this is tried with random values and random comparisons.
    """
    compared: list[SX] = []

    def at_random(operation: int, _: list[SX]) -> SX | None:
        if operation != COMPARISON:
            return None
        compared.append(ca.SX.sym("comparison#"))
        return compared[-1] != 0

    change = symbols.replace(rewrite(update, at_random), {DT.name(): ca.SX(0)}) - value
    if not (read := ca.symvar(change)):
        return not change.is_zero()
    random, shape = np.random.default_rng(0), (len(read), TRIALS)
    values = random.uniform(0.5, 2, shape) * (random.random(shape) < 0.6)
    changes = ca.Function("change", [column(read)], [change])(values).full()
    return bool((np.abs(np.nan_to_num(changes, posinf=0, neginf=0)) > 1e-9).any())
