"""Gives a cycle map inputs and outputs, by adding small values to signals within its window."""

import ctypes
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from cosim.initialisation.poincare_map import SMALLEST_SCALE
from cosim.linear_analysis.chosen_signals import Point
from cosim.linear_analysis.cycle_map import CycleMap
from cosim.linear_analysis.lifted import Lifted
from cosim.support.arrays import Array
from cosim.system.signals import Signal

SEGMENTS, MOST_SEGMENTS = 20, 100
"""In each cycle, and in a window. Twenty cost 0.4 % of the gain at 35 Hz in a 50 Hz plant."""
JUMP = 10
"""A signal jumps in a step if it changes this many times as much as in the steps on each side."""
LIMIT, CORNER = 0.5, 0.03
"""An input is at a limit if its effect one way is under the first fraction of that the other way.
It is at a corner if the two differ by the second, as a turbine's opening is at its rated value."""


class Injection:
    """The `points` are the inputs. The outputs are what feeds each of them, and then `outputs`.

    A `lifted` model has each of those signals divided by its entry in `sizes`.
    """

    def __init__(
        self, cycle_map: CycleMap, points: Sequence[Point], outputs: Sequence[Signal] = ()
    ) -> None:
        self._map, self._points, instances = cycle_map, points, cycle_map.loop.plan.instances
        self._reads, self._writes = zip(*map(self._access, points), strict=True)
        self._outputs = [instances[s.component].accessors(s.variable)[0] for s in outputs]
        self._still = np.zeros(len(cycle_map.scale))
        self._edges: NDArray[np.int_] = np.arange(cycle_map.steps + 1)
        self.steady = self._run(self._still)[len(self._still) :].reshape(-1, cycle_map.steps)
        """Each output at every step of the window."""
        self.sizes = np.abs(self.steady).max(axis=1, initial=SMALLEST_SCALE)
        self._edges = self._segments()
        self.one_sided: dict[str, str] = {}
        """The points at a limit or a corner, with the way that was taken: "rise" or "fall"."""

    def lifted(self, fraction: float = 1.0) -> Lifted:
        """The model from changes that are this `fraction` of the map's usual perturbation."""
        cycle_map, n, size = self._map, len(self._still), fraction * self._map.perturbation
        inputs = np.hstack([self._effect(k, size) for k in range(len(self._points))])
        columns = [(self._run(h) - self._run(-h)) / (2 * size) for h in size * np.eye(n)]
        states = np.reshape(columns, (n, len(inputs))).T
        # A shift of the free phase changes no reading, and is left out as it is from the modes.
        keep = np.eye(n) - cycle_map.drift @ cycle_map.phase
        sizes = np.repeat(self.sizes, len(self._edges) - 1)[:, None]
        a, b, c = cycle_map.without_phase(states[:n]), keep @ inputs[:n], states[n:] @ keep
        times = self._edges * cycle_map.window / cycle_map.steps
        return Lifted(a, b, c / sizes, inputs[n:] / sizes, times, cycle_map.cycles).reduced()

    def _effect(self, k: int, size: float) -> Array:
        """A column for each segment, with the slope of `_run` as a value is added at point k."""
        rest, n, count = self._run(self._still), len(self._still), len(self._edges) - 1
        pulses = np.zeros((count, len(self._points), count))
        pulses[:, k] = np.eye(count)

        def slope(added: Array, h: float) -> Array:
            return (self._run(self._still, h * added) - rest) / h

        if self.sizes[k] == SMALLEST_SCALE:  # An input that is zero gets its size from its effect.
            largest = np.abs(slope(pulses.sum(axis=0), size)[:n]).max(initial=1e-4)
            self.sizes[k] = max(1 / largest, 1)
        rise, fall = (
            np.transpose([slope(self.sizes[k] * pulse, h) for pulse in pulses])
            for h in (size, -size)
        )
        up, down, gaps = (np.linalg.norm(x[:n], axis=1) for x in (rise, fall, rise - fall))
        gaps *= self._map.states.is_continuous
        most_up, most_down = up.max(initial=0), down.max(initial=0)
        largest = max(most_up, most_down)
        is_corner = (
            gaps > CORNER * np.maximum(up, 1e-3 * largest)
        ).any() and not self._map.is_rough
        if largest < 1e-6 or not (is_corner or min(most_up, most_down) < LIMIT * largest):
            return np.asarray((rise + fall) / 2)
        side = self.one_sided[self._points[k].path] = (
            "rise" if most_down < LIMIT * largest else "fall"
        )
        return rise if side == "rise" else fall

    def _access(self, point: Point) -> tuple[Callable[[bool], float], Callable[[float], None]]:
        """The functions that read what a point is given, and that add a value to it."""
        plan = self._map.loop.plan
        connections = [each for each in point.connections if each in plan.schedule.connections]
        if not connections:
            get, put = plan.instances[point.signal.component].accessors(point.signal.variable)
            value = get()
            return lambda after: value * after, lambda added: put(value + added)

        first, offsets = connections[0], []
        for each in connections:
            instance = plan.c_instances[plan.schedule.position[each.target.component]]
            place = plan.connections[each.target.component].index(each)
            offsets.append((each, ctypes.c_double.from_address(instance.offsets + 8 * place)))
        is_late = first.source in plan.schedule.feedback_signals({first.target.component})
        slot = plan.slots[first.source]

        def read(after: bool) -> float:
            """A feedback signal enters a step with the value that it had before the step."""
            return first.transform(plan.signals.item(slot)) if after != is_late else 0.0

        def write(added: float) -> None:
            for connection, offset in offsets:
                offset.value = connection.offset + added * connection.gain / (first.gain or 1)

        return read, write

    def _run(self, deviation: Array, added: Array | None = None) -> Array:
        """The deviation after a window, and then each output in the middle of each segment."""
        rows: list[list[float]] = []
        count = len(self._edges) - 1
        values = np.zeros((len(self._writes), count)) if added is None else added

        def take(step: Callable[[range], None], steps: int) -> None:
            edges = (self._edges * steps // self._map.steps).tolist()
            for (first, end), own in zip(itertools.pairwise(edges), values.T.tolist(), strict=True):
                for write, value in zip(self._writes, own, strict=True):
                    write(value)
                # The middle lies between two steps, or else in one that counts twice.
                for at in ((first + end - 1) // 2, (first + end) // 2) * (len(rows) < 2 * count):
                    if at >= first:
                        step(range(first, at))
                        before, first = [read(False) for read in self._reads], at + 1
                        step(range(at, first))
                        fed = [x + read(True) for x, read in zip(before, self._reads, strict=True)]
                    rows.append(fed + [get() for get in self._outputs])
                step(range(first, end))
            for write in self._writes:
                write(0.0)

        end = self._map.evaluate(deviation, take)  # Only its first area's steps add rows.
        return np.append(end, np.reshape(rows, (count, 2, -1)).mean(axis=1).T)

    def _segments(self) -> NDArray[np.int_]:
        """Equal segments, which are divided again wherever a signal jumps.

        A meter renews its reading at a zero crossing, and the plant feels the new reading at once.
        A segment that straddled the jump would put 9 % on a load controller's gain margin.
        """
        steps, size = self._map.steps, self._map.perturbation
        count = min(SEGMENTS * self._map.cycles, MOST_SEGMENTS, steps)
        deviation = size * self._map.random_deviation()
        moved = self._run(deviation)[len(deviation) :].reshape(self.steady.shape) - self.steady
        changes = np.abs(np.diff(moved)) / self.sizes[:, None]
        beside = np.pad(changes, ((0, 0), (1, 1)))
        is_jump = changes > JUMP * np.maximum(beside[:, :-2], beside[:, 2:]) + 1e-6 * size
        # A signal that jumps in many of the steps is as good as smooth.
        jumps = 1 + np.flatnonzero(is_jump[is_jump.sum(axis=1) <= MOST_SEGMENTS].any(axis=0))
        return np.union1d(np.arange(count + 1) * steps // count, jumps[:MOST_SEGMENTS])
