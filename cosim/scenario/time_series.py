"""Reads time series from CSV files and DataFrames."""

import itertools
import math
import re
from collections.abc import Callable

from cosim.errors import InputError
from cosim.inputs.csv_table import CsvTable, Rows, number_in, tables
from cosim.inputs.sources import CsvFile, MemoryCsv
from cosim.support import units


class CsvTimeSeries(CsvTable):
    """A header row, and then rows of numbers.

    Time is the column called "time" or "t", or else the first column in a unit of time.
    """

    def __init__(self, path: CsvFile, is_name: Callable[[str], bool] = lambda _: False) -> None:
        separator, rows = _table(path)
        super().__init__(path, separator, rows, is_name)
        columns = self.columns.values()
        candidates = [c.name for c in columns if c.name.lower() in ("time", "t")]
        candidates.sort(key=lambda name: name == "T")  # "T" may be a torque or a temperature.
        candidates += (c.name for c in columns if c.unit and _factor(c.unit, "s"))
        if not candidates:
            what = "a column or the index" if isinstance(path, MemoryCsv) else "one"
            raise self.error_at(
                rows[0][0], f"no column is time; name {what} `time [s]`, with its unit"
            )
        time = candidates[0]
        self.times = self.values(time, "s")
        del self.columns[time]
        for line, (before, after) in zip(
            self.lines[1:], itertools.pairwise(self.times), strict=True
        ):
            if after < before:
                raise self.error_at(
                    line, f"time goes back from {before:g} to {after:g} s; sort the rows"
                )
        if self.times[0] < 0:
            raise self.error_at(self.lines[0], "time is negative; count it from the event's start")

    def values(self, name: str, unit: str) -> list[float]:
        """One column in the SI `unit`. Numbers under a heading with no unit are SI."""
        column = self.column(name)
        try:
            factor, offset = units.conversion(column.unit or unit, unit)
        except ValueError as error:
            raise InputError(f'{self.path}: column "{name}" is in {column.unit}, {error}') from None
        for stem, given in () if column.unit else _possible_units(name):
            if _factor(given, unit) not in (None, 1):
                raise InputError(
                    f'{self.path}: column "{name}": put its unit in brackets: "{stem} [{given}]"'
                )
        self.check_marks(column)
        values = []
        for line, cell in zip(self.lines, column.cells, strict=True):
            number = number_in(cell)
            if number is None or not math.isfinite(number * factor):
                raise self.error_at(
                    line,
                    f'"{name}" is {self.show(cell)}, expected a plain number; correct or remove '
                    "the row, and put any unit in the heading",
                )
            values.append(number * factor + offset)
        return values


def _factor(given: str, unit: str) -> float | None:
    try:
        return units.conversion(given, unit)[0]
    except ValueError:
        return None


def _possible_units(heading: str) -> list[tuple[str, str]]:
    """Ways to read a heading such as `p_kW`, `p/kW` or `p [kW] mean` as a name and a unit."""
    patterns = (r"(.+)[ _]([^ _]+)$", r"([^/]+)/(.+)", r"([^\[({]+)[\[({]([^\])}]+)")
    found = (re.match(pattern, heading) for pattern in patterns)
    return [(match[1].rstrip(" ,"), match[2].strip()) for match in found if match]


def _is_only_a_unit(heading: str) -> bool:
    return bool(re.fullmatch(r"\[.*\]|\(.*\)|-|m?s|min|h|[kM]?W", heading))


def _table(path: CsvFile) -> tuple[str, Rows]:
    """The separator, and the numbered rows from the header on. Title rows above it are ignored."""
    for separator, rows in tables(path):
        if isinstance(path, MemoryCsv):
            return separator, rows
        numeric = (sum(number_in(cell) is not None for cell in cells) for _, cells in rows)
        first = next((k for k, count in enumerate(numeric) if count >= 2), 0)
        # Rows that are partly numbers are bad data, which must be reported, and not the header.
        while first and any(number_in(cell) is not None for cell in rows[first - 1][1]):
            first -= 1
        if (
            not first
            and rows[1:]
            and re.fullmatch(r"time(?: ?[\[(].*)?", rows[0][1][0])
            and number_in(rows[1][1][0]) is not None
        ):
            first = 1  # The other columns are texts or arrays.
        if first and sum(map(bool, rows[first - 1][1])) >= 2:
            line, header = rows[first - 1]
            if first > 1 and all(map(_is_only_a_unit, filter(None, header))):
                raise InputError(
                    f"{path}: line {line}: the units have a row of their own; put each in its "
                    "heading, as in `time [s]`"
                )
            return separator, rows[first - 1 :]
    raise InputError(
        f"{path}: expected a header row such as `time [s], village.power [kW]`, then rows of "
        "plain numbers (not dates or clock times), "
        "with commas, semicolons or tabs between the columns"
    )
