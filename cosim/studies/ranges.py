"""Lists and ranges of values for one path, as users write them."""

import contextlib
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cosim.component import validation
from cosim.errors import nearest
from cosim.inputs import sources
from cosim.scenario.overrides import read_value
from cosim.support import cache, units

MOST_RUNS = 10**6
LOG_SCALE_RATIO = 10
"""A range whose ends differ by more than this factor is searched on a logarithmic scale."""
_KEYS = ("from", "to", "count", "step", "log")


@dataclass(frozen=True)
class Range:
    """A range in the unit that the user wrote. A range with no `count` is sampled or searched.

    A `fraction` is a position in the range: 0 is `low`, and 1 is `high`.
    """

    low: float
    high: float
    unit: str
    count: int | None = None
    log: bool = False

    def number(self, fraction: float) -> float:
        if self.log:
            return float(self.low * (self.high / self.low) ** fraction)
        return self.low * (1 - fraction) + self.high * fraction

    def at(self, fraction: float, digits: int = 12, *, is_integer: bool = False) -> float | str:
        number = float(f"{self.number(fraction):.{digits}g}")
        number = round(number) if is_integer else number
        return f"{number:.12g} {self.unit}" if self.unit else number

    def fraction_of(self, si: float) -> float:
        zero, run_one = (units.in_si(f"{k} {self.unit}")[0] for k in (0, 1))
        number = (si - zero) / (run_one - zero)
        if self.log:
            return math.log(number / self.low, self.high / self.low) if number > 0 else -1
        return (number - self.low) / (self.high - self.low)

    def for_search(self) -> "Range":
        """The range from its lower end, and logarithmic if its ends are far apart."""
        low, high = sorted([self.low, self.high])
        return replace(self, low=low, high=high, log=self.log or 0 < LOG_SCALE_RATIO * low < high)

    def points(self) -> list[object]:
        assert self.count
        return [self.at(k / (self.count - 1)) for k in range(self.count)]


def read_values(given: object) -> list[object] | Range:
    """Read a list or a range. Raises ValueError with a message for the user."""
    given = validation.plain(given)
    if isinstance(given, str):
        return _range_from_text(given) or _split(given)
    if isinstance(given, Mapping):
        return _range_from_table(given)
    if sources.is_data_frame(given) or isinstance(given, sources.MemoryCsv):
        raise ValueError("got a DataFrame, expected a list or a range; give a table as cases")
    if isinstance(given, Iterable) and (values := [*map(plain_value, given)]):
        return values
    raise ValueError(f'got {units.show(given)}, expected a list, or a range such as "1 kW..5 kW:9"')


def plain_value(value: Any) -> object:
    """Convert NumPy values, Pint quantities, paths and DataFrames to what a scenario holds."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return f"{value:~D}"
    if isinstance(value, os.PathLike) or sources.is_data_frame(value):
        return sources.plain_copy(value, "")
    value = validation.plain(value)
    return [*map(plain_value, value)] if isinstance(value, list | tuple) else value


def in_si(value: object, unit: str = "") -> float | None:
    """The value in SI, or None if it is not a single number. The SI `unit` settles spellings."""
    value = read_value(value) if isinstance(value, str) else value
    if isinstance(value, str):
        if unit:
            with contextlib.suppress(ValueError):
                return units.to_si(value, unit)
        try:
            return units.in_si(value)[0]
        except ValueError:
            return None
    return float(value) if type(value) in (int, float) and isinstance(value, int | float) else None


def as_text(value: object) -> str:
    """The text of a value. Sweep folders identify their runs by it, so it must not change."""
    if isinstance(value, sources.MemoryCsv):
        return f"DataFrame {cache.digest(value.content)}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def missing_unit_warning(values: list[object]) -> str | None:
    """A warning for a list such as "1, 2, 3 kW", in which only some values have a unit."""
    quantities = [found for value in values if (found := units.split(as_text(value)))]
    scaled = next((unit for _, unit in quantities if in_si(f"1 {unit}") not in (1, None)), None)
    bare = next((number for number, unit in quantities if number and not unit), None)
    if scaled and bare:
        return f"{bare:g} has no unit, so it is SI and not {scaled}; give each value its unit"
    return None


def _split(text: str) -> list[object]:
    """Split at the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in "[{") - (token in "]}")
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    if depth or not all(item.strip() for item in items):
        raise ValueError(f"got {units.show(text)}, expected values separated by one comma each")
    return [read_value(item.strip()) for item in items]


def _range_from_text(text: str) -> Range | None:
    match = re.fullmatch(r"\s*([-+−]?\.?\d[^:]*?)\.\.\s*([^:]*)(:.*)?", text, re.DOTALL)
    if not match:
        return None
    if "..." in text:
        raise ValueError(f"got {units.show(text)}; a range has two dots, as in 0.1..0.5")
    table: dict[str, object] = {"from": match[1].rstrip(), "to": match[2]}
    for word in (piece.strip() for piece in (match[3] or "").split(":")[1:]):
        if word != "log" and not re.fullmatch(r"[0-9]{1,9}", word):
            raise ValueError(
                f"got {units.show(text)}, expected FROM..TO:COUNT, optionally with :log"
            )
        table |= {"log": True} if word == "log" else {"count": int(word)}
    return _range_from_table(table)


def _range_from_table(table: Mapping[str, object]) -> Range:
    for key in table.keys() - _KEYS:
        raise ValueError(f'a range has no key "{key}"; {nearest(str(key), _KEYS)}')
    if not {"from", "to"} <= table.keys() or {"count", "step"} <= table.keys():
        raise ValueError('a range needs "from" and "to", and then "count" or "step" for a grid')
    texts = {
        key: as_text(plain_value(table[key])) for key in ("from", "to", "step") if key in table
    }
    quantities = {key: units.split(text) for key, text in texts.items()}
    unit = next((found[1] for found in quantities.values() if found and found[1]), "")
    zero, base = units.in_si(f"0 {unit}")
    factor = units.in_si(f"1 {unit}")[0] - zero

    def number(key: str) -> float:
        found = quantities[key]
        if found and found[1] == unit:
            return found[0]
        if found and found[0] and not found[1] and factor != 1:
            raise ValueError(f"{texts[key]} has no unit, but the range is in {unit}; give it one")
        return (units.to_si(texts[key], base) - zero * (key != "step")) / factor

    low, high = number("from"), number("to")
    count, log = table.get("count"), table.get("log", False)
    if not 0 < abs(high - low) < math.inf:
        raise ValueError("the two ends of a range must differ, and be finite")
    if not isinstance(log, bool) or (log and (min(low, high) <= 0 or "step" in table)):
        raise ValueError("a logarithmic range needs log = true, ends above zero, and no step")
    if "step" in table:
        steps = abs((high - low) / (number("step") or math.inf))
        if not 0.5 < steps < MOST_RUNS or abs(steps - round(steps)) > 1e-6:
            raise ValueError(f"the step {texts['step']} does not divide the range; give a count")
        count = round(steps) + 1
    if count is not None and not (isinstance(count, int) and 2 <= count <= MOST_RUNS):
        raise ValueError(f"the count is {units.show(count)}, expected 2 to {MOST_RUNS:,}")
    return Range(low, high, unit, count, log)
