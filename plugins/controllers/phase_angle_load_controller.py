"""The electronic load controller with thyristors."""

import math

from cosim.component import (
    Assignments,
    Caution,
    Conditions,
    Expr,
    Input,
    Rating,
    Ratings,
    Sampled,
    ThreePhase,
    atan2,
    floor,
    interpolate,
    limit,
    maximum,
    minimum,
    pi,
    previous,
    quadrature,
    total,
    where,
)

from ..common.checks import check_step_size
from ..common.notches import ResolvesNotches
from ..common.smooth import first_order_lag
from ..common.transforms import angular
from ..common.zero_crossings import distance_to_zero, low_pass, rises_through_zero
from .ballast import SWITCHING_DELAY, Ballast

# Conduction angles as fractions of a half cycle, and the fraction of full power that each gives.
CONDUCTION = [k / 32 for k in range(33)]
POWER_FRACTIONS = [span - math.sin(2 * math.pi * span) / (2 * math.pi) for span in CONDUCTION]
LAGGING_FRACTIONS = [math.sin(math.pi * span) ** 2 / math.pi for span in CONDUCTION]
"""The part of the fundamental current that lags by 90 degrees, over the full current."""
FILTER_TIME = 3e-3  # s: two such filters keep the notches from moving the zero crossings
LONGEST_PERIOD = 0.2  # s
TIMING_ERROR = 0.05  # The relative error of `frequency` that is reported. A slip is less.
GATE_ENDS = 7 / 12  # cycles after the voltage's zero, by when the thyristor has surely blocked


class PhaseAngleLoadController(ResolvesNotches, Ballast):
    """Electronic load controller (ELC) with phase-angle control by thyristors, and its harmonics.

    Each phase has a pair of thyristors. The model is otherwise like `load_controller`. The firing
    is timed from the filtered voltage, and its angle is chosen so that the power is proportional to
    the duty. Each firing cuts a notch in a generator's voltage, whose depth is resolved only to the
    step size.

    Late firing draws a lagging current, which is greatest at half duty. On a synchronous generator
    that lowers the voltage, and so the consumers' power. At a duty of a few per cent this can
    cancel the ballast's own effect, and the plant then swings about once a second. On an induction
    generator it takes excitation, so the frequency rises. At a high duty more ballast then takes
    less excitation, and the voltage of a plant with much inertia can swing widely.

    In phasor mode it draws the fundamental current that it would from a sine wave. That leaves out
    the notches, which change how a plant responds, so the run gives a warning and no plain PASS.
    """

    frequency = Input("Hz", "Measured frequency, which also times the firing")

    _filtered = Sampled("V", "The voltage after the first filter", per_phase=True)
    _smooth = Sampled("V", "The voltage after both filters, without its notches", per_phase=True)
    _since = Sampled("s", "Time since the filtered voltage rose through zero", per_phase=True)
    _period = Sampled("s", "The filtered voltage's last period", per_phase=True)
    _latched = Sampled("1", "The thyristor that is on: 1, -1 or 0 for neither", per_phase=True)
    _fired = Sampled("1", "In phasors, the duty at which the thyristors fire", per_phase=True)

    @property
    def timing_frequency(self) -> Expr:
        return maximum(self.frequency, 1 / LONGEST_PERIOD)

    @property
    def conduction(self) -> tuple[Expr, Expr]:
        """The fractions of this step for which the forward and the backward thyristor are on."""
        firing = (1 - interpolate(self._duties, POWER_FRACTIONS, CONDUCTION)) / 2
        lag = atan2(angular(self.timing_frequency) * FILTER_TIME, 1) / pi
        cycles = (self._since + self.dt) * self.timing_frequency + lag
        armed = minimum(1e3 * self._duties, 1)

        def gate(cycles: Expr) -> Expr:
            within = cycles - floor(cycles + 1 - GATE_ENDS)
            return armed * limit((within - firing) / (self.timing_frequency * self.dt) + 0.5, 0, 1)

        # Once fired, a thyristor conducts until its current ends, whatever the gate does.
        return (
            maximum(gate(cycles), self._latched > 0.5),
            maximum(gate(cycles - 0.5), self._latched < -0.5),
        )

    @property
    def resistor_voltage(self) -> Expr:
        v = self.terminal.voltage
        if self.in_phasors:
            lagging = interpolate(self._fired, POWER_FRACTIONS, LAGGING_FRACTIONS)
            return self._fired * v + lagging * quadrature(v)
        forward, backward = self.conduction
        before = previous(v)
        return _past_thyristor(forward, v, before) - _past_thyristor(backward, -v, -before)

    def update(self) -> Assignments:
        yield from super().update()
        if self.in_phasors:
            yield self._fired, first_order_lag(self._fired, self._duties, SWITCHING_DELAY, self.dt)
            return
        v, before = self.terminal.voltage, self._smooth
        filtered = low_pass(self._filtered, previous(v), v, FILTER_TIME, self.dt)
        now = low_pass(before, self._filtered, filtered, FILTER_TIME, self.dt)
        risen = rises_through_zero(before, now)
        waited = minimum(self._since + self.dt, 2 * LONGEST_PERIOD)
        past = distance_to_zero(now, before, self.dt)
        forward, backward = self.conduction
        yield self._latched, where(v > 0, forward > 0, 0) - where(v < 0, backward > 0, 0)
        yield self._filtered, filtered
        yield self._smooth, now
        yield self._since, where(risen, past, waited)
        yield self._period, where(risen, waited - past, self._period)

    def validity(self) -> Conditions:
        yield from super().validity()
        if self.in_phasors:
            yield (
                "phasor mode is not to be trusted with thyristors: it leaves out the notches that "
                "they cut in the voltage, which can double a dip of the frequency or make the "
                'plant swing; check the result with simulation.mode = "waveform"',
                total(self.connected) < 0.5,
            )
            return
        yield from check_step_size(self.frequency, self.dt)
        yield (
            Caution(
                "a step of {:.0f} us is too long for thyristors, and may make false voltage "
                "spikes; give the ballast no step of its own, and the plant a short one",
                1e6 * self.dt,
                affects=(ThreePhase,),
            ),
            self.takes_every_step,
        )

    def conclusion(self) -> Conditions:
        yield from super().conclusion()
        if self.in_phasors:
            return
        alternates = (self._since < self._period) & (self._period < LONGEST_PERIOD)
        mistimed = alternates & (abs(self._period * self.frequency - 1) > TIMING_ERROR)
        yield (
            Caution(
                "its input `frequency` ends at {:.1f} Hz but its voltage has {:.1f} Hz, so the "
                "thyristors fire at the wrong angles; connect the input to a meter on its own node",
                self.frequency,
                total(mistimed) / maximum(total(mistimed * self._period), self.dt),
            ),
            (total(mistimed) < 0.5) | (self.duty <= 0.001),
        )

    def ratings(self) -> Ratings:
        yield from super().ratings()
        yield "rated_power", Rating("terminal", notches=True)


def _past_thyristor(on: Expr, v: Expr, before: Expr) -> Expr:
    """The voltage that a thyristor passes to its resistor, if it is `on` for part of the step.

    For the rest of the step it still blocks the voltage `before`. So the current follows the firing
    instant smoothly, even from an inductive supply, whose voltage collapses at the firing.
    """
    blocking = (1 - on) * minimum(10 * on, 1)
    passed = on * v + blocking * (v - maximum(before, 0))
    return where(passed > 0, passed, 0)
