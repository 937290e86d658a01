"""Small mathematics that several models share."""

from cosim.component import (
    Component,
    Expr,
    Faults,
    limit,
    sqrt,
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


def curve_faults(model: Component, first: str, second: str, *, from_origin: bool = False) -> Faults:
    """For `check`: two tables that are the coordinates of one curve."""
    xs, ys = getattr(model, first), getattr(model, second)
    if len(xs) != len(ys):
        key, other = (first, second) if len(xs) < len(ys) else (second, first)
        yield key, f"must have one value for each of the {max(len(xs), len(ys))} in {other}"
    elif from_origin and xs and (xs[0] or ys[0]):
        yield first, f"the curve must begin at the origin; put a 0 first here and in {second}"
