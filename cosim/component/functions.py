"""The mathematics that equations may use. Each function works element by element."""

from collections.abc import Callable

import casadi as ca

from cosim.component.expression import SX, Expr, Value, broadcast, placeholder, symbolic
from cosim.errors import ModelError


def der(x: Value) -> Expr:
    """The time derivative of any expression. Whatever is differentiated becomes a state."""
    return placeholder("derivatives", symbolic(x))


def previous(x: Value) -> Expr:
    """The value that `x` had at the end of the step before; zero on the first step."""
    return placeholder("previous", symbolic(x))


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
    return minimum(maximum(x, low), high)


def atan2(y: Value, x: Value) -> Expr:
    """The angle of the point (x, y), from -pi to pi."""
    return Expr(ca.atan2(*broadcast(y, x)))


def interpolate(x: Value, xs: Value, ys: Value, *, extend: bool = False) -> Expr:
    """The broken line through the points (`xs`, `ys`), at `x`. `xs` must rise.

    Beyond the ends it is level, or with `extend` it follows the first and the last segment.
    """
    at, knots, heights = symbolic(x), symbolic(xs), symbolic(ys)
    count = knots.numel()
    if count < 2 or count != heights.numel():
        raise ModelError(
            "interpolate() needs two tables of one length, with at least two points; "
            f"got {count} and {heights.numel()}"
        )
    y = ca.repmat(heights[0], at.numel())
    for k in range(count - 1):
        width, along = knots[k + 1] - knots[k], at - knots[k]
        if not (extend and k == 0):
            along = ca.fmax(along, 0)
        if not (extend and k == count - 2):
            along = ca.fmin(along, width)
        y += (heights[k + 1] - heights[k]) / width * along
    return Expr(y)


def _unary(apply: Callable[[SX], SX]) -> Callable[[Value], Expr]:
    return lambda x: Expr(apply(symbolic(x)))


sqrt = _unary(ca.sqrt)
exp = _unary(ca.exp)
log = _unary(ca.log)
sin = _unary(ca.sin)
cos = _unary(ca.cos)
tan = _unary(ca.tan)
tanh = _unary(ca.tanh)
