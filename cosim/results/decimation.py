"""Min-max decimation, which reduces any number of rows to a fixed size and keeps every peak."""

import numpy as np

from cosim.results.c import lib
from cosim.support.arrays import Array

MOST_BUCKETS = 10_000
FEWEST_BUCKETS = 200
BUCKET_BUDGET = 60_000


class MinMaxDecimator:
    """The least and the greatest value of each signal, with their times, in each bucket of rows.

    A bucket holds one row at first, and doubles whenever there are too many buckets. So a run that
    ends early is drawn in full detail.
    """

    def __init__(self, signals: int) -> None:
        self.capacity = max(FEWEST_BUCKETS, min(MOST_BUCKETS, BUCKET_BUDGET // max(signals, 1)))
        self.rows_per_bucket = 1
        self.rows = 0
        self.first = self.last = np.zeros(1 + signals)
        # The axes are bucket, (value, time), (least, greatest) and signal. The least values are
        # negated, so that both extremes are maxima.
        self._buckets = np.empty((self.capacity, 2, 2, signals))

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        if not self.rows:
            self.first = rows[0].copy()
        self.last = rows[-1].copy()
        while self.rows + len(rows) > self.capacity * self.rows_per_bucket:
            self._merge_pairs()
        rows = np.ascontiguousarray(rows, np.float64)
        sizes = len(rows), self._buckets.shape[-1], self.rows, self.rows_per_bucket
        lib.add_peaks(rows.ctypes.data, *sizes, self._buckets.ctypes.data)
        self.rows += len(rows)

    def curve(self, signal: int) -> tuple[Array, Array]:
        """The times and values of the samples that were kept, from the first row to the last."""
        (low, high), when = np.moveaxis(self._filled()[..., signal], 0, -1)
        times = np.concatenate([self.first[:1], *when, self.last[:1]])
        values = np.concatenate([[self.first[1 + signal]], -low, high, [self.last[1 + signal]]])
        times, kept = np.unique(times, return_index=True)
        return times, values[kept]

    def extremes(self, signal: int) -> tuple[float, float, float]:
        """The least, the greatest and the final value."""
        low, high = self._filled()[:, 0, :, signal].max(axis=0)
        return float(0 - low), float(high), float(self.last[1 + signal])

    def _filled(self) -> Array:
        return self._buckets[: -(-self.rows // self.rows_per_bucket)]

    def _merge_pairs(self) -> None:
        filled = self._filled()
        merged, later = filled[::2].copy(), filled[1::2]
        paired = merged[: len(later)]
        np.copyto(paired, later, where=later[:, :1] > paired[:, :1])
        self._buckets[: len(merged)] = merged
        self.rows_per_bucket *= 2
