"""Reads CSV files in the forms in which spreadsheets and people save them."""

import csv
import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cosim.errors import InputError, nearest
from cosim.inputs.encoding import read_text
from cosim.inputs.sources import CsvFile, MemoryCsv, row_name
from cosim.support import units

Rows = list[tuple[int, list[str]]]
"""The cells of each row, with the number of the line on which the row begins."""

_HEADING = re.compile(r"(?=.*[\])]$)(.*?)(?:\[(.*)\]|\((.*)\))", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TRUTH = {"true": 1.0, "false": 0.0}
_OPEN_QUOTE = 'a quote (") is not closed, and hides the rows below it; close or remove it'


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    cells: list[str]


class CsvTable:
    """The columns of `rows`, whose first row is the header.

    Brackets at the end of a heading hold its unit, unless `is_name` accepts the whole heading.
    """

    def __init__(
        self, path: CsvFile, separator: str, rows: Rows, is_name: Callable[[str], object]
    ) -> None:
        self.path, self.separator = path, separator
        (_, header), *body = rows
        self.lines = [line for line, _ in body]
        width = max((k for k, heading in enumerate(header, 1) if heading), default=0)
        for line, cells in body:
            is_split_number = separator == "," and "".join(cells[width:]).isdecimal()
            if len(cells) > len(header) and (is_split_number or any(cells[len(header) :])):
                raise self.error_at(
                    line,
                    f"has {len(cells)} values under {len(header)} headings; with decimal commas, "
                    "separate the columns with semicolons",
                )
            if "\n" in "".join(cells) and _hides_rows(cells, separator, width):
                raise self.error_at(line, _OPEN_QUOTE)
        columns = [
            _column(heading, [cells[k] if k < len(cells) else "" for _, cells in body], is_name)
            for k, heading in enumerate(header)
            if heading
        ]
        named = (k for k, heading in enumerate(header) if heading)
        self.places = {column.name: k for column, k in zip(columns, named, strict=True)}
        self.columns = {column.name: column for column in columns}
        if len(self.columns) < len(columns):
            raise self.error_at(rows[0][0], "two columns have one name; rename or remove one")

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(
                f'{self.path}: there is no column "{name}"; {nearest(name, self.columns)}'
            )
        return self.columns[name]

    def error_at(self, line: int, message: str) -> InputError:
        """The error to raise for the row that begins on `line`."""
        return InputError(f"{self.path}: {row_name(self.path, line)}: {message}")

    def show(self, cell: str) -> str:
        """A cell as a message quotes it."""
        return "NaN" if isinstance(self.path, MemoryCsv) and not cell else units.show(cell)

    def check_marks(self, column: Column) -> None:
        """Refuse a number whose comma or point could be a thousands separator."""
        decimal = self._decimal_marks
        for line, cell in zip(self.lines, column.cells, strict=True):
            if _THOUSANDS.fullmatch(cell) and decimal != {cell[-4]}:
                raise self.error_at(
                    line,
                    f'the separator in "{cell}" may be for thousands or for decimals; save the '
                    "file with commas between columns, decimal points and no thousands separators",
                )

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks that the cells show for certain, or else the usual one."""
        evident = {
            mark
            for mark in ".,"
            if any(
                mark in cell and _NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell)
                for column in self.columns.values()
                for cell in column.cells
            )
        }
        return evident or ({"."} if self.separator != ";" else set())


def number_in(cell: str) -> float | None:
    """The cell's number, or None. A comma is a decimal mark, and true and false are 1 and 0."""
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else _TRUTH.get(cell.lower())


def _column(heading: str, cells: list[str], is_name: Callable[[str], object]) -> Column:
    match = None if is_name(heading) else _HEADING.fullmatch(heading)
    if not match:
        return Column(heading, None, cells)
    return Column(match[1].rstrip(), match[2] or match[3], cells)


def _hides_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a multi-line cell contains a line that looks like a row, and so is not a note."""

    def numeric(row: list[str]) -> set[int]:
        return {k for k, cell in enumerate(row) if number_in(cell.strip()) is not None}

    own = numeric(cells)
    below = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(own <= numeric(row) and len(row) >= (2 if own else width) for row in below)


def tables(path: CsvFile, *, narrow: bool = False) -> Iterator[tuple[str, Rows]]:
    """For each separator that the file may have, the rows that are not empty.

    A `narrow` file may have a single column, and so no separator.
    """
    text = read_text(path, largest=200).replace("\u2212", "-")
    lines, unclosed = text.split("\n"), 0
    separators = [each for each in "\t;|," if each in text or (narrow and each == "\t")]
    for separator in [","] if isinstance(path, MemoryCsv) else separators:
        reader = csv.reader(
            (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True
        )
        rows: Rows = []
        line = 1
        try:
            for row in reader:
                cells = [*map(str.strip, row)]
                if reader.line_num > line:  # Two ditto marks (") may enclose a whole row.
                    cells = [c.rstrip() if separator in c else c.strip() for c in row]
                if any(cells):
                    rows.append((line, cells))
                line = reader.line_num + 1
        except csv.Error:  # A cell is too long.
            unclosed = line if reader.line_num > line else unclosed
            continue
        # A comment needs its space, since #N/A is a spreadsheet's error value.
        rows = [(n, cells) for n, cells in rows if not cells[0].startswith("# ") or n == rows[0][0]]
        yield separator, rows
    if unclosed:
        raise InputError(f"{path}: {row_name(path, unclosed)}: {_OPEN_QUOTE}")
