"""Gaussian elimination on symbols, which gives straight-line code for one sparse linear system.

An entry that is a good pivot at rated load can be zero at standstill or with no leakage, so the
system is solved in two ways. Static pivoting chooses the pivots at compile time, and measures the
growth that they cause. Partial pivoting compares the candidates at run time, and is used only when
that growth is too large.
"""

from collections import Counter
from collections.abc import Callable, Mapping

import casadi as ca
import numpy as np

from cosim.component.expression import SX
from cosim.equations.symbols import column, names_in, replace

Row = dict[int, SX]
PivotRule = Callable[[list[Row], int], tuple[int, int]]


def with_static_pivots(
    matrix: SX, right_sides: SX, a0: SX, slow: set[str], typical: Mapping[str, float]
) -> tuple[SX, SX]:
    """Solve `matrix @ X == right_sides`. Returns X, and the sum of squared unsafe multipliers.

    A pivot is preferred if it is large in its column at `typical` values, if it contains `a0` and
    so comes from a derivative, and if it contains only `slow` symbols and so can be inverted ahead
    of time. Raises ValueError if the matrix is singular for all values.
    """

    def best_at_typical_values(rows: list[Row], n: int) -> tuple[int, int]:
        candidates = _candidates(rows, n)
        entries = column(rows[i][j] for _, i, j in candidates)
        numbers = {name: ca.SX(typical.get(name, 0.7)) for name in names_in(entries)}
        sizes = np.nan_to_num(np.abs(ca.evalf(replace(entries, numbers)).full()[:, 0]))
        columns = np.array([j for _, _, j in candidates])
        ranked = (
            (
                size < 1e-3 * sizes[columns == j].max(),
                a0.name() not in names,
                not names <= slow,
                fill,
                i,
                j,
            )
            for (fill, i, j), size in zip(candidates, sizes, strict=True)
            for names in [names_in(rows[i][j])]
        )
        return min(ranked)[-2:]

    return _solve(matrix, right_sides, a0, best_at_typical_values)


def with_partial_pivoting(matrix: SX, right_sides: SX, a0: SX) -> SX:
    """Solve `matrix @ X == right_sides` for X, with row swaps that are decided at run time."""
    return _solve(matrix, right_sides, a0, _largest_pivot)[0]


def _solve(matrix: SX, right_sides: SX, positive: SX, rule: PivotRule) -> tuple[SX, SX]:
    n = matrix.size1()
    augmented = ca.sparsify(ca.horzcat(matrix, right_sides))
    rows: list[Row] = [{} for _ in range(n)]
    for i, j in zip(*augmented.sparsity().get_triplet(), strict=True):
        rows[i][j] = augmented[i, j]

    done: list[tuple[int, Row]] = []
    growth = ca.SX(0)
    while rows:
        safe = _safe_pivot(rows, n, positive)
        index, col = safe or rule(rows, n)
        pivot = rows.pop(index)
        inverse = 1 / pivot.pop(col)
        pivot = {j: value * inverse for j, value in pivot.items()}
        for row in rows:
            if col in row:
                growth += 0 if safe else (row[col] * inverse) ** 2
                _subtract(row, row.pop(col), pivot)
        done.append((col, pivot))

    solved: dict[int, Row] = {}
    solution = ca.SX(n, right_sides.size2())
    for col, row in reversed(done):
        for known in [j for j in row if j < n]:
            _subtract(row, row.pop(known), solved[known])
        solved[col] = row
        for j, value in row.items():
            solution[col, j - n] = value
    return solution, growth


def _subtract(row: Row, factor: SX, other: Row) -> None:
    for j, value in other.items():
        row[j] = row.get(j, 0) - factor * value
        if row[j].is_zero():
            del row[j]


def _candidates(rows: list[Row], n: int) -> list[tuple[int, int, int]]:
    """The fill-in that each entry would cause as the pivot, with its row and column."""
    heights = Counter(j for row in rows for j in row if j < n)
    widths = [sum(j < n for j in row) for row in rows]
    return [
        ((widths[i] - 1) * (heights[j] - 1), i, j)
        for i, row in enumerate(rows)
        for j in row
        if j < n
    ]


def _safe_pivot(rows: list[Row], n: int, positive: SX) -> tuple[int, int] | None:
    """A pivot that cannot vanish, or that has no alternative in its row or column."""
    for fill, i, j in sorted(_candidates(rows, n)):
        entry = rows[i][j]
        constant = entry.is_constant() and abs(float(entry)) > 1e-3
        if fill == 0 or constant or ca.is_equal(entry, positive):
            return i, j
    return None


def _largest_pivot(rows: list[Row], n: int) -> tuple[int, int]:
    """Bring the largest entry of a column into one row, by swaps that are made at run time."""
    col = min(_candidates(rows, n))[2]
    first, *others = (i for i, row in enumerate(rows) if col in row)
    for other in others:
        a, b = rows[first], rows[other]
        swap = ca.fabs(b[col]) > ca.fabs(a[col])
        pairs = {j: (a.get(j, 0), b.get(j, 0)) for j in sorted(a.keys() | b.keys())}
        rows[first] = {j: ca.if_else(swap, y, x) for j, (x, y) in pairs.items()}
        rows[other] = {j: ca.if_else(swap, x, y) for j, (x, y) in pairs.items()}
    return first, col
