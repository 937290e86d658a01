"""The cells of a column as numbers, with whatever marks a missing one set apart."""

import math
import re
from collections import Counter
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from cosim.site.hydrology.records import Question
from cosim.site.hydrology.records.columns import units_in

MARKS = {"point": ".", "comma": ","}
NO_FLOW = ("dry", "прмз", "прсх", "нб")
"""The last three are those of Russian yearbooks: frozen through, dried up, and none."""
_CELL = re.compile(
    r"([<(]?)\s*([-+]?[.,]?\d(?:[\d.,]|[\s'’](?=\d{3}))*(?:[eE][-+]?\d+)?)\s*+"
    r"(\)|[^\W\d]{0,2}[*?]?|[^\d/.,].*/.*|/\D*|cfs|cms)"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NINES = re.compile(r"999+(?:\.9+)?|99\.9+")


def read_numbers(
    cells: list[str], separator: str, mark: str | None, missing: Collection[str], is_agency: bool
) -> tuple[NDArray[np.float64], list[str]]:
    """NaN is a missing value. Also returns notes. Raises Question, or ValueError with a cell."""
    counts = Counter(cells)
    matches = {cell: _CELL.fullmatch(cell) for cell in counts if cell not in missing}
    texts = {cell: re.sub(r"[\s'’]", "", m[2]) for cell, m in matches.items() if m}
    decimal = MARKS[mark] if mark else _decimal_mark({*texts.values()}, separator, is_agency)
    values = {cell: _number(cell, text, decimal) for cell, text in texts.items()}
    for cell in matches.keys() - texts.keys():
        if re.search(r"\d", cell) and not cell.startswith("#"):
            raise ValueError(cell)

    codes = {_number(code, code, ".") for code in missing if re.fullmatch(r"-?\d+(\.\d*)?", code)}
    nines = {value for value in values.values() if _NINES.fullmatch(f"{value:.12g}")}
    highest = max((value for value in values.values() if value not in nines), default=0)
    codes |= {value for value in nines if value > (3 if value > 999 else 8) * highest}
    values = {cell: value for cell, value in values.items() if value >= 0 and value not in codes}

    dry = [cell for cell in matches if cell.lower().strip(".") in NO_FLOW]
    values |= dict.fromkeys(dry, 0.0)

    notes = [f"decimal {'comma' if decimal == ',' else 'point'}s"]
    notes += (f'"{cell}" is taken as no flow' for cell in dry)
    if gone := [(cell, n) for cell, n in counts.most_common() if cell not in values]:
        listed = ", ".join(
            f'"{cell[:20]}" ({n:,})' if cell else f"empty ({n:,})" for cell, n in gone[:6]
        )
        notes.append(f"taken as missing: {listed}{', ...' * bool(gone[6:])}")
    marked = [c for c in values if (m := matches[c]) and (m[1] or (m[3] and not units_in(m[3])))]
    if marked:
        notes.append(
            f'{sum(counts[c] for c in marked):,} values such as "{marked[0]}" are used without '
            "their marks"
        )
    return np.array([values.get(cell, math.nan) for cell in cells]), notes


def _decimal_mark(texts: set[str], separator: str, is_agency: bool) -> str:
    shown = set()
    for text in texts:
        marks = re.findall("[.,]", text)
        is_number = not marks[1:] or re.fullmatch(r"[-+]?\d{1,3}([.,]\d{3})+([.,]\d+)?", text)
        if marks and is_number and not _EITHER.fullmatch(text) and (separator or "e" not in text):
            repeated = len(marks) > 1 and len({*marks}) == 1
            shown.add({".": ",", ",": "."}[marks[0]] if repeated else marks[-1])
    doubtful = sorted(text for text in texts if _EITHER.fullmatch(text))
    if len(shown) == 1 or not (shown or doubtful):
        return shown.pop() if shown else "."
    if not shown and all("." in text for text in doubtful):
        whole = any(text.isdigit() for text in texts)
        if separator == "," or is_agency or (separator != ";" and not whole):
            return "."
    example = doubtful[0] if doubtful else max(texts, key=lambda text: text.count(","))
    raise Question(f'whether the mark in "{example}" is for decimals', "decimal", "point or comma")


def _number(cell: str, text: str, decimal: str) -> float:
    if "e" in text and "," not in text:
        decimal = "."
    other = "," if decimal == "." else "."
    whole, _, fraction = text.partition(decimal)
    if other in fraction or (
        other in whole and not re.fullmatch(r"[-+]?\d{1,3}(?:.\d{3})+", whole)
    ):
        raise ValueError(cell)
    try:
        value = float(text.replace(other, "").replace(decimal, "."))
    except ValueError:
        raise ValueError(cell) from None
    if not abs(value) < 1e100:
        raise ValueError(cell)
    return value
