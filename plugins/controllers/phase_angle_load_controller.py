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

from ..common.smooth import first_order_lag
from ..common.transforms import angular
from ..common.zero_crossings import distance_to_zero, rises_through_zero
from .ballast import Ballast

# Conduction angles as fractions of a half cycle, and the fraction of full power that each gives.
CONDUCTION = [k / 32 for k in range(33)]
POWER_FRACTIONS = [span - math.sin(2 * math.pi * span) / (2 * math.pi) for span in CONDUCTION]
FILTER_TIME = 1.5e-3  # s: this filter keeps the notches out of the zero-crossing detector
GATE_ENDS = 7 / 12  # cycles after the voltage's zero, by when the thyristor has surely blocked


class PhaseAngleLoadController(Ballast):
    """Electronic load controller (ELC) with phase-angle control by thyristors, and its harmonics.

    Each phase has a pair of thyristors. The model is otherwise like `load_controller`. The firing
    angle is chosen so that the power is proportional to the duty. Each firing cuts a notch in a
    generator's voltage, whose depth is resolved only to the step size. At a low duty the notches
    lie near the zero crossings and disturb the meter. On a weak generator the loop may then hunt
    and have no steady state.
    """

    frequency = Input("Hz", "Measured frequency, which also times the firing")

    _smooth = Sampled("V", "Filtered voltage, without its notches", per_phase=True)
    _since = Sampled("s", "Time since the filtered voltage rose through zero", per_phase=True)

    @property
    def timing_frequency(self) -> Expr:
        return maximum(self.frequency, 5)

    @property
    def resistor_voltage(self) -> Expr:
        v = self.terminal.voltage
        firing = (1 - interpolate(self._duties, POWER_FRACTIONS, CONDUCTION)) / 2
        lag = atan2(angular(self.timing_frequency) * FILTER_TIME, 1) / (2 * pi)
        cycles = (self._since + self.dt) * self.timing_frequency + lag

        def gate(cycles: Expr) -> Expr:
            """Conduct for part of the step in which the firing falls, so that power is smooth."""
            within = cycles - floor(cycles + 1 - GATE_ENDS)
            return limit((within - firing) / (self.timing_frequency * self.dt) + 0.5, 0, 1)

        # Once fired, a thyristor conducts until its current ends, whatever the gate does.
        armed, before = minimum(1e3 * self._duties, 1), previous(self.terminal.current)
        forward = maximum(armed * gate(cycles), before > 0)
        backward = maximum(armed * gate(cycles - 0.5), before < 0)
        return where(v > 0, forward, backward) * v

    def update(self) -> Assignments:
        before = self._smooth
        now = first_order_lag(before, self.terminal.voltage, FILTER_TIME, self.dt)
        risen = rises_through_zero(before, now)
        waited = minimum(self._since + self.dt, 0.4)
        yield from super().update()
        yield self._smooth, now
        yield self._since, where(risen, distance_to_zero(now, before, self.dt), waited)
