"""A component's DAE as plain lists, with its explicit equations substituted away."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import casadi as ca

from cosim.compiler.initialisation import DELAY_OVER_LAG, INERTIA_SCALE
from cosim.compiler.master_interface import Mode
from cosim.component.declarations import Angle
from cosim.component.expression import SX
from cosim.equations import symbols
from cosim.equations.structure import analyse
from cosim.equations.symbols import column, expand, names_in, reach
from cosim.equations.tracing import Assertion, Trace
from cosim.equations.variant import ModelVariable, Role

TIME, DT, MODE = (ca.SX.sym(name) for name in ("time", "dt", "mode#"))
SEEKING, STARTING, RUNNING = (
    int(mode) == MODE for mode in (Mode.STEADY_STATE, Mode.CONSISTENT_START, Mode.RUNNING)
)
COMPARISON = ca.OP_SIGN
"""This operation wraps each comparison that an author wrote, so that a solver can freeze it."""
ZERO = ca.SX(0)

Kind = Literal["state", "slow", "angle"]
"""A slow unknown has no ripple that matters, and an angle grows without bound."""


def node_name(port: str) -> str:
    """In the text of a warning, this stands for the name of the node that the port is on."""
    return f"<node of {port}>"


@dataclass(frozen=True)
class Unknown:
    symbol: SX
    residual: SX
    """One of the equations, which is usually the one that determines it."""
    group: str
    """The unknowns of one group, such as the currents of a machine, share a scale."""
    start: SX = ZERO
    kind: Kind = "state"


@dataclass(frozen=True)
class Derivative:
    symbol: SX
    of: SX
    start: SX = ZERO
    """The start value of the quantity that is differentiated."""


@dataclass(frozen=True)
class Sample:
    """A value that is renewed after each step, or at each multiple of its `period`."""

    symbol: SX
    update: SX
    start: SX = ZERO
    period: SX | None = None
    kind: Literal["sampled", "switch", "previous", "watched"] = "sampled"
    """Only warnings read a watched value, so no change of it shortens a step."""


@dataclass(frozen=True)
class DelayLine:
    output: SX
    seconds: SX
    source: str
    """The name of the sample that holds its input."""
    limits_step: bool
    """Whether more than a warning depends on it."""


@dataclass(frozen=True)
class Terminal:
    """The efforts are unknowns of a node, at which the flows of all its members sum to zero."""

    efforts: list[SX]
    flows: list[SX]
    guesses: list[SX]
    """The start value of each effort, or zero if it has none."""


@dataclass(frozen=True, eq=False)
class Dae:
    """Start values may use parameters, inputs, efforts and MODE, and are never rewritten."""

    name: str
    settings: list[tuple[ModelVariable, SX]] = field(default_factory=list)
    """The parameters and the inputs, with their symbols."""
    unknowns: list[Unknown] = field(default_factory=list)
    terminals: dict[str, Terminal] = field(default_factory=dict)
    derivatives: list[Derivative] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    delays: list[DelayLine] = field(default_factory=list)
    operators: dict[str, SX] = field(default_factory=dict)
    """The argument of each `cycle_mean` and `quadrature`, by its symbol's name."""
    outputs: dict[str, SX] = field(default_factory=dict)
    """The public variables other than settings."""
    energy: dict[str, SX] = field(default_factory=dict)
    validity: list[Assertion] = field(default_factory=list)
    conclusions: list[Assertion] = field(default_factory=list)
    turning: dict[str, tuple[str, int]] = field(default_factory=dict)
    """In phasors, each quantity that varies within a cycle, with the symbol of its frame's speed
    and the turns that it makes in a cycle, which are none unless it is an angle."""

    def having(self, role: Role) -> dict[str, SX]:
        return {v.name: symbol for v, symbol in self.settings if v.role == role}

    @property
    def rows(self) -> SX:
        """The residuals, and then the flows."""
        flows = (flow for each in self.terminals.values() for flow in each.flows)
        return column([*(each.residual for each in self.unknowns), *flows])

    @property
    def columns(self) -> SX:
        """The unknowns, and then the efforts."""
        efforts = (effort for each in self.terminals.values() for effort in each.efforts)
        return column([*(each.symbol for each in self.unknowns), *efforts])

    def rewritten(self, rewrite: Callable[[SX], SX]) -> "Dae":
        """`rewrite` gets all the expressions in one column, so that they still share terms."""
        parts: list[SX] = []
        self._mapped(parts.append)
        bounds = [0, *itertools.accumulate(part.numel() for part in parts)]
        new = iter(ca.vertsplit(ca.densify(rewrite(column(parts))), bounds))
        return self._mapped(lambda _: next(new))

    def substituted(self, values: Mapping[str, SX]) -> "Dae":
        return self.rewritten(lambda expressions: symbols.replace(expressions, values))

    def _mapped(self, change: Callable[[SX], SX]) -> "Dae":
        return replace(
            self,
            unknowns=[replace(each, residual=change(each.residual)) for each in self.unknowns],
            terminals={
                name: replace(each, flows=[*map(change, each.flows)])
                for name, each in self.terminals.items()
            },
            derivatives=[replace(each, of=change(each.of)) for each in self.derivatives],
            samples=[replace(each, update=change(each.update)) for each in self.samples],
            operators={name: change(value) for name, value in self.operators.items()},
            outputs={name: change(value) for name, value in self.outputs.items()},
            energy={name: change(value) for name, value in self.energy.items()},
            validity=[each.rewritten(change) for each in self.validity],
            conclusions=[each.rewritten(change) for each in self.conclusions],
        )


def dae_of(trace: Trace) -> Dae:
    """Raises ModelError if the equations cannot determine the unknowns."""
    return _Reader(trace).dae()


class _Reader:
    def __init__(self, trace: Trace) -> None:
        self.trace, self.structure, operators = trace, analyse(trace), trace.operators
        self.operators = operators.values_in_a_run | {
            operators.seeking.name(): SEEKING,
            operators.inertia_scale.name(): ca.if_else(SEEKING, INERTIA_SCALE, 1),
            **{symbol.name(): ca.sign(relation) for symbol, relation in operators.conditions},
        }
        self.unknowns: list[Unknown] = []
        self.derivatives = [Derivative(s, q, self.start(q)) for s, q in operators.derivatives]
        self.samples = [Sample(s, value, kind="previous") for s, value in operators.previous]
        self.definitions = self.structure.definitions | self.operators

    def dae(self) -> Dae:
        trace, operators = self.trace, self.trace.operators
        self._add_unknowns()
        relaxed = self._add_samples()
        delays = self._add_delays()
        public = [v for v in trace.having("unknown", "effort", "flow", "sampled") if v.public]
        outputs = {v.name: trace.symbols[v.name] for v in public}
        dae = Dae(
            trace.variant.model.__name__,
            [(v, trace.symbols[v.name]) for v in trace.having("parameter", "input")],
            self.unknowns,
            {name: self._terminal(name) for name in trace.variant.ports},
            self.derivatives,
            self.samples,
            delays,
            {s.name(): argument for s, argument in operators.means + operators.quadratures},
            outputs,
            trace.energy,
            trace.validity,
            trace.conclusions,
        ).rewritten(lambda expressions: expand(expressions, self.definitions))
        # The derivative of a constant has no part in the equations, and nor has a wave of zero.
        zeros = [each.symbol.name() for each in dae.derivatives if each.of.is_constant()]
        zeros += [name for name, argument in dae.operators.items() if argument.is_zero()]
        return dae.substituted({"time": TIME, "dt": DT} | relaxed | dict.fromkeys(zeros, ZERO))

    def start(self, value: SX) -> SX:
        """The value at the start. Start values and guesses override explicit equations."""
        trace, operators = self.trace, self.trace.operators
        efforts = {v.name for v in trace.having("effort")}
        given = efforts | {v.name for v in trace.having("parameter", "input")} | {MODE.name()}
        at_rest = self.structure.definitions | self.operators | trace.starts
        guessed = at_rest | {n: guess for n, guess in trace.guesses.items() if n not in efforts}
        at_rest |= {delay.symbol.name(): ZERO for delay in operators.delays}
        both = ca.if_else(SEEKING, expand(value, guessed), expand(value, at_rest))
        return symbols.replace(both, dict.fromkeys(names_in(both) - given, ZERO))

    def _add_unknowns(self) -> None:
        structure, variables = self.structure, self.trace.variant.variables
        ports = len(self.trace.having("effort"))
        free = structure.efforts[ports:]
        rows = zip(
            structure.unknowns + free, structure.residuals + structure.flows[ports:], strict=True
        )
        for name, residual in rows:
            variable, symbol = variables[name], self.trace.symbols[name]
            kind: Kind = "slow" if variable.unit == "rad/s" or name in free else "state"
            if (k := structure.pure_integrators.get(name)) is not None:
                # It has no steady value, so it keeps its start value until the run begins.
                kind, residual = "slow", ca.if_else(RUNNING, residual, self.derivatives[k].symbol)
            if isinstance(variable.declaration, Angle):
                kind = "angle"
            group = variable.owner if variable.unit == "1" or kind == "angle" else variable.unit
            self.unknowns.append(Unknown(symbol, residual, group, self.start(symbol), kind))

    def _add_samples(self) -> dict[str, SX]:
        """Returns what the equations read in place of each periodic sample.

        The steady state is found in long steps. So until the run begins, an unknown stands in for
        such a sample, and moves continuously at the sample's mean rate.
        """
        trace, relaxed = self.trace, {}
        for name in trace.sampled:
            symbol, update, period = (
                trace.symbols[name],
                trace.updates[name],
                trace.periods.get(name),
            )
            is_switch, start = (
                getattr(trace.variant.variables[name].declaration, "abrupt", False),
                self.start(symbol),
            )
            if period is not None and not is_switch:
                steady = self._steady_value(name, update, period, start)
                relaxed[name] = ca.if_else(SEEKING, steady, symbol)
                update = ca.if_else(SEEKING, steady, update)
            self.samples.append(
                Sample(symbol, update, start, period, "switch" if is_switch else "sampled")
            )
        return relaxed

    def _add_delays(self) -> list[DelayLine]:
        """In the search for the steady state, a short lag stands in for each delay that matters."""
        lines, followed = [], self._read_by_equations() if self.trace.operators.delays else set()
        for delay in self.trace.operators.delays:
            name, seconds = delay.symbol.name(), expand(delay.seconds, self.operators)
            source, output = ca.SX.sym(f"{name}.input"), ca.SX.sym(f"{name}.output")
            value = output
            if name in followed:
                lag, start = seconds / DELAY_OVER_LAG, self.start(delay.start)
                value = ca.if_else(
                    SEEKING, self._steady_value(name, delay.value, lag, start), output
                )
            self.definitions[name] = ca.if_else(STARTING, delay.start, value)
            update = ca.if_else(STARTING, delay.start, delay.value)
            self.samples.append(Sample(source, update, kind="previous"))
            lines.append(DelayLine(output, seconds, source.name(), name in followed))
        return lines

    def _read_by_equations(self) -> set[str]:
        """The symbols on which more than a warning depends."""
        trace, operators = self.trace, self.trace.operators
        pairs = [
            *operators.derivatives,
            *operators.conditions,
            *operators.previous,
            *operators.means,
        ]
        pairs += [(delay.symbol, delay.value) for delay in operators.delays]
        pairs += [(trace.symbols[name], update) for name, update in trace.updates.items()]
        read = names_in(column(left - right for _, left, right in trace.equations))
        read |= {v.name for v in trace.having("sampled") if v.public}
        return reach(read, {symbol.name(): names_in(argument) for symbol, argument in pairs})

    def _steady_value(self, name: str, target: SX, lag: SX, start: SX) -> SX:
        """A new unknown, which follows `target` in the search for the steady state."""
        value, rate = ca.SX.sym(f"{name}.steady"), ca.SX.sym(f"{name}.steady.rate")
        residual = lag * rate + ca.if_else(SEEKING, value - target, 0)
        self.unknowns.append(Unknown(value, residual, name, start, "slow"))
        self.derivatives.append(Derivative(rate, value, start))
        return value

    def _terminal(self, port: str) -> Terminal:
        trace, variables = self.trace, self.trace.variant.elements(port)
        efforts, flows = (
            [v.name for v in variables if v.role == role] for role in ("effort", "flow")
        )
        guesses = [
            ca.if_else(SEEKING, expand(trace.guesses.get(name, ZERO), self.operators), 0)
            for name in efforts
        ]
        return Terminal(
            [trace.symbols[name] for name in efforts],
            [trace.symbols[name] for name in flows],
            guesses,
        )
