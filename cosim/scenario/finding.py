"""A scenario is named by its path, or by the name of an example."""

import os
from collections.abc import Mapping
from pathlib import Path

from cosim.component import Component
from cosim.errors import InputError, nearest
from cosim.registry import Registry, discover
from cosim.scenario.plant import Plant
from cosim.scenario.reader import read_plant


def find_plant(
    scenario: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    models: Mapping[str, type[Component]] | None = None,
) -> Plant:
    """A file takes precedence over an example of the same name."""
    registry, name = discover(models), os.fspath(scenario)
    path = Path(name)
    if not os.path.isfile(name):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        if path.suffix or len(path.parts) > 1:
            files = [str(other) for other in _scenarios_beside(path)]
            remedy = nearest(name, files) if files else "check the path"
            raise InputError(f"{name}: there is no such file; {remedy}")
        path = find_example(name, registry, "file or example")
    if path.suffix.lower() in (".fmu", ".ssp", ".ssd"):
        raise InputError(f"{name}: this version runs only .toml scenarios, not {path.suffix} files")
    return read_plant(path, name, overrides or {}, registry)


def find_example(name: str, registry: Registry, sought: str = "example") -> Path:
    if name not in registry.examples:
        raise InputError(f"{name}: there is no such {sought}; {nearest(name, registry.examples)}")
    return registry.examples[name]


def _scenarios_beside(path: Path) -> list[Path]:
    try:
        return [*path.parent.glob("*.toml")]
    except (OSError, ValueError):
        return []
