"""The sampled values of a model in the limit of a short step, as states and events.

A model renews each sampled value z after every step of length dt. As dt goes to zero:

- The part of the update that is proportional to dt becomes the derivative of z, as in a filter or a
  timer. With no such part z is a discrete state.
- What remains of the update acts at events.
- A value that only repeats another quantity, one step late, becomes equal to it.
- `previous(x)` becomes x, except that it has the old sign at the event at which x crosses zero.
- A value with a period of its own is renewed at time events.
"""

from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from cosim.component.declarations import Flag
from cosim.component.expression import SX
from cosim.equations.causality import CausalEquations
from cosim.equations.symbols import column, expand, names_in, reach, replace
from cosim.exporting.model_exchange.graph import compared, followed

TINY = 1e-100
"""A value beside zero, whose square is not yet zero."""
UNWATCHED = 2
"""In place of the sign of a quantity, while its crossing zero would change nothing."""
MOST_ITERATIONS = 20
"""The updates at an event must settle within this many repetitions. The C code allows more."""


class NoOde(Exception):
    """The model needs steps of a known length. The argument says why, and ends a sentence."""


@dataclass
class Samples:
    rates: dict[str, SX] = field(default_factory=dict)
    """The derivative of each sampled value that becomes a continuous state."""
    jumps: dict[str, SX] = field(default_factory=dict)
    """The value that each one without a period takes at an event."""
    periodic: dict[str, SX] = field(default_factory=dict)
    """The value that each one with a period takes at an event."""
    copies: dict[str, SX] = field(default_factory=dict)
    """The quantity that each of the others repeats."""
    hidden: list[tuple[SX, SX]] = field(default_factory=list)
    """Further discrete states, with their values at an event: signs, and times of samples."""
    signs: set[str] = field(default_factory=set)
    """The names of those that are signs."""
    crossings: list[SX] = field(default_factory=list)
    """Event indicators, each of which is positive until a quantity crosses zero."""
    next_time: SX = field(default_factory=lambda: ca.SX(ca.inf))
    """The time of the next sample, once the event has been handled."""


def continuous_limit(equations: CausalEquations, values: dict[str, float]) -> Samples:
    """Only the samples that affect the states or the outputs are kept. Raises NoOde."""
    trace, found = equations.trace, Samples()
    operators, dt = trace.operators, trace.dt
    updates = {name: equations.expanded(value) for name, value in trace.updates.items()}
    uses = {name: names_in(value) for name, value in updates.items()}
    uses |= {symbol.name(): names_in(equations.expanded(of)) for symbol, of in operators.previous}
    running = column([*equations.rows, *equations.stored, *equations.outputs.values()])
    needed = reach(names_in(running), uses)
    if any(delay.symbol.name() in needed for delay in operators.delays):
        raise NoOde("it delays a signal")
    kept = [name for name in updates if name in needed]
    earlier = {s.name(): of for s, of in operators.previous if s.name() in needed}
    periodic = [name for name in kept if name in trace.periods]
    if any(not uses[name].isdisjoint([dt.name(), *earlier]) for name in periodic):
        raise NoOde("its periodic samples depend on the step")
    _add_periodic(found, equations, {name: updates[name] for name in periodic})

    stepwise = [name for name in kept if name not in periodic]
    before = _add_crossings(found, equations, stepwise, earlier, names_in(running))
    for name in stepwise:
        update = replace(updates[name], before)
        found.jumps[name] = replace(update, {dt.name(): ca.SX(0)})
        if not (rate := column([ca.jacobian(update, dt)])).is_zero():
            found.rates[name] = replace(rate, {dt.name(): ca.SX(0)})

    continuous = continuous_inputs(equations) | {*found.rates}
    continuous |= names_in(column([*equations.unknowns, *equations.rates]))
    in_updates = {each for name in kept for each in uses[name]}
    for name in stepwise:
        if (followed(found.jumps[name]) - {name}).isdisjoint(continuous):
            continue
        if dt.name() in uses[name] | names_in(running) or name in in_updates | compared(running):
            raise NoOde("it takes samples at every step")
        found.copies[name] = found.jumps.pop(name)
    _check_settling(found, equations, values)
    return found


def continuous_inputs(equations: CausalEquations) -> set[str]:
    """The names of the symbols that the importer may change between events."""
    variables = equations.trace.variant.variables
    inputs = equations.inputs.items()
    given = [symbol for name, symbol in inputs if not isinstance(variables[name].declaration, Flag)]
    return names_in(column([*given, equations.trace.time]))


def _add_periodic(found: Samples, equations: CausalEquations, updates: dict[str, SX]) -> None:
    """As in a run, there is a sample at each multiple of the period, but none at the start."""
    trace = equations.trace
    due: dict[str, SX] = {}
    for name, update in updates.items():
        period = trace.periods[name]
        if (key := str(period)) not in due:
            is_set, at = ca.SX.sym(f"is_set#{len(due)}"), ca.SX.sym(f"sample_time#{len(due)}")
            due[key] = ca.logic_and(is_set, trace.time >= at - 1e-9 * period)
            later = (ca.floor(trace.time / period + 2e-9) + 1) * period
            later = ca.if_else(ca.logic_or(due[key], ca.logic_not(is_set)), later, at)
            found.hidden += [(is_set, ca.SX(1)), (at, later)]
            found.next_time = ca.fmin(found.next_time, later)
        found.periodic[name] = ca.if_else(due[key], update, trace.symbols[name])


def _add_crossings(
    found: Samples,
    equations: CausalEquations,
    names: list[str],
    earlier: dict[str, SX],
    in_equations: set[str],
) -> dict[str, SX]:
    """Watch the sign of each quantity in `earlier`. Returns what stands for its `previous`."""
    trace, signs = equations.trace, {}
    before: dict[str, SX] = {}
    conditions = {symbol.name(): relation for symbol, relation in trace.operators.conditions}
    updates = column(trace.updates[name] for name in names)
    tests = [
        conditions[name] for name in reach(names_in(updates), _uses(conditions)) & {*conditions}
    ]
    elsewhere = in_equations | names_in(updates)
    for name, quantity in earlier.items():
        own = [test for test in tests if name in names_in(test)]
        if name in elsewhere or not all(_tests_signs(test, quantity, name) for test in own):
            raise NoOde("it compares each step with the one before")
        sign, x = ca.SX.sym(f"sign#{len(before)}"), equations.expanded(quantity)
        before[name] = ca.if_else(sign == UNWATCHED, x, sign * ca.fmax(ca.fabs(x), TINY))
        signs[name] = sign
        found.signs.add(sign.name())
        indicator = ca.if_else(sign == 0, 1e-12 - ca.fabs(x), sign * x)
        found.crossings.append(ca.if_else(sign == UNWATCHED, 1, indicator))

    now = column(trace.symbols[name] for name in names)
    for name, quantity in earlier.items():
        matters = ca.SX(0)
        for side in (TINY, -TINY):
            at_crossing = {quantity.name(): ca.SX(-side), name: ca.SX(side), "dt": ca.SX(0)}
            crossed = equations.expanded(replace(expand(updates, conditions), at_crossing))
            matters += ca.sum1(replace(crossed, before) != now)
        watched = ca.if_else(matters, ca.sign(equations.expanded(quantity)), UNWATCHED)
        found.hidden.append((signs[name], watched))
    return before


def _uses(definitions: dict[str, SX]) -> dict[str, set[str]]:
    return {name: names_in(value) for name, value in definitions.items()}


def _tests_signs(test: SX, quantity: SX, previous: str) -> bool:
    """Whether a comparison of a quantity and its previous value looks for a crossing of zero.

    It must not depend on their scale, nor hang on the difference that a short step leaves.
    """
    if not quantity.is_symbolic() or not names_in(test) <= {quantity.name(), previous}:
        return False

    def holds(now: float, before: float) -> float:
        return float(
            ca.evalf(replace(test, {quantity.name(): ca.SX(now), previous: ca.SX(before)}))
        )

    return all(
        len(
            {
                holds(now * size, before * size * near)
                for size in (1e-9, 1, 1e9)
                for near in (0.99, 1.01)
            }
        )
        == 1
        for now in (-1, 1)
        for before in (-1, 1)
    )


def _check_settling(found: Samples, equations: CausalEquations, values: dict[str, float]) -> None:
    """An update that counts steps never settles. That is tried at a few random points."""
    if not found.jumps:
        return
    symbols = equations.trace.symbols
    signs = [(symbol, value) for symbol, value in found.hidden if symbol.name() in found.signs]
    pairs = [*((symbols[name], jump) for name, jump in found.jumps.items()), *signs]
    z, then = column(symbol for symbol, _ in pairs), column(value for _, value in pairs)
    rates = column(found.rates.values())
    others = [s for s in ca.symvar(ca.vertcat(then, rates)) if s.name() not in names_in(z)]
    update = ca.Function("update", [z, column(others)], [then, rates])
    parameters = {variable.name for variable in equations.trace.having("parameter")}
    random = np.random.default_rng(0)
    for _ in range(5):
        point = [
            values[s.name()] if s.name() in parameters else random.uniform(0.3, 0.9) for s in others
        ]
        now = np.zeros((len(pairs), 1))
        for _ in range(MOST_ITERATIONS):
            last, (now, slopes) = now, (each.full() for each in update(now, point))
        if not (np.array_equal(last, now) and np.isfinite(slopes).all()):
            raise NoOde("it counts the steps, or divides by their length")
