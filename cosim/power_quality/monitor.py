"""Observes every step of a run, whatever is recorded, and keeps the readings that limits need."""

import numpy as np

from cosim.power_quality.cycle_values import CycleReadings, CycleValues
from cosim.power_quality.event_response import Peaks, Supply
from cosim.power_quality.findings import Findings
from cosim.power_quality.phasor_values import PhasorValues
from cosim.power_quality.time_series import TimeSeries
from cosim.power_quality.windows import event_windows
from cosim.support.arrays import Array
from cosim.system.experiment import Limits, SimulationMode
from cosim.system.plant import Plant
from cosim.system.signals import Signal

PEAK_INTERVAL = 0.02
"""The lowest and the highest sample are kept from each interval of this many seconds."""
CHUNK = 8192
"""Rows are processed in blocks of about this size, so no reading depends on how they arrive."""
PART = 600.0
"""A run is checked in parts of this many seconds, or of the longest running mean. The readings of
the last whole part are kept, and earlier ones are dropped."""
MARGIN = 1.0
"""Seconds. No reading depends on rows that are further than this from its own time."""


class PowerQualityMonitor:
    """Give `add` the rows of a run. Their columns are the time and then `signals`."""

    def __init__(self, limits: Limits, step: float, mode: SimulationMode = "waveform") -> None:
        self.limits, self.findings = limits, Findings(limits)
        bounded = (signal for signal, _ in limits.judged_signals.values())
        others = [*limits.speeds, *limits.pressures, *bounded]
        self._peaks: dict[Signal, list[Array]] = {signal: [] for signal in others}
        self._cycles: CycleReadings | None = None
        if limits.node:
            self._cycles = PhasorValues(limits) if mode == "phasor" else CycleValues(limits, step)
        self.signals = [*self._peaks, *(self._cycles.signals if self._cycles else ())]
        self._steps_per_peak = int(np.clip(PEAK_INTERVAL / step, 1, CHUNK))
        self._waiting = np.empty((0, 1 + len(self.signals)))
        spans = (value for key, value in limits.bounds.items() if key.endswith("_averaging"))
        self._part, self._parts, self._reached = max([PART, *spans]), 0, -np.inf
        self._kept_from = -np.inf

    def add(self, rows: Array) -> None:
        self._waiting = np.vstack([self._waiting, rows])
        size = CHUNK // self._steps_per_peak * self._steps_per_peak
        while len(self._waiting) >= size:
            self._process(self._waiting[:size])
            self._waiting = self._waiting[size:]

    def has_whole_part(self, plant: Plant) -> bool:
        return self._reached > self._end_of_part(plant) + MARGIN

    def check_part(self, plant: Plant) -> None:
        """Add the next part to the `findings`, and drop the readings before it."""
        until = self._end_of_part(plant)
        if until > self.limits.start:
            supply, peaks = self._readings(until)
            windows = event_windows(plant, until, self._kept_from)
            self.findings.add(supply, peaks, windows, is_final=False)
        self._parts, self._kept_from = self._parts + 1, until - self._part - MARGIN
        for blocks in [*self._peaks.values(), *([self._cycles.blocks] if self._cycles else ())]:
            blocks[:] = [each for each in blocks if each[-1, 0] > self._kept_from - MARGIN]

    def conclude(self, plant: Plant, reached: float) -> Findings:
        """The findings of a run that has ended at the time `reached`."""
        windows = event_windows(plant, reached, self._kept_from)
        self.findings.add(*self.finish(), windows, is_final=True)
        return self.findings

    def finish(self) -> tuple[Supply, Peaks]:
        """The readings of the supply, and the peaks of the other signals."""
        if len(self._waiting):
            self._process(self._waiting)
        return self._readings(np.inf)

    def _end_of_part(self, plant: Plant) -> float:
        return plant.experiment.start + (self._parts + 1) * self._part

    def _readings(self, until: float) -> tuple[Supply, Peaks]:
        supply, kept = self._cycles.readings() if self._cycles else {}, (self._kept_from, until)
        peaks = {s: np.vstack([np.empty((0, 2)), *found]) for s, found in self._peaks.items()}
        return {name: series.between(*kept) for name, series in supply.items()}, {
            s: TimeSeries(both[:, 0], both[:, 1:]).between(*kept) for s, both in peaks.items()
        }

    def _process(self, rows: Array) -> None:
        self._reached = float(rows[-1, 0])
        if self._cycles:
            self._cycles.add(rows[:, 0], rows[:, 1 + len(self._peaks) :])
        indices = np.arange(0, len(rows), self._steps_per_peak)[:, None] + np.arange(
            self._steps_per_peak
        )
        indices = np.minimum(indices, len(rows) - 1)
        for k, found in enumerate(self._peaks.values(), start=1):
            values, is_kept = rows[indices, k], np.zeros(len(rows), bool)
            is_kept[indices[:, 0] + [values.argmin(axis=1), values.argmax(axis=1)]] = True
            found.append(rows[:, [0, k]][is_kept])
