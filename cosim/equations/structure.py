"""Structural analysis: which equations define a variable explicitly, and which must be solved.

An equation that relates only efforts, as in an ideal source or an ammeter, is a constraint row, as
in modified nodal analysis. It leaves one flow that the component cannot determine. That flow
becomes an unknown of the master, which sets it like an effort. The equation's residual is passed to
the master like a flow that must sum to zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from cosim.component.declarations import Angle
from cosim.component.expression import SX
from cosim.equations.symbols import column, expand, names_in, reach
from cosim.equations.tracing import Trace
from cosim.errors import ModelError


@dataclass(frozen=True)
class Structure:
    """The result of `analyse`. Its expressions still contain defined variables and operators."""

    definitions: dict[str, SX]
    """The expression of each variable that an equation defines explicitly."""
    unknowns: list[str]
    """The variables for which the `residuals` are solved."""
    residuals: list[SX]
    efforts: list[str]
    """What the master sets: the efforts of the ports, then the free flow of each constraint row."""
    flows: list[SX]
    """What the master sums to zero, with one entry for each of `efforts`."""
    solved_with: set[str]
    """Every symbol that the residuals and flows depend on."""
    angles: dict[str, int]
    """Each Angle among the unknowns, with the index of its derivative."""
    pure_integrators: dict[str, int]
    """Each state that feeds nothing back and so has no steady value, with its derivative's index.
    """


def analyse(trace: Trace) -> Structure:
    """Sort the equations. Raises ModelError if they cannot determine the unknowns."""
    derivatives = {s.name(): argument for s, argument in trace.operators.derivatives}
    conditions = {s.name(): argument for s, argument in trace.operators.conditions}
    uses = {name: names_in(argument) for name, argument in (derivatives | conditions).items()}
    others = [*trace.operators.rotations, *trace.operators.means, *trace.operators.quadratures]
    uses |= {symbol.name(): names_in(arguments) for symbol, arguments in others}
    all_unknowns = [variable.name for variable in trace.having("unknown", "flow")]
    _check_count(trace, all_unknowns, {name: uses[name] for name in derivatives})

    definitions: dict[str, SX] = {}
    implicit: list[tuple[str, SX]] = []
    angles = {v.name for v in trace.having("unknown") if isinstance(v.declaration, Angle)}
    definable = set(all_unknowns) - angles
    for label, left, right in trace.equations:
        for target, value in ((left, right), (right, left)):
            name = target.name() if target.is_symbolic() else None
            if name in definable and name not in reach(names_in(value), uses):
                definable.remove(name)
                definitions[name], uses[name] = value, names_in(value)
                break
        else:
            implicit.append((label, left - right))

    uses_outside_conditions = {name: used for name, used in uses.items() if name not in conditions}
    incidence = [reach(names_in(residual), uses_outside_conditions) for _, residual in implicit]
    flows = [variable.name for variable in trace.having("flow")]
    efforts = [variable.name for variable in trace.having("effort")]
    in_flows = reach(flows, uses_outside_conditions)
    # Unknowns on which no flow depends are matched first, so that the unmatched unknowns can be the
    # free flows of constraint rows.
    undefined = sorted((n for n in all_unknowns if n not in definitions), key=in_flows.__contains__)
    row_of = match(undefined, incidence)
    free = [name for name in undefined if name not in row_of]
    unmatched_rows = [row for row in range(len(implicit)) if row not in row_of.values()]
    needs = {name: incidence[row] for name, row in row_of.items()}
    if not in_flows.issuperset(free) or any(
        reach(incidence[row], needs).isdisjoint(efforts) for row in unmatched_rows
    ):
        raise ModelError(
            f"{trace.variant.model.__name__}: no equation determines {', '.join(free)}, while "
            f"equation {_join([implicit[row][0] for row in unmatched_rows])} has nothing left to "
            "determine; one of them probably names the wrong variable"
        )

    solved_with = reach(names_in(column(r for _, r in implicit)) | set(flows), uses)
    own_derivative = {
        argument.name(): k
        for k, argument in enumerate(derivatives.values())
        if argument.is_symbolic()
    }
    undifferentiated = {name: used for name, used in uses.items() if name not in derivatives}
    feedback = [r for _, r in implicit] + [*trace.updates.values()]
    feedback += [argument for argument in derivatives.values() if not argument.is_symbolic()]
    feedback += [argument for _, argument in trace.operators.previous]
    feedback += [part for delay in trace.operators.delays for part in (delay.value, delay.start)]
    fed_back = reach(names_in(column(feedback)) | set(flows), undifferentiated)
    fed_back |= names_in(expand(column(definitions.values()), conditions))
    if missing := angles - set(own_derivative):
        name = min(missing)
        raise ModelError(f"{trace.variant.model.__name__}: an Angle needs der(self.{name}) == ...")

    unknowns = [name for name in all_unknowns if name in row_of]
    pure_integrators = {
        n: own_derivative[n] for n in unknowns if n in own_derivative and n not in fed_back
    }
    return Structure(
        definitions=definitions,
        unknowns=unknowns,
        residuals=[implicit[row_of[name]][1] for name in unknowns],
        efforts=efforts + free,
        flows=[trace.symbols[name] for name in flows]
        + [implicit[row][1] for row in unmatched_rows],
        solved_with=solved_with,
        angles={name: own_derivative[name] for name in unknowns if name in angles},
        pure_integrators=pure_integrators,
    )


def _check_count(trace: Trace, unknowns: list[str], uses: dict[str, set[str]]) -> None:
    if len(trace.equations) == len(unknowns):
        return
    incidence = [reach(names_in(left - right), uses) for _, left, right in trace.equations]
    row_of = match(unknowns, incidence)
    counts = f"{len(trace.equations)} for {len(unknowns)} unknowns"
    rule = "each state, each output and each flow of a port needs one"
    if len(trace.equations) < len(unknowns):
        unmatched = ", ".join(name for name in unknowns if name not in row_of)
        message = f"too few equations: {counts} ({rule}); none is left for {unmatched}"
    else:
        unmatched_rows = [
            label for k, (label, *_) in enumerate(trace.equations) if k not in row_of.values()
        ]
        message = (
            f"too many equations: {counts} ({rule}); equation {_join(unmatched_rows)} is left over"
        )
    raise ModelError(f"{trace.variant.model.__name__}: {message}")


def match(unknowns: Sequence[str], incidence: Sequence[set[str]]) -> dict[str, int]:
    """A maximum bipartite matching, which gives the row of each unknown that has one.

    Earlier unknowns have priority, which `analyse` relies on and Hopcroft-Karp routines do not
    offer.
    """
    unknown_of: dict[int, str] = {}

    def augment(name: str, tried: set[int]) -> bool:
        for row, names in enumerate(incidence):
            if name in names and row not in tried:
                tried.add(row)
                if row not in unknown_of or augment(unknown_of[row], tried):
                    unknown_of[row] = name
                    return True
        return False

    for name in unknowns:
        augment(name, set())
    return {name: row for row, name in unknown_of.items()}


def _join(labels: list[str]) -> str:
    return " and ".join(dict.fromkeys(labels))
