"""The places where a scenario's tables name other files."""

from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

from cosim.registry import model_files


def files_of(raw: MutableMapping[str, Any]) -> list[str]:
    """As they are written."""
    return [file for _, _, file, _ in _places(raw)]


def move(raw: MutableMapping[str, Any], rename: Callable[[str], str]) -> None:
    for table, key, file, suffix in [*_places(raw)]:
        if (new := rename(file)) != file:
            table[key] = new + suffix


def _places(raw: MutableMapping[str, Any]) -> Iterator[tuple[Any, str | int, str, str]]:
    """A table, its key, the file, and what follows the file in the value."""
    listed = raw.get("files")
    for k, name in enumerate(listed if isinstance(listed, list) else ()):
        if isinstance(name, str):
            yield listed, k, str(name), ""
    parts, events = raw.get("components"), raw.get("events")
    tables = [*parts.values()] if isinstance(parts, dict) else []
    for table in tables:
        if isinstance(table, dict) and isinstance(table.get("fmu"), str):
            yield table, "fmu", str(table["fmu"]), ""
        elif isinstance(table, dict) and (
            found := model_files.split(name := str(table.get("model")))
        ):
            yield table, "model", found[0], name.removeprefix(found[0])
    for table in events if isinstance(events, list) else ():
        if isinstance(table, dict) and isinstance(table.get("series"), str):
            yield table, "series", str(table["series"]), ""
