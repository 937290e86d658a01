"""Follow a run at every step, whatever is recorded, and keep only readings."""

import numpy as np

from cosim.power_quality.cycle_values import CycleValues
from cosim.power_quality.time_series import TimeSeries
from cosim.support.arrays import Array
from cosim.system.experiment import Limits
from cosim.system.signals import Signal

BUCKET = 0.02  # s, of which the lowest and the highest sample are kept
CHUNK = 8192
"""Rows are taken about this many at a time, so that no reading depends on how they arrive."""


class PowerQualityMonitor:
    """`add` takes rows of time and the `signals`."""

    def __init__(self, limits: Limits, step: float) -> None:
        self.limits = limits
        others = [*limits.speeds, *limits.pressures, *(s for s, _ in limits.signals.values())]
        self._peaks: dict[Signal, list[Array]] = {signal: [] for signal in others}
        self.signals = [*self._peaks, *limits.phases]
        self._cycles = CycleValues(limits.frequency, limits.voltage, step) if limits.node else None
        self._bucket = int(np.clip(BUCKET / step, 1, CHUNK))
        self._waiting = np.empty((0, 1 + len(self.signals)))

    def add(self, rows: Array) -> None:
        self._waiting = np.vstack([self._waiting, rows])
        size = CHUNK // self._bucket * self._bucket
        while len(self._waiting) >= size:
            self._take(self._waiting[:size])
            self._waiting = self._waiting[size:]

    def finish(self) -> tuple[dict[str, TimeSeries], dict[Signal, TimeSeries]]:
        """The readings of the supply, and the peaks of the other signals."""
        if len(self._waiting):
            self._take(self._waiting)
        peaks = {s: np.vstack([np.empty((0, 2)), *found]) for s, found in self._peaks.items()}
        courses = {signal: TimeSeries(both[:, 0], both[:, 1:]) for signal, both in peaks.items()}
        return self._cycles.courses() if self._cycles else {}, courses

    def _take(self, rows: Array) -> None:
        if self._cycles:
            self._cycles.add(rows[:, 0], rows[:, -3:])
        places = np.arange(0, len(rows), self._bucket)[:, None] + np.arange(self._bucket)
        places = np.minimum(places, len(rows) - 1)
        for k, found in enumerate(self._peaks.values(), start=1):
            values = rows[places, k]
            at = np.unique(places[:, 0] + [values.argmin(axis=1), values.argmax(axis=1)])
            found.append(rows[at][:, [0, k]])
