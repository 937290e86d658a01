"""A model's DAE as an ODE with discrete states and events.

If the DAE reduces to an ODE exactly, that is used. But a switch may change which quantities are
states: an open pole fixes the current of an inductor, and a power factor of 1 leaves no inductor.
Every differentiated quantity is then a state q, and the equations are solved for the instant that
lies a very short backward Euler step ahead, so that the quantity is q + lag * der(q). That has a
solution in every position of the switches. A state that the switches have fixed follows its fixed
value with the time constant `lag`, so the ODE is stiff while that lasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from cosim.component.expression import SX
from cosim.component.ports import ThreePhase
from cosim.equations.causality import CausalEquations
from cosim.equations.index_reduction import Causality, RandomPoint, independent_rows
from cosim.equations.symbols import column, names_in, replace
from cosim.equations.tracing import Assertion
from cosim.exporting.model_exchange.indicators import Indicators
from cosim.exporting.model_exchange.samples import (
    NoOde,
    Samples,
    continuous_inputs,
    continuous_limit,
)

SHORT_LAG = 1e-8
"""Seconds. At 50 Hz it shifts a phase by 3 microradians."""
DERIVATIVE_LAG = 1e-6
"""The lag of a model that differentiates an input, as a capacitor does its voltage. The solver's
error in the state is divided by it, so it is longer. It shifts a phase by 0.3 milliradians."""


@dataclass(frozen=True)
class State:
    symbol: SX
    rate: SX
    at_event: SX
    """The value that it takes at an event."""
    source: int | str
    """The index of its quantity among the model's derivatives, or the name of its sampled value."""


@dataclass(frozen=True)
class HybridOde:
    """Given the states, the `rows` determine the `unknowns`. The rest is explicit in them."""

    states: list[State]
    unknowns: list[SX]
    rows: list[SX]
    outputs: dict[str, SX]
    validity: list[Assertion]
    discretes: list[tuple[SX, SX]]
    """Each discrete state, with the value that it takes at an event."""
    held: list[tuple[SX, SX]]
    """The same for each comparison, which is frozen until the next event."""
    indicators: list[tuple[SX, SX]]
    """Each event indicator, with whether it is positive until the next event."""
    next_time: SX
    at_event: SX
    """The symbol that is true while the comparisons are not frozen."""
    lag: float


@dataclass
class _Smooth:
    """The ODE before its comparisons are frozen."""

    states: list[State]
    unknowns: list[SX]
    rows: list[SX]
    known: dict[str, SX]
    """What stands for the step, and for the rates if they are not unknowns."""
    lag: float = 0.0


def hybrid_ode(causality: Causality, values: Mapping[str, float], step: float) -> HybridOde:
    """`step` stands for `dt` in the equations. Raises NoOde."""
    equations, trace = causality.equations, causality.equations.trace
    if exact := causality.ode:
        pairs = zip(exact.states.items(), exact.rates, strict=True)
        states = [State(symbol, rate, symbol, k) for (k, symbol), rate in pairs]
        samples, ode = Samples(), _Smooth(states, exact.unknowns, exact.rows, {})
    else:
        samples = continuous_limit(equations, dict(values))
        ode = _with_lag(equations, samples, values, step)
    states = ode.states + [
        State(trace.symbols[name], rate, samples.jumps[name], name)
        for name, rate in samples.rates.items()
    ]
    jumps = {name: jump for name, jump in samples.jumps.items() if name not in samples.rates}
    signs = [pair for pair in samples.hidden if pair[0].name() in samples.signs]
    watched = [*((trace.symbols[name], jump) for name, jump in jumps.items()), *signs]
    timed = [(trace.symbols[name], value) for name, value in samples.periodic.items()]
    timed += (pair for pair in samples.hidden if pair[0].name() not in samples.signs)

    at_event = ca.SX.sym("at_event#")
    continuous = names_in(column([*ode.unknowns, *(state.symbol for state in states)]))
    moving = continuous | continuous_inputs(equations)
    found = Indicators(() if _is_smooth_machine(causality) else moving, samples.signs, at_event)
    groups = [
        ode.rows,
        [*equations.outputs.values()],
        [state.rate for state in states],
        [state.at_event for state in states],
        [value for _, value in watched],
        samples.crossings,
    ]
    whole = found.frozen(replace(column(each for group in groups for each in group), ode.known))
    elements = (whole[k] for k in range(whole.numel()))
    rows, outputs, rates, resets, updates, crossings = (
        [next(elements) for _ in group] for group in groups
    )
    discretes = [(symbol, value) for (symbol, _), value in zip(watched, updates, strict=True)]
    discretes += [(symbol, replace(value, ode.known)) for symbol, value in timed]

    allowed = continuous | names_in(column([*equations.inputs.values(), trace.time]))
    allowed |= {v.name for v in trace.having("parameter")} | {s.name() for s, _ in discretes}
    known = ode.known | {trace.dt.name(): ca.SX(0)}
    validity = [
        each.rewritten(lambda part: replace(equations.expanded(part), known))
        for each in trace.validity
    ]
    return HybridOde(
        [State(s.symbol, a, b, s.source) for s, a, b in zip(states, rates, resets, strict=True)],
        ode.unknowns,
        rows,
        dict(zip(equations.outputs, outputs, strict=True)),
        [each for each in validity if names_in(column([each.holds, each.values])) <= allowed],
        discretes,
        found.held,
        found.indicators + [(each, ca.SX(1)) for each in crossings],
        samples.next_time,
        at_event,
        ode.lag,
    )


def _is_smooth_machine(causality: Causality) -> bool:
    """Whether a model takes waveforms, and has only limits and curves, none of which jumps.

    It gets no event indicators. With any, FMPy would hold the waveforms over each step of its
    solver, which makes it both slow and inexact.
    """
    equations, trace = causality.equations, causality.equations.trace
    if not causality.ode or ThreePhase not in map(type, trace.variant.ports.values()):
        return False
    parameters = {v.name for v in trace.having("parameter")}
    definitions = equations.structure.definitions
    used = equations.structure.solved_with | names_in(column(definitions.values()))
    jumps = [test for symbol, test in trace.operators.conditions if symbol.name() in used]
    return names_in(equations.expanded(column(jumps))) <= parameters


def _with_lag(
    equations: CausalEquations, samples: Samples, values: Mapping[str, float], step: float
) -> _Smooth:
    """The ODE with no lag if it needs none, or else with the shortest that will do."""
    trace = equations.trace
    copies = {trace.symbols[name]: value for name, value in samples.copies.items()}
    rows = [*equations.rows, *(symbol - value for symbol, value in copies.items())]
    readers = column([*rows, *equations.outputs.values(), *samples.rates.values()])
    in_use = [ca.sum1(column([ca.jacobian(readers, rate)]) != 0) for rate in equations.rates]
    symbols = [ca.SX.sym(f"state#{k}") for k in range(len(equations.rates))]
    parameters = {v.name for v in trace.having("parameter")}

    def with_lag(lag: float) -> _Smooth:
        ode = _Smooth([], [*equations.unknowns, *copies], [*rows], {"dt": ca.SX(step)}, lag)
        for k, (q, rate, stored) in enumerate(
            zip(symbols, equations.rates, equations.stored, strict=True)
        ):
            # The unknown is the change over the lag, since the rate would magnify its rounding.
            change = ca.SX.sym(f"change#{k}")
            ode.known |= {rate.name(): change / lag if lag else change}
            ode.unknowns.append(change)
            ode.rows.append(stored - q - (change if lag else 0))
            # A state whose rate has no coefficient rests, and catches up at the next event.
            rates, reset = ca.if_else(in_use[k], rate, 0), ca.if_else(in_use[k], q, stored)
            ode.states.append(State(q, rates, reset, k) if lag else State(q, rate, q, k))
        return ode

    def gain(ode: _Smooth) -> float | None:
        """How strongly the outputs follow the inputs. None if the equations are singular."""
        at, x = RandomPoint(values, parameters, jitter=False), column(ode.unknowns)
        f, y = (replace(column(each), ode.known) for each in (ode.rows, equations.outputs.values()))
        u = column(
            equations.inputs[name]
            for name in sorted({*equations.given, *equations.differentiated()})
        )
        if len(independent_rows(by_x := at(ca.jacobian(f, x)))) < x.numel():
            return None
        response = at(ca.jacobian(y, x)) @ np.linalg.solve(by_x, at(ca.jacobian(f, u)))
        return float(np.abs(at(ca.jacobian(y, u)) - response).sum())

    fixed = all(names_in(each) <= parameters for each in in_use)
    switched = {v.name for v in trace.having("input", "sampled")}
    coefficients = ca.jacobian(readers, column(equations.rates)) if symbols else ca.SX(0)
    is_regular = fixed or switched.isdisjoint(names_in(coefficients))
    if is_regular and gain(ode := with_lag(0)) is not None:
        return ode
    short, long = with_lag(SHORT_LAG), with_lag(DERIVATIVE_LAG)
    if (with_long := gain(long)) is None:
        raise NoOde("its equations do not determine its derivatives")
    with_short = gain(short)
    return long if with_short is None or with_short > 10 * with_long else short
