"""Finds the keys of a scenario that name other files."""

from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

from cosim.registry import model_files


def files_of(raw: MutableMapping[str, Any]) -> list[str]:
    """The names of the files, as the scenario writes them."""
    return [file for _, _, file, _ in _references(raw)]


def move(raw: MutableMapping[str, Any], rename: Callable[[str], str]) -> None:
    """Replace each file's name in `raw` with what `rename` gives for it."""
    for table, key, file, suffix in [*_references(raw)]:
        if (new := rename(file)) != file:
            table[key] = new + suffix


def _references(raw: MutableMapping[str, Any]) -> Iterator[tuple[Any, str | int, str, str]]:
    """For each reference: its table, its key, the file's name, and the text after that name."""
    listed = raw.get("files")
    for k, name in enumerate(listed if isinstance(listed, list) else ()):
        if isinstance(name, str):
            yield listed, k, str(name), ""
    components, events = raw.get("components"), raw.get("events")
    tables = [*components.values()] if isinstance(components, dict) else []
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
