"""The overrides of `--set`."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from cosim.errors import nearest
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import (
    flatten,
)


def override(raw: dict[str, Any], path: str, value: object) -> None:
    """Set `NAME.key`, `SECTION.key` or `events.N.key`. Raises ValueError."""
    head, _, key = path.partition(".")
    components = raw["components"] if isinstance(raw.get("components"), dict) else {}
    if not key:
        raise ValueError("expected a dotted path, such as generator.inertia or simulation.stop")
    if head in ("simulation", "record"):
        table = raw.setdefault(head, {})
    elif head in components:
        table = components[head]
    elif head == "components" and key.partition(".")[0] in components:
        raise ValueError(f'leave out "components.", as in {key}')
    elif head == "limits":
        table = raw.setdefault(head, {})
    elif head == "events":
        events = raw["events"] if isinstance(raw.get("events"), list) else []
        number, _, key = key.partition(".")
        if not (number.isdecimal() and 1 <= int(number) <= len(events) and key):
            raise ValueError(f"expected events.N.KEY, with N from 1 to {len(events)}")
        table = events[int(number) - 1]
        if key.startswith("set.") and isinstance(table, dict):
            given = table.get("set", {})
            table["set"] = dict(flatten(given)) if isinstance(given, dict) else given
            table, key = table["set"], key.removeprefix("set.")
    else:
        known = [*components, "simulation", "record", "events", "limits"]
        raise ValueError(f'there is no component "{head}"; {nearest(head, known)}')
    if isinstance(table, dict):  # Anything else is reported when the document is validated.
        table.pop(key, None)  # It goes last, and so prevails over another spelling of the key.
        table[key] = (
            OverrideText(value) if isinstance(value, str) and "fmu" in table else _given(value)
        )


class OverrideText(str):
    """Text from `--set` for an FMU. What it means depends on the type of the variable."""

    @property
    def value(self) -> object:
        return read_value(str(self))


def _given(value: object) -> object:
    return read_value(value) if isinstance(value, str) else value


def read_value(text: str) -> object:
    """Read as TOML if it can be, and otherwise taken as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if listed := re.fullmatch(r"\[([^\[\]]*)\]", text):  # The shell may have eaten the quotes.
            return [read_value(item.strip()) for item in listed[1].split(",")]
        return {"True": True, "False": False}.get(text, text)


def apply_overrides(
    raw: dict[str, Any], overrides: Mapping[str, object], problems: ErrorList
) -> None:
    for key, value in overrides.items():
        with problems.at(f"--set {key}"):
            override(raw, key, value)
