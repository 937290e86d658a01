"""A scenario is named by its path, or by the name of an example."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.errors import InputError, nearest
from cosim.inputs import toml_table
from cosim.inputs.error_list import ErrorList
from cosim.registry.plugins import Registry, discover
from cosim.scenario import file_references, single_fmu
from cosim.scenario.examples import find_example
from cosim.scenario.overrides import apply_overrides
from cosim.scenario.reader import read_plant
from cosim.scenario.ssp import read_ssp
from cosim.system.plant import Plant

_KINDS = (".fmu", ".ssp", ".ssd")


def is_tables(path: Path) -> bool:
    """Whether it is a scenario in our own format."""
    return path.suffix.lower() not in _KINDS


def find_file(name: str, registry: Registry) -> Path:
    """A file takes precedence over an example of the same name."""
    path = Path(name)
    if os.path.isfile(name):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        return path
    if path.suffix or len(path.parts) > 1:
        files = [str(other) for other in _scenarios_beside(path)]
        remedy = nearest(name, files) if files else "check the path"
        raise InputError(f"{name}: there is no such file; {remedy}")
    return find_example(name, registry, "file or example")[0]


def load_plant(
    scenario: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    models: Mapping[str, type[Any]] | None = None,
    inputs: str | os.PathLike[str] | None = None,
    *,
    shown: str | None = None,
    relocate: Callable[[str], str] | None = None,
) -> Plant:
    """`inputs` is a time series. `relocate` says where each file that the scenario names is."""
    registry, name = discover(models), os.fspath(scenario)
    path, problems = find_file(name, registry), ErrorList(shown or name)
    kind = path.suffix.lower()
    held: list[object] = []
    opened: list[Path] = []
    if kind == ".fmu":
        raw = single_fmu.read(path, overrides or {}, problems)
    elif kind in (".ssp", ".ssd"):
        raw, path, held = read_ssp(path, overrides or {}, registry, problems, opened)
    else:
        raw = toml_table.read(path)
        apply_overrides(raw, overrides or {}, problems)
        if relocate:
            file_references.move(raw, relocate)
    if inputs is not None and isinstance(raw.setdefault("events", []), list):
        raw["events"].append({"series": _seen_from(path.parent, Path(inputs))})
    plant = read_plant(raw, path, registry, problems)
    if kind in _KINDS:
        origin = replace(plant.origin, files=opened, temp_dirs=[*plant.origin.temp_dirs, *held])
        plant = replace(plant, origin=origin)
    return single_fmu.without_prefix(plant) if kind == ".fmu" else plant


def _seen_from(folder: Path, file: Path) -> str:
    inside = file.absolute().is_relative_to(folder.absolute())
    return str(file.absolute().relative_to(folder.absolute()) if inside else file.absolute())


def _scenarios_beside(path: Path) -> list[Path]:
    try:
        return [*path.parent.glob("*" + (path.suffix if path.suffix in _KINDS else ".toml"))]
    except (OSError, ValueError):
        return []
