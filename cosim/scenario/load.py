"""Loads a plant from a file, from an example given by its name, or from a mapping."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.component.python_model import is_model
from cosim.errors import ErrorEntry, InputError, nearest
from cosim.inputs import sources, toml_table
from cosim.inputs.doubtful_numbers import question_numbers, voltage_pairs
from cosim.inputs.error_list import ErrorList
from cosim.inputs.sources import CsvSource, TomlSource
from cosim.registry.plugins import Registry, checked_models, discover
from cosim.scenario import file_references, single_fmu
from cosim.scenario.examples import find_example
from cosim.scenario.overrides import apply_overrides, checked_overrides
from cosim.scenario.reader import read_plant
from cosim.scenario.ssp import read_ssp
from cosim.scenario.system_connectors import SystemConnector
from cosim.system.plant import Plant

MAPPING_NAME = "the scenario"
"""What messages call a scenario that is a mapping."""
MAPPING_PATH = Path("scenario.toml")
"""A mapping is read as if it were this file, in the current folder."""

_FMI_SUFFIXES = (".fmu", ".ssp", ".ssd")


def is_toml(path: Path) -> bool:
    """Whether the file is a TOML scenario, and not an FMU or an SSP."""
    return path.suffix.lower() not in _FMI_SUFFIXES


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
    scenario: TomlSource,
    overrides: Mapping[str, object] | None = None,
    models: Mapping[str, type[Any]] | None = None,
    inputs: CsvSource | None = None,
    *,
    shown: str | None = None,
    relocate: Callable[[str], str] | None = None,
    every_reading: bool = False,
) -> Plant:
    """Read and validate a scenario. Raises InputError with all the errors found.

    `inputs` is a time series that is added as an event. `shown` is the scenario's name in
    messages. `relocate` maps each file name in the scenario to the place where the file now is.
    `every_reading` is for a program that may ask for the readings of any electrical node.
    """
    source, overrides = sources.toml_source(scenario, MAPPING_NAME), checked_overrides(overrides)
    series = None if inputs is None else sources.csv_source(inputs, "inputs")
    if isinstance(source, dict):
        registry, problems = discover(name_models(source, models)), ErrorList(shown or MAPPING_NAME)
        path = MAPPING_PATH
    else:
        registry, problems = discover(models), ErrorList(shown or source)
        path = find_file(source, registry)
    suffix = path.suffix.lower()
    temp_dirs: list[object] = []
    opened: list[Path] = []
    connectors: list[SystemConnector] = []
    if suffix == ".fmu":
        raw = single_fmu.read(path, overrides, problems)
    elif suffix in (".ssp", ".ssd"):
        raw, path, temp_dirs, connectors = read_ssp(path, overrides, registry, problems, opened)
    else:
        raw = source if isinstance(source, dict) else toml_table.read(path)
        apply_overrides(raw, overrides, problems)
        if relocate:
            file_references.move(raw, relocate)
    if series is not None and isinstance(raw.setdefault("events", []), list):
        name = _relative_name(series, path.parent) if isinstance(series, Path) else series
        raw["events"].append({"series": name})
    question_numbers({k: v for k, v in raw.items() if k not in ("sweep", "tune")}, problems)
    try:
        plant = read_plant(
            raw, path, registry, problems, every_reading=every_reading, connectors=connectors
        )
    except InputError:
        # Two voltages are read as a fraction, which upsets everything that follows the supply.
        if pairs := [*voltage_pairs(raw.get("components"))]:
            entries = (ErrorEntry(remedy, key, problems.source) for key, remedy in pairs)
            raise InputError(*entries) from None
        raise
    if isinstance(source, str) and not models and series is None:
        arguments = _arguments(source, overrides)
        plant = replace(plant, origin=replace(plant.origin, arguments=arguments))
    if suffix in _FMI_SUFFIXES:
        temp_dirs = [*plant.origin.temp_dirs, *temp_dirs]
        plant = replace(plant, origin=replace(plant.origin, files=opened, temp_dirs=temp_dirs))
    return single_fmu.without_prefix(plant) if suffix == ".fmu" else plant


def name_models(
    tables: dict[str, Any], models: Mapping[str, type[Any]] | None
) -> dict[str, type[Any]]:
    """Replace each class that `tables` give as a `model` with a name. Returns `models` and those.

    `tables` come from `sources.toml_source`. Afterwards `sources.as_files` can write them.
    """
    named, components = checked_models(models), tables.get("components")
    for component, table in components.items() if isinstance(components, dict) else ():
        if isinstance(table, dict) and isinstance(model := table.get("model"), type):
            if not is_model(model):
                message = f"got the class {model.__name__}, expected a subclass of Component"
                raise InputError(ErrorEntry(message, f"{component}.model", MAPPING_NAME))
            name = model.__name__
            while named.get(name) is not model and (name in named or name in discover().providers):
                name += "_"
            named[name], table["model"] = model, name
    return named


def _arguments(source: str, overrides: Mapping[str, object]) -> list[str]:
    if not all(isinstance(value, str | int | float) for value in overrides.values()):
        return []
    return [source, *(word for k, value in overrides.items() for word in ("--set", f"{k}={value}"))]


def _relative_name(file: Path, folder: Path) -> str:
    """The name by which a scenario in `folder` refers to `file`."""
    inside = file.absolute().is_relative_to(folder.absolute())
    return str(file.absolute().relative_to(folder.absolute()) if inside else file.absolute())


def _scenarios_beside(path: Path) -> list[Path]:
    try:
        return [*path.parent.glob("*" + (path.suffix if path.suffix in _FMI_SUFFIXES else ".toml"))]
    except (OSError, ValueError):
        return []
