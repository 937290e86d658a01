"""Converts what a user writes for a variable of an imported FMU to a value of that variable."""

import math
import re

from cosim.component import validation
from cosim.errors import nearest
from cosim.fmi.import_settings import Value
from cosim.fmi.model_description import INTEGERS, FmuVariable
from cosim.scenario.overrides import OverrideText
from cosim.support import units


def literal(variable: FmuVariable, given: object) -> Value:
    """The value in the FMU's own unit. A number with no unit is in SI.

    Raises ValueError with the remedy.
    """
    given = validation.plain(given)
    if isinstance(given, OverrideText):
        read = given.value
        given = (
            str(given)
            if variable.type in ("String", "Binary") and not isinstance(read, str)
            else read
        )
    got = f"got {units.show(given)}"
    if variable.type == "String":
        if not isinstance(given, str) or "\0" in given or not _is_unicode(given):
            raise ValueError(f"{got}, expected text in quotes")
        return given
    if variable.type == "Binary":
        if not isinstance(given, str) or not re.fullmatch(r"(?:[0-9a-fA-F]{2})*", given):
            raise ValueError(f'{got}, expected pairs of hexadecimal digits, as in "0aff"')
        return bytes.fromhex(given)
    if variable.type == "Boolean":
        truth = {"true": True, "false": False, "1": True, "0": False, "1.0": True, "0.0": False}
        if (found := truth.get(given.lower()) if isinstance(given, str) else given) not in (0, 1):
            raise ValueError(f"{got}, expected true or false")
        return bool(found)

    value = _whole(variable, given) if variable.type in INTEGERS else _real(variable, given)
    least, most = allowed_range(variable)
    slack = 0 if isinstance(value, int) else 1e-12 * abs(value)  # Converting units rounds.
    if not least - slack <= value <= most + slack:
        bound = f"at least {least:g}" if value < least else f"at most {most:g}"
        raise ValueError(f"{got}, expected {bound} {variable.unit.name}".strip())
    return value


def allowed_range(variable: FmuVariable) -> tuple[float, float]:
    """The least and greatest values that a variable's type and bounds allow, in its own unit."""
    least, most = INTEGERS.get(variable.type, (-math.inf, math.inf))
    return max(least, variable.bounds[0]), min(most, variable.bounds[1])


def is_bare(given: object) -> bool:
    """Whether it is a number other than zero, with no unit."""
    given = given.value if isinstance(given, OverrideText) else validation.plain(given)
    return isinstance(given, int | float) and given != 0


def _whole(variable: FmuVariable, given: object) -> int:
    if isinstance(given, str) and re.fullmatch(r"[-+]?\d{1,30}(\.0*)?", given.strip()):
        given = int(given.partition(".")[0])
    if variable.items and given not in variable.items.values():
        if not isinstance(given, str) or given not in variable.items:
            raise ValueError(f"got {units.show(given)}; {nearest(str(given), variable.items)}")
        return variable.items[given]
    if isinstance(given, bool) or not isinstance(given, int | float) or given % 1 != 0:
        raise ValueError(f"got {units.show(given)}, expected a whole number")
    return int(given)


def _real(variable: FmuVariable, given: object) -> float:
    declared = variable.unit
    if isinstance(given, str):
        number, _, unit = given.strip().partition(" ")
        if unit == declared.name and re.fullmatch(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?", number):
            return units.to_si(number, "1")
    if not declared.si and isinstance(given, str) and re.search(r"\d\s*[^\W\deE]", given):
        raise ValueError(
            f"got {units.show(given)}, but the FMU declares no unit for it; give a plain number, "
            f'or its unit with units = {{ "{variable.name}" = "..." }}'
        )
    return declared.from_si(units.to_si(given, declared.si or "1"))


def _is_unicode(text: str) -> bool:
    return not re.search("[\ud800-\udfff]", text)
