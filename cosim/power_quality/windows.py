"""Divides a run into the intervals between its events."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from cosim.power_quality.time_series import TimeSeries
from cosim.system.plant import Plant

NOISE = 2e-4
"""A reading that varies by less than this, per unit, counts as constant."""
WANDER = 2e-3
"""Where there is no band, a reading that wanders by less than this, per unit, has settled."""


@dataclass(frozen=True)
class EventWindow:
    """The interval from one event to the next, or to the end of the run."""

    begin: float
    end: float
    labels: list[str]
    """The events at `begin`. There are none for the window before the first event."""
    is_last: bool
    kept_from: float = -np.inf
    """The readings before this time have been checked and dropped."""

    @property
    def first(self) -> float:
        return max(self.begin, self.kept_from)

    def known_from(self, time: float) -> "EventWindow":
        return replace(self, kept_from=max(self.kept_from, time))

    def cut(self, series: TimeSeries) -> TimeSeries:
        return series.between(self.first, self.end)

    def has_settled(self, series: TimeSeries, band: float) -> bool:
        """Before the first event, two readings that agree are enough."""
        undisturbed = not self.labels and len(series) > 1
        return (
            (undisturbed and np.ptp(series.values, axis=0).max() < NOISE)
            or series.is_settled(NOISE, band / 10)
            or series.only_wanders(band / 10 or WANDER)
        )

    def may_drift_above(self, series: TimeSeries, limit: float) -> bool:
        """A drift that begins before the first event is left for the later windows to show."""
        return (self.is_last or bool(self.labels)) and series.is_heading_above(limit, NOISE)

    def is_decided(self, series: TimeSeries, limit: float) -> bool:
        """Whether the readings have settled, or vary too little to bring them across `limit`."""
        return self.has_settled(series, limit) or series.is_clear_of(limit)


def event_windows(plant: Plant, reached: float, kept_from: float) -> list[EventWindow]:
    """Events at the same time share a window. There is always a window, even if it is empty."""
    assert plant.experiment.limits
    start = max(plant.experiment.limits.start, plant.experiment.start)
    labels = defaultdict(list)
    for event in plant.events:
        labels[event.time].append(event.label)
    times = [start, *(time for time in labels if start < time < reached), max(reached, start)]
    return [
        EventWindow(begin, end, labels.get(begin, []), end == times[-1], kept_from)
        for begin, end in itertools.pairwise(times)
    ]
