"""Find the state that repeats from one cycle to the next.

This is shooting, by the Newton-Krylov method. The components stay black boxes: a product with the
Jacobian is one more simulated cycle, and the number of products depends on how many slow modes
the plant has, not on its size. Each Newton step is damped so that it leaps only `horizon` cycles
along the plant's own course. The horizon grows while the leaps succeed.
"""

import numpy as np

from cosim.fmi.instance import CallFailed
from cosim.master.cycle import Cycles, Quiet, Shot
from cosim.master.loop import Array, Loop, StepFailed

NUDGE = 1e-6
SMALLEST_SCALE = 1e-2
TOLERANCE = 1e-7
FIRST_HORIZON, LAST_HORIZON = 100.0, 1e6
MOST_LEAPS, MOST_PRODUCTS = 60, 60
STANDSTILL = 0.1  # rad/s


class NoSteadyState(Exception):
    """The arguments are the component at fault, and what it does."""


def settle(loop: Loop) -> None:
    """Bring the loop to its steady state, with phase A of its first live node at its peak."""
    _Search(loop).run()


class _Search:
    def __init__(self, loop: Loop) -> None:
        self.loop, self.cycles = loop, Cycles(loop)
        entries, angles, self.owners = loop.history()
        self.entries = np.array(entries, int)
        self.is_angle = np.array([entry in angles for entry in entries], bool)
        self.restless = next(iter(loop.plan.units))

    def run(self) -> None:
        # A plant may fall quiet or come alive on its way, and is then taken up afresh.
        was_quiet, steady = False, None
        for _ in range(6):
            try:
                shot = self.cycles.listen()
                if was_quiet and not self.cycles.probe:
                    break
                was_quiet = not self.cycles.probe
                steady = self._converge(shot)
            except Quiet:
                steady = None
                continue
            if self.cycles.probe:
                break
            self.loop.restore(steady.end if steady else self.latest.end)
        if steady is None:
            raise NoSteadyState(self.restless, "keeps changing")
        self.cycles.stop_at_peak(steady)
        if not self.cycles.probe and self.is_angle.any():
            self._refuse_stall()

    def _converge(self, shot: Shot) -> Shot | None:
        horizon = FIRST_HORIZON
        for _ in range(MOST_LEAPS):
            self.latest = shot
            scale = self._scale(shot)
            tangent = _Tangent(self, shot, scale)
            if np.abs(tangent.leap(LAST_HORIZON)).max(initial=0) < TOLERANCE:
                return self._land(shot, tangent, LAST_HORIZON)
            self.restless = self.owners[np.argmax(np.abs(tangent.residual))]
            while (landed := self._try(shot, tangent, horizon)) is None and horizon > 1:
                horizon /= 5
            shot = landed or self.cycles.next(shot.end, shot.period, shot.steps)
            horizon = min(horizon * 10, LAST_HORIZON)
        # Rounding can keep a very slow mode from meeting the tolerance, though nothing moves.
        return shot if np.abs(tangent.residual).max() < 1e-9 else None

    def _try(self, shot: Shot, tangent: "_Tangent", horizon: float) -> Shot | None:
        try:
            landed = self._land(shot, tangent, horizon)
            scale = np.maximum(tangent.scale, np.abs(landed.end[self.entries]))
        except (Quiet, StepFailed, CallFailed):
            return None
        after = np.linalg.norm(self.change(landed.start, landed.end) / scale)
        before = np.linalg.norm(tangent.residual * tangent.scale / scale)
        sound = after < 1.5 * before + 1e-3 and 0.5 < landed.period / shot.period < 2
        return landed if sound else None

    def _land(self, shot: Shot, tangent: "_Tangent", horizon: float) -> Shot:
        """Leap, let one cycle absorb the fast errors of the leap, and time the next."""
        state = shot.end.copy()
        state[self.entries] += tangent.leap(horizon) * tangent.scale - self.change(
            shot.start, shot.end
        )
        first = self.cycles.next(state, tangent.period(horizon), shot.steps)
        return self.cycles.next(first.end, first.period, first.steps)

    def change(self, before: Array, after: Array) -> Array:
        """Angles count only up to whole turns, and not at all if no voltage shows them."""
        change: Array = after[self.entries] - before[self.entries]
        turned = (change[self.is_angle] + np.pi) % (2 * np.pi) - np.pi
        change[self.is_angle] = turned if self.cycles.probe else 0
        return change

    def _scale(self, shot: Shot) -> Array:
        """The size of each entry, over the cycle, since any one instant may be a zero crossing."""
        self.loop.restore(shot.start)
        self.loop.shoot(shot.period / shot.steps, shot.steps // 5)
        sizes = np.abs([state[self.entries] for state in (shot.start, self.loop.save(), shot.end)])
        return np.where(self.is_angle, np.pi, sizes.max(axis=0, initial=SMALLEST_SCALE))

    def _refuse_stall(self) -> None:
        before = self.loop.save()
        self.loop.shoot(self.cycles.step, 1)
        turned = np.sin((self.loop.save() - before)[self.entries[self.is_angle]] / 2) * 2
        if np.abs(turned).max() < STANDSTILL * self.cycles.step:
            owner = self.owners[np.argmax(self.is_angle)]
            raise NoSteadyState(owner, "stalls: nothing drives it hard enough to keep it turning")


class _Tangent:
    """The cycle map near one shot, in scaled entries, on the Krylov space of its residual."""

    def __init__(self, search: _Search, shot: Shot, scale: Array) -> None:
        self.search, self.shot, self.scale = search, shot, scale
        self.drift, self.slope = np.zeros_like(scale), 1.0
        if search.cycles.probe:  # How the end moves if the cycle is longer.
            self.drift, self.slope = self._response(shot.start, shot.period * (1 + NUDGE))
        self.stretch = -shot.level / self.slope
        self.residual = search.change(shot.start, shot.end) / scale + self.stretch * self.drift

        self.size = float(np.linalg.norm(self.residual))
        self.basis = [self.residual / self.size] if self.size > 1e-14 else []
        self.stretches: list[float] = []
        self.hessenberg = np.zeros((MOST_PRODUCTS + 1, MOST_PRODUCTS))
        while len(self.stretches) < min(len(self.basis), MOST_PRODUCTS):
            self._extend()

    def leap(self, horizon: float) -> Array:
        """The change of state over about `horizon` cycles: the Newton step as that grows."""
        weights, _ = self._solve(horizon)
        return sum((w * v for w, v in zip(weights, self.basis, strict=False)), 0 * self.scale)

    def period(self, horizon: float) -> float:
        stretch = self.stretch + float(self._solve(horizon)[0] @ self.stretches)
        return self.shot.period * min(max(1 + stretch, 0.5), 2)

    def _response(self, start: Array, period: float) -> tuple[Array, float]:
        nudged = self.search.cycles.shoot(start, period, self.shot.steps)
        change = self.search.change(self.shot.end, nudged.end) / self.scale
        return change / NUDGE, (nudged.level - self.shot.level) / NUDGE

    def _extend(self) -> None:
        """One step of Arnoldi's method. The cycle is stretched to end on the crossing again."""
        k = len(self.stretches)
        start = self.shot.start.copy()
        start[self.search.entries] += NUDGE * self.basis[k] * self.scale
        product, level = self._response(start, self.shot.period)
        self.stretches.append(-level / self.slope)
        product += self.stretches[k] * self.drift
        for j, vector in enumerate(self.basis):
            self.hessenberg[j, k] = vector @ product
            product -= self.hessenberg[j, k] * vector
        self.hessenberg[k + 1, k] = length = np.linalg.norm(product)
        if length > 1e-7 and self._solve(LAST_HORIZON)[1] > 1e-4 * self.size:
            self.basis.append(product / length)

    def _solve(self, horizon: float) -> tuple[Array, float]:
        """The leap in the basis, and how much of the residual it leaves."""
        k = len(self.stretches)
        matrix = np.eye(k + 1, k) - horizon / (1 + horizon) * self.hessenberg[: k + 1, :k]
        target = np.eye(k + 1)[0] * self.size
        weights = np.linalg.lstsq(matrix, target)[0] if k else np.zeros(0)
        return weights, float(np.linalg.norm(matrix @ weights - target))
