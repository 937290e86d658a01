"""Parses the cells of a column as numbers, and recognises the codes for missing values."""

import math
import re
from collections import Counter
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from cosim.site.hydrology.records import AmbiguousInput
from cosim.site.hydrology.records.columns import units_in

DECIMAL_MARKS = {"point": ".", "comma": ","}
NO_FLOW = ("dry", "прмз", "прсх", "нб")
"""Words for zero flow. Russian yearbooks use the last three: frozen, dried up, and none."""
_CELL = re.compile(
    r"([<(]?)\s*([-+]?[.,]?\d(?:[\d.,]|[\s'’](?=\d{3}))*(?:[eE][-+]?\d+)?)\s*+"
    r"(\)|[^\W\d]{0,2}[*?]?|[^\d/.,].*/.*|/\D*|cfs|cms)"
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NINES = re.compile(r"999+(?:\.9+)?|99\.9+")


class InvalidNumber(Exception):
    """A cell has digits in it, but is neither a number nor a code for a missing value."""

    def __init__(self, cell: str) -> None:
        super().__init__(cell)
        self.cell = cell


def read_numbers(
    cells: list[str],
    separator: str,
    mark: str | None,
    missing: Collection[str],
    has_decimal_points: bool,
) -> tuple[NDArray[np.float64], list[str]]:
    """Return the values, with NaN for a missing one, and notes on how they were read.

    Raises AmbiguousInput or InvalidNumber.
    """
    counts = Counter(cells)
    matches = {cell: _CELL.fullmatch(cell) for cell in counts if cell not in missing}
    texts = {cell: re.sub(r"[\s'’]", "", m[2]) for cell, m in matches.items() if m}
    decimal = (
        DECIMAL_MARKS[mark]
        if mark
        else _decimal_mark({*texts.values()}, separator, has_decimal_points)
    )
    values = {cell: _number(cell, text, decimal) for cell, text in texts.items()}
    for cell in matches.keys() - texts.keys():
        if re.search(r"\d", cell) and not cell.startswith("#"):
            raise InvalidNumber(cell)

    codes = {_number(code, code, ".") for code in missing if re.fullmatch(r"-?\d+(\.\d*)?", code)}
    nines = {value for value in values.values() if _NINES.fullmatch(f"{value:.12g}")}
    highest = max((value for value in values.values() if value not in nines), default=0)
    codes |= {value for value in nines if value > (3 if value > 999 else 8) * highest}
    values = {cell: value for cell, value in values.items() if value >= 0 and value not in codes}

    dry = [cell for cell in matches if cell.lower().strip(".") in NO_FLOW]
    values |= dict.fromkeys(dry, 0.0)

    notes = [f"decimal {'comma' if decimal == ',' else 'point'}s"]
    notes += (f'"{cell}" is read as zero flow' for cell in dry)
    if absent := [(cell, n) for cell, n in counts.most_common() if cell not in values]:
        listed = ", ".join(
            f'"{cell[:20]}" ({n:,})' if cell else f"empty ({n:,})" for cell, n in absent[:6]
        )
        notes.append(f"read as missing: {listed}{', ...' * bool(absent[6:])}")
    marked = [c for c in values if (m := matches[c]) and (m[1] or (m[3] and not units_in(m[3])))]
    if marked:
        notes.append(
            f'{sum(counts[c] for c in marked):,} values such as "{marked[0]}" are used without '
            "their flags"
        )
    return np.array([values.get(cell, math.nan) for cell in cells]), notes


def _decimal_mark(texts: set[str], separator: str, has_decimal_points: bool) -> str:
    """Infer the decimal mark from the numbers that can be read in only one way."""
    evident = set()
    for text in texts:
        marks = re.findall("[.,]", text)
        is_number = not marks[1:] or re.fullmatch(r"[-+]?\d{1,3}([.,]\d{3})+([.,]\d+)?", text)
        if (
            marks
            and is_number
            and not _AMBIGUOUS.fullmatch(text)
            and (separator or "e" not in text)
        ):
            repeated = len(marks) > 1 and len({*marks}) == 1
            evident.add({".": ",", ",": "."}[marks[0]] if repeated else marks[-1])
    ambiguous = sorted(text for text in texts if _AMBIGUOUS.fullmatch(text))
    if len(evident) == 1 or not (evident or ambiguous):
        return evident.pop() if evident else "."
    if not evident and all("." in text for text in ambiguous):
        has_integers = any(text.isdigit() for text in texts)
        if separator == "," or has_decimal_points or (separator != ";" and not has_integers):
            return "."
    example = ambiguous[0] if ambiguous else max(texts, key=lambda text: text.count(","))
    raise AmbiguousInput(
        f'whether the separator in "{example}" is a decimal mark', "decimal", "point or comma"
    )


def _number(cell: str, text: str, decimal: str) -> float:
    if "e" in text and "," not in text:
        decimal = "."
    other = "," if decimal == "." else "."
    integer, _, fraction = text.partition(decimal)
    if other in fraction or (
        other in integer and not re.fullmatch(r"[-+]?\d{1,3}(?:.\d{3})+", integer)
    ):
        raise InvalidNumber(cell)
    try:
        value = float(text.replace(other, "").replace(decimal, "."))
    except ValueError:
        raise InvalidNumber(cell) from None
    if not abs(value) < 1e100:
        raise InvalidNumber(cell)
    return value
