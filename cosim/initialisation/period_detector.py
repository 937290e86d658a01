"""One cycle of one zone, as a map from the state at one zero crossing to that at the next.

A cycle takes a whole number of steps, each within a hair of the simulation's own, so that the
state which repeats here is the one which repeats in the run.
"""

import functools
from dataclasses import dataclass

import numpy as np

from cosim.master.loop import Loop
from cosim.support.arrays import Array

FEWEST_STEPS, MOST_STEPS = 16, 4000
QUIET_STEPS = 400
SILENCE = 1e-6  # V
# Cycles are timed on a line-to-line voltage, smoothed over 30 degrees against notches. That crosses
# zero well clear of the phase voltages, at whose crossings sampled values jump.
BLEND = np.array([1, -1, 0])
SMOOTHING = 1 / 12  # cycles


class Quiet(Exception):
    """The voltage has stopped alternating."""


@dataclass(frozen=True)
class Lap:
    """The state after `steps` equal steps that last `period`, and the voltage that it ends on."""

    end: Array
    period: float
    steps: int
    level: float


class Clock:
    """Times cycles by a blend of the phases of one bus. With no bus, a cycle is any fixed time."""

    def __init__(self, loop: Loop, bus: list[int], blend: Array, period: float) -> None:
        self.loop, self.bus, self.blend, self.first_period = loop, bus, blend, period

    @classmethod
    def hearing(cls, loop: Loop, bus: list[int], phases: Array, dt: float) -> "Clock | None":
        """The clock of a bus, if these samples of its phases alternate."""
        swing = np.ptp(phases, axis=0)
        blend = np.roll(BLEND, np.argmax(swing >= 0.7 * swing.max()))
        crossings = _rising(_smoothed(phases @ blend, round(0.02 / dt)))
        return (
            cls(loop, bus, blend, (crossings[-1] - crossings[-2]) * dt) if crossings[1:] else None
        )

    @classmethod
    def silent(cls, loop: Loop) -> "Clock":
        return cls(loop, [], np.zeros(0), QUIET_STEPS * loop.plan.plant.experiment.step)

    def first(self, start: Array) -> Lap:
        """From anywhere to a crossing."""
        return self.next(start, self.first_period, self._steps(self.first_period))

    def shoot(self, start: Array, period: float, steps: int) -> Lap:
        return self._shoot(start, period, steps)[0]

    def next(self, start: Array, period: float, steps: int) -> Lap:
        """From `start` to the next rising crossing, which is about `period` away. Raises Quiet."""
        for _ in range(8):
            lap, wave = self._shoot(start, period, steps)
            if not self.bus:
                break
            dt = period / steps
            for extra in (steps // 16, 3 * steps):
                wave = np.append(wave, self.loop.shoot(dt, extra, self.bus) @ self.blend)
                if crossings := _rising(_smoothed(wave, steps)):
                    break
            else:
                raise Quiet
            period = (crossings[0] + 1) * dt
            if abs(period / lap.period - 1) < 1e-5:
                break
            if abs(self._steps(period) - steps) > 1:
                steps = self._steps(period)
        return lap

    def stop_at_peak(self, start: Array, lap: Lap) -> None:
        """Leave the loop where the fundamental of phase A is at its positive peak."""
        self.loop.restore(start)
        dt = lap.period / lap.steps
        waves = self.loop.shoot(dt, lap.steps, self.bus)
        if self.bus:
            a, b, c = np.exp(-2j * np.pi * np.arange(1, lap.steps + 1) / lap.steps) @ waves
            if abs(a) < 1e-3 * max(abs(b), abs(c)):
                # Phase A is dead, so the others say where it would be.
                a = b * np.exp(2j * np.pi / 3) + c * np.exp(-2j * np.pi / 3)
            wait = (1 + -np.angle(a) / (2 * np.pi) % 1) * lap.period
            steps = round(wait / dt)
            self.loop.shoot(wait / steps, steps)

    def _shoot(self, start: Array, period: float, steps: int) -> tuple[Lap, Array]:
        self.loop.restore(start)
        wave = self.loop.shoot(period / steps, steps, self.bus) @ self.blend
        return Lap(self.loop.save(), period, steps, float(_smoothed(wave, steps)[-1])), wave

    def _steps(self, period: float) -> int:
        return min(
            max(round(period / self.loop.plan.plant.experiment.step), FEWEST_STEPS), MOST_STEPS
        )


def _smoothed(wave: Array, steps_per_cycle: int) -> Array:
    return np.convolve(wave, _window(steps_per_cycle))[: len(wave)]


@functools.lru_cache
def _window(steps_per_cycle: int) -> Array:
    window = np.hanning(int(SMOOTHING * steps_per_cycle) + 3)[1:-1]
    return np.array(window / window.sum())


def _rising(wave: Array) -> list[float]:
    """The fractional indices where a wave rises through zero, having been well below it."""
    low = np.flatnonzero(wave < -max(0.2 * np.abs(wave[len(wave) // 4 :]).max(), SILENCE))
    rises = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    following = np.unique(np.searchsorted(rises, low))
    kept = rises[following[following < len(rises)]]
    return [float(k + wave[k] / (wave[k] - wave[k + 1])) for k in kept]
