"""Time series from CSV files."""

import csv
import itertools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cosim.component import units
from cosim.errors import InputError, nearest
from cosim.scenario.text import read_text

_HEADING = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    cells: list[str]


class Series:
    """A header row, then rows of numbers. Time is the column so named, or in a time unit.

    A heading that `is_name` accepts is taken whole, even if it seems to end in a unit.
    """

    def __init__(self, path: Path, is_name: Callable[[str], bool] = lambda _: False) -> None:
        self.path = path
        self.separator, rows = _table(path)
        (_, header), *body = rows
        self.lines = [line for line, _ in body]
        for line, cells in body:
            if any(cells[len(header) :]):
                raise self.fault(
                    line,
                    f"has {len(cells)} values under {len(header)} headings; with decimal commas, "
                    "separate the columns with semicolons",
                )
        columns = [
            _column(heading, [cells[k] if k < len(cells) else "" for _, cells in body], is_name)
            for k, heading in enumerate(header)
            if heading
        ]
        self.columns = {column.name: column for column in columns}
        if len(self.columns) < len(columns):
            raise self.fault(rows[0][0], "two columns have one name; rename or remove one")
        clocks = [c.name for c in columns if c.name.lower() in ("time", "t")]
        clocks += (c.name for c in columns if c.unit and _factor(c.unit, "s"))
        if not clocks:
            raise self.fault(rows[0][0], "no column is time; head one `time [s]`, with its unit")
        clock = clocks[0]
        self.times = self.values(clock, "s")
        del self.columns[clock]
        for line, (before, after) in zip(
            self.lines[1:], itertools.pairwise(self.times), strict=True
        ):
            if after < before:
                raise self.fault(
                    line, f"time goes back from {before:g} to {after:g} s; sort the rows"
                )
        if self.times[0] < 0:
            raise self.fault(self.lines[0], "time is negative; count it from the event's start")

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(
                f'{self.path}: there is no column "{name}"; {nearest(name, self.columns)}'
            )
        return self.columns[name]

    def values(self, name: str, unit: str) -> list[float]:
        """One column in the SI `unit`. Numbers under a heading with no unit are SI."""
        column = self.column(name)
        try:
            factor, offset = units.conversion(column.unit or unit, unit)
        except ValueError as error:
            raise InputError(f'{self.path}: column "{name}" is in {column.unit}, {error}') from None
        stem, _, suffix = name.replace(" ", "_").rpartition("_")
        if stem and not column.unit and _factor(suffix, unit) not in (None, 1):
            raise InputError(
                f'{self.path}: column "{name}": put its unit in brackets: "{stem} [{suffix}]"'
            )
        self._check_marks(column)
        values = []
        for line, cell in zip(self.lines, column.cells, strict=True):
            number = _number(cell)
            if number is None or not math.isfinite(number * factor):
                raise self.fault(
                    line,
                    f'"{name}" is {units.show(cell)}, expected a plain number; mend or remove the '
                    "row, and put any unit in the heading",
                )
            values.append(number * factor + offset)
        return values

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}: line {line}: {message}")

    def _check_marks(self, column: Column) -> None:
        """Refuse a number whose comma or point may mark thousands."""
        everywhere = [cell for other in self.columns.values() for cell in other.cells]
        settled = {  # The marks that some cell shows to be decimal.
            mark
            for cell in everywhere
            for mark in ".,"
            if mark in cell and _NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell)
        }
        decimal = settled or ({"."} if self.separator != ";" else set())
        for line, cell in zip(self.lines, column.cells, strict=True):
            if _THOUSANDS.fullmatch(cell) and decimal != {cell[-4]}:
                raise self.fault(
                    line,
                    f'the mark in "{cell}" may be for thousands or for decimals; save the file '
                    "with commas between columns, decimal points and no thousands marks",
                )


def _factor(given: str, unit: str) -> float | None:
    try:
        return units.conversion(given, unit)[0]
    except ValueError:
        return None


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else _TRUTH.get(cell.lower())


def _column(heading: str, cells: list[str], is_name: Callable[[str], bool]) -> Column:
    match = None if is_name(heading) else _HEADING.fullmatch(heading)
    return Column(match[1], match[2] or match[3], cells) if match else Column(heading, None, cells)


def _table(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The separator, and the numbered rows from the header on. Titles above it are passed over."""
    lines = read_text(path, largest=200).replace("\u2212", "-").split("\n")
    for separator in "\t;|,":
        reader = csv.reader(
            (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        rows = [(line, cells) for line, cells in rows if any(cells)]
        # A comment needs its space, since #N/A is a spreadsheet's faulty value.
        rows = [(n, cells) for n, cells in rows if not cells[0].startswith("# ") or n == rows[0][0]]
        numeric = (sum(_number(cell) is not None for cell in cells) for _, cells in rows)
        first = next((k for k, count in enumerate(numeric) if count >= 2), 0)
        # Rows that are partly numbers are faulty data, to be reported, and not the header.
        while first and any(_number(cell) is not None for cell in rows[first - 1][1]):
            first -= 1
        if (
            not first
            and rows[1:]
            and rows[0][1][0] == "time"
            and _number(rows[1][1][0]) is not None
        ):
            first = 1  # The other columns are texts or arrays.
        if first and sum(map(bool, rows[first - 1][1])) >= 2:
            return separator, rows[first - 1 :]
    raise InputError(
        f"{path}: expected a header row such as `time [s], village.power [kW]`, then rows of "
        "plain numbers (not dates or clock times), "
        "with commas, semicolons or tabs between the columns"
    )
