"""The linearised map from a plant's state to its state a whole number of cycles later.

The steady start seeks its fixed point with less inertia, and with lags for delays and for sampling.
This map has the models as they are in a run.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from cosim.compiler.master_interface import Mode
from cosim.initialisation.poincare_map import SMALLEST_SCALE
from cosim.linear_analysis.first_state import at_zero_crossing
from cosim.linear_analysis.states import States
from cosim.linear_analysis.window import RING
from cosim.linear_analysis.workload import Workload, work_of_a_step
from cosim.master.loop import Loop, StepFailed
from cosim.support.arrays import Array
from cosim.system.signals import Signal

PERTURBATION = 1e-5
"""The change of each entry from which the Jacobian is found, as a fraction of its size."""
ROUGH_PERTURBATIONS = 1.5e-3, 3e-3
"""The same for a rough map. They move a thyristor's firing by several steps."""
PROBE, ROUGHNESS = 2e-4, 0.01
"""A map is rough if its slopes over `PROBE` and over `PERTURBATION` differ by this fraction."""
NEAR, MOST_NEWTON_STEPS = 2e-3, 8
"""Newton's method improves a state that is further than this fraction from the fixed point."""
NO_EFFECT, NEGLIGIBLE = 1e-9, 1e-5
"""Elements of the Jacobian that count as zero, and whose errors do not matter."""
POINTS = 64
"""The instants in each cycle at which `trajectory` reads the state."""

TakeSteps = Callable[[Callable[[range], None], int], None]
"""Takes an area's steps of a window, given the function that takes some of them and their count.
Between the calls it may read and change signals."""


def _take_all(step: Callable[[range], None], steps: int) -> None:
    step(range(steps))


def affected(matrix: Array, first: list[int]) -> list[int]:
    """The entries `first`, and all that they affect in any number of windows."""
    acts, found = np.abs(matrix) > NO_EFFECT, np.isin(np.arange(len(matrix)), first)
    while (more := acts[:, found].any(axis=1) & ~found).any():
        found |= more
    return [*map(int, np.flatnonzero(found))]


class CycleMap:
    """The map of one subsystem's loop, which must be in its steady state and in that mode.

    A deviation is a change of the entries `states.entries` from `state`, divided by `scale`.
    `outputs` are signals whose states must be among the entries, even if they act on nothing.
    """

    def __init__(
        self, loop: Loop, outputs: Sequence[Signal] = (), workload: Workload | None = None
    ) -> None:
        self.loop, self._workload = loop, workload or Workload()
        self._work_of_a_step = work_of_a_step(loop)
        self.state, cycles, self._area = at_zero_crossing(loop)
        self.alternates, self.states = bool(cycles), States(loop, cycles, outputs)
        self.cycles, self._lengths = self.states.window.cycles, self.states.window.lengths
        work = sum(self.states.window.steps) * self._work_of_a_step
        self._workload.expect(2 * len(self.states.entries) * work)
        self.state[self.states.warned] = 1
        for line in self.states.delays:
            self.state[line.samples] = self.state[line.source]
        self.state = self._end(self.state)  # The jolt of leaving the steady start's mode dies away.
        self._measure()
        self.is_rough = self._is_rough()
        """Whether switching makes its slope depend on the size of a small deviation."""
        for _ in range(0 if self.is_rough else MOST_NEWTON_STEPS):
            if self.distance.max(initial=0) < NEAR or not self._take_newton_step():
                break

    @property
    def window(self) -> float:
        """The time, in seconds, that the map covers."""
        return float(self._lengths[0])

    @property
    def windows(self) -> Array:
        """The same for each entry. Another synchronous area's window is a little different."""
        return np.array(self._lengths[self._area[self.states.entries].astype(int)])

    @property
    def perturbation(self) -> float:
        """The size of deviation that shows the map's slope."""
        return ROUGH_PERTURBATIONS[-1] if self.is_rough else PERTURBATION

    @property
    def distance(self) -> Array:
        """How far each continuous state is from the fixed point, or else moves in a window."""
        counts = self.states.is_continuous & ~(self.states.is_angle & (not self.alternates))
        change = np.abs(self._residual_in_phase())
        return np.array(
            counts * np.maximum(change, 0 if self.is_rough else abs(self._newton_step()))
        )

    @property
    def steps(self) -> int:
        """The steps in a window."""
        return self.states.window.steps[0]

    def evaluate(self, deviation: Array, take: TakeSteps = _take_all) -> Array:
        """The deviation at the end of a window that begins with `deviation`."""
        end = self._end(self._deviated(deviation), take=take)[self.states.entries]
        return self.states.change(self._undisturbed_end, end) / self.scale

    def trajectory(
        self, deviation: Array, points: int = 0, visit: Callable[[float], object] | None = None
    ) -> tuple[Array, Array]:
        """The times of `points` instants that divide the window, and the entries at each of them.

        The entries are neither scaled nor taken from the steady ones. `visit` is called with the
        time at each instant and at the end, and may read the instances and change their inputs.
        """
        steps, dt = self.steps, self.window / self.steps
        points = min(points or POINTS * self.cycles, steps)
        bounds, rows = np.arange(points + 1) * steps // points, []
        step = self._begin(self._deviated(deviation), 0)
        for first, end in itertools.pairwise(bounds):
            rows.append(self._read()[self.states.entries])
            if visit:
                visit(first * dt)
            step(range(first, end))
        if visit:
            visit(self.window)
        return np.array(bounds[:-1] * dt), np.array(rows)

    def continuation_error(self, name: str, deviation: Array) -> float:
        """How much the second window changes if the Python component `name` is not reset for it.

        It is zero unless the component remembers more than its states, or reads the time.
        """
        second = self._end(self._deviated(deviation))
        continued, reset = (self._end(second, kept=kept) for kept in (name, ""))
        change = self.states.change(reset[self.states.entries], continued[self.states.entries])
        return float(np.abs(change / self.scale).max(initial=0))

    def random_deviation(self, seed: int = 0) -> Array:
        """One of size 1 in which every entry takes part."""
        return np.random.default_rng(seed).uniform(-1, 1, len(self.scale))

    @functools.cached_property
    def jacobians(self) -> tuple[Array, Array]:
        """Two estimates of the Jacobian, whose difference shows its error.

        They are from either side, or for a rough map from both sides at two distances.
        """
        sizes = ROUGH_PERTURBATIONS if self.is_rough else [PERTURBATION]
        units = np.eye(len(self.scale))
        first = np.reshape([self.evaluate(sizes[0] * unit) for unit in units], units.shape).T
        first /= sizes[0]
        secants = np.array([first] * 2 * len(sizes))
        # One secant is enough for an entry that dies away at once, or that affects no root.
        for k in affected(first.T, np.flatnonzero(self.states.is_root).tolist()):
            if np.abs(first[:, k]).max() > NEGLIGIBLE:
                for secant, h in zip(secants[1:], [*sizes[1:], *np.negative(sizes)], strict=True):
                    secant[:, k] = self.evaluate(h * units[k]) / h
        one, other = (secants[:2] + secants[2:]) / 2 if self.is_rough else secants
        return one, other

    @property
    def jacobian(self) -> Array:
        """The monodromy matrix, which has an eigenvalue of 1 for the free phase of each area."""
        return (self.jacobians[0] + self.jacobians[1]) / 2

    def without_phase(self, jacobian: Array) -> Array:
        """The Jacobian of the Poincaré map, in which each free phase has the eigenvalue 0."""
        projection = np.eye(len(self.scale)) - self.drift @ self.phase
        return np.array(projection @ jacobian @ projection)

    def _is_rough(self) -> bool:
        is_whole = (self.steady == self.steady.round()).all(axis=0)
        if (is_whole & (np.ptp(self.steady, axis=0) > 0)).any():  # Such as a thyristor's latch.
            return True
        counts = self.states.is_continuous
        for seed in range(2):
            direction = self.random_deviation(seed) * counts
            near, far = (
                (self.evaluate(h * direction) - self.evaluate(-h * direction))[counts] / h
                for h in (PERTURBATION, PROBE)
            )
            if np.linalg.norm(far - near) > ROUGHNESS * np.linalg.norm(near) + 1e-6:
                return True
        return False

    def _residual_in_phase(self) -> Array:
        return np.array(self.residual - self.drift @ (self.phase @ self.residual))

    def _newton_step(self) -> Array:
        """Only what has a steady value takes part, and not timers or free angles."""
        matrix = np.eye(len(self.scale)) - self.without_phase(self.jacobian)
        inverse = np.linalg.pinv(matrix, rcond=1e-6 / max(float(np.linalg.norm(matrix)), 1))
        return np.array(inverse @ self._residual_in_phase())

    def _take_newton_step(self) -> bool:
        """Returns whether it has helped. If not, the map is as it was."""
        distance, step = self.distance.max(), self._newton_step()
        before = dict(vars(self))
        step /= max(1, 5 * distance)
        if self.alternates:
            early = self.phase @ (self.residual + self.jacobian @ step)
            self._lengths = self._lengths * (1 - early)
        with contextlib.suppress(StepFailed):
            self.state = self._end(self._deviated(step))
            self._measure()
            if self.distance.max() < distance:
                return True
        vars(self).update(before)
        return False

    def _measure(self) -> None:
        vars(self).pop("jacobians", None)
        states, self.scale = self.states, np.ones(len(self.states.entries))
        self.times, self.steady = self.trajectory(0 * self.scale)
        """The `trajectory` of the steady state."""
        sizes = np.abs(self.steady).max(axis=0, initial=SMALLEST_SCALE)
        self.scale = np.where(states.is_angle, np.pi, sizes)
        self._undisturbed_end = self._end(self.state)[states.entries]
        self.residual = states.change(self.state[states.entries], self._undisturbed_end)
        self.residual /= self.scale
        """The deviation after a window that begins with none."""
        stretch = PERTURBATION / self.cycles
        longer = self._end(self.state, 1 + stretch)[states.entries]
        drift = states.change(self._undisturbed_end, longer) / self.scale / stretch
        areas = np.arange(len(self._lengths) * self.alternates)
        self.drift = (self._area[states.entries, None] == areas) * drift[:, None]
        """For each area, a column with the deviation that a shift by one window's time makes."""
        # An angle that nothing disturbs, such as the grid's, is the reference of its area's phase.
        pushed = self.evaluate(PROBE * self.random_deviation() * ~states.is_angle)
        fixed = self.drift * (states.is_angle & (pushed == 0))[:, None]
        is_grid_tied = np.isclose(np.abs(fixed), 2 * self.cycles, rtol=0.01).any(axis=0)
        shown = np.where(is_grid_tied, fixed, self.drift * states.is_continuous[:, None])
        self.phase = np.linalg.pinv(shown)
        """For each area, a row that finds that shift in a deviation."""

    def _deviated(self, deviation: Array) -> Array:
        state = self.state.copy()
        state[self.states.entries] += deviation * self.scale
        return state

    def _end(
        self, start: Array, stretch: float = 1.0, take: TakeSteps = _take_all, kept: str = ""
    ) -> Array:
        """Each area's part of the state is taken after that area's own window."""
        ends = []
        for area, steps in enumerate(self.states.window.steps):
            take(self._begin(start, area, stretch, kept), steps)
            ends.append(end := self._read())
            for line in self.states.delays:
                end[line.samples] = np.roll(end[line.samples], -line.shift)
        return np.array(ends)[self._area.astype(int), range(len(start))] if ends[1:] else ends[0]

    def _begin(
        self, start: Array, area: int, stretch: float = 1.0, kept: str = ""
    ) -> Callable[[range], None]:
        """Put the loop at `start`, and return the function that takes steps of the window.

        Every Python component gets a new object, but the one that is `kept` goes on from the last.
        """
        loop, window, start = self.loop, self.states.window, start.copy()
        steps, length = window.steps[area], stretch * self._lengths[area]
        for line in self.states.delays:
            start[line.run_start] = window.times[line.owner] - (RING + 1e-9) * length
            start[line.ring + RING :][:2] = RING * line.shift, length / line.shift
        for name in window.own_steps.keys() - {kept}:
            loop.plan.instances[name].set({"coupling.mode": Mode.STEADY_STATE})
        loop.set_vector(start)
        loop.set_mode(Mode.RUNNING)
        names = loop.plan.instances
        self._workload.add(steps * self._work_of_a_step)
        counts = np.array([min(window.counts.get(name, steps), steps) for name in names], np.int64)
        times = np.array([window.times.get(n, np.nan) + (n == kept) * length for n in names])
        return lambda part: loop.step_window(length / steps, steps, part, counts, times)

    def _read(self) -> Array:
        plan = self.loop.plan
        memories = [instance.memory for instance in plan.instances.values()]
        return np.concatenate([*memories, plan.signals, [self.loop.c.restart]])
