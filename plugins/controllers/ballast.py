"""The base class of the electronic load controllers (ELCs)."""

import math
from collections.abc import Iterator
from functools import reduce

from cosim.component import (
    Caution,
    Choice,
    Conditions,
    Energy,
    Equations,
    Expr,
    Faults,
    Input,
    OneOrThreePhases,
    Output,
    Parameter,
    Rating,
    Ratings,
    limit,
    maximum,
    minimum,
    previous,
    total,
    vector,
)

from ..common import usual
from ..common.poles import Switched
from .pi import ProportionalIntegral

LASTING_ERROR = 0.005
"""The relative error that is reported, if the ballast is at the end of its range."""
SWITCHING_DELAY = 5e-3
"""In phasors, the mean wait in seconds of a switch that acts once in each half cycle of 50 Hz."""
CAUGHT_UP = 0.05
"""The integral term comes this near to the end of the range within three integral times."""
SMALLEST_SHARE, LARGEST_SHARE = 0.02, 10
"""The assumed limits on a ballast's size beside the supply. With a governor it may be small."""


class Ballast(Switched, ProportionalIntegral, OneOrThreePhases):
    """A resistor from each line to the neutral, and the PI controller that sets their duties."""

    rated_power = Parameter(
        "W", "Power of the whole ballast at rated voltage", gt=0, usual=(50, 1e8)
    )
    rated_voltage = Parameter(
        "V",
        "RMS voltage between the lines, or the two wires; the setpoint if voltage is regulated",
        gt=0,
        like="rated_voltage",
        usual=usual.VOLTAGE,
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
        "1",
        "Proportional gain: duty per unit of frequency error",
        default=10,
        gt=0,
        usual=(0.1, 500),
    )
    voltage_gain = Parameter(
        "1",
        "Proportional gain: duty per unit of voltage error",
        default=1.5,
        gt=0,
        usual=(0.02, 100),
    )
    integral_time = Parameter(
        "s", "Integral time of the PI controller", default=0.3, gt=0, usual=(0.005, 30)
    )
    setpoint = Input(
        "Hz",
        "Frequency setpoint, if frequency is regulated",
        default=50,
        gt=0,
        like="rated_frequency",
        usual=usual.FREQUENCY,
    )
    frequency = Input("Hz", "Measured frequency, if frequency is regulated")
    voltage = Input("V", "Measured RMS voltage, if voltage is regulated")
    load_current = Input(
        "A", "Measured RMS current of the consumers, for balancing", per_phase=True
    )

    duty = Output("1", "Commanded fraction of the ballast, averaged over the phases")
    i = Output("A", "Line current, into the ballast", per_phase=True, alternates=True)
    ballast_power = Output("W", "Instantaneous power taken", pulsates=True)

    _duties = Output("1", "Commanded fraction of each phase's ballast", per_phase=True)

    @property
    def resistor_voltage(self) -> Expr:
        """The voltage in each phase that would drive its current through the whole resistor."""
        raise NotImplementedError

    @property
    def conductance(self) -> Expr:
        """The conductance from each line to the neutral that takes the rated power."""
        return self.rated_power / self.rated_voltage**2

    def circuit(self) -> Equations:
        """The equations that give the line currents."""
        yield self.i == self.closed * self.conductance * self.resistor_voltage

    @property
    def error(self) -> Expr:
        """The relative excess of the regulated quantity over its setpoint."""
        if self.regulates == "frequency":
            return self.frequency / self.setpoint - 1
        return self.voltage / self.rated_voltage - 1

    def equations(self) -> Equations:
        gain = self.frequency_gain if self.regulates == "frequency" else self.voltage_gain

        # A lightly loaded phase gets more ballast. The command's limits widen so that every phase
        # can still be fully on or off, because holding the setpoint matters more than balance.
        offset = vector(*[0] * len(self.i))
        if self.balancing == "per_phase" and not self.single_phase:
            rated_current = self.rated_power / (3**0.5 * self.rated_voltage)
            offset = (total(self.load_current) / 3 - self.load_current) / rated_current
        low, high = -reduce(maximum, offset), 1 - reduce(minimum, offset)
        command = self.command(gain * self.error, low, high)

        yield from self.integral(command, self.integral_time)
        yield self._duties == limit(command + offset, 0, 1)
        yield self.duty == total(self._duties) / len(self._duties)
        yield from self.circuit()
        yield self.terminal.current == self.i
        yield self.ballast_power == total(self.terminal.voltage * self.i)

    def energy(self) -> Energy:
        return Energy(lost=self.ballast_power)

    def validity(self) -> Conditions:
        after_steady_start = (previous(self.seeking) > 0.5) & ~self.seeking
        for state, _, has_lost_control in self._limits():
            yield self._diagnosis(state, "at the start"), ~(after_steady_start & has_lost_control)

    def conclusion(self) -> Conditions:
        for state, at_limit, has_lost_control in self._limits():
            yield self._diagnosis(state, "at the end"), ~has_lost_control
            yield (
                f"the ballast is fully {state} at the end, so it is not regulating",
                ~at_limit | has_lost_control,
            )

    def _limits(self) -> Iterator[tuple[str, Expr, Expr]]:
        """For "on" and "off": whether the ballast is fully so, and whether an error then lasts."""
        is_connected = total(self.connected) > 0.5
        for state, duty, sign in (("on", 1, 1), ("off", 0, -1)):
            at_limit = is_connected & (abs(self.duty - duty) <= 0.001)
            has_lasted = sign * (duty - self._reset) < CAUGHT_UP
            yield state, at_limit, at_limit & has_lasted & (sign * self.error > LASTING_ERROR)

    def _diagnosis(self, state: str, when: str) -> Caution:
        holds_frequency = self.regulates == "frequency"
        reading, unit = (self.frequency, "Hz") if holds_frequency else (self.voltage, "V")
        if state == "on":
            finding = (
                f"still {{:.1f}} {unit}, so the ballast is too small for the surplus power; raise "
                "its rated_power, or give the turbine less water"
            )
        else:
            finding = f"only {{:.1f}} {unit}, so the load is more than the turbine gives"
            finding += " at this speed" if holds_frequency else ", or the excitation is too weak"
        text = f"the ballast is fully {state} {when} and the {self.regulates} is {finding}"
        return Caution(text, reading, affects=())

    def ratings(self) -> Ratings:
        yield "rated_voltage", Rating("terminal", effort=self.rated_voltage)
        if self.regulates == "frequency":
            yield "setpoint", Rating("terminal", frequency=self.setpoint)
            gain = self.frequency_gain * self.rated_power
            rate = gain / self.integral_time
            yield (
                "frequency_gain",
                Rating("terminal", frequency_gain=gain, frequency_integral_gain=rate),
            )

    def plausibility(self) -> Faults:
        yield from check_size(self.rated_power, self.terminal.rating.supply)


def check_size(rated_power: Expr, supply: float) -> Faults:
    """Compare a ballast with the plant's supply. Call this from `plausibility`."""
    if 0 < supply < math.inf and not SMALLEST_SHARE < rated_power / supply < LARGEST_SHARE:
        yield (
            "rated_power",
            f"is {rated_power / 1e3:.6g} kW on a plant that supplies {supply / 1e3:.4g} kW, where "
            "the two are usually about equal; check the value and its unit",
        )
