"""The base class of the electronic load controllers (ELCs)."""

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
    """A ballast of three resistors in star, and the PI controller that sets each phase's duty."""

    rated_power = Parameter("W", "Power of the whole ballast at rated voltage", gt=0)
    rated_voltage = Parameter(
        "V", "Line-to-line RMS voltage; also the setpoint if voltage is regulated", gt=0
    )
    regulates = Choice(
        "The quantity that the controller holds constant",
        "frequency",
        "voltage",
        default="frequency",
    )
    balancing = Choice(
        "Whether the ballast evens out the load on the phases", "none", "per_phase", default="none"
    )
    frequency_gain = Parameter(
        "1", "Proportional gain: duty per unit of frequency error", default=10, gt=0
    )
    voltage_gain = Parameter(
        "1", "Proportional gain: duty per unit of voltage error", default=1.5, gt=0
    )
    integral_time = Parameter("s", "Integral time of the PI controller", default=0.3, gt=0)
    setpoint = Input(
        "Hz",
        "Frequency setpoint, if frequency is regulated",
        default=50,
        gt=0,
        like="rated_frequency",
    )
    frequency = Input("Hz", "Measured frequency, if frequency is regulated")
    voltage = Input("V", "Measured line-to-line RMS voltage, if voltage is regulated")
    load_current = Input(
        "A", "Measured RMS current of the consumers, for balancing", per_phase=True
    )

    duty = Output("1", "Commanded fraction of the ballast, averaged over the phases")
    i = Output("A", "Line current, into the ballast", per_phase=True)
    ballast_power = Output("W", "Instantaneous power taken")

    _duties = Output("1", "Commanded fraction of each phase's ballast", per_phase=True)

    @property
    def resistor_voltage(self) -> Expr:
        """The voltage in each phase that would drive its current through the whole resistor."""
        raise NotImplementedError

    def equations(self) -> Equations:
        if self.regulates == "frequency":
            proportional = self.frequency_gain * (self.frequency / self.setpoint - 1)
        else:
            proportional = self.voltage_gain * (self.voltage / self.rated_voltage - 1)

        # A lightly loaded phase gets more ballast. The command's limits widen so that every phase
        # can still be fully on or off, because holding the setpoint matters more than balance.
        offset = vector(0, 0, 0)
        if self.balancing == "per_phase":
            rated_current = self.rated_power / (3**0.5 * self.rated_voltage)
            offset = (total(self.load_current) / 3 - self.load_current) / rated_current
        a, b, c = offset
        command = self.command(
            proportional, -maximum(maximum(a, b), c), 1 - minimum(minimum(a, b), c)
        )

        G = self.closed * self.rated_power / self.rated_voltage**2
        yield from self.integral(command, self.integral_time)
        yield self._duties == limit(command + offset, 0, 1)
        yield self.duty == total(self._duties) / 3
        yield self.i == G * self.resistor_voltage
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
