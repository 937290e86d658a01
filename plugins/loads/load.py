"""A constant-impedance consumer."""

from cosim.component import Expr, Input, Parameter, total

from .impedance import Impedance


class Load(Impedance):
    """Constant-impedance load: a resistor and an inductor in series in each phase.

    The impedance takes `power` at `power_factor` when voltage and frequency are rated.

    A new `power` changes the impedance at once, and the inductor's current stays continuous.
    Cutting a resistor's power chops the supply's current, and the voltage shows that as a spike
    whose height depends on the step. To study a rejection, use the breaker instead:
    `connected = false` opens each line at its next current zero. Only a pure resistor too small
    to draw an arc, with a rated peak current of `arc_current` or less, opens at once.
    """

    arc_current = Parameter("A", "Least peak current that draws an arc", default=0.2, ge=0)
    power = Input("W", "Active power at rated voltage", ge=0, per_phase=True, total=True)

    @property
    def demand(self) -> Expr:
        return self.power

    @property
    def draws_arc(self) -> Expr:
        peak = 6**0.5 * self.power / self.rated_voltage
        return total((peak > self.arc_current) | (self.power_factor < 1)) > 0
