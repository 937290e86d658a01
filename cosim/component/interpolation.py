"""Interpolation in look-up tables, and its integral."""

import functools
import itertools
from typing import TypeAlias

import casadi as ca

from cosim.component.expression import SX, Expr, Value, symbolic, tracing
from cosim.errors import ModelError

Piece: TypeAlias = list[SX]
"""One polynomial of a curve: its left end, then its coefficients in the distance from that end."""


def interpolate(
    x: Value, xs: Value, ys: Value, *, extend: bool = False, smooth: bool = False
) -> Expr:
    """Linear interpolation at `x` between the points (`xs`, `ys`). `xs` must rise.

    Beyond the ends the value is constant, or with `extend` it follows the first or the last
    segment. With `smooth` the curve is Fritsch and Butland's monotone cubic, which never overshoots
    the points.
    """
    at, knots = symbolic(x), symbolic(xs)
    pieces = _pieces(knots, symbolic(ys), smooth)
    return _evaluate(pieces, at if extend else ca.fmin(ca.fmax(at, knots[0]), knots[-1]))


def area_under(x: Value, xs: Value, ys: Value, *, smooth: bool = False) -> Expr:
    """The integral of the extended curve of `interpolate`, from the first point up to `x`."""
    integrals: list[Piece] = []
    for left, *coefficients in _pieces(symbolic(xs), symbolic(ys), smooth):
        so_far = _polynomial(integrals[-1], left) if integrals else 0
        integrals.append([left, so_far, *(c / (k + 1) for k, c in enumerate(coefficients))])
    return _evaluate(integrals, symbolic(x))


def _pieces(knots: SX, ys: SX, smooth: bool) -> list[Piece]:
    if knots.numel() < 2 or knots.numel() != ys.numel():
        raise ModelError(
            "a curve needs two tables of one length, with at least two points; "
            f"got {knots.numel()} and {ys.numel()}"
        )
    widths = ca.diff(knots)
    if any(width.is_constant() and float(width) <= 0 for width in ca.vertsplit(widths)):
        raise ModelError("the x values of a curve must rise")
    tracing().rising.append(knots)

    slopes = ca.diff(ys) / widths
    pieces = [[knots[k], ys[k], slopes[k]] for k in range(slopes.numel())]
    if not smooth:
        return pieces
    tangents = [
        slopes[0],
        *(_tangent(widths, slopes, k) for k in range(1, len(pieces))),
        slopes[-1],
    ]
    for k, (left, right) in enumerate(itertools.pairwise(tangents)):
        quadratic = (3 * slopes[k] - 2 * left - right) / widths[k]
        pieces[k][2:] = left, quadratic, (left + right - 2 * slopes[k]) / widths[k] ** 2
    return [[*pieces[0][:3], 0, 0], *pieces, [knots[-1], ys[-1], slopes[-1], 0, 0]]


def _tangent(widths: SX, slopes: SX, k: int) -> SX:
    """The weighted harmonic mean of the slopes beside point `k`, or zero at an extremum."""
    a, b = 2 * widths[k] + widths[k - 1], widths[k] + 2 * widths[k - 1]
    product = slopes[k - 1] * slopes[k]
    return ca.if_else(product > 0, (a + b) * product / (a * slopes[k] + b * slopes[k - 1]), 0)


def _evaluate(pieces: list[Piece], at: SX) -> Expr:
    return Expr(ca.vertcat(*(_polynomial(_piece_at(pieces, x), x) for x in ca.vertsplit(at))))


def _piece_at(pieces: list[Piece], x: SX) -> Piece:
    """The piece whose interval contains `x`, found by bisection."""
    half = len(pieces) // 2
    if not half:
        return pieces[0]
    below, sides = x < pieces[half][0], (_piece_at(pieces[:half], x), _piece_at(pieces[half:], x))
    return [ca.if_else(below, left, right) for left, right in zip(*sides, strict=True)]


def _polynomial(piece: Piece, x: SX) -> SX:
    left, *coefficients = piece
    return functools.reduce(lambda y, c: y * (x - left) + c, reversed(coefficients))
