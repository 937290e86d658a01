"""Curves through the points of two tables."""

import functools
import itertools
from typing import TypeAlias

import casadi as ca

from cosim.component.expression import SX, Expr, Value, symbolic, tracing
from cosim.errors import ModelError

Piece: TypeAlias = list[SX]
"""Its left end, then the coefficients of a polynomial in the distance from there."""


def interpolate(
    x: Value, xs: Value, ys: Value, *, extend: bool = False, smooth: bool = False
) -> Expr:
    """The broken line through the points (`xs`, `ys`), at `x`. `xs` must rise.

    Beyond the ends it is level, or with `extend` it follows the first and the last segment. With
    `smooth` it is a cubic that never overshoots the points (Fritsch and Butland's).
    """
    at, knots = symbolic(x), symbolic(xs)
    pieces = _pieces(knots, symbolic(ys), smooth)
    return _evaluate(pieces, at if extend else ca.fmin(ca.fmax(at, knots[0]), knots[-1]))


def area_under(x: Value, xs: Value, ys: Value, *, smooth: bool = False) -> Expr:
    """The integral of the extended curve of `interpolate`, from the first point up to `x`."""
    integrals: list[Piece] = []
    for left, *coefficients in _pieces(symbolic(xs), symbolic(ys), smooth):
        so_far = _height(integrals[-1], left) if integrals else 0
        integrals.append([left, so_far, *(c / (k + 1) for k, c in enumerate(coefficients))])
    return _evaluate(integrals, symbolic(x))


def _pieces(knots: SX, heights: SX, smooth: bool) -> list[Piece]:
    if knots.numel() < 2 or knots.numel() != heights.numel():
        raise ModelError(
            "a curve needs two tables of one length, with at least two points; "
            f"got {knots.numel()} and {heights.numel()}"
        )
    widths = ca.diff(knots)
    if any(width.is_constant() and float(width) <= 0 for width in ca.vertsplit(widths)):
        raise ModelError("the x values of a curve must rise")
    tracing().rising.append(knots)

    slopes = ca.diff(heights) / widths
    pieces = [[knots[k], heights[k], slopes[k]] for k in range(slopes.numel())]
    if not smooth:
        return pieces
    tangents = [
        slopes[0],
        *(_tangent(widths, slopes, k) for k in range(1, len(pieces))),
        slopes[-1],
    ]
    for k, (left, right) in enumerate(itertools.pairwise(tangents)):
        bend = (3 * slopes[k] - 2 * left - right) / widths[k]
        pieces[k][2:] = left, bend, (left + right - 2 * slopes[k]) / widths[k] ** 2
    return [[*pieces[0][:3], 0, 0], *pieces, [knots[-1], heights[-1], slopes[-1], 0, 0]]


def _tangent(widths: SX, slopes: SX, k: int) -> SX:
    """A weighted harmonic mean of the slopes on each side of point `k`, or zero at a turn."""
    a, b = 2 * widths[k] + widths[k - 1], widths[k] + 2 * widths[k - 1]
    product = slopes[k - 1] * slopes[k]
    return ca.if_else(product > 0, (a + b) * product / (a * slopes[k] + b * slopes[k - 1]), 0)


def _evaluate(pieces: list[Piece], at: SX) -> Expr:
    return Expr(ca.vertcat(*(_height(_holding(pieces, x), x) for x in ca.vertsplit(at))))


def _holding(pieces: list[Piece], x: SX) -> Piece:
    """The piece that holds `x`, found by bisection."""
    half = len(pieces) // 2
    if not half:
        return pieces[0]
    below, sides = x < pieces[half][0], (_holding(pieces[:half], x), _holding(pieces[half:], x))
    return [ca.if_else(below, left, right) for left, right in zip(*sides, strict=True)]


def _height(piece: Piece, x: SX) -> SX:
    left, *coefficients = piece
    return functools.reduce(lambda y, c: y * (x - left) + c, reversed(coefficients))
