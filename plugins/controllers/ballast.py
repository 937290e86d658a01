"""What the electronic load controllers share."""

from cosim.component import (
    Choice,
    Conditions,
    Energy,
    Equations,
    Expr,
    Input,
    Output,
    Parameter,
    limit,
    maximum,
    minimum,
    total,
    vector,
)

from ..common.poles import Switched
from .pi import ProportionalIntegral


class Ballast(Switched, ProportionalIntegral):
    """A resistor in star, and the regulator that decides how much of it each phase gets."""

    rated_power = Parameter("W", "Of the whole ballast at rated voltage", gt=0)
    rated_voltage = Parameter("V", "Line-to-line RMS; the target if voltage is regulated", gt=0)
    regulates = Choice("What it holds", "frequency", "voltage", default="frequency")
    balancing = Choice("Whether it evens out the phases", "none", "per_phase", default="none")
    frequency_gain = Parameter("1", "Duty for a relative error of frequency", default=10, gt=0)
    voltage_gain = Parameter("1", "Duty for a relative error of voltage", default=1.5, gt=0)
    integral_time = Parameter("s", "Of the PI law", default=0.3, gt=0)
    setpoint = Input(
        "Hz", "The target if frequency is regulated", default=50, gt=0, like="rated_frequency"
    )
    frequency = Input("Hz", "From a meter, if frequency is regulated")
    voltage = Input("V", "Line-to-line RMS from a meter, if voltage is regulated")
    load_current = Input(
        "A", "The consumers' RMS currents from a meter, for balancing", per_phase=True
    )

    duty = Output("1", "Share of the ballast that is asked for, the mean of the phases")
    i = Output("A", "Line current, into the ballast", per_phase=True)
    ballast_power = Output("W", "Instantaneous power taken")

    _duties = Output("1", "The share asked of each phase", per_phase=True)

    @property
    def passed(self) -> Expr:
        """The part of each phase's voltage that drives current through the whole resistor."""
        raise NotImplementedError

    def equations(self) -> Equations:
        if self.regulates == "frequency":
            push = self.frequency_gain * (self.frequency / self.setpoint - 1)
        else:
            push = self.voltage_gain * (self.voltage / self.rated_voltage - 1)

        # A lightly loaded phase gets more. The range widens so that every phase can still be
        # driven to either end, since holding the setpoint comes before balance.
        offset = vector(0, 0, 0)
        if self.balancing == "per_phase":
            rated_current = self.rated_power / (3**0.5 * self.rated_voltage)
            offset = (total(self.load_current) / 3 - self.load_current) / rated_current
        a, b, c = offset
        command = self.command(push, -maximum(maximum(a, b), c), 1 - minimum(minimum(a, b), c))

        G = self.closed * self.rated_power / self.rated_voltage**2
        yield from self.integral(command, self.integral_time)
        yield self._duties == limit(command + offset, 0, 1)
        yield self.duty == total(self._duties) / 3
        yield self.i == G * self.passed
        yield self.terminal.current == self.i
        yield self.ballast_power == total(self.terminal.voltage * self.i)

    def energy(self) -> Energy:
        return Energy(lost=self.ballast_power)

    def conclusion(self) -> Conditions:
        off = total(self.connected) < 0.5
        yield (
            "the ballast is fully on at the end, so it is not regulating",
            off | (self.duty < 0.999),
        )
        yield (
            "the ballast is fully off at the end, so it is not regulating",
            off | (self.duty > 0.001),
        )
