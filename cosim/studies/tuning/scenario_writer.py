"""Write tuned values into a scenario's text, and keep its comments."""

import os
import tomllib
from pathlib import Path
from typing import Any

import tomlkit

from cosim.inputs import sources
from cosim.inputs.encoding import read_text
from cosim.scenario import file_references
from cosim.scenario.overrides import OverrideText, override
from cosim.studies.base_case import BaseCase, with_case
from cosim.studies.ranges import plain_value


def tuned_files(
    base: BaseCase, case: dict[str, object], destination: Path, heading: list[str]
) -> dict[str, bytes]:
    """The tuned scenario and a CSV file for each of its DataFrames, by their names.

    They belong in the folder of `destination`. The lines of `heading` become the first comments.
    """
    tables = _tuned_tables(base, case, destination.parent)
    files = sources.as_files(tables, destination.name)
    text = files[destination.name].decode()
    if base.mapping is None:
        text = _edited_text(base.path, tomllib.loads(text)) or text
    used = [table.get("model") for table in tables["components"].values()]
    classes = [f'"{name}": {model.__name__}' for name, model in base.models.items() if name in used]
    if classes:
        heading = [*heading, f"Run it from Python, with models={{{', '.join(classes)}}}."]
    comments = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in heading)
    text = f"{comments}\n{text}".rstrip() + "\n"
    return files | {destination.name: text.encode(errors="replace")}


def _tuned_tables(base: BaseCase, case: dict[str, object], folder: Path) -> dict[str, Any]:
    """The scenario's tables with the overrides written in, and file names relative to `folder`."""

    def rebased(name: str) -> str:
        if Path(name).is_absolute():
            return name
        absolute = (base.path.parent / name).resolve()
        try:
            return Path(os.path.relpath(absolute, folder.resolve())).as_posix()
        except ValueError:  # The file is on another drive.
            return absolute.as_posix()

    tables = base.read_tables()
    for path, value in with_case(base.settings, case).items():
        override(tables, path, plain_value(value))
    file_references.move(tables, rebased)
    tables.pop("tune", None)
    if isinstance(cases := tables.get("sweep", {}).get("cases"), str):
        tables["sweep"]["cases"] = rebased(cases)
    return dict(sources.plain_copy(_without_override_text(tables), base.name))


def _edited_text(path: Path, wanted: dict[str, Any]) -> str | None:
    """The text of the file, edited so that it reads as `wanted`, or None if that fails."""
    try:
        _copy_changes(wanted, edited := tomlkit.parse(read_text(path, largest=20)))
        text = tomlkit.dumps(edited)
        return text if tomllib.loads(text) == wanted else None
    except (ValueError, LookupError, tomlkit.exceptions.TOMLKitError):
        return None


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
