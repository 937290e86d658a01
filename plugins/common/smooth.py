"""Continuous replacements for functions that Newton's method handles badly, and a sampled lag."""

from cosim.component import Expr, limit, sqrt

CREEP_SPEED = 1e-3
"""Dry friction builds up over this speed, in rad/s. A shaft that should stick creeps below it."""


def smooth_sign(speed: Expr) -> Expr:
    """The sign of a speed, with a steep slope in place of its jump."""
    return limit(speed * (1 / CREEP_SPEED), -1, 1)


def signed_square(root: Expr) -> Expr:
    """`root * abs(root)`, for a root of order one, with a slope that never quite vanishes."""
    return root * sqrt(root**2 + 1e-8)


def first_order_lag(value: Expr, target: Expr, seconds: Expr | float, dt: Expr) -> Expr:
    """The next value of a sampled first-order lag. It is stable at any step."""
    return value + dt / (seconds + dt) * (target - value)
