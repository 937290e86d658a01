"""CSV files as spreadsheets and people save them."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError, nearest
from cosim.scenario.text import read_text

Rows = list[tuple[int, list[str]]]
"""Each with the number of its line."""

_HEADING = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    cells: list[str]


class Sheet:
    """`rows` begin with the header. A heading that `is_name` accepts has no unit in it."""

    def __init__(
        self, path: Path, separator: str, rows: Rows, is_name: Callable[[str], object]
    ) -> None:
        self.path, self.separator = path, separator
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
        named = (k for k, heading in enumerate(header) if heading)
        self.places = {column.name: k for column, k in zip(columns, named, strict=True)}
        self.columns = {column.name: column for column in columns}
        if len(self.columns) < len(columns):
            raise self.fault(rows[0][0], "two columns have one name; rename or remove one")

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(
                f'{self.path}: there is no column "{name}"; {nearest(name, self.columns)}'
            )
        return self.columns[name]

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}: line {line}: {message}")

    def check_marks(self, column: Column) -> None:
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


def number_in(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else _TRUTH.get(cell.lower())


def _column(heading: str, cells: list[str], is_name: Callable[[str], object]) -> Column:
    match = None if is_name(heading) else _HEADING.fullmatch(heading)
    return Column(match[1], match[2] or match[3], cells) if match else Column(heading, None, cells)


def tables(path: Path) -> Iterator[tuple[str, Rows]]:
    """The rows that are not empty, under each separator that the file may have."""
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
        yield separator, rows
