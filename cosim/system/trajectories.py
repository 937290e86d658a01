"""The value of an input against time, built from the events that change the input."""

import bisect
import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.support.arrays import Array
from cosim.system.signals import Signal

_POINTS_AT_ONCE = 2**16


@dataclass(frozen=True)
class InputChange:
    """From the time `at` on, an input follows the points (`times`, `values`)."""

    at: float
    times: Sequence[float]
    values: Sequence[float]
    is_ramp: bool = False
    """Whether the input ramps to the first point. Otherwise it holds, and then jumps."""
    holds: bool = False
    """Whether the input also holds, and then jumps, between the points."""

    def delayed(self, delay: float) -> "InputChange":
        times = array("d", (np.asarray(self.times, float) + delay).tobytes())
        return replace(self, at=self.at + delay, times=times)


@dataclass
class InputTrajectory:
    """A piecewise linear function of time. A time that is listed twice is a jump.

    The last time is infinite. A series may have millions of points, so they are kept in arrays.
    """

    target: Signal
    times: "array[float]"
    values: "array[float]"
    breakpoints: "array[float]"
    """The times at which a step must end."""
    changes: list[InputChange] = field(default_factory=list)
    """The changes that it was built from, in order of time."""

    @classmethod
    def of(
        cls, target: Signal, start: float, value: float, changes: Iterable[InputChange]
    ) -> "InputTrajectory":
        """The input has `value` at `start`. Each change ends whatever an earlier one was doing."""
        trajectory = cls(target, array("d", [start]), array("d", [value]), array("d"))
        for change in sorted(changes, key=lambda change: change.at):
            trajectory._append(change)
        trajectory.times.append(math.inf)
        trajectory.values.append(trajectory.values[-1])
        return trajectory

    def shorten_changes(self, start: float) -> None:
        """Keep only the ends of each change that has begun by `start`, as none is applied again."""
        self.changes = [
            replace(c, times=[c.times[0], c.times[-1]], values=[c.values[0], c.values[-1]])
            if c.at <= start and len(c.times) > 2
            else c
            for c in self.changes
        ]

    def value_at(self, time: float) -> float:
        k = bisect.bisect_right(self.times, time)
        value = self.values[k - 1]
        if k < len(self.times):
            fraction = (time - self.times[k - 1]) / (self.times[k] - self.times[k - 1])
            value += fraction * (self.values[k] - value)
        return value

    def _append(self, change: InputChange) -> None:
        k, held = bisect.bisect_right(self.times, change.at), self.value_at(change.at)
        del self.times[k:], self.values[k:]
        del self.breakpoints[bisect.bisect_right(self.breakpoints, change.at) :]
        self.times.extend([change.at, change.times[0], change.times[0]][: 3 - change.is_ramp])
        self.values.extend([held] * (2 - change.is_ramp) + [change.values[0]])
        self.breakpoints.extend([change.at, change.times[0]][: 2 - change.is_ramp])
        for first in range(0, len(change.times) - 1, _POINTS_AT_ONCE):
            piece = slice(first, first + _POINTS_AT_ONCE + 1)
            self._extend(
                np.array(change.times[piece]), np.array(change.values[piece]), change.holds
            )
        self.breakpoints.append(self.times[-1])
        self.changes.append(change)

    def _extend(self, times: Array, values: Array, holds: bool) -> None:
        """Add all the points but the first, which the trajectory has reached already."""
        if holds:
            changed = np.flatnonzero(values[1:] != values[:-1])
            jumps = times[changed + 1]
            times, values = jumps.repeat(2), np.column_stack([values[changed], values[changed + 1]])
        else:
            jumps, times, values = times[1:][times[1:] == times[:-1]], times[1:], values[1:]
        for own, more in ((self.times, times), (self.values, values), (self.breakpoints, jumps)):
            own.frombytes(more.astype(float).tobytes())
