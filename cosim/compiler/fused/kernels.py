"""The generated functions of one DAE. `c/stepper.c` says what each segment of memory holds."""

import enum

import casadi as ca

from cosim.compiler.fused.dae import COMPARISON, DT, MODE, RUNNING, STARTING, TIME, Dae, Sample
from cosim.compiler.memory_layout import Kernel, hoist
from cosim.component.expression import SX
from cosim.equations.graph import rewrite
from cosim.equations.symbols import column, expand, names_in, reach, replace

TICK_TOLERANCE = 1e-6
"""A time within this fraction of a period from a sampling instant counts as that instant."""


class Change(enum.IntFlag):
    """What a change of a sampled value means to the solver."""

    RESTARTS = 1
    """It is a discontinuity."""
    NEEDS_SHORT_STEP = 2
    """The equations read the value, so a step in which it changes must be short."""
    STARTS_TIMER = 4
    """A step in which the value leaves or reaches zero must be short."""


class DaeKernels:
    def __init__(self, dae: Dae) -> None:
        self.dae = dae
        self.powers = [name for name in dae.energy if name != "stored"]
        self.p, self.u = (column(dae.having(role).values()) for role in ("parameter", "input"))
        self.z = column(each.symbol for each in dae.samples)
        self._sort_samples()
        self._prune_derivatives()
        self.follows_time = _follows_time(dae)
        """Whether the time makes it do something that a long step could pass over."""
        a0, past = ca.SX.sym("a0#"), ca.SX.sym("past#", len(self.derivatives))
        rates = {d.symbol.name(): a0 * (d.of - past[k]) for k, d in enumerate(self.derivatives)}
        parts = self._expressions()
        whole = self._freezable(expand(column(parts.values()), rates), dae.rows.numel())
        ends = [0, *ca.cumsum(ca.DM([part.numel() for part in parts.values()])).elements()]
        written = dict(zip(parts, ca.vertsplit(whole, [*map(int, ends)]), strict=True))
        jacobian = ca.sparsify(ca.jacobian(written["ROWS"], dae.columns))
        self.entries = [*zip(*jacobian.sparsity().get_triplet(), strict=True)]
        """The row and the column of each entry that the Jacobian's kernel writes."""
        written |= {"ENTRIES": column(jacobian.nonzeros()), "RELATIONS_NEW": self._relations_new}

        given = {"PARAMETERS": self.p, "INPUTS": self.u, "MODE": MODE}
        sampling = given | {"Z": self.z, "TIME": TIME, "DT": DT}
        solving = sampling | {"POINT": dae.columns, "PAST": past, "A0": a0}
        solving |= {"RELATIONS": self._relations, "FROZEN": self._frozen}
        solving |= {"DELAYED": column(line.output for line in dae.delays)}

        def kernel(reads: dict[str, SX], *segments: str) -> Kernel:
            return Kernel({**reads}, {segment: written[segment] for segment in segments})

        self.kernels = {
            "residuals": kernel(solving, "ROWS", "RELATIONS_NEW"),
            "jacobian": kernel(solving, "ENTRIES"),
            "finish": kernel(solving, "Q_NEW", "Z_NEW", "POWER_NEW", "INVALID", "UNCONCLUDED"),
            "outputs": kernel(solving, "OUTPUTS"),
            "quote": kernel(solving, "QUOTED", "QUOTED_AT_END"),
            "look_ahead": kernel(sampling, "CHANGES"),
        }
        constants = hoist([([*self.kernels.values()], names_in(self.p))], {"PARAMETERS": self.p})
        self.kernels |= {"constants": constants, "start": self._start(given)}

    def _sort_samples(self) -> None:
        """A periodic sample is scheduled if it depends on no unknown, and so can be foreseen."""
        dae = self.dae
        uses = {each.symbol.name(): names_in(each.update) for each in dae.samples}
        periodic = [each for each in dae.samples if each.period is not None]
        known = names_in(column([self.p, self.u, TIME, DT, MODE, *(s.symbol for s in periodic)]))
        self._scheduled = [
            each
            for each in periodic
            if reach(names_in(replace(each.update, {MODE.name(): ca.SX(0)})), uses) <= known
        ]
        clocks = {(str(s.period), any(s is x for x in self._scheduled)): s.period for s in periodic}
        self._periods = [*clocks.values()]
        self.clocks = [is_scheduled for _, is_scheduled in clocks]
        """For each sampling period, whether its samples are scheduled."""
        solved = names_in(column([dae.rows, *(each.of for each in dae.derivatives)]))
        self.changes = [_change(each, each.symbol.name() in solved) for each in dae.samples]

    def _prune_derivatives(self) -> None:
        dae = self.dae
        uses = {each.symbol.name(): names_in(each.of) for each in dae.derivatives}
        self.derivatives = []
        read = reach(names_in(column(self._expressions().values())), uses)
        self.derivatives = [each for each in dae.derivatives if each.symbol.name() in read]

    def _expressions(self) -> dict[str, SX]:
        dae, running = self.dae, {MODE.name(): ca.SX(0)}
        changes = (replace(_next(s), running) != s.symbol for s in self._scheduled)
        return {
            "ROWS": dae.rows,
            "Q_NEW": column(each.of for each in self.derivatives),
            "Z_NEW": column(map(_next, dae.samples)),
            "POWER_NEW": column(dae.energy[name] for name in self.powers),
            "INVALID": column(ca.logic_not(each.holds) for each in dae.validity),
            "UNCONCLUDED": column(ca.logic_not(each.holds) for each in dae.conclusions),
            "QUOTED": column(each.values for each in dae.validity),
            "QUOTED_AT_END": column(each.values for each in dae.conclusions),
            "OUTPUTS": column([*dae.outputs.values(), dae.energy.get("stored", ca.SX(0))]),
            "CHANGES": column([ca.sum1(column([0, *changes]))]),
        }

    def _freezable(self, expressions: SX, rows: int) -> SX:
        """Let the solver follow and freeze the comparisons that can change in the first `rows`."""
        expressions, unknowns = ca.cse(expressions), names_in(column([self.dae.columns, TIME]))
        found: list[SX] = []
        rewrite(expressions[:rows, 0], lambda op, args: found.extend(args * (op == COMPARISON)))
        self._frozen = ca.SX.sym("frozen#")
        count = sum(bool(names_in(each) & unknowns) for each in found)
        self._relations = ca.SX.sym("relations#", count)
        new: list[SX] = []

        def unwrapped(operation: int, operands: list[SX]) -> SX | None:
            if operation != COMPARISON:
                return None
            if len(new) == count or not names_in(operands[0]) & unknowns:
                return operands[0]
            new.append(operands[0])  # Those of the rows are met first.
            return ca.if_else(self._frozen, self._relations[len(new) - 1], operands[0])

        result = rewrite(expressions, unwrapped)
        self._relations_new = column(new)
        return result

    def _start(self, given: dict[str, SX]) -> Kernel:
        dae = self.dae
        guesses = (guess for each in dae.terminals.values() for guess in each.guesses)
        writes = {
            "ROWS": column([*(each.start for each in dae.unknowns), *guesses]),
            "Q": column(each.start for each in self.derivatives),
            "Z": column(each.start for each in dae.samples),
            "DELAYS": column(line.seconds for line in dae.delays),
            "PERIODS": column(self._periods),
        }
        return Kernel(given | {"POINT": dae.columns}, writes)


def _follows_time(dae: Dae) -> bool:
    """One comparison with the time, such as that which arms a relay, changes once and for good."""
    updates = (each.update for each in dae.samples if each.period is None)
    read = column(
        [dae.rows, *(each.of for each in dae.derivatives), *updates, *dae.energy.values()]
    )
    if TIME.name() not in names_in(read):
        return False
    thresholds: list[SX] = []

    def without_first_threshold(operation: int, operands: list[SX]) -> SX | None:
        others = [each for each in operands if not ca.is_equal(each, TIME)]
        if operation not in (ca.OP_LT, ca.OP_LE) or len(others) != 1 or thresholds:
            return None
        thresholds.append(ca.SX.sym("threshold#"))
        return thresholds[0] + others[0]

    return TIME.name() in names_in(rewrite(ca.cse(read), without_first_threshold))


def _next(sample: Sample) -> SX:
    """A step ends at each instant at which a periodic sample can change."""
    if sample.kind == "previous":
        return sample.update
    holds = STARTING
    if sample.period is not None:
        periods = TIME / sample.period
        is_between = ca.fabs(periods - ca.floor(periods + 0.5)) > TICK_TOLERANCE
        holds = ca.logic_or(holds, ca.logic_and(RUNNING, is_between))
    return ca.if_else(holds, sample.symbol, sample.update)


def _change(sample: Sample, is_solved_with: bool) -> Change:
    change = Change.RESTARTS * (sample.kind == "switch")
    if sample.period is None and (sample.kind == "switch" or is_solved_with):
        change |= Change.NEEDS_SHORT_STEP
    if sample.period is None and sample.kind == "sampled" and "dt" in names_in(sample.update):
        change |= Change.STARTS_TIMER
    return Change(change)
