"""Write tuned values into a scenario's text, and keep its comments."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from cosim.inputs import toml_table
from cosim.inputs.encoding import read_text
from cosim.scenario import file_references
from cosim.scenario.overrides import OverrideText, override
from cosim.studies.ranges import as_text, plain_value


def tuned_text(path: Path, values: Mapping[str, object], out: Path, heading: list[str]) -> str:
    """The text of the tuned scenario, with file names relative to its new folder `out`."""

    def rebased(name: str) -> str:
        try:
            absolute = (path.parent / name).resolve()
            return (
                name
                if Path(name).is_absolute()
                else Path(os.path.relpath(absolute, out.resolve())).as_posix()
            )
        except ValueError:  # The file is on another drive.
            return absolute.as_posix()

    wanted = toml_table.read(path)
    for key, value in values.items():
        override(wanted, key, plain_value(value))
    file_references.move(wanted, rebased)
    wanted.pop("tune", None)
    if isinstance(cases := wanted.get("sweep", {}).get("cases"), str):
        wanted["sweep"]["cases"] = rebased(cases)
    wanted = _without_override_text(wanted)

    try:
        _copy_changes(wanted, edited := tomlkit.parse(read_text(path, largest=20)))
        text = tomlkit.dumps(edited)
        is_equivalent = tomllib.loads(text) == wanted
    except (ValueError, LookupError, tomlkit.exceptions.TOMLKitError):
        is_equivalent = False
    comments = "".join(f"# {''.join(filter(str.isprintable, as_text(line)))}\n" for line in heading)
    return f"{comments}\n{text if is_equivalent else tomlkit.dumps(wanted)}".rstrip() + "\n"


def _without_override_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_override_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(_without_override_text, value)]
    return value.value if isinstance(value, OverrideText) else value


def _copy_changes(wanted: dict[str, Any], table: Any) -> None:
    for key in [key for key in table if key not in wanted]:
        del table[key]
    for key, value in wanted.items():
        existing = table.get(key)
        if isinstance(value, dict) and isinstance(existing, dict):
            _copy_changes(value, existing)
        elif isinstance(existing, list) and value and key == "events":
            for event, own in zip(value, existing, strict=True):
                _copy_changes(event, own)
        elif existing != value:
            table[key] = value
