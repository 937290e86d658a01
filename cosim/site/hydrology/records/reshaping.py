"""Tables whose rows hold no whole date are rewritten as tables whose rows do."""

import datetime
import re

from cosim.inputs.csv_table import Rows
from cosim.site.hydrology.records.dates import month_of

HEAD = 150
YEAR = re.compile(r"(1[7-9]\d\d|2[01]\d\d)(?:\.0+)?(?:\s*[-/]\s*(\d\d|\d{4}))?")
HEADINGS = {
    "year": r"year|yr|yyyy|год|année|año|ano|jahr",
    "month": r"month|mon|mm|месяц|mois|mes|monat",
    "dekad": r"dekade?|d[eé]cad[ae]?|декада",
    "day": r"doy|jday|julian.*|day.of.year|day",
}


def months_in(cells: list[str]) -> dict[int, int]:
    """The month of each column, if the row is a header of all twelve."""
    numbered = {str(month): month for month in range(1, 13)}
    found = {k: m for k, c in enumerate(cells) if (m := month_of(c) or numbered.get(c.lstrip("0")))}
    order = [*found.values()]
    return found if order == [(order[0] + k - 1) % 12 + 1 for k in range(12) if order] else {}


def reshaped(rows: Rows, separator: str) -> tuple[Rows, str] | None:
    """The new rows, and a note on what the old ones were. Raises ValueError."""
    for k, (_, header) in enumerate(rows[:HEAD]):
        at = {
            name: place
            for place, cell in enumerate(header)
            for name, words in HEADINGS.items()
            if re.fullmatch(words, cell, re.I)
        }
        if "year" in at and at.keys() - {"year"} and not months_in(header):
            return _by_headings(rows, k, at, separator)
        if (months := months_in(header)) and [c[0] for _, c in rows[k + 1 : k + 3]] == ["1", "2"]:
            return _yearbook(rows, months, separator)
    return None


def _by_headings(rows: Rows, k: int, at: dict[str, int], separator: str) -> tuple[Rows, str] | None:
    line, header = rows[k]
    named = (re.fullmatch(r"(?:flow|q|d|day)?_?0?(\d\d?)", cell, re.I) for cell in header)
    days = {place: int(match[1]) for place, match in enumerate(named) if match}
    is_wide = "month" in at and [*days.values()] == [*range(1, 32)]
    has_blanks = separator != " " and any(
        c[at["year"] :][:1] == [""] for _, c in rows[k + 1 : k + 4]
    )
    if "month" in at and not (is_wide or has_blanks):
        return None

    found, year = [*rows[:k]], ""
    found += [] if is_wide else [(line, header if "month" in at else _dated(header, at, "date"))]
    for n, given in rows[k + 1 :]:
        cells = given + [""] * (len(header) - len(given))
        year = cells[at["year"]] = cells[at["year"]] or year
        part = cells[at.get("month", at.get("dekad", at.get("day", 0)))]
        if not (match := YEAR.fullmatch(year)) or not (part.isdecimal() or month_of(part)):
            found.append((n, given))
        elif is_wide:
            _check_whole(n, given, header, separator)
            found += (
                (n, [f"{match[1]} {part} {day}", cells[place]]) for place, day in days.items()
            )
        elif "month" in at:
            found.append((n, cells))
        else:
            found.append((n, _dated(cells, at, _date(n, int(match[1]), part, "dekad" in at))))
    if is_wide:
        return found, "a row for each month, and a column for each day"
    if "month" in at:
        return found, "an empty year is taken as the one above it"
    return (
        found,
        f"the {'ten-day periods' if 'dekad' in at else 'days'} are counted through the year",
    )


def _dated(cells: list[str], at: dict[str, int], date: str) -> list[str]:
    """With the date in place of the year, and the count left empty."""
    return [date if k == at["year"] else "" if k in at.values() else c for k, c in enumerate(cells)]


def _date(line: int, year: int, count: str, is_dekad: bool) -> str:
    number = int(count[:9]) - 1 if count.isdecimal() else -1
    if is_dekad and 0 <= number < 36:
        return f"{year}-{number // 3 + 1}-{1 + 10 * (number % 3)}"
    if not is_dekad and 0 <= number < 366:
        return str(datetime.date(year, 1, 1) + datetime.timedelta(number))
    raise ValueError(f'line {line}: "{count}" is no period of a year; mend the row')


def _yearbook(rows: Rows, months: dict[int, int], separator: str) -> tuple[Rows, str]:
    """Each table is of the year that is named in the lines just above it."""
    found: Rows = []
    titles: set[str] = set()
    year, months = "", {k + (0 in months): month for k, month in months.items()}
    for n, cells in rows:
        if not (cells[0].isdecimal() and len(cells[0]) <= 2 and cells[1:]) or months_in(cells):
            if not cells[2:] or not re.fullmatch(r"[\d.,]+", cells[2]):  # It is no row of means.
                titles |= {
                    *re.findall(r"(?<![\d.,])(?:1[7-9]|2[01])\d\d(?![\d,]|\.\d)", " ".join(cells))
                }
            found.append((n, [" ".join(cells)]))
            continue
        if int(cells[0]) == 1 and titles:
            year = titles.pop() if len(titles) == 1 else ""
            titles.clear()
        elif int(cells[0]) == 1:
            year = ""
        if not year:
            raise ValueError(
                f"line {n}: the year of this table is not clear; name just one above it"
            )
        real = [k for k, m in months.items() if _is_real(int(year), m, int(cells[0]))]
        if separator == " " and len(cells) - 1 == len(real):  # Days that do not exist are blank.
            values = dict(zip(real, cells[1:], strict=True))
        else:
            _check_whole(n, cells, [""] * (max(months) + 1), separator)
            values = {k: "".join(cells[k : k + 1]) for k in months}
        found += ((n, [f"{year}-{months[k]}-{cells[0]}", value]) for k, value in values.items())
    return found, "a row for each day, and a column for each month"


def _is_real(year: int, month: int, day: int) -> bool:
    return day > 0 and (datetime.date(year, month, 1) + datetime.timedelta(day - 1)).month == month


def _check_whole(line: int, cells: list[str], header: list[str], separator: str) -> None:
    if separator == " " and len(cells) < len(header):
        raise ValueError(f"line {line}: has too few values to line up; put NA in each gap")
