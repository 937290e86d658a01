"""CSV tables with named columns, such as a catalogue."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from cosim.errors import InputError
from cosim.inputs.csv_table import CsvTable, number_in, tables
from cosim.support import units


def read_table(
    path: Path, wanted: Mapping[str, Collection[str]], example: str, optional: Collection[str] = ()
) -> tuple[CsvTable, dict[str, str]]:
    """The sheet, and the heading of each column that is `wanted` under one of several names."""
    needed = lacking = [key for key in wanted if key not in optional]
    place = ""
    for separator, rows in tables(path):
        for k, (line, cells) in enumerate(rows):
            given = {(n := re.split(r"[\[(]", cell)[0].rstrip()).lower(): n for cell in cells}
            found = {key: given[n] for key, names in wanted.items() for n in names if n in given}
            absent = [key for key in needed if key not in found]
            if not absent:
                return CsvTable(path, separator, rows[k:], lambda _: False), found
            if len(absent) < len(lacking):
                lacking, place = absent, f'line {line}: there is no column "{absent[0]}"; '
    raise InputError(f"{path}: {place}expected a header row such as {example}")


def numbers_of(
    sheet: CsvTable, name: str, unit: str | None, *, above: float | None = None
) -> list[float]:
    """In the SI `unit`. The heading must state one, since a bare power may well be in kW.

    Without a bound `above`, an empty cell is NaN.
    """
    column, factor = sheet.column(name), 1.0
    given = f" in {column.unit}" if column.unit else ""
    try:
        if unit and not column.unit:
            raise ValueError(f'has no unit; put it in brackets, as in "{name} [{unit}]"')
        factor = units.conversion(column.unit, unit)[0] if unit and column.unit else 1.0
    except ValueError as error:
        raise InputError(f'{sheet.path}: column "{name}"{given}: {error}') from None
    sheet.check_marks(column)
    values = []
    for line, cell in zip(sheet.lines, column.cells, strict=True):
        number = number_in(cell) if cell or above is not None else float("nan")
        least = 0 if above is None else above + 1e-15
        if number is None or cell.isalpha() or number < least or number > 1e15:
            raise sheet.fault(
                line,
                f'"{name}" is {units.show(cell)}, expected a number above zero; mend or remove the '
                "row, and put any unit in the heading",
            )
        values.append(number * factor)
    return values
