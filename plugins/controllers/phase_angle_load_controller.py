"""The electronic load controller with thyristors."""

import math

from cosim.component import (
    Assignments,
    Expr,
    Input,
    Sampled,
    atan2,
    floor,
    interpolate,
    limit,
    maximum,
    minimum,
    pi,
    previous,
    where,
)

from ..common.smooth import lagged
from ..common.transforms import angular
from ..common.zero_crossings import distance_to_zero, rises_through_zero
from .ballast import Ballast

# The share of a half cycle for which a resistor conducts, and the share of full power that gives.
SPANS = [k / 32 for k in range(33)]
POWERS = [span - math.sin(2 * math.pi * span) / (2 * math.pi) for span in SPANS]
SMOOTHING = 1.5e-3  # s: keeps the notches out of the timing
GATE_ENDS = 7 / 12  # cycles after the voltage's zero, by when the thyristor has surely blocked


class PhaseAngleLoadController(Ballast):
    """Electronic load controller with a thyristor pair in each phase, and their harmonics.

    It is otherwise like `load_controller`. The firing angle is chosen so that the power is
    proportional to the duty. Each firing cuts a notch in a generator's voltage, whose depth is
    resolved only to the step. At a low duty the notches lie near the zero crossings and disturb the
    meter, and on a weak generator the loop may then hunt and have no steady state.
    """

    frequency = Input("Hz", "From a meter; it also times the firing")

    _smooth = Sampled("V", "Each voltage, without its notches", per_phase=True)
    _since = Sampled("s", "Time since that rose through zero", per_phase=True)

    @property
    def rate(self) -> Expr:
        return maximum(self.frequency, 5)

    @property
    def passed(self) -> Expr:
        v = self.terminal.voltage
        firing = (1 - interpolate(self._duties, POWERS, SPANS)) / 2
        lag = atan2(angular(self.rate) * SMOOTHING, 1) / (2 * pi)
        cycles = (self._since + self.dt) * self.rate + lag

        def gate(cycles: Expr) -> Expr:
            """The step that holds the firing conducts in part, so power is smooth in the angle."""
            within = cycles - floor(cycles + 1 - GATE_ENDS)
            return limit((within - firing) / (self.rate * self.dt) + 0.5, 0, 1)

        # Once fired, a thyristor conducts until its current ends, whatever the gate does.
        armed, before = minimum(1e3 * self._duties, 1), previous(self.terminal.current)
        forward = maximum(armed * gate(cycles), before > 0)
        backward = maximum(armed * gate(cycles - 0.5), before < 0)
        return where(v > 0, forward, backward) * v

    def update(self) -> Assignments:
        before = self._smooth
        now = lagged(before, self.terminal.voltage, SMOOTHING, self.dt)
        risen = rises_through_zero(before, now)
        waited = minimum(self._since + self.dt, 0.4)
        yield from super().update()
        yield self._smooth, now
        yield self._since, where(risen, distance_to_zero(now, before, self.dt), waited)
