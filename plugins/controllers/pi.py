"""The PI controller with anti-windup that the regulators share."""

from cosim.component import Component, Equations, Expr, State, der, limit


class ProportionalIntegral(Component):
    """PI control whose integral term tracks the limited output, and so cannot wind up.

    Between the limits the output is gain * (error + integral of the error / integral_time).
    """

    _reset = State("1", "The integral term")

    def command(self, proportional: Expr, low: Expr | float, high: Expr | float) -> Expr:
        """The limited output. `proportional` is the gain times the error."""
        return limit(proportional + self._reset, low, high)

    def integral(self, achieved: Expr, integral_time: Expr) -> Equations:
        """The integrator. `achieved` is the command, or the position of a slow actuator."""
        yield "integral", integral_time * der(self._reset) == achieved - self._reset
