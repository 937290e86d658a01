"""A consumer that regulates its own power."""

from cosim.component import (
    Assignments,
    Expr,
    Input,
    Parameter,
    Sampled,
    limit,
    maximum,
    sqrt,
    vector,
)

from ..common.smooth import lagged
from ..common.transforms import between_lines
from .impedance import Impedance


class ConstantPower(Impedance):
    """Load that draws more current as the voltage falls, until it cuts off, as electronics do.

    Each phase is an impedance that follows its own mean-square voltage after `response_time`. Its
    power fades to nothing between `cutoff` and nine tenths of that. With a power factor under 1,
    the power is exact only at rated frequency.
    """

    cutoff = Parameter("1", "Voltage under which it drops out, per unit", default=0.7, gt=0, lt=1)
    response_time = Parameter("s", "Mean delay of its regulation", default=0.03, ge=0.02)
    power = Input("W", "Active power", ge=0, per_phase=True, total=True)

    # Three lags in a row leave under 1 % of the ripple at twice the frequency.
    _squares = Sampled("1", "Square of each voltage, per unit, after each lag", size=9)

    @property
    def demand(self) -> Expr:
        square = maximum(self._squares[6:], 1e-6)
        return self.power / square * limit(10 * sqrt(square) / self.cutoff - 9, 0, 1)

    def update(self) -> Assignments:
        v = self.terminal.voltage
        square = (v if self.connection == "star" else between_lines(v)) ** 2 * (
            1 / self.rated_square
        )
        before = vector(square, self._squares[:6])
        yield from super().update()
        yield self._squares, lagged(self._squares, before, self.response_time / 3, self.dt)

    def guess(self) -> Assignments:
        yield self._squares, 1
