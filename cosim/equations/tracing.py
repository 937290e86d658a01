"""Run a model's methods on symbols, and record the equations and assignments that they yield."""

import functools
import inspect
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca

from cosim.component.author_errors import locating_errors
from cosim.component.base import Energy, bare_instance, declarations
from cosim.component.caution import MOST_VALUES, Caution, kinds_of_port
from cosim.component.declarations import PHASES, Grid, Input, Parameter, Quantity, Switch, Table
from cosim.component.expression import (
    OPERATOR_SYMBOLS,
    SX,
    Delay,
    Equation,
    Expr,
    OperatorSymbols,
    broadcast,
    symbolic,
)
from cosim.component.functions import maximum, total
from cosim.component.ports import Port, ThreePhase
from cosim.component.validation import BOUND_WORDS
from cosim.equations.variant import ModelVariable, ModelVariant, Role, check_declarations
from cosim.errors import ModelError
from cosim.support import cache


@dataclass(frozen=True)
class Assertion:
    """A condition that a model expects to hold, and the warning that is given if it fails."""

    format: str
    """The warning, as a format for C's printf."""
    holds: SX
    values: SX
    """The values that the warning quotes, padded with zeros to MOST_VALUES."""
    affects: frozenset[str]
    """The kinds of port whose results are in doubt after it has failed."""

    def rewritten(self, rewrite: Callable[[SX], SX]) -> "Assertion":
        return replace(self, holds=rewrite(self.holds), values=rewrite(self.values))


@dataclass(eq=False)
class Trace:
    """A model as CasADi scalars: its DAE, its discrete updates, its start values and its checks.

    Derivatives, delays and comparisons appear as symbols, which `operators` explains. The
    dictionaries are keyed by the variable's name.
    """

    variant: ModelVariant
    symbols: dict[str, SX]
    operators: OperatorSymbols = field(default_factory=OperatorSymbols)
    equations: list[tuple[str, SX, SX]] = field(default_factory=list)
    """The label, the left side and the right side of each scalar equation."""
    updates: dict[str, SX] = field(default_factory=dict)
    starts: dict[str, SX] = field(default_factory=dict)
    periods: dict[str, SX] = field(default_factory=dict)
    """The sampling period of each sampled variable that has one."""
    guesses: dict[str, SX] = field(default_factory=dict)
    validity: list[Assertion] = field(default_factory=list)
    conclusions: list[Assertion] = field(default_factory=list)
    """Assertions that are tested only at the end of the run."""
    used: set[str] = field(default_factory=set)
    """The names of the variables that appear anywhere."""
    spare: set[str] = field(default_factory=set)
    """The hidden states and sampled values that this variant never mentions. They are left out."""
    energy: dict[str, SX] = field(default_factory=dict)
    """The terms of `Energy`, and the power into each port under the key "taken.PORT"."""

    def having(self, *roles: Role) -> list[ModelVariable]:
        """The variables that have one of the roles."""
        variables = self.variant.variables.values()
        return [v for v in variables if v.role in roles and v.name not in self.spare]

    @property
    def sampled(self) -> list[str]:
        """The names of the sampled values, with the switches first."""
        sampled = self.having("sampled")
        return [
            v.name for v in sorted(sampled, key=lambda v: not isinstance(v.declaration, Switch))
        ]

    @property
    def time(self) -> SX:
        return self.operators.time

    @property
    def dt(self) -> SX:
        return self.operators.dt

    @functools.cached_property
    def unused_lines(self) -> set[str]:
        """The voltage and the current of each line that the model neither reads nor loads."""
        read = {symbol.name() for symbol in ca.symvar(replace(self, energy={}).graph())}
        zeros = {a.name() for _, a, b in self.equations if a.is_symbolic() and b.is_zero()}
        pairs = (
            (f"{name}.{effort}", f"{name}.{flow}")
            for name, port in self.variant.ports.items()
            if isinstance(port, ThreePhase)
            for effort, flow in zip(port.effort_names, port.flow_names, strict=True)
        )
        return {name for v, i in pairs if v not in read and i in zeros for name in (v, i)}

    def graph(self) -> SX:
        """Every expression, in one column."""
        operators = self.operators
        pairs = [*operators.derivatives, *operators.conditions, *operators.previous]
        pairs += [*operators.rotations, *operators.means, *operators.quadratures]
        named = [self.updates, self.starts, self.periods, self.guesses, self.energy]
        return ca.vertcat(
            *(side for _, left, right in self.equations for side in (left, right)),
            *(part for pair in pairs for part in pair),
            *(part for delay in operators.delays for part in vars(delay).values()),
            *(value for group in named for value in group.values()),
            *(part for a in self.validity + self.conclusions for part in (a.holds, a.values)),
        )

    def rewritten(self, rewrite: Callable[[SX], SX]) -> "Trace":
        """A copy with `rewrite` applied to every expression. This trace is left as it is."""

        def pairs(items: list[tuple[Any, SX]]) -> list[tuple[Any, SX]]:
            return [(key, rewrite(value)) for key, value in items]

        def named(items: dict[str, SX]) -> dict[str, SX]:
            return {name: rewrite(value) for name, value in items.items()}

        old = self.operators
        operators = replace(
            old,
            derivatives=pairs(old.derivatives),
            conditions=pairs(old.conditions),
            previous=pairs(old.previous),
            rotations=pairs(old.rotations),
            means=pairs(old.means),
            quadratures=pairs(old.quadratures),
            delays=[
                Delay(d.symbol, *map(rewrite, (d.value, d.seconds, d.start))) for d in old.delays
            ],
        )
        return replace(
            self,
            operators=operators,
            equations=[(label, rewrite(a), rewrite(b)) for label, a, b in self.equations],
            updates=named(self.updates),
            starts=named(self.starts),
            periods=named(self.periods),
            guesses=named(self.guesses),
            validity=[each.rewritten(rewrite) for each in self.validity],
            conclusions=[each.rewritten(rewrite) for each in self.conclusions],
            energy=named(self.energy),
        )

    def fingerprint(self) -> str:
        """Text that changes whenever the compiled model would."""
        whole = self.graph()
        graph = ca.Function("model", [ca.vertcat(*ca.symvar(whole))], [whole])
        named = [self.updates, self.starts, self.periods, self.guesses]
        declared = [
            (v.name, v.role, v.unit, type(v.declaration).__name__, vars(v.declaration))
            for v in self.variant.variables.values()
        ]
        texts = (
            [[*group] for group in named],
            [[(a.format, sorted(a.affects)) for a in c] for c in (self.validity, self.conclusions)],
        )
        return f"{graph.serialize()}{declared}{texts}{inspect.getdoc(self.variant.model)}"


@cache.memoised
def trace(variant: ModelVariant) -> Trace:
    """Trace a model. Raises ModelError, with the author's file and line where there is one."""
    check_declarations(variant.model)
    traced = Trace(variant, {name: ca.SX.sym(name) for name in variant.variables})
    token = OPERATOR_SYMBOLS.set(traced.operators)
    try:
        with locating_errors(variant.model):
            _Tracer(traced).run()
    finally:
        OPERATOR_SYMBOLS.reset(token)
    return traced


class _Tracer:
    def __init__(self, traced: Trace) -> None:
        self.traced = traced
        self.variant = traced.variant
        self.values: dict[str, Any] = {"time": Expr(traced.time), "dt": Expr(traced.dt)}
        self.values["seeking"] = Expr(traced.operators.seeking)
        self.values |= {"in_phasors": self.variant.in_phasors} | dict(self.variant.choices)
        for name, declared in declarations(self.variant.model).items():
            if isinstance(declared, Grid):
                self.values[name] = [
                    *map(self._column, self.variant.rows(name, self.variant.elements(name)))
                ]
            elif isinstance(declared, Quantity | Table):
                self.values[name] = self._column(self.variant.elements(name))
            elif isinstance(declared, Port) and name in self.variant.absent:
                zeros = self._lines(declared, Expr(ca.SX.zeros(len(declared.effort_names))))
                self.values[name] = declared._bound(zeros, zeros, connected=False)
            elif isinstance(declared, Port):
                both, half = self._column(self.variant.elements(name)), len(declared.effort_names)
                effort, flow = (self._lines(declared, x) for x in (both[:half], both[half:]))
                self.values[name] = declared._bound(effort, flow, connected=True)
        self.component = bare_instance(self.variant.model, self.values)

    def run(self) -> None:
        traced = self.traced
        self._each("equations", self._equation)
        self._unused_lines()
        self._each("update", lambda item: self._assign(item, traced.updates, "sampled"))
        self._each(
            "guess", lambda item: self._assign(item, traced.guesses, "unknown", "sampled", "effort")
        )
        self._each("initial", lambda item: self._assign(item, traced.starts, "unknown", "sampled"))
        self._each("validity", lambda item: self._condition(item, traced.validity))
        self._each("conclusion", lambda item: self._condition(item, traced.conclusions))
        self._energy(self.component.energy())
        self._starts_and_periods()
        traced.used = {symbol.name() for symbol in ca.symvar(traced.graph())}
        mentioned = traced.used.union(traced.updates, traced.starts, traced.guesses)
        traced.spare = {v.name for v in traced.having("sampled", "unknown") if not v.public}
        traced.spare -= mentioned
        self._input_bounds()
        self._operator_assumptions()
        never_updated = dict.fromkeys(
            v.owner for v in traced.having("sampled") if v.name not in traced.updates
        )
        if never_updated:
            raise ModelError(f"update() never yields a next value for {', '.join(never_updated)}")

    def _column(self, variables: Iterable[ModelVariable]) -> Expr:
        return Expr(ca.vertcat(ca.SX(0, 1), *(self.traced.symbols[v.name] for v in variables)))

    def _lines(self, port: Port, conductors: Expr) -> Expr:
        """The elements that the model sees. With one phase, that is the one of its line."""
        line = self.variant.line
        return (
            conductors[PHASES.index(line)] if line and isinstance(port, ThreePhase) else conductors
        )

    def _unused_lines(self) -> None:
        for name, port in self.variant.ports.items():
            if self.variant.line and isinstance(port, ThreePhase):
                for phase, flow in zip(PHASES, port.flow_names, strict=True):
                    if phase != self.variant.line:
                        current = Expr(self.traced.symbols[f"{name}.{flow}"])
                        self._equation(("unused line", current == 0))

    def _each(self, method: str, record: Any) -> None:
        items = getattr(self.component, method)()
        if not isinstance(items, Iterator | list):
            raise ModelError(f"{method}() must yield its items, not return one or none")
        for item in items:
            try:
                record(item)
            except ModelError as error:
                if inspect.isgenerator(items):
                    items.throw(error)  # The traceback then has the line of the author's yield.
                raise

    def _equation(self, item: object) -> None:
        caption, equation = item if isinstance(item, tuple) and len(item) == 2 else ("", item)
        if not isinstance(equation, Equation) or not isinstance(caption, str):
            raise ModelError(
                'equations() must yield `left == right` or `"caption", left == right`, '
                "with a symbol on at least one side"
            )
        for k in range(equation.left.numel()):
            label = f'"{caption}"' if caption else f"number {len(self.traced.equations) + 1}"
            self.traced.equations.append((label, equation.left[k], equation.right[k]))

    def _assign(self, item: object, into: dict[str, SX], *roles: Role) -> None:
        if not (isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], Expr)):
            raise ModelError("expected `yield self.variable, value`, with a comma and no ==")
        targets, values = broadcast(*item)
        allowed = {variable.name for variable in self.traced.having(*roles)}
        for target, value in zip(ca.vertsplit(targets), ca.vertsplit(values), strict=True):
            if not target.is_symbolic() or target.name() not in allowed:
                kinds = "a State, a Sampled or a port's effort" if roles[1:] else "a Sampled"
                raise ModelError(f"only {kinds} can be given a value here, not {target}")
            if target.name() in into:
                raise ModelError(f"{target} is given more than one value")
            into[target.name()] = value

    def _condition(self, item: object, into: list[Assertion]) -> None:
        if not (isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str | Caution)):
            raise ModelError('expected `yield "warning", condition`')
        caution = item[0]
        if isinstance(caution, str):
            caution = Caution(caution.replace("{", "{{").replace("}", "}}"))
        values = [*map(symbolic, caution._values)]
        if any(value.numel() != 1 for value in values):
            raise ModelError("each value of a Caution must be one number, and not three phases")
        padded = ca.vertcat(*values, ca.SX.zeros(MOST_VALUES - len(values)))
        holds = ca.logic_all(symbolic(item[1]))
        default = kinds_of_port(None if into is self.traced.validity else ())
        affects = default if caution._affects is None else caution._affects
        into.append(Assertion(caution._format, holds, padded, affects))

    def _energy(self, energy: Energy | None) -> None:
        ports = {f"taken.{name}": self.values[name] for name in self.variant.ports}
        powers = {key: p.power_scale * total(p._effort * p._flow) for key, p in ports.items()}
        if energy is None:
            taken = total([0, *powers.values()])
            energy = Energy(supplied=maximum(-taken, 0), delivered=maximum(taken, 0))
        if not isinstance(energy, Energy):
            raise ModelError("energy() must return an Energy(...)")
        terms = powers | vars(energy)
        self.traced.energy = {name: symbolic(total(term)) for name, term in terms.items()}

    def _starts_and_periods(self) -> None:
        names = {declared: name for name, declared in declarations(self.variant.model).items()}
        for key, into in (("start", self.traced.starts), ("every", self.traced.periods)):
            for declared, name in names.items():
                given = getattr(declared, key, None)
                if given is not None:
                    value = self.values[names[given]] if isinstance(given, Parameter) else given
                    self._assign((self.values[name], value), into, "unknown", "sampled")

    def _operator_assumptions(self) -> None:
        """Check what the operators and periodic sampling assume of the model and its values."""
        traced, operators = self.traced, self.traced.operators
        if (operators.means or operators.quadratures) and not self.variant.in_phasors:
            raise ModelError("cycle_mean() and quadrature() work only under `if self.in_phasors:`")
        for symbol in ca.vertsplit(ca.vertcat(ca.SX(0, 1), *operators.rising)):
            variable = self.variant.variables.get(symbol.name() if symbol.is_symbolic() else "")
            if variable and not getattr(variable.declaration, "rising", True):
                raise ModelError(f"{variable.owner} gives x values, so declare it with rising=True")
        periods = {self.variant.variables[name].owner: p for name, p in traced.periods.items()}
        for owner, period in periods.items():
            warning = f"the step is longer than the period of {owner}, so samples are missed"
            self._condition((warning, Expr(operators.dt < 1.001 * period)), traced.validity)

    def _input_bounds(self) -> None:
        """Check the bounds of inputs during the run, since a signal can carry any value."""
        for name, declared in self.variant.declarations.items():
            if isinstance(declared, Input) and self.traced.used & {*declared.element_names(name)}:
                for relation, bound in declared.bounds.items():
                    slack = {"ge": -1e-9, "le": 1e-9}.get(relation, 0)  # For rounding.
                    holds = getattr(operator, relation)(self.values[name], bound + slack)
                    warning = f"{name} must be {BOUND_WORDS[relation]} {bound:g}"
                    self._condition((warning, holds), self.traced.validity)
