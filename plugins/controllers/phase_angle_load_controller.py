"""The electronic load controller with triacs."""

import math

from cosim.component import (
    Assignments,
    Expr,
    Input,
    Sampled,
    interpolate,
    limit,
    maximum,
    minimum,
    previous,
    where,
)

from .ballast import Ballast

# The share of a half cycle for which a resistor conducts, and the share of full power that gives.
SPANS = [k / 32 for k in range(33)]
POWERS = [span - math.sin(2 * math.pi * span) / (2 * math.pi) for span in SPANS]


class PhaseAngleLoadController(Ballast):
    """Electronic load controller with a triac in each phase, and the harmonics that this makes.

    It is otherwise like `load_controller`. The firing angle is chosen so that the power is
    proportional to the duty. Each firing cuts a notch in a generator's voltage, whose depth is
    resolved only to the step.
    """

    frequency = Input("Hz", "From a meter; it also times the firing")

    _since = Sampled("s", "Time since the voltage crossed zero", per_phase=True)

    @property
    def half_cycle(self) -> Expr:
        return 0.5 / maximum(self.frequency, 5)

    @property
    def conducting(self) -> Expr:
        delay_time = self.half_cycle * (1 - interpolate(self._duties, POWERS, SPANS))
        # The step that holds the firing conducts in part, so the power is smooth in the angle.
        fired = limit((self._since - delay_time) / self.dt + 1.5, 0, 1)
        return fired * minimum(1e3 * self._duties, 1)

    def update(self) -> Assignments:
        v, before = self.terminal.voltage, previous(self.terminal.voltage)
        crossed = (v * before < 0) & (self._since > self.half_cycle / 2)
        waited = minimum(self._since + self.dt, 0.2)
        yield from super().update()
        yield self._since, where(crossed, self.dt * v / (v - before), waited)
