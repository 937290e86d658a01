"""The overcurrent relay."""

from functools import reduce

from cosim.component import (
    Assignments,
    Caution,
    Choice,
    Conditions,
    Equations,
    Expr,
    Faults,
    Parameter,
    Sampled,
    State,
    given,
    limit,
    maximum,
    minimum,
    sqrt,
    where,
)

from ..common import usual
from ..common.cycle_readings import lag_behind, reading_delay, rms
from .relay_breaker import RelayBreaker

CURVES = {
    "standard_inverse": (0.14, 0.02),
    "very_inverse": (13.5, 1.0),
    "extremely_inverse": (80.0, 2.0),
    "long_time_inverse": (120.0, 1.0),
}
"""The constants k, in seconds, and alpha of IEC 60255-151."""
HIGHEST_MULTIPLE = 20
"""Above this multiple of the pickup current, an inverse curve gets no faster."""
USUAL_CURRENT = (0.1, 1e5)


class OvercurrentRelay(RelayBreaker):
    """Breaker with an overcurrent relay: IEC 60255 inverse time, definite time and instantaneous.

    Put it in the line, as you would a `breaker`. At a steady current of M times `pickup`, an
    inverse curve trips after `time_multiplier` * k / (M^alpha - 1) seconds. The constants k and
    alpha are 0.14 and 0.02 (standard), 13.5 and 1 (very), 80 and 2 (extremely), or 120 and 1 (long
    time). M counts as at most 20. A changing current is integrated, and the relay resets as soon as
    the current falls below `pickup`.

    The relay acts on the highest true RMS current of the lines over one rated cycle, which includes
    the DC offset of a fault. The reading is renewed every half cycle, so it adds up to one and a
    half cycles to each time. A trip opens every pole at its next current zero, and gives a warning.
    Setting `connected` to false resets the relay.

    Phasor mode does not follow the DC offset, so there `instantaneous` may miss a fault whose
    steady current is a little under the setting.
    """

    pickup = Parameter("A", "RMS current above which the relay starts", gt=0, usual=USUAL_CURRENT)
    curve = Choice(
        "How the time to trip depends on the current",
        *CURVES,
        "definite_time",
        default="standard_inverse",
        aliases={
            **dict.fromkeys(("SI", "NI", "normal_inverse", "IDMT"), "standard_inverse"),
            **{"VI": "very_inverse", "EI": "extremely_inverse", "LTI": "long_time_inverse"},
            "DT": "definite_time",
        },
    )
    time_multiplier = Parameter(
        "1", "Time multiplier setting (TMS) of an inverse curve", default=0.1, gt=0, usual=(0.01, 2)
    )
    trip_time = Parameter(
        "s", "Time above pickup after which definite_time trips", ge=0, usual=(0, 300)
    )
    instantaneous = Parameter(
        "A", "RMS current that trips with no delay", gt=0, optional=True, usual=USUAL_CURRENT
    )
    rated_frequency = Parameter(
        "Hz",
        "Frequency over whose cycle the current is measured",
        default=50,
        gt=0,
        like="rated_frequency",
        usual=usual.FREQUENCY,
    )

    progress = Sampled("1", "Fraction of the time to trip that has passed")

    _clock = Sampled("s", "Time since the present half cycle began")
    _running = Sampled("A^2*s", "Integral of each current's square in that time", per_phase=True)
    _half = Sampled("A^2*s", "The same over the last half cycle", per_phase=True)
    _highest = Sampled("A", "The highest RMS current of the lines over the last cycle")
    _started_for = Sampled("s", "Time for which that current has been above pickup")
    _reading = State("A", "In phasors, that current as it is read")

    @property
    def highest(self) -> Expr:
        return self._reading if self.in_phasors else self._highest

    @property
    def time_to_trip(self) -> Expr:
        """The time that the curve gives for the present current, if that is above pickup."""
        if self.curve == "definite_time":
            return maximum(self.trip_time, 1e-9)
        k, alpha = CURVES[self.curve]
        multiple = limit(self.highest / self.pickup, 1 + 1e-9, HIGHEST_MULTIPLE)
        return self.time_multiplier * k / (multiple**alpha - 1)

    @property
    def has_timed_out(self) -> Expr:
        return self.progress >= 1

    @property
    def operates(self) -> Expr:
        if given(self.instantaneous):
            return self.has_timed_out | (self.highest > self.instantaneous)
        return self.has_timed_out

    def equations(self) -> Equations:
        yield from super().equations()
        if self.in_phasors:
            lag = lag_behind(self._reading, reading_delay(self.rated_frequency))
            yield "reading", self._reading + lag == reduce(maximum, rms(self.i))

    def update(self) -> Assignments:
        started = (self.highest > self.pickup) & self.is_armed
        advanced = minimum(self.progress + self.dt / self.time_to_trip, 1)
        yield from super().update()
        if not self.in_phasors:
            yield from self._measure()
        yield self.progress, where(started, advanced, 0)
        yield self._started_for, self.timer(self._started_for, started)

    def _measure(self) -> Assignments:
        """The window has a clock of its own, since a fault may leave no voltage to time it by."""
        half_cycle, squares = 0.5 / self.rated_frequency, self.i**2
        over = self._clock + self.dt - half_cycle
        ends, runs = over >= 0, ~self.seeking
        half = self._running + squares * (self.dt - maximum(over, 0))
        highest = sqrt(reduce(maximum, half + self._half) * self.rated_frequency)
        yield self._clock, runs * where(ends, over, self._clock + self.dt)
        yield self._running, runs * where(ends, squares * over, half)
        yield self._half, runs * where(ends, half, self._half)
        yield self._highest, runs * where(ends, highest, self._highest)

    def validity(self) -> Conditions:
        yield from super().validity()
        text = "the relay has tripped on overcurrent: {:.4g} A, after {:.3g} s above its pickup"
        yield Caution(text, self.highest, self._started_for, affects=()), ~self.has_timed_out
        if given(self.instantaneous):
            text = "the relay has tripped at once: {:.4g} A is over its instantaneous {:.4g} A"
            yield (
                Caution(text, self.highest, self.instantaneous, affects=()),
                (self.highest <= self.instantaneous) | ~self.is_armed,
            )

    def conclusion(self) -> Conditions:
        text = (
            "the current ends at {:.4g} A, over the pickup of {:.4g} A, so the relay would trip "
            "about {:.3g} s later; run for longer to see it"
        )
        left = (1 - self.progress) * self.time_to_trip
        yield Caution(text, self.highest, self.pickup, left), self.progress <= 0

    def plausibility(self) -> Faults:
        if given(self.instantaneous) and self.instantaneous <= self.pickup:
            yield (
                "instantaneous",
                f"is {self.instantaneous:g} A, no more than the pickup of {self.pickup:g} A, so "
                "the curve never acts; give it in amperes, and not as a multiple of the pickup",
            )
