"""The mathematics that equations may use. Each function works element by element."""

import functools
import itertools
from collections.abc import Callable

import casadi as ca

from cosim.component.expression import (
    SX,
    Expr,
    Mode,
    Value,
    broadcast,
    placeholder,
    symbolic,
    tracing,
)
from cosim.errors import ModelError


def der(x: Value) -> Expr:
    """The time derivative of any expression. Whatever is differentiated becomes a state."""
    return placeholder("derivatives", symbolic(x))


def previous(x: Value) -> Expr:
    """The value that `x` had at the end of the step before; zero on the first step."""
    return placeholder("previous", symbolic(x))


def delay(x: Value, seconds: Value, *, start: Value = 0.0) -> Expr:
    """The value that `x` had `seconds` ago, or one step ago if that is longer.

    `seconds` may depend on parameters only. Before a start from rest, `x` is taken to have been at
    `start`, which may be any expression. The past is kept as 62 samples over the delay.
    """
    held, results = tracing(), []
    settling, seeking = held.mode == int(Mode.SETTLE), held.mode == int(Mode.SEEK)
    for now, length, first in zip(*map(ca.vertsplit, broadcast(x, seconds, start)), strict=True):
        last, late = (ca.SX.sym(f"{name}#{len(held.delays)}") for name in ("last", "late"))
        # Samples never repeat exactly, so the search for a steady state uses a short lag.
        lagging = last + held.dt / (length / 20 + held.dt) * (now - last)
        held.delayed.append(len(held.previous))
        held.previous.append((last, ca.if_else(settling, first, ca.if_else(seeking, lagging, now))))
        held.delays.append((late, length))
        results.append(ca.if_else(settling, first, late))
    return Expr(ca.vertcat(*results))


def given(setting: Expr) -> bool:
    """Whether the user gave an optional parameter or table. It is a plain bool."""
    return not hasattr(setting, "__len__") or len(setting) > 0


def vector(*parts: Value) -> Expr:
    """The parts joined end to end, as in `vector(i_a, i_b, i_c)`."""
    return Expr(symbolic(parts))


def total(x: Value) -> Expr:
    """The sum of the elements."""
    return Expr(ca.sum1(symbolic(x)))


def where(condition: Value, if_true: Value, if_false: Value) -> Expr:
    """A piecewise term. The side that is not chosen may be infinite or undefined."""
    return Expr(ca.if_else(*broadcast(condition, if_true, if_false)))


def minimum(a: Value, b: Value) -> Expr:
    """The smaller of `a` and `b`."""
    return Expr(ca.fmin(*broadcast(a, b)))


def maximum(a: Value, b: Value) -> Expr:
    """The larger of `a` and `b`."""
    return Expr(ca.fmax(*broadcast(a, b)))


def limit(x: Value, low: Value, high: Value) -> Expr:
    """`x`, held between `low` and `high`."""
    if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
        raise ModelError(f"limit() takes the lower bound first, but got {low} and then {high}")
    return minimum(maximum(x, low), high)


def atan2(y: Value, x: Value) -> Expr:
    """The angle of the point (x, y), from -pi to pi."""
    return Expr(ca.atan2(*broadcast(y, x)))


def interpolate(
    x: Value, xs: Value, ys: Value, *, extend: bool = False, smooth: bool = False
) -> Expr:
    """The broken line through the points (`xs`, `ys`), at `x`. `xs` must rise.

    Beyond the ends it is level, or with `extend` it follows the first and the last segment. With
    `smooth` it is a cubic that never overshoots the points (Fritsch and Butland's).
    """
    at, knots, heights = symbolic(x), symbolic(xs), symbolic(ys)
    if knots.numel() < 2 or knots.numel() != heights.numel():
        raise ModelError(
            "interpolate() needs two tables of one length, with at least two points; "
            f"got {knots.numel()} and {heights.numel()}"
        )
    widths = ca.diff(knots)
    if any(width.is_constant() and float(width) <= 0 for width in ca.vertsplit(widths)):
        raise ModelError("the x values of interpolate() must rise")
    tracing().rising.append(knots)
    if not extend:
        at = ca.fmin(ca.fmax(at, knots[0]), knots[-1])

    # Each piece is its left end, then the coefficients of a polynomial in the distance from there.
    slopes = ca.diff(heights) / widths
    pieces = [[knots[k], heights[k], slopes[k]] for k in range(slopes.numel())]
    if smooth:
        tangents = [
            slopes[0],
            *(_tangent(widths, slopes, k) for k in range(1, len(pieces))),
            slopes[-1],
        ]
        for k, (left, right) in enumerate(itertools.pairwise(tangents)):
            bend = (3 * slopes[k] - 2 * left - right) / widths[k]
            pieces[k][2:] = left, bend, (left + right - 2 * slopes[k]) / widths[k] ** 2
        pieces = [[*pieces[0][:3], 0, 0], *pieces, [knots[-1], heights[-1], slopes[-1], 0, 0]]

    def piece(value: SX, among: list[list[SX]]) -> SX:
        """The one that holds `value`, found by bisection."""
        half = len(among) // 2
        if not half:
            return ca.vertcat(*among[0])
        return ca.if_else(
            value < among[half][0], piece(value, among[:half]), piece(value, among[half:])
        )

    def height(value: SX) -> SX:
        left, *coefficients = ca.vertsplit(piece(value, pieces))
        return functools.reduce(lambda y, c: y * (value - left) + c, reversed(coefficients))

    return Expr(ca.vertcat(*map(height, ca.vertsplit(at))))


def _tangent(widths: SX, slopes: SX, k: int) -> SX:
    """A weighted harmonic mean of the slopes on each side of point `k`, or zero at a turn."""
    a, b = 2 * widths[k] + widths[k - 1], widths[k] + 2 * widths[k - 1]
    product = slopes[k - 1] * slopes[k]
    return ca.if_else(product > 0, (a + b) * product / (a * slopes[k] + b * slopes[k - 1]), 0)


def _unary(apply: Callable[[SX], SX]) -> Callable[[Value], Expr]:
    return lambda x: Expr(apply(symbolic(x)))


floor = _unary(ca.floor)
sqrt = _unary(ca.sqrt)
exp = _unary(ca.exp)
log = _unary(ca.log)
sin = _unary(ca.sin)
cos = _unary(ca.cos)
tan = _unary(ca.tan)
tanh = _unary(ca.tanh)
