"""A CSV file or a DataFrame of cases: a column for each path, and a row for each run."""

import math
import re

from cosim.errors import InputError
from cosim.inputs.csv_table import CsvTable, Rows, number_in, tables
from cosim.inputs.sources import CsvFile, MemoryCsv, row_name
from cosim.scenario import paths
from cosim.support import units

LABELS = ("case", "name", "label")
"""A column with one of these headings names the cases, and is not a path."""

_INDEXED = r"[^\W\d][\w.-]*(?:\[[\d,]+\])?"
_HEADING = re.compile(rf"({_INDEXED})\s*(?:\[[^;,]*\]|\([^;,]*\))?")


def read_cases(file: CsvFile) -> list[dict[str, object]]:
    """Read one case from each row. The name of a case is under the key "case"."""
    table = _read_table(file)
    columns: dict[str, list[object]] = {}
    for name, column in table.columns.items():
        if name.lower() in LABELS:
            columns["case"] = [*column.cells]
            continue
        if name.lower().rstrip("s") in ("note", "comment", "remark"):
            continue
        table.check_marks(column)
        values, has_unit = columns.setdefault(name, []), column.unit not in (None, "", "1")
        for line, cell in zip(table.lines, column.cells, strict=True):
            number = number_in(cell)
            is_missing = not cell or (isinstance(file, MemoryCsv) and cell == "NaN")
            is_invalid = is_missing or cell.startswith("#") or math.isinf(number or 0)
            if is_invalid or (column.unit and number is None):
                expected = "a plain number" if column.unit else "a value"
                raise table.error_at(
                    line, f'"{name}" is {table.show(cell)}, expected {expected}; correct the row'
                )
            if cell.lower() in ("true", "false"):
                values.append(cell.lower() == "true")
            else:
                plain = cell if number is None else number
                values.append(f"{number:.15g} {column.unit}" if has_unit else plain)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _read_table(file: CsvFile) -> CsvTable:
    """Find the header row, ignoring any titles above it.

    A header has a dotted path in it, unless the scenario is a single FMU, whose variables need no
    dot. The header must then be the first row.
    """
    found = [*tables(file, narrow=True)]
    may_have_titles = not isinstance(file, MemoryCsv)
    for needs_dot in (True, False):
        for separator, rows in found:
            candidates = rows[:-1] if needs_dot and may_have_titles else rows[:-1][:1]
            for k, (_, cells) in enumerate(candidates):
                if not _invalid_headings(cells) and (not needs_dot or _has_dotted_path(cells)):
                    return CsvTable(file, separator, rows[k:], re.compile(_INDEXED).fullmatch)
    raise InputError(
        f"{file}: {_bad_heading_message(file, found)}expected a header row such as "
        "`generator.inertia [kg*m^2], houses.power [kW]`, and then a row for each run"
    )


def _bad_heading_message(file: CsvFile, found: list[tuple[str, Rows]]) -> str:
    """Name the invalid heading in the first row that has a path in it."""
    for line, cells in (row for _, rows in found for row in rows):
        if _has_dotted_path(cells) and (invalid := _invalid_headings(cells)):
            return f"{row_name(file, line)}: {units.show(invalid[0])} is not a path; "
    return ""


def _invalid_headings(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell and not _HEADING.fullmatch(cell)]


def _has_dotted_path(cells: list[str]) -> bool:
    return any(paths.split(match[1]).name for match in map(_HEADING.fullmatch, cells) if match)
