"""One cycle of a plant, as a map from its state at one zero crossing to that at the next."""

from dataclasses import dataclass

import numpy as np

from cosim.component.ports import ThreePhase
from cosim.master.loop import Array, Loop

FEWEST_STEPS, MOST_STEPS = 16, 4000
QUIET_STEPS = 400
SILENCE = 1e-6  # V
PATIENCE = 2.0  # s of listening for a voltage that alternates


class Quiet(Exception):
    """The voltage has stopped alternating."""


@dataclass(frozen=True)
class Shot:
    """The state after `steps` equal steps that last `period`, and the voltage that it ends on."""

    start: Array
    end: Array
    period: float
    steps: int
    level: float


class Cycles:
    """Times cycles by one phase of one node. If nothing alternates, a cycle is any fixed time.

    A cycle takes a whole number of steps, each within a hair of the simulation's own, so that
    the state which repeats here is the one which repeats in the run.
    """

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        plan = loop.plan
        self.step = plan.plant.step
        self.buses = [
            plan.node_unknowns[node.name]
            for node in plan.plant.nodes
            if node.kind is ThreePhase and node.name in plan.node_unknowns
        ]
        self.bus: list[int] = []
        self.probe: list[int] = []

    def listen(self) -> Shot:
        """Run on from the loop's present state until a voltage alternates, and time one cycle."""
        self.bus, self.probe = [], []
        dt, span = max(self.step, 2e-5), 0.07
        while self.buses and span < PATIENCE:
            waves = self.loop.shoot(
                dt, round(span / dt) + 1, [k for bus in self.buses for k in bus]
            )
            for b, bus in enumerate(self.buses):
                phases = waves[len(waves) // 8 :, 3 * b : 3 * b + 3]
                swing = np.ptp(phases, axis=0)
                phase = int(np.argmax(swing >= 0.7 * swing.max()))
                crossings = _rising(phases[:, phase])
                if len(crossings) >= 2:
                    self.bus, self.probe = bus, [bus[phase]]
                    period = (crossings[-1] - crossings[-2]) * dt
                    on_crossing = self.next(self.loop.save(), period, self._steps(period))
                    return self.next(on_crossing.end, period, self._steps(period))
            span *= 2
        return self.shoot(self.loop.save(), QUIET_STEPS * self.step, QUIET_STEPS)

    def shoot(self, start: Array, period: float, steps: int) -> Shot:
        self.loop.restore(start)
        wave = self.loop.shoot(period / steps, steps, self.probe)
        return Shot(start, self.loop.save(), period, steps, float(wave[-1].sum()))

    def next(self, start: Array, period: float, steps: int) -> Shot:
        """From `start` to the next rising crossing, which is about `period` away. Raises Quiet."""
        if not self.probe:
            return self.shoot(start, period, steps)
        for _ in range(8):
            self.loop.restore(start)
            dt = period / steps
            wave = self.loop.shoot(dt, steps, self.probe)[:, 0]
            shot = Shot(start, self.loop.save(), period, steps, float(wave[-1]))
            for extra in (steps // 8, 3 * steps):
                wave = np.append(wave, self.loop.shoot(dt, extra, self.probe))
                if crossings := _rising(wave):
                    break
            else:
                raise Quiet
            period = (crossings[0] + 1) * dt
            if abs(period / shot.period - 1) < 1e-5:
                break
            if abs(self._steps(period) - steps) > 1:
                steps = self._steps(period)
        return shot

    def stop_at_peak(self, shot: Shot) -> None:
        """Leave the loop where the fundamental of phase A is at its positive peak."""
        self.loop.restore(shot.end)
        dt = shot.period / shot.steps
        waves = self.loop.shoot(dt, shot.steps, self.bus)
        if self.bus:
            turns = np.arange(1, shot.steps + 1) / shot.steps
            a, b, c = np.exp(-2j * np.pi * turns) @ waves
            if abs(a) < 1e-3 * max(
                abs(b), abs(c)
            ):  # Phase A is dead: take its place among the others.
                a = b * np.exp(2j * np.pi / 3) + c * np.exp(-2j * np.pi / 3)
            wait = (1 + -np.angle(a) / (2 * np.pi) % 1) * shot.period
            steps = round(wait / dt)
            self.loop.shoot(wait / steps, steps)

    def _steps(self, period: float) -> int:
        return min(max(round(period / self.step), FEWEST_STEPS), MOST_STEPS)


def _rising(wave: Array) -> list[float]:
    """The fractional indices where a wave rises through zero, having been well below it."""
    low = np.flatnonzero(wave < -max(0.2 * np.abs(wave[len(wave) // 4 :]).max(), SILENCE))
    rises = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    following = np.unique(np.searchsorted(rises, low))
    return [
        float(k + wave[k] / (wave[k] - wave[k + 1]))
        for k in rises[following[following < len(rises)]]
    ]
