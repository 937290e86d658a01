"""A row for each run: `summary.csv`, and the same in Python."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import nearest
from cosim.results.csv_writer import cell
from cosim.studies.execution.job import RunResult
from cosim.studies.ranges import as_text, in_si
from cosim.studies.sweep.cases import LABEL

NOT_RUN = "not run"
_OURS = ("run", "status", "verdict", "missed", "reason", "warnings")


class SweepSummary(Mapping[str, NDArray[Any]]):
    """The columns of `summary.csv` by name: numbers in SI, with NaN for none, or texts."""

    units: dict[str, str]
    """Of each column of numbers."""
    varied: list[str]
    """The columns of the paths that were varied."""
    warnings: list[str]
    """About the sweep as a whole. Those of each run are in the column "warnings"."""
    reused: int
    """How many runs were in the folder already."""

    def __init__(
        self,
        rows: Iterable[tuple[Mapping[str, object], RunResult | None]],
        units: Mapping[str, str],
    ) -> None:
        self.units, self.warnings, self.reused = {"run": "1"}, [], 0
        given: dict[str, list[object]] = {}
        texts: dict[str, list[str]] = {name: [] for name in _OURS[1:]}
        numbers: dict[str, array[float]] = {}
        seen: dict[str, str] = {}  # So that a text which repeats is held once.
        count = 0
        for case, found in rows:
            run = found or RunResult(NOT_RUN)
            for path, value in case.items():
                given.setdefault(path, []).append(value)
            said = (
                run.status,
                run.verdict,
                " ".join(run.missed),
                run.reason,
                " | ".join(run.warnings),
            )
            for column, text in zip(texts.values(), said, strict=True):
                column.append(seen.setdefault(text, " ".join(text.split())))
            for name in [name for name in run.values if name not in numbers]:
                numbers[name], self.units[name] = array("d", [math.nan] * count), run.units[name]
            for name, values in numbers.items():
                values.append(run.values.get(name, math.nan))
            count += 1

        self._columns: dict[str, NDArray[Any]] = {"run": np.arange(1, count + 1)}
        self.varied = []
        for path, listed in given.items():
            name = f"set.{path}" if path in _OURS or path in numbers else path
            self._columns[name] = column_of(listed) if path != LABEL else _texts(listed)
            self.varied += [name] * (path != LABEL)
            if self._columns[name].dtype != object:
                self.units[name] = units.get(path, "")
        leading = ["status", *["verdict", "missed"] * any(texts["verdict"])]
        self._columns |= {name: _texts(texts[name]) for name in leading}
        self._columns |= {name: np.frombuffer(values) for name, values in numbers.items()}
        self._columns |= {name: _texts(texts[name]) for name in ("reason", "warnings")}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            raise KeyError(f"there is no column {name}; {nearest(str(name), self._columns)}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Summary: {len(self['run'])} runs, with {', '.join(self)}>"


def column_of(values: Sequence[object]) -> NDArray[Any]:
    """Numbers in SI if all are numbers, and else texts."""
    numbers = [in_si(value) for value in values]
    return _texts(values) if None in numbers else np.array(numbers)


def write_csv(columns: Mapping[str, NDArray[Any]], path: Path) -> None:
    def shown(value: Any) -> bytes:
        if isinstance(value, str):
            return cell(value.encode(errors="replace"))
        return b"" if math.isnan(value) else b"%.12g" % value

    with path.open("wb") as file:
        file.write(b",".join(map(shown, columns)) + b"\n")
        for row in zip(*columns.values(), strict=True):
            file.write(b",".join(map(shown, row)) + b"\n")


def _texts(values: Sequence[object]) -> NDArray[np.object_]:
    return np.array([*map(as_text, values)], object)
