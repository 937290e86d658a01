"""Sort a model's equations: which define a variable outright, and which must be solved.

A *tie* is an equation that binds efforts alone, as in an ideal source or an ammeter. It leaves
one flow that the component cannot know. That flow becomes an unknown of the master, which sets it
like an effort, and the equation's mismatch is published like a flow that must come to zero.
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
    """Expressions here still hold the defined variables and the placeholders."""

    definitions: dict[str, SX]
    unknowns: list[str]
    """What `residuals` are solved for."""
    residuals: list[SX]
    efforts: list[str]
    """What the master sets: the efforts of the ports, then the free flow of each tie."""
    flows: list[SX]
    """What the master balances, one for each of `efforts`."""
    solved_with: set[str]
    """Every symbol that the residuals and flows depend on."""
    angles: dict[str, int]
    """Each Angle that the equations use, and which derivative is its own."""
    pure_integrators: dict[str, int]
    """Likewise each state that only adds something up, and so has no steady value."""


def analyse(trace: Trace) -> Structure:
    """Raises ModelError if the equations cannot determine the unknowns."""
    derivatives = {s.name(): argument for s, argument in trace.operators.derivatives}
    conditions = {s.name(): argument for s, argument in trace.operators.conditions}
    uses = {name: names_in(argument) for name, argument in (derivatives | conditions).items()}
    everything = [variable.name for variable in trace.having("unknown", "flow")]
    _check_count(trace, everything, {name: uses[name] for name in derivatives})

    definitions: dict[str, SX] = {}
    implicit: list[tuple[str, SX]] = []
    angles = {v.name for v in trace.having("unknown") if isinstance(v.declaration, Angle)}
    definable = set(everything) - angles
    for label, left, right in trace.equations:
        for target, value in ((left, right), (right, left)):
            name = target.name() if target.is_symbolic() else None
            if name in definable and name not in reach(names_in(value), uses):
                definable.remove(name)
                definitions[name], uses[name] = value, names_in(value)
                break
        else:
            implicit.append((label, left - right))

    solid = {name: used for name, used in uses.items() if name not in conditions}
    incidence = [reach(names_in(residual), solid) for _, residual in implicit]
    flows = [variable.name for variable in trace.having("flow")]
    efforts = [variable.name for variable in trace.having("effort")]
    in_flows = reach(flows, solid)
    # Unknowns that no flow depends on are matched first, so those left over can serve as ties.
    left_over = sorted((n for n in everything if n not in definitions), key=in_flows.__contains__)
    row_of = match(left_over, incidence)
    free = [name for name in left_over if name not in row_of]
    spare = [row for row in range(len(implicit)) if row not in row_of.values()]
    needs = {name: incidence[row] for name, row in row_of.items()}
    if not in_flows.issuperset(free) or any(
        reach(incidence[row], needs).isdisjoint(efforts) for row in spare
    ):
        raise ModelError(
            f"{trace.variant.model.__name__}: no equation determines {', '.join(free)}, while "
            f"equation {_listed([implicit[row][0] for row in spare])} has nothing left to "
            "determine; one of them probably names the wrong variable"
        )

    solved_with = reach(names_in(column(r for _, r in implicit)) | set(flows), uses)
    own_derivative = {
        argument.name(): k
        for k, argument in enumerate(derivatives.values())
        if argument.is_symbolic()
    }
    undifferentiated = {name: used for name, used in uses.items() if name not in derivatives}
    acting = [r for _, r in implicit] + [*trace.updates.values()]
    acting += [argument for argument in derivatives.values() if not argument.is_symbolic()]
    acting += [argument for _, argument in trace.operators.previous]
    acting += [part for delay in trace.operators.delays for part in (delay.value, delay.start)]
    acted = reach(names_in(column(acting)) | set(flows), undifferentiated)
    acted |= names_in(expand(column(definitions.values()), conditions))
    if missing := angles - set(own_derivative):
        name = min(missing)
        raise ModelError(f"{trace.variant.model.__name__}: an Angle needs der(self.{name}) == ...")

    unknowns = [name for name in everything if name in row_of]
    pure_integrators = {
        n: own_derivative[n] for n in unknowns if n in own_derivative and n not in acted
    }
    return Structure(
        definitions=definitions,
        unknowns=unknowns,
        residuals=[implicit[row_of[name]][1] for name in unknowns],
        efforts=efforts + free,
        flows=[trace.symbols[name] for name in flows] + [implicit[row][1] for row in spare],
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
        lacking = ", ".join(name for name in unknowns if name not in row_of)
        fault = f"too few equations: {counts} ({rule}); none is left for {lacking}"
    else:
        spare = [label for k, (label, *_) in enumerate(trace.equations) if k not in row_of.values()]
        fault = f"too many equations: {counts} ({rule}); equation {_listed(spare)} is left over"
    raise ModelError(f"{trace.variant.model.__name__}: {fault}")


def match(unknowns: Sequence[str], incidence: Sequence[set[str]]) -> dict[str, int]:
    """A largest pairing of unknowns with equations that hold them, favouring early unknowns."""
    owner: dict[int, str] = {}

    def place(name: str, tried: set[int]) -> bool:
        for row, names in enumerate(incidence):
            if name in names and row not in tried:
                tried.add(row)
                if row not in owner or place(owner[row], tried):
                    owner[row] = name
                    return True
        return False

    for name in unknowns:
        place(name, set())
    return {name: row for row, name in owner.items()}


def _listed(labels: list[str]) -> str:
    return " and ".join(dict.fromkeys(labels))
