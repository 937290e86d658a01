"""The period of an AC bus, and one cycle of the plant from a zero crossing to the next.

A cycle takes a whole number of steps, each very nearly as long as the simulation's own. So the
state that repeats here is the one that repeats in the run.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from cosim.master.loop import Loop
from cosim.master.zero_crossings import rising_crossings
from cosim.support.arrays import Array

FEWEST_STEPS, MOST_STEPS = 16, 4000
DC_STEPS = 400
SHORT_DC_CYCLE = 0.02  # s
DEAD_VOLTAGE = 1e-6  # V
# Cycles are timed on a line-to-line voltage, smoothed over 30 degrees against notches. That crosses
# zero well clear of the phase voltages, at whose crossings sampled values jump.
LINE_TO_LINE = np.array([1, -1, 0])
SMOOTHING = 1 / 12  # cycles


class NoOscillation(Exception):
    """The voltage has stopped alternating."""


@dataclass(frozen=True)
class Cycle:
    """The state after `steps` equal steps that last `period`, and the voltage that it ends on."""

    end: Array
    period: float
    steps: int
    level: float


class PeriodDetector:
    """Times cycles on a weighted sum of one bus's phases. With no bus, a cycle is a fixed time."""

    def __init__(self, loop: Loop, bus: list[int], weights: Array, period: float) -> None:
        self.loop, self.bus, self.weights, self.first_period = loop, bus, weights, period

    @classmethod
    def detect(
        cls, loop: Loop, bus: list[int], phases: Array, dt: float
    ) -> "PeriodDetector | None":
        """The detector for a bus, or None if these samples of its phases do not alternate."""
        swing = np.ptp(phases, axis=0)
        weights = np.roll(LINE_TO_LINE, np.argmax(swing >= 0.7 * swing.max()))
        crossings = _rising(_smoothed(phases @ weights, round(0.02 / dt)))
        return (
            cls(loop, bus, weights, (crossings[-1] - crossings[-2]) * dt) if crossings[1:] else None
        )

    @classmethod
    def dc(cls, loop: Loop) -> "PeriodDetector":
        """A plant must not get far from an unstable steady state within a cycle."""
        experiment = loop.plan.plant.experiment
        longest = SHORT_DC_CYCLE if experiment.may_start_unstable else np.inf
        return cls(loop, [], np.zeros(0), min(DC_STEPS * experiment.step, longest))

    def first(self, start: Array) -> Cycle:
        """Integrate from any state to the next zero crossing.

        The cycle's period serves as the guess for the following one. If the crossing is very near,
        that guess would be too short for `next` to reach another, and a whole period replaces it.
        """
        steps = self._steps(self.first_period)
        cycle = self.next(start, self.first_period, steps)
        is_near = cycle.period < 0.3 * self.first_period
        return replace(cycle, period=self.first_period, steps=steps) if is_near else cycle

    def integrate(self, start: Array, period: float, steps: int) -> Cycle:
        return self._integrate(start, period, steps)[0]

    def next(self, start: Array, period: float, steps: int) -> Cycle:
        """Integrate from `start` to the next rising crossing, which is about `period` away.

        Raises NoOscillation.
        """
        for _ in range(8):
            cycle, wave = self._integrate(start, period, steps)
            if not self.bus:
                break
            dt = period / steps
            for extra in (steps // 16, 3 * max(steps, self._steps(self.first_period))):
                wave = np.append(
                    wave, self.loop.step_with_time_held(dt, extra, self.bus) @ self.weights
                )
                if crossings := _rising(_smoothed(wave, steps)):
                    break
            else:
                raise NoOscillation
            period = (crossings[0] + 1) * dt
            # The margin stops the number from changing back and forth near a half step.
            if abs(period / self.loop.plan.plant.experiment.step - steps) > 0.75:
                steps = self._steps(period)
            if abs(period / cycle.period - 1) < 1e-5 and steps == cycle.steps:
                break
        return cycle

    def stop_at_peak(self, start: Array, cycle: Cycle) -> None:
        """Leave the loop where the fundamental of phase A is at its positive peak."""
        self.loop.set_vector(start)
        dt = cycle.period / cycle.steps
        waves = self.loop.step_with_time_held(dt, cycle.steps, self.bus)
        if self.bus:
            wait = (1 + cycles_to_peak(waves)) * cycle.period
            steps = round(wait / dt)
            self.loop.step_with_time_held(wait / steps, steps)

    def _integrate(self, start: Array, period: float, steps: int) -> tuple[Cycle, Array]:
        self.loop.set_vector(start)
        wave = self.loop.step_with_time_held(period / steps, steps, self.bus) @ self.weights
        return Cycle(self.loop.get_vector(), period, steps, float(_smoothed(wave, steps)[-1])), wave

    def _steps(self, period: float) -> int:
        return min(
            max(round(period / self.loop.plan.plant.experiment.step), FEWEST_STEPS), MOST_STEPS
        )


def cycles_to_peak(waves: Array) -> float:
    """From the end of one cycle of a bus's three phases to the next positive peak of phase A."""
    a, b, c = np.exp(-2j * np.pi * np.arange(1, len(waves) + 1) / len(waves)) @ waves
    if abs(a) < 1e-3 * max(abs(b), abs(c)):
        # Phase A is dead, so the others say where it would be.
        a = b * np.exp(2j * np.pi / 3) + c * np.exp(-2j * np.pi / 3)
    return float(-np.angle(a) / (2 * np.pi) % 1)


def _smoothed(wave: Array, steps_per_cycle: int) -> Array:
    return np.convolve(wave, _window(steps_per_cycle))[: len(wave)]


@functools.lru_cache
def _window(steps_per_cycle: int) -> Array:
    window = np.hanning(int(SMOOTHING * steps_per_cycle) + 3)[1:-1]
    return np.array(window / window.sum())


def _rising(wave: Array) -> list[float]:
    """The rising zero crossings that follow a dip to a fifth of the wave's amplitude."""
    hysteresis = max(0.2 * np.abs(wave[len(wave) // 4 :]).max(), DEAD_VOLTAGE)
    return [*map(float, rising_crossings(wave, hysteresis))]
