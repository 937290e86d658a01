"""The PI law that the regulators share."""

from cosim.component import Component, Equations, Expr, State, der, limit


class ProportionalIntegral(Component):
    """Its integral follows the limited output, and so can never wind up beyond a limit.

    Between the limits this is gain * (error + integral of the error / integral_time).
    """

    _reset = State("1", "The integral term")

    def command(self, push: Expr, low: Expr | float, high: Expr | float) -> Expr:
        """`push` is the gain times the error."""
        return limit(push + self._reset, low, high)

    def integral(self, achieved: Expr, integral_time: Expr) -> Equations:
        """`achieved` is the command, or what a slow actuator has made of it so far."""
        yield "integral", integral_time * der(self._reset) == achieved - self._reset
