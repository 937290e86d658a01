"""The C of an FMU's model exchange: its kernels, and the `Ode` of `../c/model.h`."""

from collections.abc import Iterable

import casadi as ca

from cosim.compiler.codegen import c_string
from cosim.equations.symbols import column
from cosim.exporting.c_text import c_array
from cosim.exporting.specification import ExportSpec

_COMPUTED = ("output", "derivative", "indicator")


def kernels(spec: ExportSpec) -> str:
    """The C functions of model exchange, or "" if the FMU is only for co-simulation."""
    if not (ode := spec.ode):
        return ""
    values = column(
        ca.SX.sym("unused#") if v.symbol is None or v.role in _COMPUTED else v.symbol
        for v in spec.variables
    )
    discretes = ode.discretes + ode.held
    x, rows = column(ode.unknowns), column(ode.rows)
    arguments = [values, x, column(symbol for symbol, _ in discretes), ode.at_event]
    invalid = column(ca.vertcat(ca.logic_not(each.holds), each.values) for each in ode.validity)
    crossed = column([0, *((value > 0) != positive for value, positive in ode.indicators)])
    after = [*(state.at_event for state in ode.states), *(value for _, value in discretes)]
    results = {
        "ode_residuals": [rows, ca.densify(ca.jacobian(rows, x).T)],  # CasADi stores by columns.
        "ode_outputs": [
            column(v.symbol for v in spec.variables if v.role in _COMPUTED),
            column([ca.sum1(crossed), invalid]),
        ],
        "ode_event": [column(after), ode.next_time],
    }
    generator = ca.CodeGenerator("ode")
    for name, expressions in results.items():
        generator.add(ca.Function(name, arguments, expressions, {"cse": True}))
    return str(generator.dump())


def tables(spec: ExportSpec) -> tuple[list[str], str]:
    """The lines of `model.c` that model exchange needs, and the initialiser of its `Ode`."""
    assert spec.causality
    assert spec.ode
    ode, equations = spec.ode, spec.causality.equations
    unknowns = equations.structure.unknowns + equations.structure.efforts
    sampled, discretes = equations.trace.sampled, ode.discretes + ode.held

    def indices(symbols: Iterable[ca.SX], names: list[str]) -> list[str]:
        return [*(str(names.index(s.name()) if s.name() in names else -1) for s in symbols), "-1"]

    lines = [
        "#define CASADI_SYMBOL_EXPORT static __attribute__((unused))",
        '#pragma GCC diagnostic ignored "-Wunused-parameter"',
        '#include "kernels.h"',
        c_array("int guesses", indices(ode.unknowns, unknowns)),
        c_array("int samples", indices((symbol for symbol, _ in discretes), sampled)),
        c_array("char *const warnings", [*(c_string(each.format) for each in ode.validity), '""']),
    ]
    sizes = ", ".join(
        str(len(each)) for each in (ode.unknowns, discretes, ode.held, ode.indicators, ode.validity)
    )
    return lines, f"{{ode_residuals, ode_outputs, ode_event, {sizes}, guesses, samples, warnings}}"
