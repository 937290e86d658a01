"""The recorded rows of a run, in memory or in a temporary file."""

import tempfile
from pathlib import Path

import numpy as np

from cosim.support.arrays import Array
from cosim.system.plant import Plant

IN_MEMORY = 2**27
"""Rows that may take more bytes than this go to a temporary file, which is mapped into memory."""


class RowBuffer:
    """All the rows of a run. The file, if there is one, is in `folder`."""

    def __init__(self, plant: Plant, folder: Path | None = None) -> None:
        self._width, self._count = 1 + len(plant.experiment.recorded), 0
        fits = 8 * plant.experiment.most_rows * self._width <= IN_MEMORY
        self._rows = np.empty((plant.experiment.most_rows * fits, self._width))
        self._file = None if fits else tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def add(self, rows: Array) -> None:
        if self._file:
            self._file.write(np.ascontiguousarray(rows).data)
        else:
            self._rows[self._count : self._count + len(rows)] = rows
        self._count += len(rows)

    def rows(self) -> Array:
        if not (self._file and self._count):
            return self._rows[: self._count]
        self._file.flush()
        return np.asarray(np.memmap(self._file, np.float64, "c")).reshape(-1, self._width)

    def close(self) -> None:
        if self._file:
            self._file.close()
