"""Dates in any usual spelling. The order of their parts is settled by a whole column."""

import datetime
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.site.hydrology.records import Question

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
NO_YEAR = 2001
"""Stands in where a table has only the twelve months."""

_MONTHS = [
    "january janvier januar jänner enero janeiro январь января yanvar i",
    "february février fevrier februar febrero fevereiro февраль февраля fevral ii",
    "march mars märz mrz marzo março март марта mart iii",
    "april avril abril апрель апреля aprel iv",
    "may mai mayo maio май мая v",
    "june juin juni junio junho июнь июня iyun vi",
    "july juillet juli julio julho июль июля iyul vii",
    "august août aout agosto август августа avgust viii",
    "september septembre septiembre setembro сентябрь сентября sentabr ix",
    "october octobre oktober octubre outubro октябрь октября oktabr x",
    "november novembre noviembre novembro ноябрь ноября noyabr xi",
    "december décembre decembre dezember diciembre dezembro декабрь декабря dekabr xii",
]
_CLOCK = re.compile(
    r"[T\s]*(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?\s*(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?$",
    re.I,
)
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b|(?<=\d)\s*г\b", re.I)
_ISO = re.compile(r"((?:1[7-9]|2[01])\d\d)[-/ .](\d\d?)[-/ .](\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/ .](\d\d?)[-/ .]((?:1[7-9]|2[01])\d\d)", re.ASCII)
_EXCEL_ZERO = datetime.date(1899, 12, 30)

Stamp = tuple[str, tuple[int, ...], int]
"""The shape, the parts, and seconds into the day. In a shape, y is a year of four digits, m a
month by name, and n any other number."""


@dataclass(frozen=True)
class Dates:
    times: NDArray[np.datetime64]
    """Not a time where the calendar has no such day."""
    order: str
    """Such as "dmy", "ym" or "m"."""
    notes: list[str]


@functools.lru_cache(4096)
def month_of(word: str) -> int | None:
    word = word.lower().strip(". ")
    found = [number for number, names in enumerate(_MONTHS, 1) if word in names.split()] or [
        number
        for number, names in enumerate(_MONTHS, 1)
        if word[2:] and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def stamp_of(text: str, *, serial: bool = False) -> Stamp | None:
    """With `serial`, a whole number counts days as a spreadsheet does."""
    if iso := _ISO.fullmatch(text):
        return "ynn", (int(iso[1]), int(iso[2]), int(iso[3])), 0
    if usual := _YEAR_LAST.fullmatch(text):
        return "nny", (int(usual[1]), int(usual[2]), int(usual[3])), 0
    if len(text) > 50:
        return None
    seconds = 0
    if ":" in text and (clock := _CLOCK.search(text)):
        if int(clock[1]) > 24 or int(clock[2]) > 59:
            return None
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        text, seconds = text[: clock.start()], 3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0)
    if serial and re.fullmatch(r"[0-9]{5}", text):
        text = (_EXCEL_ZERO + datetime.timedelta(int(text))).isoformat()
    if compact := re.fullmatch(r"((?:1[7-9]|2[01])\d\d)([01]\d)([0-3]\d)?", text):
        text = " ".join(filter(None, compact.groups()))
    text = _FILLERS.sub(" ", text)
    if not re.fullmatch(r"\w[\w\s,./'-]*", text):
        return None
    shape, parts = "", []
    for token in re.findall(r"[0-9]+|[^\W0-9]+", text):
        if token.isascii() and token.isdigit():
            is_year = len(token) == 4 and 1700 <= int(token) < 2200
            if token[2:] and not is_year:
                return None
            shape, value = shape + "ny"[is_year], int(token)
        else:
            shape, value = shape + "m", month_of(token) or 0
            if not value:
                return None
        parts.append(value)
    return (shape, tuple(parts), seconds) if _orders(shape) else None


def resolve(stamps: Sequence[Stamp], order: str | None, hints: str) -> Dates:
    """They have one shape. Raises Question if it takes `order` to settle them."""
    parts, shape = np.array([stamp[1] for stamp in stamps]), stamps[0][0]
    seconds = np.array([stamp[2] for stamp in stamps]).astype("m8[s]")
    readings = {each: _days(parts, each) for each in _orders(shape)}
    faults = {each: int(np.isnat(days).sum()) for each, days in readings.items()}
    left = [each for each in readings if faults[each] == min(faults.values())]
    if order and ORDERS[order] in readings and readings.keys() - {ORDERS[order]}:
        left = [ORDERS[order]]
    if "ymd" in left and left[1:]:  # Years of two digits: the wrong end makes the days leap about.
        left = [each for each in left if _is_sorted(readings[each])] or left
    said = re.search(r"\b(dd?[-/. ]mm?|mm?[-/. ]dd?|дд[-/. ]мм)[-/. ](?:y|г){2,4}", hints, re.I)
    if left[1:] and said:
        left = [each for each in left if each == ("mdy" if said[1][0] in "mM" else "dmy")] or left
    if any(not np.array_equal(readings[each], readings[left[0]]) for each in left[1:]):
        names = " or ".join(name for name, each in ORDERS.items() if each in left)
        example = "/".join(f"{part:02}" for part in stamps[-1][1])
        raise Question(f"the order in dates such as {example}", "dates", names)
    notes = ["years of two digits are taken as the latest that are not in the future"]
    return Dates(
        readings[left[0]] + seconds, left[0], notes * ("y" in left[0] and "y" not in shape)
    )


@functools.cache
def _orders(shape: str) -> list[str]:
    fits = {"y": "y", "m": "m", "n": "ymd"}
    if len(shape) < 3 and "y" not in shape:
        return {"m": ["m"], "mn": ["my"]}.get(shape, [])
    return [
        order
        for order in ("ymd", "dmy", "mdy", "ym", "my", "y")
        if len(order) == len(shape) and all(o in fits[s] for o, s in zip(order, shape, strict=True))
    ]


def _days(parts: NDArray[np.int64], order: str) -> NDArray[np.datetime64]:
    given = dict(zip(order, parts.T, strict=True))
    year, month, day = (
        given.get(k, np.full(len(parts), NO_YEAR if k == "y" else 1)) for k in "ymd"
    )
    century = np.where(year + 2000 > datetime.date.today().year, 1900, 2000)
    months = ((np.where(year < 100, year + century, year) - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(real, days, np.datetime64("NaT", "D")).astype("M8[s]")


def _is_sorted(days: NDArray[np.datetime64]) -> bool:
    steps = np.diff(days[~np.isnat(days)]).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())
