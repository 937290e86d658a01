"""The map from a plant's state to its state one cycle later, and the tangent of that map."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.initialisation.period_detector import SILENCE, Clock, Lap
from cosim.initialisation.synchronous_areas import zones
from cosim.master.loop import Loop
from cosim.support.arrays import Array

PATIENCE = 2.0  # s of listening for a voltage that alternates
NUDGE = 1e-6
SMALLEST_SCALE = 1e-2
MOST_PRODUCTS = 80
LAST_HORIZON = 1e6


@dataclass(frozen=True)
class Shot:
    """Each zone's part of `end` is taken after one of that zone's own cycles."""

    start: Array
    end: Array
    laps: list[Lap]


class CycleMap:
    """Making one runs the loop on until its voltages alternate, or have proved not to."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.clocks: list[Clock] = []
        clock_of: dict[str, int] = {}
        for parts, clock in self._listen():
            clock_of |= dict.fromkeys(parts, len(self.clocks))
            self.clocks.append(clock)
        self.alternates = bool(self.clocks)
        self.clocks = self.clocks or [Clock.silent(loop)]

        owners, entries = loop.owners(), loop.entries(lambda c: c.history) + loop.late_signals()
        self.entries = np.array(entries, int)
        self.owners = [owners[entry] for entry in entries]
        self.zone = np.array([clock_of.get(owner, 0) for owner in owners])
        self.is_angle = np.isin(entries, loop.entries(lambda c: c.angles))
        self.is_state = ~np.isin(entries, loop.entries(lambda c: c.samples) + loop.late_signals())
        """Sampled values mostly follow the states, and their relative changes can be wild."""
        self.unseen = self.is_angle & np.array([o not in clock_of for o in self.owners], bool)

    def first(self) -> Shot:
        start = self.loop.save()
        return self.next(self.join(start, [clock.first(start) for clock in self.clocks]))

    def next(self, shot: Shot, start: Array | None = None, stretch: Array | None = None) -> Shot:
        """The cycle after `shot`, or one like it from `start`, with periods longer by `stretch`."""
        start = shot.end if start is None else start
        factors = np.ones(len(self.clocks)) if stretch is None else 1 + stretch
        timed = zip(self.clocks, shot.laps, factors, strict=True)
        return self.join(start, [c.next(start, lap.period * f, lap.steps) for c, lap, f in timed])

    def repeat(self, shot: Shot, start: Array, share: float = 1) -> Shot:
        """From `start`, the same steps as `shot`, each `share` times as long."""
        timed = zip(self.clocks, shot.laps, strict=True)
        return self.join(start, [c.shoot(start, lap.period * share, lap.steps) for c, lap in timed])

    def join(self, start: Array, laps: list[Lap]) -> Shot:
        ends = np.array([lap.end for lap in laps])
        return Shot(start, ends[self.zone, np.arange(len(start))], laps)

    def change(self, before: Array, after: Array) -> Array:
        """Angles count only up to whole turns, and not at all if no voltage shows them."""
        change: Array = after[self.entries] - before[self.entries]
        change[self.is_angle] = (change[self.is_angle] + np.pi) % (2 * np.pi) - np.pi
        change[self.unseen] = 0
        return change

    def scale(self, shot: Shot) -> Array:
        """The size of each entry over the cycle, since any one instant may be its zero crossing."""
        lap = shot.laps[0]
        within = self.clocks[0].shoot(
            shot.start, lap.period / lap.steps * (lap.steps // 5), lap.steps // 5
        )
        sizes = np.abs([state[self.entries] for state in (shot.start, within.end, shot.end)])
        return np.where(self.is_angle, np.pi, sizes.max(axis=0, initial=SMALLEST_SCALE))

    def _listen(self) -> Sequence[tuple[set[str], Clock]]:
        loop, dt, span = self.loop, max(self.loop.plan.plant.experiment.step, 2e-5), 0.07
        loop.shoot(loop.plan.plant.experiment.step, 2)
        found = zones(loop.plan)
        heard: list[tuple[set[str], Clock]] = []
        probes = [k for zone in found for bus in zone.buses for k in bus]
        while probes and span < PATIENCE:
            waves = loop.shoot(dt, round(span / dt) + 1, probes)
            wave_of = dict(zip(probes, waves[len(waves) // 8 :].T, strict=True))
            heard, stirring = [], False
            for zone in found:
                samples = [(bus, np.column_stack([wave_of[k] for k in bus])) for bus in zone.buses]
                if clock := next(
                    filter(None, (Clock.hearing(loop, *s, dt) for s in samples)), None
                ):
                    heard.append((zone.parts, clock))
                else:
                    stirring |= any(np.ptp(phases, axis=0).max() > SILENCE for _, phases in samples)
            if heard and not stirring:
                break
            span *= 2
        return heard


class Tangent:
    """The cycle map near one shot, in scaled entries, on the Krylov space of its residual."""

    def __init__(self, cycles: CycleMap, shot: Shot) -> None:
        self.cycles, self.shot, self.scale = cycles, shot, cycles.scale(shot)
        self.zone = cycles.zone[cycles.entries]
        self.levels = np.array([lap.level for lap in shot.laps])
        self.drift, self.slopes = np.zeros_like(self.scale), np.ones(len(shot.laps))
        if cycles.alternates:  # How the end moves if the cycle is longer.
            self.drift, self.slopes = self._response(shot.start, 1 + NUDGE)
        self._stretch = -self.levels / self.slopes
        self.residual = cycles.change(shot.start, shot.end) / self.scale
        self.residual += self._stretch[self.zone] * self.drift

        self._size = float(np.linalg.norm(self.residual))
        self._basis = [self.residual / self._size] if self._size > 1e-14 else []
        self._stretches: list[Array] = []
        self._leaps: dict[float, tuple[Array, Array]] = {}
        self._hessenberg = np.zeros((MOST_PRODUCTS + 1, MOST_PRODUCTS))
        while len(self._stretches) < min(len(self._basis), MOST_PRODUCTS):
            self._extend()

    def leap(self, horizon: float) -> tuple[Array, Array]:
        """The change of state over about `horizon` cycles, and that of the periods.

        As the horizon grows, this becomes the Newton step.
        """
        if horizon not in self._leaps:
            self._leaps[horizon] = self._leap(horizon)
        return self._leaps[horizon]

    def _leap(self, horizon: float) -> tuple[Array, Array]:
        weights, _ = self._solve(horizon)
        state = sum((w * v for w, v in zip(weights, self._basis, strict=False)), 0 * self.scale)
        return state, sum(
            (w * s for w, s in zip(weights, self._stretches, strict=True)), self._stretch
        )

    def safe_horizon(self) -> float:
        """A longer leap would run against a growing mode, to an equilibrium that cannot hold."""
        k = len(self._stretches)
        values, vectors = np.linalg.eig(self._hessenberg[:k, :k])
        doubt = np.abs(self._hessenberg[k, :k] @ vectors)
        growth = values.real[(values.imag == 0) & (values.real - 1 > 1e-5 + 3 * doubt)] - 1
        return float(0.6 / growth.max()) if growth.size else LAST_HORIZON

    def _response(self, start: Array, share: float = 1) -> tuple[Array, Array]:
        nudged = self.cycles.repeat(self.shot, start, share)
        change = self.cycles.change(self.shot.end, nudged.end) / self.scale
        return change / NUDGE, (np.array([lap.level for lap in nudged.laps]) - self.levels) / NUDGE

    def _extend(self) -> None:
        """One step of Arnoldi's method. Each cycle is stretched to end on its crossing again."""
        k = len(self._stretches)
        start = self.shot.start.copy()
        start[self.cycles.entries] += NUDGE * self._basis[k] * self.scale
        product, levels = self._response(start)
        self._stretches.append(-levels / self.slopes)
        product += self._stretches[k][self.zone] * self.drift
        for j, vector in enumerate(self._basis):
            self._hessenberg[j, k] = vector @ product
            product -= self._hessenberg[j, k] * vector
        self._hessenberg[k + 1, k] = length = np.linalg.norm(product)
        if length > 1e-7 and self._solve(LAST_HORIZON)[1] > 1e-4 * self._size:
            self._basis.append(product / length)

    def _solve(self, horizon: float) -> tuple[Array, float]:
        """The leap in the basis, and how much of the residual it leaves."""
        k = len(self._stretches)
        matrix = np.eye(k + 1, k) - horizon / (1 + horizon) * self._hessenberg[: k + 1, :k]
        target = np.eye(k + 1)[0] * self._size
        weights = np.linalg.lstsq(matrix, target)[0] if k else np.zeros(0)
        return weights, float(np.linalg.norm(matrix @ weights - target))
