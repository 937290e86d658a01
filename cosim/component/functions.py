"""The mathematics that equations may use. Each function works element by element."""

from collections.abc import Callable

import casadi as ca

from cosim.component.expression import (
    SX,
    Delay,
    Expr,
    Value,
    broadcast,
    operator_symbol,
    symbolic,
    tracing,
)
from cosim.errors import ModelError


def der(x: Value) -> Expr:
    """The time derivative of any expression. The expression becomes a state of the DAE."""
    return operator_symbol("derivatives", symbolic(x))


def previous(x: Value) -> Expr:
    """The value that `x` had at the end of the previous step. It is zero on the first step."""
    return operator_symbol("previous", symbolic(x))


def delay(x: Value, seconds: Value, *, start: Value = 0.0) -> Expr:
    """The value that `x` had `seconds` ago, or one step ago if the step is longer.

    `seconds` may depend only on parameters. Before a start from rest, `x` is taken to have been at
    `start`, which may be any expression. The compiled model stores 62 samples over the delay and
    interpolates between them.
    """
    delays, symbols = tracing().delays, []
    for arguments in zip(*map(ca.vertsplit, broadcast(x, seconds, start)), strict=True):
        symbols.append(ca.SX.sym(f"delay#{len(delays)}"))
        delays.append(Delay(symbols[-1], *arguments))
    return Expr(ca.vertcat(*symbols))


def cycle_mean(x: Value) -> Expr:
    """The mean of `x` over a cycle of the supply, with no delay. It is for `in_phasors` only."""
    return operator_symbol("means", symbolic(x))


def quadrature(x: Value) -> Expr:
    """The fundamental of the wave `x`, lagging by 90 degrees. It is for `in_phasors` only."""
    return operator_symbol("quadratures", symbolic(x))


def scalable_inertia(inertia: Value) -> Expr:
    """`inertia` itself, marked as a coefficient on which the steady state does not depend.

    Steady-state initialisation may then use a smaller value, to converge sooner. Mark only the
    coefficient of a derivative that is zero in the steady state, and so never an AC inductance.
    """
    return Expr(symbolic(inertia) * tracing().inertia_scale)


def prewarping(angular_frequency: Value) -> Expr:
    """One, as a factor on `der` that cancels the formula's error for a sine wave of this frequency.

    Without it a reactance is too large by 0.008 % at 400 steps a cycle, and by 0.13 % at 100.
    """
    return Expr(1 / (1 + tracing().warping * symbolic(angular_frequency) ** 2))


def rotating(x: Value, speed: Value) -> Expr:
    """`x` itself, marked as a two-axis vector that a rotor carries round at `speed`, in rad/s.

    Use it for the flux in a rotor's speed voltage and torque, if the rotor's equation is in the
    stator's frame. Otherwise the frequency error of the integration formula would act as slip.
    """
    rates, turning, rotations = symbolic(der(x)), symbolic(speed), tracing().rotations
    if (rates.numel(), turning.numel()) != (2, 1):
        raise ModelError("rotating() takes a vector of two values, alpha and beta, and one speed")
    for arguments in ((rates[0], rates[1], turning), (rates[1], rates[0], -turning)):
        rotations.append((ca.SX.sym(f"rotation#{len(rotations)}"), ca.vertcat(*arguments)))
    return vector(x) + Expr(ca.vertcat(*(symbol for symbol, _ in rotations[-2:])))


def given(setting: Expr) -> bool:
    """Whether the user gave an optional parameter or table. The result is a plain bool."""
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
    return Expr(ca.SX.binary(ca.OP_FMIN, *broadcast(a, b)))


def maximum(a: Value, b: Value) -> Expr:
    """The larger of `a` and `b`."""
    return Expr(ca.SX.binary(ca.OP_FMAX, *broadcast(a, b)))


def limit(x: Value, low: Value, high: Value) -> Expr:
    """`x`, limited to the range from `low` to `high`."""
    if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
        raise ModelError(f"limit() takes the lower bound first, but got {low} and then {high}")
    return minimum(maximum(x, low), high)


def atan2(y: Value, x: Value) -> Expr:
    """The angle of the point (x, y), from -pi to pi."""
    return Expr(ca.atan2(*broadcast(y, x)))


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
