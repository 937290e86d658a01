"""The recorded rows of a run, in memory or in a temporary file."""

import tempfile
import weakref
from pathlib import Path

import numpy as np

from cosim.support.arrays import Array
from cosim.system.plant import Plant

IN_MEMORY = 2**27
"""Rows that may take more bytes than this go to a temporary file, which is mapped into memory."""


class _Storage:
    """Rows are only ever appended, so earlier rows never change."""

    def __init__(self, most_rows: int, width: int, folder: Path | None) -> None:
        fits = 8 * most_rows * width <= IN_MEMORY
        self.count, self._array = 0, np.empty((most_rows * fits, width))
        self._file = None if fits else tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close if self._file else bool)

    def append(self, rows: Array) -> None:
        if self._file:
            self._file.write(np.ascontiguousarray(rows).data)
        else:
            self._array[self.count : self.count + len(rows)] = rows
        self.count += len(rows)

    def first(self, count: int, copy: bool) -> Array:
        if not (self._file and count):
            return self._array[:count].copy() if copy else self._array[:count]
        self._file.flush()
        mapped = np.memmap(self._file, np.float64, "c", shape=(count, self._array.shape[1]))
        self._file.seek(0, 2)
        return np.asarray(mapped)


class RowBuffer:
    """Collects the rows of a run. A temporary file, if one is needed, is made in `folder`."""

    def __init__(self, plant: Plant, folder: Path | None = None) -> None:
        self._layout = (plant.experiment.most_rows, 1 + len(plant.experiment.recorded), folder)
        self._storage, self._count = _Storage(*self._layout), 0

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        if self._count < self._storage.count:  # The later rows belong to results or saved states.
            kept, self._storage = self.rows(), _Storage(*self._layout)
            self._storage.append(kept)
        self._storage.append(rows)
        self._count += len(rows)

    def rows(self, *, copy: bool = False) -> Array:
        """With `copy`, a change to the array does not change the rows that are kept."""
        return self._storage.first(self._count, copy)

    def save(self) -> tuple[_Storage, int]:
        return self._storage, self._count

    def restore(self, saved: tuple[_Storage, int]) -> None:
        self._storage, self._count = saved

    def close(self) -> None:
        self._storage.close()
