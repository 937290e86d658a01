"""The loss-of-mains relay."""

from collections.abc import Iterator
from functools import reduce
from math import sqrt
from typing import NamedTuple

from cosim.component import (
    Assignments,
    Caution,
    Component,
    Conditions,
    Energy,
    Equations,
    Expr,
    Faults,
    Output,
    Parameter,
    Rating,
    Ratings,
    Sampled,
    ThreePhase,
    delay,
    der,
    given,
    maximum,
    minimum,
    pi,
    vector,
    where,
)

from ..common import usual
from ..common.cycle_readings import SECOND_ORDER
from ..network.meter import Meter
from .relay_breaker import RelayBreaker

ROCOF_CYCLES = 5
"""The rate of change of frequency is the mean over this many cycles."""
SHIFT_CYCLES = 1.5
"""A cycle's length is compared with the reading of this many cycles before."""
LEAST_VOLTAGE = 0.5
"""Under this fraction of the rated voltage, only the undervoltage element acts."""
DELAY = (0, 300)


class MainsSettings(Component):
    """The settings of a loss-of-mains relay. The defaults are assumed, as typical ones."""

    rated_voltage = Parameter(
        "V", "Line-to-line RMS voltage", gt=0, like="rated_voltage", usual=usual.VOLTAGE
    )
    rated_frequency = Parameter(
        "Hz", "Rated frequency", default=50, gt=0, like="rated_frequency", usual=usual.FREQUENCY
    )
    rocof = Parameter(
        "Hz/s", "Rate of change of frequency that trips", default=1, gt=0, usual=(0.05, 1000)
    )
    rocof_time = Parameter(
        "s", "Time for which that rate must last", default=0.5, ge=0, usual=DELAY
    )
    vector_shift = Parameter(
        "rad",
        "Jump of the voltage's phase that trips at once; not used if left out",
        gt=0,
        optional=True,
        usual=(0.015, 0.9),
    )
    under_voltage = Parameter(
        "1", "Lower limit of each phase's voltage, per unit of rated", default=0.8, ge=0, lt=1
    )
    over_voltage = Parameter(
        "1", "Upper limit of each phase's voltage, per unit", default=1.14, gt=1, usual=(1, 2)
    )
    voltage_time = Parameter(
        "s", "Time beyond a voltage limit that trips", default=1, ge=0, usual=DELAY
    )
    under_frequency = Parameter(
        "Hz",
        "Lower limit of the frequency",
        default=47,
        gt=0,
        like="rated_frequency",
        like_ratio=0.94,
        usual=usual.FREQUENCY,
    )
    over_frequency = Parameter(
        "Hz",
        "Upper limit of the frequency",
        default=52,
        gt=0,
        like="rated_frequency",
        like_ratio=1.04,
        usual=usual.FREQUENCY,
    )
    frequency_time = Parameter(
        "s", "Time beyond a frequency limit that trips", default=0.5, ge=0, usual=DELAY
    )
    blocking_time = Parameter(
        "s",
        "Time after closing in which rocof and vector_shift do not act",
        default=0.5,
        ge=0,
        usual=DELAY,
    )

    def check(self) -> Faults:
        rated = f"the rated frequency of {self.rated_frequency:g} Hz, or the relay always trips"
        if self.under_frequency >= self.rated_frequency:
            yield "under_frequency", f"must be under {rated}"
        if self.over_frequency <= self.rated_frequency:
            yield "over_frequency", f"must be over {rated}"


class Element(NamedTuple):
    """One of the relay's tests. `finding` quotes the reading, and then the setting."""

    finding: str
    reading: Expr
    setting: Expr
    is_beyond: Expr
    seconds: Expr | float


class LossOfMainsRelay(Meter, RelayBreaker, MainsSettings):
    """Breaker with a loss-of-mains relay: ROCOF, vector shift, and voltage and frequency limits.

    Put it in the line, with the plant at `terminal` and the grid at `outlet`. It has the readings
    of a `meter`, and acts on those of the terminal. The rate of change of frequency (ROCOF) is the
    mean over five cycles. The vector shift is the change in the length of a cycle, as an angle.
    Under half the rated voltage, only the undervoltage element acts.

    A trip opens every pole at its next current zero, and gives a warning that names the element.
    Setting `connected` to false resets the relay. The default settings are assumed, so give those
    that the grid's operator asks for. No such relay can detect an island whose load matches the
    plant's output.
    """

    # Initialisation times a component by its last port, and the readings are those of the terminal.
    outlet = ThreePhase("The grid's side")
    terminal = ThreePhase("The plant's side")

    rocof_reading = Output("Hz/s", "Measured rate of change of frequency")
    shift_reading = Output("rad", "Measured vector shift, positive if the voltage jumps ahead")

    _beyond = Sampled("s", "Time for which each element has been beyond its setting", size=6)
    _closed_for = Sampled("s", "Time for which the breaker has been closed on a live line")

    @property
    def phase_ratios(self) -> Expr:
        return self.phase_voltage * (1 if self.single_phase else sqrt(3)) / self.rated_voltage

    @property
    def is_live(self) -> Expr:
        return (self.voltage > LEAST_VOLTAGE * self.rated_voltage) & (self.frequency > 0)

    def elements(self) -> Iterator[Element]:
        f = self.frequency
        lowest, highest = (100 * reduce(pick, self.phase_ratios) for pick in (minimum, maximum))
        low, high = 100 * self.under_voltage, 100 * self.over_voltage
        text = "voltage: a phase is at {:.0f} % of rated, and the limit is {:.0f} %"
        yield Element(f"under{text}", lowest, low, lowest < low, self.voltage_time)
        yield Element(f"over{text}", highest, high, highest > high, self.voltage_time)

        low, high, seconds = self.under_frequency, self.over_frequency, self.frequency_time
        text = "frequency: it reads {:.2f} Hz, and the limit is {:.4g} Hz"
        yield Element(f"under{text}", f, low, self.is_live & (f < low), seconds)
        yield Element(f"over{text}", f, high, self.is_live & (f > high), seconds)

        is_free = self._closed_for > self.unblocked_after
        rate = self.rocof_reading
        text = "the rate of change of frequency: it reads {:.3g} Hz/s, and the limit is {:.3g} Hz/s"
        yield Element(text, rate, self.rocof, is_free & (abs(rate) > self.rocof), self.rocof_time)
        if given(self.vector_shift):
            shift, most = vector(abs(self.shift_reading), self.vector_shift) * (180 / pi)
            text = "vector shift: the phase has jumped {:.1f} degrees, and the limit is {:.3g}"
            yield Element(text, shift, most, is_free & (shift > most), 0)

    @property
    def unblocked_after(self) -> Expr:
        """The readings of a line that was dead must also have left the window."""
        return maximum(self.blocking_time, (ROCOF_CYCLES + 2) / self.rated_frequency)

    @property
    def operates(self) -> Expr:
        return reduce(maximum, (self._beyond[k] > e.seconds for k, e in enumerate(self.elements())))

    def equations(self) -> Equations:
        yield from RelayBreaker.equations(self)
        yield from self.phasor_readings() if self.in_phasors else self.readings()
        f, cycle = self.frequency, 1 / self.rated_frequency
        window = ROCOF_CYCLES * cycle
        yield self.rocof_reading == (f - delay(f, window)) / window
        if self.in_phasors:
            # The reading spreads a jump of phase over time. With this term it shows whole at once.
            f *= 1 + SECOND_ORDER * self.frequency_delay**2 * der(self._hertz)
        yield self.shift_reading == 2 * pi * (f - delay(f, SHIFT_CYCLES * cycle)) / maximum(f, 1)

    def update(self) -> Assignments:
        beyond = vector(*(element.is_beyond for element in self.elements()))
        timers = self._beyond[: len(beyond)]
        closed_for = minimum(self._closed_for + self.dt, 2 * self.unblocked_after)
        closed_for = where(self.seeking, 2 * self.unblocked_after, closed_for)
        yield from super().update()
        yield timers, self.timer(timers, beyond)
        yield self._closed_for, where(self.in_service & self.is_live, closed_for, 0)

    def check(self) -> Faults:
        yield from Meter.check(self)
        yield from MainsSettings.check(self)

    def longest_step(self) -> float:
        """Unlike a meter it has poles, which must open at a current zero."""
        return 0.0

    def energy(self) -> Energy:
        return RelayBreaker.energy(self)

    def validity(self) -> Conditions:
        yield from Meter.validity(self)
        yield from RelayBreaker.validity(self)
        for k, each in enumerate(self.elements()):
            text = f"the relay has tripped on {each.finding}"
            holds = self._beyond[k] <= each.seconds
            if self.in_phasors:  # A brief reading would have passed by the end of the next step.
                holds &= ~(each.is_beyond & self.is_armed & (each.seconds <= 0))
            yield Caution(text, each.reading, each.setting, affects=()), holds

    def ratings(self) -> Ratings:
        yield from RelayBreaker.ratings(self)
        yield "rated_voltage", Rating("terminal", effort=self.rated_voltage)
        yield "rated_frequency", Rating("terminal", frequency=self.rated_frequency)
