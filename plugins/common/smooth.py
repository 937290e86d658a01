"""Small mathematics that several models share."""

from cosim.component import Expr, limit, sqrt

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
