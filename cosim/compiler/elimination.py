"""Gaussian elimination on symbols, giving straight-line code for one sparse system.

A pivot is fixed at compile time only where it cannot vanish. Elsewhere the generated code compares
the candidates and takes the largest, because an entry that is fine at rated load can be zero at
standstill or with no leakage.
"""

from collections import Counter

import casadi as ca

from cosim.component.expression import SX

Row = dict[int, SX]


def solve(matrix: SX, sides: SX, positive: SX) -> SX:
    """X such that `matrix @ X == sides`. The symbol `positive` is known to be more than zero.

    Raises ValueError if the matrix is singular whatever the symbols' values.
    """
    n = matrix.size1()
    augmented = ca.sparsify(ca.horzcat(matrix, sides))
    rows: list[Row] = [{} for _ in range(n)]
    for i, j in zip(*augmented.sparsity().get_triplet(), strict=True):
        rows[i][j] = augmented[i, j]

    done: list[tuple[int, Row]] = []
    while rows:
        index, col = _fixed_pivot(rows, n, positive) or _largest_pivot(rows, n)
        pivot = rows.pop(index)
        inverse = 1 / pivot.pop(col)
        pivot = {j: value * inverse for j, value in pivot.items()}
        for row in rows:
            if col in row:
                _subtract(row, row.pop(col), pivot)
        done.append((col, pivot))

    solved: dict[int, Row] = {}
    solution = ca.SX(n, sides.size2())
    for col, row in reversed(done):
        for known in [j for j in row if j < n]:
            _subtract(row, row.pop(known), solved[known])
        solved[col] = row
        for j, value in row.items():
            solution[col, j - n] = value
    return solution


def _subtract(row: Row, factor: SX, other: Row) -> None:
    for j, value in other.items():
        row[j] = row.get(j, 0) - factor * value
        if row[j].is_zero():
            del row[j]


def _heights(rows: list[Row], n: int) -> Counter[int]:
    return Counter(j for row in rows for j in row if j < n)


def _fixed_pivot(rows: list[Row], n: int, positive: SX) -> tuple[int, int] | None:
    """The safe pivot that makes least fill. One alone in its row or column has no rival."""
    heights = _heights(rows, n)
    safe = []
    for i, row in enumerate(rows):
        cols = [j for j in row if j < n]
        for j in cols:
            fill = (len(cols) - 1) * (heights[j] - 1)
            constant = row[j].is_constant() and abs(float(row[j])) > 1e-3
            if fill == 0 or constant or ca.is_equal(row[j], positive):
                safe.append((fill, i, j))
    return min(safe)[1:] if safe else None


def _largest_pivot(rows: list[Row], n: int) -> tuple[int, int]:
    """Bring the largest entry of the shortest column into one row, by swaps made at run time."""
    heights = _heights(rows, n)
    if not heights:
        raise ValueError("singular")
    col = min(heights, key=lambda j: (heights[j], j))
    first, *others = (i for i, row in enumerate(rows) if col in row)
    for other in others:
        a, b = rows[first], rows[other]
        swap = ca.fabs(b[col]) > ca.fabs(a[col])
        pairs = {j: (a.get(j, 0), b.get(j, 0)) for j in sorted(a.keys() | b.keys())}
        rows[first] = {j: ca.if_else(swap, y, x) for j, (x, y) in pairs.items()}
        rows[other] = {j: ca.if_else(swap, x, y) for j, (x, y) in pairs.items()}
    return first, col
