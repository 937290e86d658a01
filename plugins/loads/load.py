"""A constant-impedance consumer."""

from cosim.component import (
    Choice,
    Energy,
    Equations,
    Expr,
    Input,
    Output,
    Parameter,
    State,
    der,
    maximum,
    sqrt,
    total,
    where,
)

from ..phases import angular, between_lines, into_lines
from ..switched import Switched


class Load(Switched):
    """Constant-impedance load: a resistor and an inductor in series in each phase.

    The impedance takes `power` at `power_factor` when voltage and frequency are rated. A star is
    joined to the neutral. In a delta, three values belong to the branches ab, bc and ca.

    A new `power` changes the impedance at once, and the inductor's current stays continuous.
    Cutting a resistor's power chops the supply's current, and the voltage shows that as a spike
    whose height depends on the step. To study a rejection, use the breaker instead:
    `connected = false` opens each line at its next current zero. Only a pure resistor too small
    to draw an arc, with a rated peak current of `arc_current` or less, opens at once.
    """

    rated_voltage = Parameter("V", "Line-to-line RMS voltage", gt=0)
    rated_frequency = Parameter("Hz", "Frequency for the power factor", default=50, gt=0)
    connection = Choice("How the phases are joined", "star", "delta", default="star")
    arc_current = Parameter("A", "Least peak current that draws an arc", default=0.2, ge=0)
    power = Input("W", "Active power at rated voltage", ge=0, per_phase=True, total=True)
    power_factor = Input("1", "Lagging power factor", default=1, gt=0, le=1, per_phase=True)

    i = Output("A", "Line current, into the load", per_phase=True)
    consumed_power = Output("W", "Instantaneous power taken")

    _branch = State("A", "Current in each impedance", per_phase=True)
    _line = State("V", "Voltage on the load's side of each pole", per_phase=True)

    def equations(self) -> Equations:
        v, j, closed = self.terminal.voltage, self._branch, self.closed
        star = self.connection == "star"

        # Written with G = 1 / R and tau = L / R, which stay finite at no load.
        pf = self.power_factor
        G = self.power * (3 if star else 1) / (self.rated_voltage * pf) ** 2
        tau = sqrt(1 - pf**2) / (pf * angular(self.rated_frequency))

        if star:
            yield "poles", self._line == closed * v
            yield "impedance", j + closed * tau * der(j) == G * self._line
            yield "lines", self.i == j
        else:
            yield "poles", where(closed, self._line - v, into_lines(j) + self._anchor(G)) == 0
            yield "impedance", j + tau * der(j) == G * between_lines(self._line)
            yield "lines", self.i == closed * into_lines(j)

        yield self.terminal.current == self.i
        yield self.consumed_power == total(v * self.i)

    @property
    def draws_arc(self) -> Expr:
        peak = 6**0.5 * self.power / self.rated_voltage
        return total((peak > self.arc_current) | (self.power_factor < 1)) > 0

    def _anchor(self, G: Expr) -> Expr:
        """A vanishing current that defines the voltage of a corner which is cut off."""
        live = total(self.closed * self.terminal.voltage) / maximum(total(self.closed), 1)
        return (1e-10 * total(G) + 1e-30) * (self._line - live)

    def energy(self) -> Energy:
        return Energy(delivered=self.consumed_power)
