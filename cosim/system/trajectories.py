"""The value of an input against time, built from the events that change the input."""

import bisect
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field

from cosim.system.signals import Signal


@dataclass(frozen=True)
class InputChange:
    """From the time `at` on, an input follows the points (`times`, `values`)."""

    at: float
    times: list[float]
    values: list[float]
    is_ramp: bool = False
    """Whether the input ramps to the first point. Otherwise it holds, and then jumps."""


@dataclass
class InputTrajectory:
    """A piecewise linear function of time. A time that is listed twice is a jump."""

    target: Signal
    times: list[float]
    values: list[float]
    breakpoints: list[float]
    """The times at which a step must end."""
    changes: list[InputChange] = field(default_factory=list)
    """The changes that it was built from, in order of time."""

    @classmethod
    def of(
        cls, target: Signal, start: float, value: float, changes: Iterable[InputChange]
    ) -> "InputTrajectory":
        """The input has `value` at `start`. Each change ends whatever an earlier one was doing."""
        trajectory = cls(target, [start], [value], [])
        for change in sorted(changes, key=lambda change: change.at):
            trajectory._append(change)
        return trajectory

    def value_at(self, time: float) -> float:
        k = bisect.bisect_right(self.times, time)
        value = self.values[k - 1]
        if k < len(self.times):
            fraction = (time - self.times[k - 1]) / (self.times[k] - self.times[k - 1])
            value += fraction * (self.values[k] - value)
        return value

    def _append(self, change: InputChange) -> None:
        k, held = bisect.bisect_right(self.times, change.at), self.value_at(change.at)
        times, values = change.times, change.values
        if not change.is_ramp:
            times, values = [times[0], *times], [held, *values]
        self.times[k:], self.values[k:] = [change.at, *times], [held, *values]
        jumps = [time for time, later in itertools.pairwise(times) if time == later]
        kept = bisect.bisect_right(self.breakpoints, change.at)
        self.breakpoints[kept:] = [change.at, *jumps, times[-1]]
        self.changes.append(change)
