"""A voltmeter, and the timing of cycles that every meter shares."""

from cosim.component import (
    Assignments,
    Caution,
    Choice,
    Conditions,
    Energy,
    Equations,
    Expr,
    Faults,
    OneOrThreePhases,
    Output,
    Rating,
    Ratings,
    Sampled,
    State,
    ThreePhase,
    cos,
    cycle_mean,
    der,
    maximum,
    minimum,
    pi,
    previous,
    quadrature,
    sin,
    sqrt,
    total,
    vector,
    where,
)

from ..common.checks import check_step_size
from ..common.cycle_readings import lag_behind, reading_delay
from ..common.notches import ResolvesNotches
from ..common.transforms import angular, between_lines, clarke
from ..common.zero_crossings import crosses_zero, distance_to_zero, low_pass

SHORTEST_HALF_CYCLE = 1e-3  # s: crossings closer than this are one crossing
LONGEST_HALF_CYCLE = 0.1  # s: with no crossing for this long, the supply is not alternating
FILTER_TIME = 2e-3  # s: keeps notches and spikes from counting as crossings
SECOND_FILTER_TIME = 4e-3  # s: with this filter as well, a notch hardly moves a crossing
SMALLEST_NOTCH = 0.03  # a jump of the voltage within one step, as a fraction of its size
MIN_VOLTAGE = 1.0  # V: under this the frequency reads zero
DEAD_VOLTAGE = 0.01  # V: in phasors, under this the frequency is no longer followed
FIRST_FREQUENCY = 50.0  # Hz: in phasors, where the reading starts from
NOISE_FLOOR = 1e-6  # V or A: less than this is rounding noise
STEPS_PER_CYCLE = 100  # enough for a voltage that has no notches
PAIRS = ("ab", "bc", "ca")
MOST_TERMS = 9 + 12  # mean values and Fourier terms. A meter integrates only those that it needs.


class Voltmeter(ResolvesNotches, OneOrThreePhases):
    """Meter of RMS voltage and frequency alone, from 5 Hz to 500 Hz.

    It reads them exactly as `meter` does, and takes less time to compute.
    """

    between = Choice(
        "With three phases, the lines between which `voltage` is read",
        "all",
        *PAIRS,
        default="all",
        aliases={pair[::-1]: pair for pair in PAIRS},
    )

    terminal = ThreePhase()

    frequency = Output("Hz", "Frequency, from the zero crossings of the voltage")
    voltage = Output(
        "V", "RMS voltage between the two wires, or the quadratic mean of the three between lines"
    )
    phase_voltage = Output("V", "Phase-to-neutral RMS voltage", per_phase=True)

    _reference = Sampled("V", "The smoothed voltage whose zero crossings divide the cycle")
    _crossings = Sampled("1", "Crossings since the supply began to alternate, up to 3")
    _running = Sampled("1", "Time and integrals since the last crossing", size=1 + MOST_TERMS)
    _half = Sampled("1", "The same over the last half cycle", size=1 + MOST_TERMS)
    _cycle = Sampled("1", "Means over the last whole cycle", size=MOST_TERMS)
    _rate = Sampled("Hz", "The inverse of that cycle's length")
    _jumped = Sampled("1", "Whether the voltage has jumped since the last crossing")
    _notches = Sampled("1", "The fraction of recent half cycles in which it jumped")
    _fundamental = Sampled("V", "The reference voltage after the second filter")
    _spans = Sampled("s", "The time since its last crossing, and its last two half cycles", size=3)

    _hertz = State("Hz", "In phasors, the frequency as it is read")
    _volts = State("V", "In phasors, each RMS voltage as it is read", size=4)

    @property
    def is_notched(self) -> Expr:
        """Whether the voltage jumps again and again, and not just at one event."""
        return self._notches > 0.5

    @property
    def axis(self) -> Expr:
        """The voltage whose frequency is read.

        With three phases it lies on no phase or pair of phases, so no ordinary fault makes it zero.
        """
        if self.single_phase:
            return self.terminal.voltage
        alpha, beta, _ = clarke(self.terminal.voltage)
        return alpha + 0.25 * beta

    @property
    def delay(self) -> Expr:
        """In phasors, the mean delay of the readings."""
        return reading_delay(self._hertz)

    @property
    def frequency_delay(self) -> Expr:
        """The same for the frequency, which also has the group delay of the filter."""
        return self.delay + FILTER_TIME / (1 + (angular(self._hertz) * FILTER_TIME) ** 2)

    @property
    def integrands(self) -> dict[str, Expr]:
        """The quantities whose means over a cycle are needed."""
        v = self.terminal.voltage
        if self.single_phase:
            return {"phase_voltage": v**2}
        squares = between_lines(v) ** 2
        square = total(squares) / 3 if self.between == "all" else squares[PAIRS.index(self.between)]
        return {"voltage": square, "phase_voltage": v**2}

    @property
    def waves(self) -> Expr:
        """The quantities whose fundamentals are needed."""
        return vector()

    @property
    def means(self) -> dict[str, Expr]:
        """The last cycle's mean of each integrand, and the Fourier terms under "re" and "im"."""
        terms = iter(self._cycle)
        parts = self.integrands | {"re": self.waves, "im": self.waves}
        return {name: vector(*(next(terms) for _ in part)) for name, part in parts.items()}

    def rms(self, *names: str) -> Expr:
        """The RMS value from the first of these integrands that the meter has, or else zero."""
        means = self.means
        return sqrt(maximum(next((means[name] for name in names if name in means), 0), 0))

    def readings(self) -> Equations:
        voltage = self.rms("voltage", "phase_voltage")
        period = maximum(total(self._spans[1:]), SHORTEST_HALF_CYCLE)
        rate = where(self.is_notched, 1 / period, self._rate)

        yield self.frequency == where(voltage > MIN_VOLTAGE, rate, 0)
        yield self.voltage == voltage
        yield self.phase_voltage == self.rms("phase_voltage")

    def phasor_readings(self) -> Equations:
        frequency = self._hertz
        squares = [x for name, x in self.integrands.items() if name.endswith("voltage")]
        true = sqrt(cycle_mean(vector(*squares)))
        volts = self._volts[: len(true)]

        # The frequency is the rate at which the reference voltage turns. A dead line has none, so
        # the last reading is kept for when the voltage returns.
        unit = self.axis / sqrt(cycle_mean(self.axis**2) + DEAD_VOLTAGE**2)
        error = cycle_mean(unit * (quadrature(der(unit)) / (2 * pi) - frequency * unit))

        yield "frequency", lag_behind(frequency, self.frequency_delay) == error
        yield "voltages", lag_behind(volts, self.delay) == true - volts
        yield self.frequency == where(volts[0] > MIN_VOLTAGE, frequency, 0)
        yield self.voltage == maximum(volts[0], 0)
        yield self.phase_voltage == maximum(volts[-len(self.phase_voltage) :], 0)

    def equations(self) -> Equations:
        yield "no burden", self.terminal.current == 0
        yield from self.phasor_readings() if self.in_phasors else self.readings()

    def initial(self) -> Assignments:
        yield from super().initial()
        if self.in_phasors:
            yield self._hertz, FIRST_FREQUENCY

    def update(self) -> Assignments:
        yield from super().update()
        if self.in_phasors:
            return
        waves, means = self.waves, vector(*self.integrands.values())
        n_phasors = 2 * len(waves)
        n_terms = len(means) + n_phasors
        running, last_half = self._running[: 1 + n_terms], self._half[: 1 + n_terms]
        last_cycle, elapsed, dt = self._cycle[:n_terms], self._running[0], self.dt

        axis, before = self.axis, self._reference
        now = low_pass(before, previous(axis), axis, FILTER_TIME, dt)
        reversing = crosses_zero(before, now)
        changing = abs(now - before) > NOISE_FLOOR * dt
        crossed = reversing & changing & (elapsed > SHORTEST_HALF_CYCLE)
        timed_out = ~crossed & (elapsed >= LONGEST_HALF_CYCLE)

        # Integrate by the trapezoid rule, with the step split at the crossing. The Fourier kernel
        # restarts there, half a turn later, so its terms change sign from one half cycle to the
        # next.
        sign = vector(*[1] * (1 + len(means)), *[-1] * n_phasors)
        phase = angular(self._rate) * (elapsed + dt)
        c, s = cos(phase), -sin(phase)
        end = vector(1, means, *(x * c for x in waves), *(x * s for x in waves))
        next_start = where(crossed, sign * end, end)
        start = vector(1, previous(next_start[1:]))
        fraction = where(crossed, distance_to_zero(before, now), 1)
        middle = start + fraction * (end - start)
        half = running + fraction * dt / 2 * (start + middle)
        rest = (1 - fraction) * dt / 2 * sign * (middle + end)
        cycle = half + sign * last_half
        whole = crossed & (self._crossings > 1.5)

        counted = where(crossed & (self._crossings < 2.5), self._crossings + 1, self._crossings)
        waiting = vector(LONGEST_HALF_CYCLE, *[0] * n_terms)
        instantaneous = vector(means, *[0] * n_phasors)
        rate = 1 / cycle[0]
        yield self._reference, now
        yield self._crossings, where(timed_out, 0, counted)
        yield running, where(timed_out, waiting, where(crossed, rest, half))
        yield last_half, where(crossed, half, last_half)
        yield (
            last_cycle,
            where(timed_out, instantaneous, where(whole, cycle[1:] * rate, last_cycle)),
        )
        yield self._rate, where(timed_out, 0, where(whole, rate, self._rate))
        yield from self._detect_notches(crossed, timed_out)
        yield from self._time_fundamental(now)

    def _detect_notches(self, crossed: Expr, timed_out: Expr) -> Assignments:
        v = self.terminal.voltage
        smooth = 2 * angular(self._rate) * self.dt + SMALLEST_NOTCH
        jumps = total((v - previous(v)) ** 2) > smooth**2 * total(self.means["phase_voltage"])
        jumped = (self._jumped > 0.5) | (jumps & (self._rate > 0))
        recent = where(crossed, self._notches + (jumped - self._notches) / 4, self._notches)
        yield self._jumped, jumped & ~crossed
        yield self._notches, where(timed_out, 0, recent)

    def _time_fundamental(self, reference: Expr) -> Assignments:
        before, (since, last, earlier) = self._fundamental, self._spans
        now = low_pass(before, self._reference, reference, SECOND_FILTER_TIME, self.dt)
        crossed = crosses_zero(before, now) & (abs(now - before) > NOISE_FLOOR * self.dt)
        past = distance_to_zero(now, before, self.dt)
        since = minimum(since + self.dt, LONGEST_HALF_CYCLE)
        yield self._fundamental, now
        yield (
            self._spans,
            where(crossed, vector(past, since - past, last), vector(since, last, earlier)),
        )

    def check(self) -> Faults:
        if self.single_phase and self.between != "all":
            yield "between", "cannot name two lines where there is one phase; remove it"

    def ratings(self) -> Ratings:
        yield "terminal", Rating("terminal")

    def longest_step(self) -> float:
        supply = self.terminal.rating
        return 0.0 if supply.notches else float(1 / (STEPS_PER_CYCLE * supply.frequency))

    def energy(self) -> Energy:
        return Energy()

    def validity(self) -> Conditions:
        if self.in_phasors:
            return
        yield from check_step_size(self._rate, self.dt)
        yield (
            Caution(
                "the voltage has notches, which a step of {:.0f} us samples too coarsely, so the "
                "readings jitter; give the meter the same step as the plant, and keep that short",
                1e6 * self.dt,
                affects=(),
            ),
            ~self.is_notched | self.takes_every_step,
        )

    def conclusion(self) -> Conditions:
        if self.in_phasors:
            return
        _, last, earlier = self._spans
        is_too_fast = (self.frequency > 0) & (maximum(last, earlier) < SHORTEST_HALF_CYCLE)
        text = "the frequency ends at {:.0f} Hz, and above 500 Hz the meter's readings are wrong"
        yield Caution(text, 1 / maximum(last + earlier, self.dt)), ~is_too_fast
