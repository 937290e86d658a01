"""Readings of one quantity against time, with their peaks, means and settling."""

from dataclasses import dataclass

import numpy as np

from cosim.support.arrays import Array

TAIL = 0.25
"""The fraction of an interval, at its end, that is tested for settling."""
FEWEST_READINGS = 12


@dataclass(frozen=True)
class TimeSeries:
    """`values` has a row for each time, and one column or a column for each phase."""

    times: Array
    values: Array

    def __len__(self) -> int:
        return len(self.times)

    def between(self, begin: float, end: float) -> "TimeSeries":
        """The readings after `begin`, up to and including `end`."""
        first, last = np.searchsorted(self.times, [begin, end], side="right")
        return TimeSeries(self.times[first:last], self.values[first:last])

    def negated(self) -> "TimeSeries":
        return TimeSeries(self.times, -self.values)

    def magnitudes(self) -> "TimeSeries":
        return TimeSeries(self.times, np.abs(self.values))

    def peak(self) -> tuple[float, float]:
        """The greatest value, and its time."""
        row = int(self.values.max(axis=1).argmax())
        return float(self.values[row].max()), float(self.times[row])

    def tail(self, fraction: float = TAIL) -> "TimeSeries":
        count = max(1, round(fraction * len(self)))
        return TimeSeries(self.times[-count:], self.values[-count:])

    def means(self, span: float, origin: float) -> "TimeSeries":
        """Running means over `span` seconds, from the time `origin + span` on."""
        later = self.between(origin, np.inf)
        edges = np.concatenate([[origin], later.times])
        areas = np.cumsum(np.diff(edges)[:, None] * later.values, axis=0)
        whole = later.times >= origin + span
        before = [np.interp(later.times[whole] - span, edges, [0, *area]) for area in areas.T]
        return TimeSeries(later.times[whole], (areas[whole] - np.transpose(before)) / span)

    def fraction_within(self, band: float) -> float:
        inside = np.abs(self.values).max(axis=1) <= band
        lengths = np.diff(self.times)
        return float(lengths @ inside[1:] / lengths.sum()) if lengths.size else float(inside[0])

    def last_outside(self, band: float) -> float | None:
        """The time at which the readings last returned to the band, or None if they never left.

        If they are still outside, it is the time of the last reading.
        """
        excess = np.abs(self.values).max(axis=1) - band
        if not (outside := np.flatnonzero(excess > 0)).size:
            return None
        pair = slice(outside[-1], outside[-1] + 2)
        return float(np.interp(0, -excess[pair], self.times[pair]))

    def is_settled(self, noise: float, slack: float = 0) -> bool:
        """Whether three equal windows of the tail have nearly the same minima and maxima.

        A steady oscillation passes this test too. The extremes may differ by `noise`, or by 2 % of
        the range of all the readings. They may also differ by `slack`, up to a twelfth of that
        range, which is half of what a ramp would give.
        """
        if len(self) < FEWEST_READINGS:
            return False
        thirds = np.array_split(self.tail().values, 3)
        extremes = np.array([[third.min(axis=0), third.max(axis=0)] for third in thirds])
        whole = np.ptp(self.values, axis=0).max()
        allowed = max(noise, whole / 50, min(slack, whole / 12))
        return bool(np.ptp(extremes, axis=0).max() <= allowed)

    def is_rising(self, noise: float) -> bool:
        """Whether the peak is at the end and the readings have not settled."""
        if len(self) < FEWEST_READINGS:
            return True
        return self.peak()[1] >= float(self.tail(1 / 12).times[0]) and not self.is_settled(noise)
