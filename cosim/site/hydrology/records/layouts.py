"""Find the record in a grid: a row for each date, or a table of years by months."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from cosim.inputs.csv_table import Rows
from cosim.site.hydrology.records.dates import Stamp, stamp_of
from cosim.site.hydrology.records.grids import Grid
from cosim.site.hydrology.records.reshaping import HEADINGS, YEAR, months_in, reshaped

T = TypeVar("T")

SAMPLE, WIDEST = 150, 12
_DATE_WORDS = re.compile(r"date|дата|fecha|datum", re.I)
_DATE_LIKE = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d")
_NUMERIC = re.compile(r"[-+<(]?\s*[.,]?\d")


@dataclass
class Layout:
    """Each column has a heading, which may be "", and a cell for each stamp."""

    grid: Grid
    shape: str
    lines: list[int]
    stamps: list[Stamp]
    columns: dict[int, tuple[str, list[str]]]
    first_date_column: int = 0
    notes: list[str] = field(default_factory=list)
    overlong: int | None = None
    """A line with more cells than the header has."""
    dropped: set[int] = field(default_factory=set)
    """Lines of data that are no longer among `lines`."""
    short: int | None = None
    """A line with fewer cells than others, where only spaces part them."""

    @functools.cached_property
    def other_text(self) -> str:
        """Titles, comments, headings and footers."""
        data, joint = {*self.lines, *self.dropped}, self.grid.separator or " "
        return "\n".join(joint.join(cells) for n, cells in self.grid.rows if n not in data)


def promise(grid: Grid) -> int:
    """How much of a sample of it looks like a record. It is quick."""
    sample = Grid(_sample(grid.lines), grid.separator, "")
    found = find_layout(sample)
    return len(found.stamps) if found else 0


def find_layout(grid: Grid) -> Layout | None:
    """Raises ValueError, with the remedy, for a table that cannot be lined up."""
    if new := reshaped(grid.rows, grid.separator):
        if found := _dated_rows(Grid(new[0], grid.separator.strip() or "\t", grid.origin)):
            found.notes.append(new[1])
        return found
    return _years_down(grid) or _years_across(grid) or _dated_rows(grid)


def _sample(rows: Sequence[T]) -> list[T]:
    middle = max(SAMPLE, len(rows) // 2)
    return [*rows[:SAMPLE], *rows[middle : middle + SAMPLE]]


def _dated_rows(grid: Grid) -> Layout | None:
    """The date is in up to four cells: the fewest that tell the rows apart."""
    sample, best = _sample(grid.rows), None
    has_years = any(re.fullmatch(HEADINGS["year"], c, re.I) for _, cells in sample for c in cells)
    for width in range(1, 5):
        for first in range(min(WIDEST, max((len(cells) for _, cells in sample), default=0))):
            serial = width == 1 and any(
                _DATE_WORDS.match("".join(c[first:][:1])) for _, c in sample
            )
            stamps = [
                stamp
                for _, cells in sample
                if len(cells) >= first + width
                and (stamp := _stamp(cells[first : first + width], serial))
                and any(map(_NUMERIC.match, cells[:first] + cells[first + width :]))
            ]
            for shape, count in Counter(stamp[0] for stamp in stamps).most_common(1):
                distinct = len({stamp for stamp in stamps if stamp[0] == shape})
                # A number such as 2000 or 2000.5 may be a flow, so it is the last resort.
                doubt = width / 100 + 0.1 * (width == 1 and shape in ("y", "yn"))
                doubt += 0.1 * (has_years and shape == "m")
                rank = distinct * (1 - doubt)
                if count > 1 and (best is None or rank > best[0]):
                    best = rank, first, width, shape, serial
    if not best:
        return None
    _, first, width, shape, serial = best
    return _gather(grid, first, width, shape, serial)


def _stamp(cells: list[str], serial: bool) -> Stamp | None:
    """A date in several cells has one part in each, or a flow such as 1.25 could pass for two."""
    stamp = stamp_of(" ".join(cells), serial=serial)
    if not cells[1:]:
        return stamp
    parts = [cell for cell in cells if ":" not in cell and cell.lower() not in ("am", "pm")]
    if stamp and parts[1:]:
        whole = all(re.fullmatch(r"\w+[.,]?", part) for part in parts)
        return stamp if whole and stamp[0].strip("n") else None
    return stamp


def _gather(grid: Grid, first: int, width: int, shape: str, serial: bool) -> Layout:
    dated = [
        (k, stamp)
        for k, (_, cells) in enumerate(grid.rows)
        if (stamp := _stamp(cells[first : first + width], serial))
        and stamp[0].replace("m", "n") == shape.replace("m", "n")
    ]
    rows = [grid.rows[k] for k, _ in dated]
    count = max(len(cells) for _, cells in rows)
    usual = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    header = _header(grid.rows[: dated[0][0]][-3:], usual, first, grid.separator)
    columns = {
        k: (header[k] if k < len(header) else "", [c[k] if k < len(c) else "" for _, c in rows])
        for k in range(min(count, 200))
        if not first <= k < first + width
    }
    stamps = [(shape, *stamp[1:]) for _, stamp in dated]
    found = Layout(grid, "a row for each date", [n for n, _ in rows], stamps, columns, first)
    if grid.separator == "," and header:
        found.overlong = next((n for n, cells in rows if any(cells[len(header) :])), None)
    if grid.separator == " ":
        found.short = next((n for n, cells in rows if len(cells) < count), None)
    taken = {k for k, _ in dated}

    def is_data(k: int, cells: list[str]) -> bool:
        """Above and below the table, only what has a date of some kind and a number is."""
        if dated[0][0] < k < dated[-1][0]:
            return any(map(_NUMERIC.match, cells))
        date, rest = " ".join(cells[first : first + width]), cells[:first] + cells[first + width :]
        return bool(_DATE_LIKE.match(date)) and any(map(_NUMERIC.match, rest))

    if lines := [n for k, (n, c) in enumerate(grid.rows) if k not in taken and is_data(k, c)]:
        listed = ", ".join(map(str, lines[:5])) + ", ..." * bool(lines[5:])
        found.notes.append(f"left out, since they have no date like the others: lines {listed}")
    return found


def _header(above: Rows, count: int, first: int, separator: str) -> list[str]:
    """The last rows of words above the data. Units or widths may lie under the names."""
    found: list[list[str]] = []
    for _, cells in reversed(above):
        if all(re.fullmatch(r"\d*[sdn]|[-=\s]*", cell) for cell in cells):
            continue
        fits = len(cells) == count or (separator != " " and len(cells) > first + 1)
        numbers = any(re.fullmatch(r"[-+]?[\d.,/-]+", cell) for cell in cells)
        if not fits or numbers or (found and not _is_units(found[0])):
            break
        found.insert(0, cells)
    widest = max(map(len, found), default=0)
    return [" ".join("".join(cells[k : k + 1]) for cells in found).strip() for k in range(widest)]


def _is_units(cells: list[str]) -> bool:
    return all(
        not cell or re.fullmatch(r"[\[(].*[\])]|\S*/\S*|m|cm|mm|cfs|-", cell) for cell in cells
    )


def _years_down(grid: Grid) -> Layout | None:
    headers = ((n, months_in(c)) for n, c in grid.rows[:SAMPLE] if not YEAR.fullmatch(c[0]))
    after, months = next((header for header in headers if header[1]), (0, {}))
    if 0 in months:  # The years have no heading.
        months = {k + 1: month for k, month in months.items()}
    lead = min(months, default=1)
    rows = [
        (n, year, cells)
        for n, cells in grid.rows
        if n > after and (year := next(filter(None, map(YEAR.fullmatch, cells[:lead])), None))
    ]
    if not rows or len({year[0] for _, year, _ in rows}) < 0.9 * len(rows):
        return None
    longest = max(max(k for k, cell in enumerate(cells) if cell) for *_, cells in rows)
    found = Layout(grid, "a row for each year, and a column for each month", [], [], {0: ("", [])})
    days: dict[int, tuple[int, ...]] = dict.fromkeys(months, ())
    if longest - lead + 1 in (36, 37):
        found.shape = "a row for each year, and a column for each ten days"
        opening = next(iter(months.values()), 1)
        months = {lead + k: (opening + k // 3 - 1) % 12 + 1 for k in range(36)}
        days = {lead + k: (1 + 10 * (k % 3),) for k in range(36)}
    elif not months:
        if longest not in (12, 13):
            return None
        months, days = {k: k for k in range(1, 13)}, dict.fromkeys(range(1, 13), ())
        found.notes.append(
            "it has no names of months, so the columns are taken as January to December"
        )
    opening = next(iter(months.values()))
    if opening > 1:
        found.notes.append(
            "a year that does not begin in January is taken to end in the year given"
        )
    for n, year, cells in rows:
        if grid.separator == " " and len(cells) <= max(months) and cells[1:]:
            raise ValueError(
                f"line {n}: has too few values to tell their months; put NA in each gap"
            )
        last = int(year[1]) + bool(year[2] and opening > 1)
        for k, month in months.items():
            parts = (last - (1 < opening <= month), month, *days[k])
            found.lines.append(n)
            found.stamps.append(("ynn"[: len(parts)], parts, 0))
            found.columns[0][1].append(cells[k] if k < len(cells) else "")
    return found


def _years_across(grid: Grid) -> Layout | None:
    """It is turned on its side, and read as `_years_down`."""
    for k, (_, cells) in enumerate(grid.rows[:SAMPLE]):
        below = grid.rows[k + 1 : k + 13]
        years = [cell for cell in cells if YEAR.fullmatch(cell)]
        if (
            years
            and len(years) >= sum(map(bool, cells)) - 2
            and months_in([c[0] for _, c in below])
        ):
            cells = ["", *cells] if YEAR.fullmatch(cells[0]) else cells
            if grid.separator == " " and (short := [n for n, c in below if len(c) <= len(years)]):
                raise ValueError(f"line {short[0]}: has too few values; put NA in each gap")
            table = [cells, *(row + [""] * len(cells) for _, row in below)]
            turned = [(n + 1, [row[n] for row in table]) for n in range(len(cells))]
            turned[0][1][0] = ""
            if found := _years_down(Grid(turned, "", "")):
                found.grid, found.shape = grid, "a column for each year, and a row for each month"
                found.lines = [n for n, _ in below] * (len(found.stamps) // 12)
            return found
    return None
