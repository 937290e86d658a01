"""Reduce a model's equations to an ODE, for model exchange.

The states are quantities that the model differentiates. If its algebraic equations bind some of
them together, as they do the fluxes of an induction machine, only independent ones become states.
The rates of the others then follow from the derivative of those equations (Mattsson and
Soederlind's dummy derivatives). Ranks are found numerically, at a random point.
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
NOISE = 1e-9


@dataclass(frozen=True)
class Ode:
    """Given the `states`, the `rows` determine the `unknowns`, among which are the `rates`."""

    states: dict[int, SX]
    """By their places among the model's derivatives."""
    rates: list[SX]
    unknowns: list[SX]
    rows: list[SX]
    validity: list[tuple[str, SX]]


@dataclass(frozen=True)
class Causality:
    """How a model meets the outside. `needs` gives the symbols that each is computed from."""

    equations: CausalEquations
    ode: Ode | None
    needs: dict[str, set[str]]

    def sources(self, expression: SX) -> set[str]:
        return reach(names_in(expression), self.needs)


def choose_causality(trace: Trace, values: Mapping[str, float]) -> Causality:
    """One that gives an ODE if there is any. `values` are those of the settings."""
    faces = []
    for equations in causalities(trace):
        for candidate in _with_zeros(equations, values):
            if ode := _reduce(candidate, values):
                needs = solved_from(ode.unknowns, [names_in(row) for row in ode.rows])
                return Causality(candidate, ode, needs or {})
        faces.append(Causality(equations, None, equations.needs() or {}))
    if not faces:
        raise ValueError(
            "its equations cannot be solved with an effort or a flow given at each port"
        )
    return faces[0]


def _with_zeros(
    equations: CausalEquations, values: Mapping[str, float]
) -> Iterator[CausalEquations]:
    """An inductance of zero may take a state away. It can then be no parameter of the FMU."""
    yield equations
    trace = equations.trace
    zeros = [
        v.name for v in trace.having("parameter") if v.name in trace.used and not values[v.name]
    ]
    zeros = [name for name in zeros if "[" not in name] if not trace.having("sampled") else []
    for count in (1, 2):
        for fixed in itertools.combinations(zeros[:8], count):
            yield CausalEquations(trace, equations.takes_flow, fixed)


def _reduce(equations: CausalEquations, values: Mapping[str, float]) -> Ode | None:
    trace, rates, stored = equations.trace, equations.rates, equations.stored
    x, outside = column(equations.unknowns), column([*equations.inputs.values(), trace.time])
    parameters = {v.name for v in trace.having("parameter")}
    allowed = names_in(column([x, outside, *rates])) | parameters
    if not names_in(column([*equations.rows, *stored, *equations.outputs.values()])) <= allowed:
        return None  # It samples or delays something.

    rate_names = names_in(column(rates))
    bare = [row for row in equations.rows if rate_names.isdisjoint(names_in(row))]
    bound = column([*bare, *stored])
    typical = _Point(values, parameters, jitter=True)
    by_x, by_outside = (typical(ca.jacobian(bound, of)) for of in (x, outside))
    kept = _independent(by_x)
    states = {k: ca.SX.sym(f"state#{k}") for k in range(len(stored)) if len(bare) + k in kept}
    rows = [*equations.rows, *(stored[k] - state for k, state in states.items())]
    unknowns = [*equations.unknowns, *rates]

    if dependent := [len(bare) + k for k in range(len(stored)) if k not in states]:
        weights = np.linalg.lstsq(by_x[kept].T, by_x[dependent].T)[0].T
        missed = by_outside[dependent] - weights @ by_outside[kept]
        if (np.abs(missed) > NOISE * (1 + np.abs(weights) @ np.abs(by_outside[kept]))).any():
            return None  # It would need the derivative of an input.
        sizes = np.abs(weights * np.linalg.norm(by_x[kept], axis=1))
        used = [
            k
            for k, size in zip(kept, sizes.T, strict=True)
            if (size > NOISE * sizes.max(initial=0, axis=1)).any()
        ]
        moving = _independent(by_x[used].T)
        speeds = ca.SX.sym("speed#", len(moving))
        for k in used + dependent:
            tangent = ca.jacobian(bound[k], column(x[j] for j in moving))
            along = ca.mtimes(tangent, speeds) if moving else ca.SX(0)
            rows.append(along - (rates[k - len(bare)] if k >= len(bare) else 0))
        unknowns += ca.vertsplit(speeds) if moving else []

    jacobian = ca.jacobian(column(rows), column(unknowns))
    if len(_independent(_Point(values, parameters, jitter=False)(jacobian))) < len(unknowns):
        return None
    stepless = {trace.dt.name(): ca.SX(0)}
    validity = [
        (text, replace(equations.expanded(holds), stepless)) for text, holds in trace.validity
    ]
    validity = [(text, holds) for text, holds in validity if names_in(holds) <= allowed]
    return Ode(states, [rates[k] for k in states], unknowns, rows, validity)


class _Point:
    """Evaluates expressions. With `jitter`, a parameter that is zero is not quite."""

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


def _independent(matrix: Matrix) -> list[int]:
    """Each row that is no combination of earlier ones."""
    scaled = matrix.copy()
    for axis in (1, 0, 1, 0, 1):
        scaled /= np.maximum(np.abs(scaled).max(axis=axis, keepdims=True, initial=0), 1e-300)
    kept: list[int] = []
    for k in range(len(matrix) if matrix.size else 0):
        if np.linalg.matrix_rank(scaled[[*kept, k]], tol=1e-11) > len(kept):
            kept.append(k)
    return kept
