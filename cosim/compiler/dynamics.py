"""Which parts of a compiled model's memory can affect its flows and each of its outputs.

A meter keeps a hundred numbers, of which a controller uses a few. A linear analysis perturbs only
those. A switch has no small changes, so nothing depends on anything through one.
"""

from typing import TYPE_CHECKING

import casadi as ca

from cosim.compiler.master_interface import FLOWS, ROOTS, Dynamics
from cosim.equations.symbols import column, names_in, reach

if TYPE_CHECKING:
    from cosim.compiler.companion import CompanionModel

_RUN_START = 10
"""Its place in the segment CONTROL of `c/stepper.c`."""


def dynamics_of(model: "CompanionModel") -> Dynamics:
    trace, structure, at = model.trace, model.structure, model.layout.indices
    operators = trace.operators
    z, rates = ([s.name() for s in ca.vertsplit(symbols)] for symbols in (model.z, model.d))
    rates = rates[: model.q.numel()]
    places = {name: [k] for name, k in zip(z, at("Z"), strict=True) if name not in model.switches}
    places |= {name: both for name, *both in zip(rates, at("Q"), at("Q_OLD"), strict=True)}
    places |= {v.name: [k] for v, k in zip(trace.having("input"), at("INPUTS"), strict=True)}

    pairs = [*operators.derivatives, *operators.conditions, *operators.previous]
    values = {symbol.name(): value for symbol, value in pairs + operators.rotations}
    values |= {name: value for name, value in trace.updates.items() if name in places}
    uses = {name: names_in(value) for name, value in (values | structure.definitions).items()}
    sources = [len(model.sampled) + line.source for line in model.delay_lines]
    uses |= {line.output.name(): {z[k]} for line, k in zip(model.delay_lines, sources, strict=True)}
    uses |= zip(structure.unknowns, map(names_in, structure.residuals), strict=True)

    def needs(names: set[str]) -> list[int]:
        return sorted(k for name in reach(names, uses) for k in places.get(name, ()))

    pure = structure.pure_integrators.values()
    roots = {name for k, name in enumerate(rates) if k not in pure}
    roots |= {v.name for v in trace.having("sampled") if v.public and v.name in places}
    parameters = dict(zip(map(str, ca.vertsplit(model.p)), at("PARAMETERS"), strict=True))
    ring = len(at("RINGS")) // max(len(model.delay_lines), 1)
    return Dynamics(
        roots=sorted(k for name in roots for k in places[name]),
        needs={ROOTS: needs(roots), FLOWS: needs(names_in(column(structure.flows)))}
        | {variable.name: needs({variable.name}) for variable in model.outputs},
        periods=[
            (places[name][0], parameters.get(str(p), -1), float(p) if p.is_constant() else 0.0)
            for name, p in trace.periods.items()
            if name in places
        ],
        delays=[
            (at("Z")[source], at("DELAYS")[k], at("RINGS")[k * ring])
            for k, source in enumerate(sources)
        ],
        run_start=at("CONTROL")[_RUN_START],
        warned=[*at("WARNED")],
    )
