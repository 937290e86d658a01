"""A fixed-size sketch of the recorded rows that keeps every peak."""

import numpy as np

from cosim.master.loop import Array

MOST_BUCKETS = 10_000
FEWEST_BUCKETS = 200
BUCKET_BUDGET = 60_000


class Envelope:
    """The least and the greatest value of each signal, with their times, in each run of rows.

    Runs start one row long and double whenever they become too many, so a run that ends early
    is drawn in full detail.
    """

    def __init__(self, signals: int) -> None:
        self.capacity = max(FEWEST_BUCKETS, min(MOST_BUCKETS, BUCKET_BUDGET // max(signals, 1)))
        self.rows_per_bucket = 1
        self.rows = 0
        self.first = self.last = np.zeros(1 + signals)
        # Axis 0 is (least, greatest), with the least negated so that both are maxima.
        self._peaks = np.empty((2, 0, signals))
        self._times = np.empty((2, 0, signals))

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        if not self.rows:
            self.first = rows[0].copy()
        self.last = rows[-1].copy()
        while self.rows + len(rows) > self.capacity * self.rows_per_bucket:
            self._peaks, self._times = _merged(self._peaks, self._times, 2)
            self.rows_per_bucket *= 2

        peaks = np.stack([-rows[:, 1:], rows[:, 1:]])
        times = np.broadcast_to(rows[None, :, :1], peaks.shape)
        room = min(-self.rows % self.rows_per_bucket, len(rows))
        if room:
            self._peaks[:, -1:], self._times[:, -1:] = _merged(
                np.hstack([self._peaks[:, -1:], peaks[:, :room]]),
                np.hstack([self._times[:, -1:], times[:, :room]]),
                room + 1,
            )
        peaks, times = _merged(peaks[:, room:], times[:, room:], self.rows_per_bucket)
        self._peaks, self._times = np.hstack([self._peaks, peaks]), np.hstack([self._times, times])
        self.rows += len(rows)

    def curve(self, signal: int) -> tuple[Array, Array]:
        """Times and values of real samples, in order, from the first row to the last."""
        low, high = self._peaks[:, :, signal]
        times = np.concatenate([self.first[:1], *self._times[:, :, signal], self.last[:1]])
        values = np.concatenate([[self.first[1 + signal]], -low, high, [self.last[1 + signal]]])
        times, kept = np.unique(times, return_index=True)
        return times, values[kept]

    def extremes(self, signal: int) -> tuple[float, float, float]:
        """The least, the greatest and the final value."""
        low, high = self._peaks[:, :, signal].max(axis=1)
        return float(0 - low), float(high), float(self.last[1 + signal])


def _merged(peaks: Array, times: Array, size: int) -> tuple[Array, Array]:
    """The maximum in each group of `size` along axis 1, of which the last may be short."""
    count, signals = peaks.shape[1:]
    size = max(1, min(size, count))
    whole = count - count % size
    at = peaks[:, :whole].reshape(2, whole // size, size, signals).argmax(axis=2)
    at += np.arange(0, whole, size)[:, None]
    if whole < count:
        at = np.hstack([at, whole + peaks[:, whole:].argmax(axis=1, keepdims=True)])
    return np.take_along_axis(peaks, at, 1), np.take_along_axis(times, at, 1)
