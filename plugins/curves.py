"""Small mathematics that several models share."""

from collections.abc import Callable
from itertools import pairwise

from cosim.component import (
    Component,
    Expr,
    Faults,
    limit,
    sqrt,
    vector,
    where,
)

CREEP = 1e-3
"""Friction builds up over this speed, rad/s, so a shaft that should stick creeps below it."""


def direction(speed: Expr) -> Expr:
    """The sign of a speed, with a steep slope in place of its jump."""
    return limit(speed * (1 / CREEP), -1, 1)


def signed_square(root: Expr) -> Expr:
    """`root * abs(root)`, for a root of order one, with a slope that never quite vanishes."""
    return root * sqrt(root**2 + 1e-8)


def lagged(held: Expr, target: Expr, seconds: Expr | float, dt: Expr) -> Expr:
    """The next value of a sampled first-order lag. It is stable at any step."""
    return held + dt / (seconds + dt) * (target - held)


def area_under(curve: Callable[[Expr], Expr], knots: Expr, x: Expr) -> Expr:
    """The integral of a curve from its first knot up to `x`. It is exact for pieces of cubic."""

    # Whole pieces depend only on the table, so they are computed once and not in every row.
    def simpson(a: Expr, b: Expr) -> Expr:
        return (b - a) * (curve(a) + 4 * curve((a + b) / 2) + curve(b)) / 6

    whole, start = vector(0), knots[0]
    for a, b in pairwise(knots):
        whole, start = whole + where(x > b, simpson(a, b), 0), where(x > b, b, start)
    return whole + simpson(start, x)


def curve_faults(model: Component, first: str, second: str, *, from_origin: bool = False) -> Faults:
    """For `check`: two tables that are the coordinates of one curve."""
    xs, ys = getattr(model, first), getattr(model, second)
    if len(xs) != len(ys):
        key, other = (first, second) if len(xs) < len(ys) else (second, first)
        yield key, f"must have one value for each of the {max(len(xs), len(ys))} in {other}"
    elif from_origin and xs and (xs[0] or ys[0]):
        yield first, f"the curve must begin at the origin; put a 0 first here and in {second}"
