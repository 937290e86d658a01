"""Readings of one quantity against time, and what can be said of a stretch of them."""

from dataclasses import dataclass

import numpy as np

from cosim.support.arrays import Array

TAIL = 0.25
"""The share of a stretch, at its end, that shows where it has settled."""
FEWEST_READINGS = 12


@dataclass(frozen=True)
class TimeSeries:
    """`values` has a row for each time, and a column for each phase or other member."""

    times: Array
    values: Array

    def __len__(self) -> int:
        return len(self.times)

    def between(self, begin: float, end: float) -> "TimeSeries":
        """After `begin`, up to and with `end`."""
        first, last = np.searchsorted(self.times, [begin, end], side="right")
        return TimeSeries(self.times[first:last], self.values[first:last])

    def negated(self) -> "TimeSeries":
        return TimeSeries(self.times, -self.values)

    def sizes(self) -> "TimeSeries":
        return TimeSeries(self.times, np.abs(self.values))

    def peak(self) -> tuple[float, float]:
        """The greatest value, and its time."""
        row = int(self.values.max(axis=1).argmax())
        return float(self.values[row].max()), float(self.times[row])

    def tail(self, share: float = TAIL) -> "TimeSeries":
        count = max(1, round(share * len(self)))
        return TimeSeries(self.times[-count:], self.values[-count:])

    def means(self, span: float, origin: float) -> "TimeSeries":
        """Over the last `span` seconds, wherever those lie after `origin`."""
        later = self.between(origin, np.inf)
        edges = np.concatenate([[origin], later.times])
        areas = np.cumsum(np.diff(edges)[:, None] * later.values, axis=0)
        whole = later.times >= origin + span
        before = [np.interp(later.times[whole] - span, edges, [0, *area]) for area in areas.T]
        return TimeSeries(later.times[whole], (areas[whole] - np.transpose(before)) / span)

    def share_within(self, band: float) -> float:
        inside = np.abs(self.values).max(axis=1) <= band
        lengths = np.diff(self.times)
        return float(lengths @ inside[1:] / lengths.sum()) if lengths.size else float(inside[0])

    def last_outside(self, band: float) -> float | None:
        """When it came back into the band for good. It is the last time if it is still out."""
        excess = np.abs(self.values).max(axis=1) - band
        if not (outside := np.flatnonzero(excess > 0)).size:
            return None
        pair = slice(outside[-1], outside[-1] + 2)
        return float(np.interp(0, -excess[pair], self.times[pair]))

    def is_settled(self, noise: float, slack: float = 0) -> bool:
        """Whether the three thirds of its tail have the same extremes, as steady hunting has too.

        They may differ by `noise`, or by a fiftieth of the whole movement. They may differ by
        `slack` too, if that is under half of what a ramp would give.
        """
        if len(self) < FEWEST_READINGS:
            return False
        thirds = np.array_split(self.tail().values, 3)
        extremes = np.array([[third.min(axis=0), third.max(axis=0)] for third in thirds])
        whole = np.ptp(self.values, axis=0).max()
        allowed = max(noise, whole / 50, min(slack, whole / 12))
        return bool(np.ptp(extremes, axis=0).max() <= allowed)

    def is_rising(self, noise: float) -> bool:
        """Whether its peak is at its end, and it may go higher."""
        if len(self) < FEWEST_READINGS:
            return True
        return self.peak()[1] >= float(self.tail(1 / 12).times[0]) and not self.is_settled(noise)
