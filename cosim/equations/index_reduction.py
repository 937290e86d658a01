"""Reduce a model's DAE to an ODE, as FMI for model exchange needs.

The states are quantities that the model differentiates. If its algebraic equations constrain some
of them, as they do the fluxes of an induction machine, only independent ones become states. The
rates of the others then follow from the derivatives of the constraints. This is Mattsson and
Soederlind's method of dummy derivatives. Ranks are found numerically, at a random point.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from cosim.component.expression import SX
from cosim.equations.causality import CausalEquations, causalities, solved_from
from cosim.equations.symbols import column, names_in, reach, replace
from cosim.equations.tracing import Trace

Matrix = NDArray[np.float64]
RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Ode:
    """Given the `states`, the `rows` determine the `unknowns`, among which are the `rates`."""

    states: dict[int, SX]
    """The symbol of each state, by its index among the model's derivatives."""
    rates: list[SX]
    unknowns: list[SX]
    rows: list[SX]


@dataclass(frozen=True)
class Causality:
    """A choice of inputs for a model's ports, with the resulting ODE if there is one.

    `needs` gives the symbols from which each symbol is computed.
    """

    equations: CausalEquations
    ode: Ode | None
    needs: dict[str, set[str]]

    def sources(self, expression: SX) -> set[str]:
        """Every symbol on which the expression depends, directly or not."""
        return reach(names_in(expression), self.needs)


def choose_causality(
    trace: Trace, values: Mapping[str, float], takes_flow: Mapping[str, bool] | None = None
) -> Causality:
    """Choose a causality, preferring one that gives an ODE.

    `values` are those of the parameters and inputs. `takes_flow` decides for the ports in it.
    """
    without_ode = []
    for equations in causalities(trace):
        if any((port in equations.takes_flow) != it for port, it in (takes_flow or {}).items()):
            continue
        for candidate in _with_zeros(equations, values):
            if ode := _reduce(candidate, values):
                needs = solved_from(ode.unknowns, [names_in(row) for row in ode.rows])
                return Causality(candidate, ode, needs or {})
        without_ode.append(Causality(equations, None, equations.needs() or {}))
    if not without_ode:
        raise ValueError(
            "its equations cannot be solved with an effort or a flow given at each port"
        )
    return without_ode[0]


def _with_zeros(
    equations: CausalEquations, values: Mapping[str, float]
) -> Iterator[CausalEquations]:
    """Yield the equations, and then versions of them with one or two zero parameters fixed.

    An inductance of zero may remove a state, and can then not be a parameter of the FMU.
    """
    yield equations
    trace = equations.trace
    zeros = [
        v.name for v in trace.having("parameter") if v.name in trace.used and not values[v.name]
    ]
    is_continuous = names_in(column(equations.rows)).isdisjoint(trace.updates)
    zeros = [name for name in zeros if "[" not in name] if is_continuous else []
    for count in (1, 2):
        for fixed in itertools.combinations(zeros[:8], count):
            yield CausalEquations(trace, equations.takes_flow, fixed)


def _reduce(equations: CausalEquations, values: Mapping[str, float]) -> Ode | None:
    """The ODE, or None if these equations have none."""
    trace, rates, stored = equations.trace, equations.rates, equations.stored
    x, inputs = column(equations.unknowns), column([*equations.inputs.values(), trace.time])
    parameters = {v.name for v in trace.having("parameter")}
    allowed = names_in(column([x, inputs, *rates])) | parameters
    if not names_in(column([*equations.rows, *stored, *equations.outputs.values()])) <= allowed:
        return None  # The model samples or delays something.

    rate_names = names_in(column(rates))
    algebraic = [row for row in equations.rows if rate_names.isdisjoint(names_in(row))]
    constraints = column([*algebraic, *stored])
    typical = RandomPoint(values, parameters, jitter=True)
    by_x, by_inputs = (typical(ca.jacobian(constraints, of)) for of in (x, inputs))
    kept = independent_rows(by_x)
    states = {k: ca.SX.sym(f"state#{k}") for k in range(len(stored)) if len(algebraic) + k in kept}
    rows = [*equations.rows, *(stored[k] - state for k, state in states.items())]
    unknowns = [*equations.unknowns, *rates]

    if dependent := [len(algebraic) + k for k in range(len(stored)) if k not in states]:
        weights = np.linalg.lstsq(by_x[kept].T, by_x[dependent].T)[0].T
        unexplained = by_inputs[dependent] - weights @ by_inputs[kept]
        if (
            np.abs(unexplained) > RANK_TOLERANCE * (1 + np.abs(weights) @ np.abs(by_inputs[kept]))
        ).any():
            return None  # The ODE would need the derivative of an input.
        sizes = np.abs(weights * np.linalg.norm(by_x[kept], axis=1))
        used = [
            k
            for k, size in zip(kept, sizes.T, strict=True)
            if (size > RANK_TOLERANCE * sizes.max(initial=0, axis=1)).any()
        ]
        coordinates = independent_rows(by_x[used].T)
        speeds = ca.SX.sym("speed#", len(coordinates))
        for k in used + dependent:
            tangent = ca.jacobian(constraints[k], column(x[j] for j in coordinates))
            along = ca.mtimes(tangent, speeds) if coordinates else ca.SX(0)
            rows.append(along - (rates[k - len(algebraic)] if k >= len(algebraic) else 0))
        unknowns += ca.vertsplit(speeds) if coordinates else []

    jacobian = ca.jacobian(column(rows), column(unknowns))
    if len(independent_rows(RandomPoint(values, parameters, jitter=False)(jacobian))) < len(
        unknowns
    ):
        return None
    return Ode(states, [rates[k] for k in states], unknowns, rows)


class RandomPoint:
    """Evaluates expressions at a random point. With `jitter`, zero parameters are set to 1e-3."""

    def __init__(self, values: Mapping[str, float], parameters: set[str], *, jitter: bool) -> None:
        self._random = np.random.default_rng(0)
        self._known = {name: values[name] or 1e-3 * jitter for name in parameters}
        self._known |= {name: value for name, value in values.items() if value}

    def __call__(self, expression: SX) -> Matrix:
        if not expression.numel():
            return np.zeros(expression.shape)
        for name in sorted(names_in(expression) - self._known.keys()):
            self._known[name] = self._random.uniform(0.3, 0.9)
        numbers = {name: ca.SX(self._known[name]) for name in names_in(expression)}
        matrix: Matrix = np.nan_to_num(ca.evalf(replace(ca.densify(expression), numbers)).full())
        return matrix


def independent_rows(matrix: Matrix) -> list[int]:
    """The index of each row that is not a linear combination of earlier rows."""
    scaled = matrix.copy()
    for axis in (1, 0, 1, 0, 1):
        scaled /= np.maximum(np.abs(scaled).max(axis=axis, keepdims=True, initial=0), 1e-300)
    kept: list[int] = []
    for k in range(len(matrix) if matrix.size else 0):
        if np.linalg.matrix_rank(scaled[[*kept, k]], tol=1e-11) > len(kept):
            kept.append(k)
    return kept
