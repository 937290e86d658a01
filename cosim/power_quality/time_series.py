"""Readings of one quantity against time, with their peaks, means and settling."""

from dataclasses import dataclass

import numpy as np

from cosim.support.arrays import Array

TAIL = 0.25
"""The fraction of an interval, at its end, that is tested for settling."""
FEWEST_READINGS = 12
HORIZON = 600.0
"""The time, in seconds, for which a drift is taken to go on."""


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

    def both_ways(self) -> "TimeSeries":
        """The readings beside their negatives, so that an upper limit bounds their magnitude."""
        return TimeSeries(self.times, np.hstack([self.values, -self.values]))

    def peak(self) -> tuple[float, float]:
        """The greatest value, and its time."""
        row = int(self.values.max(axis=1).argmax())
        return float(self.values[row].max()), float(self.times[row])

    def tail(self, fraction: float = TAIL) -> "TimeSeries":
        count = max(1, round(fraction * len(self)))
        return TimeSeries(self.times[-count:], self.values[-count:])

    def final(self) -> "TimeSeries":
        """The readings that stand for the state at the end."""
        return self.tail(TAIL / 3)

    def mean(self) -> float:
        """The greatest of the columns' means over time."""
        lengths = np.diff(self.times)
        means = lengths @ self.values[1:] / lengths.sum() if lengths.size else self.values[0]
        return float(means.max())

    def means(self, span: float, origin: float) -> "TimeSeries":
        """Running means over `span` seconds, from the time `origin + span` on."""
        later = self.between(origin, np.inf)
        edges = np.concatenate([[origin], later.times])
        areas = np.zeros((self.values.shape[1], len(edges)))
        np.cumsum(np.diff(edges) * later.values.T, axis=1, out=areas[:, 1:])
        first = 1 + int(np.searchsorted(later.times, origin + span))
        before = [np.interp(edges[first:] - span, edges, area) for area in areas]
        return TimeSeries(edges[first:], ((areas[:, first:] - before) / span).T)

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

    def only_wanders(self, size: float) -> bool:
        """Whether all the readings are within `size`, and still go up and down over most of it.

        A drift, a dying transient and the crest of one slow swing all fail the second test.
        """
        if len(self) < FEWEST_READINGS:
            return False
        whole = np.ptp(self.values, axis=0).max()
        return bool(whole <= min(size, 1.5 * self.tail(0.5).swings(1)[0]))

    def swings(self, count: int) -> list[float]:
        """For each of `count` equal parts, the largest change that goes both up and down.

        That is the peak-to-peak size of an oscillation, and zero for a step or a ramp.
        """
        found = []
        for part in np.array_split(self.values, count):
            rise = (part - np.minimum.accumulate(part)).max(axis=0)
            fall = (np.maximum.accumulate(part) - part).max(axis=0)
            found.append(float(np.minimum(rise, fall).max()))
        return found

    def is_clear_of(self, limit: float) -> bool:
        """Whether the later half of the readings is on one side of `limit`, whatever its ripple.

        Below the limit, the margin must be at least the range of those readings. A smooth curve may
        be at the crest of a slow swing, so its margin must be three times the range of all the
        readings. Above the limit they must have no trend, since they might be on their way back.
        """
        if len(self) < FEWEST_READINGS:
            return False
        half, (means, scatter, _) = self.tail(0.5).values, self._trend()
        spread = np.ptp(half, axis=0)
        margin = np.where(20 * scatter < spread, 3 * np.ptp(self.values, axis=0), spread)
        if (half.max(axis=0) + margin <= limit).all():
            return True
        return bool(((half.min(axis=0) > limit) & (np.ptp(means, axis=0) <= scatter)).any())

    def is_heading_above(self, limit: float, noise: float) -> bool:
        """Whether an oscillation is growing, or a drift would pass `limit` within `HORIZON`.

        A drift that is slowing is summed as a geometric series, which is exact for an exponential.
        One of under 1 % of the readings' range is taken for the last of a transient.
        """
        if len(self) < FEWEST_READINGS:
            return False
        swings = np.array(self.tail(0.5).swings(6))
        if swings[0] > noise and (swings[1:] > 1.03 * swings[:-1]).all():
            return True
        means, scatter, length = self._trend()
        first, second = np.diff(means, axis=0)
        rising = np.minimum(first, second) > np.maximum(3 * scatter, noise / 40)
        # Loads that come and go at random also wander one way for a while, but not so evenly.
        if count := len(self) // 16:
            eighths = self.values[-8 * count :].reshape(8, count, -1).mean(axis=1)
            rising &= (np.diff(eighths, axis=0) > 0).all(axis=0)
        rising &= first + second > np.ptp(self.values, axis=0) / 100
        first, second, most = first[rising], second[rising], HORIZON / length
        to_come = second * second / np.maximum(first - second, second / most)
        return bool((means[-1, rising] + to_come > limit).any())

    def may_rise_above(self, limit: float, noise: float) -> bool:
        """Whether the peak is at the end, and the readings may yet go on to pass `limit`."""
        if len(self) < FEWEST_READINGS:
            return True
        if self.peak()[1] < float(self.final().times[0]):
            return False
        is_still = self.is_settled(noise) or self.is_clear_of(limit)
        return not is_still or self.is_heading_above(limit, noise)

    def _trend(self) -> tuple[Array, Array, float]:
        """The means of the thirds of the later half, its scatter, and the length of a third.

        The scatter is the RMS distance from a parabola.
        """
        count = len(self) // 6
        values, times = self.values[-3 * count :], self.times[-3 * count :]
        powers = np.vander(np.linspace(-1, 1, 3 * count), 3)
        scatter = (values - powers @ np.linalg.lstsq(powers, values, rcond=None)[0]).std(axis=0)
        return values.reshape(3, count, -1).mean(axis=1), scatter, float(times[count] - times[0])
