"""Splits a text file or a workbook into rows of cells."""

import csv
import datetime
import functools
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError, nearest
from cosim.inputs import csv_table
from cosim.inputs.csv_table import Rows
from cosim.inputs.encoding import decode, read_bytes
from cosim.inputs.sources import CsvFile, MemoryCsv

MAX_MEGABYTES = 100
ALL_SHEETS = "all"
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


@dataclass(frozen=True)
class CellTable:
    """One sheet of a workbook, or a text file split at one separator."""

    lines: Sequence[tuple[int, str | list[str]]]
    """Each line with its number, as text that is still to be split or as cells."""
    separator: str
    """Empty for a workbook, whose numeric cells are given a decimal point."""
    description: str
    """The kind of file, for the notes on how it was read."""
    sheet: str = ""
    starts_with_header: bool = False
    """True for a DataFrame, whose headings may be numbers, such as those of stations."""

    @functools.cached_property
    def rows(self) -> Rows:
        split = ((n, _split(x, self.separator) if isinstance(x, str) else x) for n, x in self.lines)
        return [(n, cells) for n, cells in split if any(cells)]


def cell_tables(path: CsvFile, sheet: str | None = None) -> Iterator[CellTable]:
    """Yield a table for each sheet, or for each separator that occurs in the text."""
    if isinstance(path, MemoryCsv):
        for separator, rows in csv_table.tables(path):
            yield CellTable(rows, separator, "a DataFrame", starts_with_header=True)
        return
    data = read_bytes(path, largest=MAX_MEGABYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from _sheets(path, sheet)
        return
    text, encoding = decode(data, path)
    lines = re.sub("[\u2212\u2013]", "-", text).split("\n")
    numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip()]
    for separator, name in SEPARATORS.items():
        if separator in text:
            yield CellTable(
                numbered, separator, f"{encoding} text, with {name} between the columns"
            )


def _split(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        return line.split()
    try:
        quoted = '"' in line and next(
            csv.reader([line], delimiter=separator, skipinitialspace=True)
        )
    except csv.Error:
        quoted = False
    return [cell.strip() for cell in quoted or line.split(separator)]


def _sheets(path: Path, wanted: str | None) -> Iterator[CellTable]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(each.file_size for each in archive.infolist()) > 5e6 * MAX_MEGABYTES:
                    raise InputError(f"{path}: unpacks to over 500 MB; keep only the record in it")
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if wanted == ALL_SHEETS and wanted not in book.sheet_names:
            wanted = None
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(
                f'{path}: has no sheet "{wanted}"; {nearest(wanted, book.sheet_names)}'
            )
        for name in book.sheet_names if wanted is None else [wanted]:
            cells_by_row = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            filled = ((n, c) for n, c in enumerate(cells_by_row, 1) if c.count("") < len(c))
            rows = [(n, [*map(_text, cells)]) for n, cells in filled]
            yield CellTable(
                [row for row in rows if any(row[1])], "", f'the sheet "{name}" of a workbook', name
            )
    except (CalamineError, zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}); save it as CSV"
        ) from None


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, float):  # An exponent shows that the point is a decimal point.
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15e}"
    return str(cell).strip()
