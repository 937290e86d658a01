"""CSV files as spreadsheets and people save them."""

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
"""Each with the number of its first line."""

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
    """`rows` begin with the header. A heading that `is_name` accepts has no unit in it."""

    def __init__(
        self, path: CsvFile, separator: str, rows: Rows, is_name: Callable[[str], object]
    ) -> None:
        self.path, self.separator = path, separator
        (_, header), *body = rows
        self.lines = [line for line, _ in body]
        width = max((k for k, heading in enumerate(header, 1) if heading), default=0)
        for line, cells in body:
            spills = separator == "," and "".join(cells[width:]).isdecimal()
            if len(cells) > len(header) and (spills or any(cells[len(header) :])):
                raise self.fault(
                    line,
                    f"has {len(cells)} values under {len(header)} headings; with decimal commas, "
                    "separate the columns with semicolons",
                )
            if "\n" in "".join(cells) and _hides_rows(cells, separator, width):
                raise self.fault(line, _OPEN_QUOTE)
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
        return InputError(f"{self.path}: {row_name(self.path, line)}: {message}")

    def show(self, cell: str) -> str:
        """A cell as a message quotes it."""
        return "NaN" if isinstance(self.path, MemoryCsv) and not cell else units.show(cell)

    def check_marks(self, column: Column) -> None:
        """Refuse a number whose comma or point may mark thousands."""
        decimal = self._decimal_marks
        for line, cell in zip(self.lines, column.cells, strict=True):
            if _THOUSANDS.fullmatch(cell) and decimal != {cell[-4]}:
                raise self.fault(
                    line,
                    f'the mark in "{cell}" may be for thousands or for decimals; save the file '
                    "with commas between columns, decimal points and no thousands marks",
                )

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        """Those that some cell shows to be decimal, or else the usual one."""
        settled = {
            mark
            for mark in ".,"
            if any(
                mark in cell and _NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell)
                for column in self.columns.values()
                for cell in column.cells
            )
        }
        return settled or ({"."} if self.separator != ";" else set())


def number_in(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else _TRUTH.get(cell.lower())


def _column(heading: str, cells: list[str], is_name: Callable[[str], object]) -> Column:
    match = None if is_name(heading) else _HEADING.fullmatch(heading)
    if not match:
        return Column(heading, None, cells)
    return Column(match[1].rstrip(), match[2] or match[3], cells)


def _hides_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines has one that is like the row itself, as a note has not."""

    def numeric(row: list[str]) -> set[int]:
        return {k for k, cell in enumerate(row) if number_in(cell.strip()) is not None}

    own = numeric(cells)
    below = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(own <= numeric(row) and len(row) >= (2 if own else width) for row in below)


def tables(path: CsvFile, *, narrow: bool = False) -> Iterator[tuple[str, Rows]]:
    """The rows that are not empty, under each separator that the file may have.

    A `narrow` file may have one column, and so no separator.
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
                if reader.line_num > line:  # Lone quotes, as for "ditto", may have a row between.
                    cells = [c.rstrip() if separator in c else c.strip() for c in row]
                if any(cells):
                    rows.append((line, cells))
                line = reader.line_num + 1
        except csv.Error:  # A cell is too long.
            unclosed = line if reader.line_num > line else unclosed
            continue
        # A comment needs its space, since #N/A is a spreadsheet's faulty value.
        rows = [(n, cells) for n, cells in rows if not cells[0].startswith("# ") or n == rows[0][0]]
        yield separator, rows
    if unclosed:
        raise InputError(f"{path}: {row_name(path, unclosed)}: {_OPEN_QUOTE}")
