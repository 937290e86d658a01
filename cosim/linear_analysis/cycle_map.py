"""The linearised map from a plant's state to its state a whole number of cycles later.

The steady start seeks its fixed point with less inertia, and with lags for delays and for sampling.
This map has the models as they are in a run. Its window is the fewest cycles into which every
sampling period and every area's cycle nearly fit, so that each window is like the last.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from cosim.compiler.master_interface import Mode
from cosim.initialisation.poincare_map import SMALLEST_SCALE, PoincareMap
from cosim.linear_analysis.states import SAMPLES, States, has_own_step
from cosim.master.loop import Loop
from cosim.support.arrays import Array
from cosim.system.signals import Signal

PERTURBATION = 1e-5
"""The change of each entry from which the Jacobian is found, as a fraction of its size."""
DC_CYCLE, LONGEST_DC_STEP = 0.02, 5e-4  # s
MOST_CYCLES = 250
SAMPLING_MISFIT, STEP_MISFIT = 0.005, 0.03
"""The relative errors in a sampling period, and in an own step or in another area's time, that the
window may cause. A component knows the length of its own step, so only its delay is in error."""
POINTS = 64
"""The instants in each cycle at which `trajectory` reads the state."""

TakeSteps = Callable[[Callable[[range], None], int], None]
"""Takes an area's steps of a window, given the function that takes some of them and their count.
Between the calls it may read and change signals."""


def _take_all(step: Callable[[range], None], steps: int) -> None:
    step(range(steps))


class CycleMap:
    """The map of one subsystem's loop, which must be in its steady state and in that mode.

    A deviation is a change of the entries `states.entries` from `state`, divided by `scale`.
    `outputs` are signals whose states must be among the entries, even if they act on nothing.
    """

    def __init__(self, loop: Loop, outputs: Sequence[Signal] = ()) -> None:
        self.loop, self.states = loop, States(loop, outputs)
        self.state, cycles, self._area = _at_zero_crossing(loop)
        self.alternates = bool(cycles)
        step = loop.plan.plant.experiment.step
        dc_steps = math.ceil(DC_CYCLE / min(step, LONGEST_DC_STEP) - 1e-6)
        cycles = cycles or [(DC_CYCLE, dc_steps)]
        self._own_steps = {
            name: instance.component.every * step
            for name, instance in loop.plan.instances.items()
            if has_own_step(loop, name)
        }
        self.cycles, self.misfit = self._fewest_cycles([period for period, _ in cycles])
        """The cycles in a window, and its worst misfit as a multiple of what is allowed."""
        counts = [max(round(self.cycles * cycles[0][0] / period), 1) for period, _ in cycles]
        self._windows = np.array([n * cycle[0] for n, cycle in zip(counts, cycles, strict=True)])
        self._steps = [n * cycle[1] for n, cycle in zip(counts, cycles, strict=True)]
        self._shifts = [line.shift(self.window * 0.999) or 1 for line in self.states.delays]
        self._timed = self._timed_components()

        self.state[self.states.warned] = 1
        for line in self.states.delays:
            self.state[line.samples] = self.state[line.source]
        for _ in range(2):  # These let the jolt of leaving the steady start's mode die away.
            self.state = self._end(self.state)
        self._measure()

    @property
    def window(self) -> float:
        """The time, in seconds, that the map covers."""
        return float(self._windows[0])

    @property
    def steps(self) -> int:
        """The steps in a window."""
        return self._steps[0]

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
        steps, dt = self._steps[0], self.window / self._steps[0]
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

    def one_sided_jacobian(self, size: float) -> Array:
        """The Jacobian from deviations of `size`, which may be negative."""
        count = len(self.scale)
        columns = [self.evaluate(size * unit) / size for unit in np.eye(count)]
        return np.array(columns).reshape(count, count).T

    @functools.cached_property
    def jacobians(self) -> tuple[Array, Array]:
        """The Jacobians from either side. They differ if the map has a kink or a jump."""
        return self.one_sided_jacobian(PERTURBATION), self.one_sided_jacobian(-PERTURBATION)

    @property
    def jacobian(self) -> Array:
        """The monodromy matrix, which has an eigenvalue of 1 for the free phase of each area."""
        return (self.jacobians[0] + self.jacobians[1]) / 2

    def without_phase(self, jacobian: Array) -> Array:
        """The Jacobian of the Poincaré map, in which each free phase has the eigenvalue 0."""
        projection = np.eye(len(self.scale)) - self.drift @ self.phase
        return np.array(projection @ jacobian @ projection)

    def move(self, deviation: Array) -> None:
        """Take `deviation` for the steady state, and let the periods follow."""
        self.state = self._deviated(deviation)
        self._measure()
        self._windows *= 1 - self.phase @ self.residual if self.alternates else 1
        self.state = self._end(self.state)
        self._measure()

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
        longer = self._end(self.state, 1 + PERTURBATION / self.cycles)[states.entries]
        drift = states.change(self._undisturbed_end, longer) / self.scale
        areas = np.arange(len(self._windows) * self.alternates)
        self.drift = (self._area[states.entries, None] == areas) * drift[:, None]
        self.drift *= self.cycles / PERTURBATION
        """For each area, a column with the deviation that a shift by one window's time makes."""
        self.phase = np.linalg.pinv(self.drift * states.is_continuous[:, None])
        """For each area, a row that finds that shift in a deviation."""

    def _deviated(self, deviation: Array) -> Array:
        state = self.state.copy()
        state[self.states.entries] += deviation * self.scale
        return state

    def _end(self, start: Array, stretch: float = 1.0, take: TakeSteps = _take_all) -> Array:
        """Each area's part of the state is taken after that area's own window."""
        ends = []
        for area, steps in enumerate(self._steps):
            take(self._begin(start, area, stretch), steps)
            ends.append(end := self._read())
            for line, shift in zip(self.states.delays, self._shifts, strict=True):
                end[line.samples] = np.roll(end[line.samples], -shift)
        return np.array(ends)[self._area.astype(int), range(len(start))] if ends[1:] else ends[0]

    def _begin(self, start: Array, area: int, stretch: float = 1.0) -> Callable[[range], None]:
        """Put the loop at `start`, and return the function that takes steps of the window."""
        loop, steps, window = self.loop, self._steps[area], stretch * self._windows[area]
        start = start.copy()
        for line, shift in zip(self.states.delays, self._shifts, strict=True):
            # The newest sample is at the window's start, and in the first place of the ring.
            start[line.run_start] = self._timed[line.owner] - (SAMPLES + 1e-9) * window
            start[line.ring + SAMPLES :][:2] = SAMPLES * shift, window / shift
        loop.set_mode(Mode.STEADY_STATE)  # A Python component then gets a new object.
        loop.set_vector(start)
        loop.set_mode(Mode.RUNNING)
        names, own = loop.plan.instances, self._own_steps
        counts = np.array(
            [round(self.window / own[n]) if n in own else steps for n in names], np.int64
        ).clip(1, steps)
        times = np.array([self._timed.get(name, np.nan) for name in names])
        return lambda part: loop.step_window(window / steps, steps, part, counts, times)

    def _read(self) -> Array:
        plan = self.loop.plan
        memories = [instance.memory for instance in plan.instances.values()]
        return np.concatenate([*memories, plan.signals, [self.loop.c.restart]])

    def _fewest_cycles(self, periods: list[float]) -> tuple[int, float]:
        sampling = [period for own in self.states.periods.values() for period in own]
        others = [*self._own_steps.values(), *periods[1:]]
        allowed = [SAMPLING_MISFIT] * len(sampling) + [STEP_MISFIT] * len(others)
        windows = periods[0] * np.arange(1, MOST_CYCLES + 1)
        counts = windows[:, None] / [*sampling, *others]
        misfits = np.abs(counts / np.maximum(np.round(counts), 1) - 1) / allowed
        longest_delay = max((line.seconds for line in self.states.delays), default=0)
        worst = np.maximum(misfits.max(axis=1, initial=0), longest_delay / (SAMPLES - 3) / windows)
        best = int(np.argmin(np.maximum(worst, 1)))
        return best + 1, float(worst[best])

    def _timed_components(self) -> dict[str, float]:
        """The time at which the window begins, for each component whose time must pass.

        The others' time is held, which freezes random loads and schedules. All sampling periods
        have an instant in common at t = 0.
        """
        states, start = self.states, self.loop.plan.plant.experiment.start
        timed = dict.fromkeys([*self._own_steps, *(line.owner for line in states.delays)], start)
        return timed | {name: -min(periods) / 2 for name, periods in states.periods.items()}


def _at_zero_crossing(loop: Loop) -> tuple[Array, list[tuple[float, int]], Array]:
    """The state there, the period and the steps of each area's cycle, and each entry's area."""
    poincare_map = PoincareMap(loop)
    if not poincare_map.alternates:
        return loop.get_vector(), [], poincare_map.area
    evaluation = poincare_map.next(poincare_map.next(poincare_map.first()))
    cycles = [(cycle.period, cycle.steps) for cycle in evaluation.cycles]
    return evaluation.end, cycles, poincare_map.area
