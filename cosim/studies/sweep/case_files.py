"""A CSV file of cases: a column for each path, and a row for each run."""

import math
import re
from pathlib import Path

from cosim.errors import InputError
from cosim.inputs.csv_table import CsvTable, Rows, number_in, tables
from cosim.support import units

LABELS = ("case", "name", "label")
"""A column with one of these headings names the cases, and is not a path."""

_INDEXED = r"[^\W\d][\w.-]*(?:\[[\d,]+\])?"
_HEADING = re.compile(rf"({_INDEXED})\s*(?:\[[^;,]*\]|\([^;,]*\))?")


def read_cases(path: Path) -> list[dict[str, object]]:
    """Read one case from each row. The name of a case is under the key "case"."""
    table = _read_table(path)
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
            is_invalid = not cell or cell.startswith("#") or math.isinf(number or 0)
            if is_invalid or (column.unit and number is None):
                expected = "a plain number" if column.unit else "a value"
                raise table.fault(
                    line, f'"{name}" is {units.show(cell)}, expected {expected}; correct the row'
                )
            if cell.lower() in ("true", "false"):
                values.append(cell.lower() == "true")
            else:
                plain = cell if number is None else number
                values.append(f"{number:.15g} {column.unit}" if has_unit else plain)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _read_table(path: Path) -> CsvTable:
    """Find the header row, ignoring any titles above it.

    A header has a dotted path in it, unless the scenario is a single FMU, whose variables need no
    dot. The header must then be the first row.
    """
    found = [*tables(path, narrow=True)]
    for dotted in (True, False):
        for separator, rows in found:
            for k, (_, cells) in enumerate(rows[:-1] if dotted else rows[:-1][:1]):
                matches = [_HEADING.fullmatch(cell) for cell in cells if cell]
                if all(matches) and (not dotted or any("." in m[1] for m in matches if m)):
                    return CsvTable(path, separator, rows[k:], re.compile(_INDEXED).fullmatch)
    raise InputError(
        f"{path}: {_bad_heading_message(found)}expected a header row such as "
        "`generator.inertia [kg*m^2], houses.power [kW]`, and then a row for each run"
    )


def _bad_heading_message(found: list[tuple[str, Rows]]) -> str:
    """Name the invalid heading in the first row that has a path in it."""
    for line, cells in (row for _, rows in found for row in rows):
        matches = {cell: _HEADING.fullmatch(cell) for cell in cells if cell}
        if any("." in m[1] for m in matches.values() if m) and not all(matches.values()):
            invalid = next(cell for cell, match in matches.items() if not match)
            return f"line {line}: {units.show(invalid)} is no path; "
    return ""
