"""The plant in which one model or one assembly is exported by itself."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.component import validation
from cosim.component.base import declarations
from cosim.component.declarations import Input
from cosim.component.ports import Neutral, Port
from cosim.errors import InputError, nearest
from cosim.exporting.first_values import PREFIX
from cosim.exporting.specification import (
    ExportedVariable,
)
from cosim.inputs.error_list import ErrorList
from cosim.registry.model_files import short_name
from cosim.registry.plugins import Registry
from cosim.scenario import paths
from cosim.scenario.components.builder import name_from
from cosim.scenario.overrides import apply_overrides
from cosim.scenario.reader import read_plant
from cosim.support import units
from cosim.system.plant import Plant


def plant_of(
    name: str, overrides: Mapping[str, object], registry: Registry
) -> tuple[Plant, dict[str, Any]]:
    """A plant that holds only the model, and the start values given for its ports and states."""
    problems, component_name = ErrorList(name), name_from(short_name(name))
    try:
        model = registry.model(name)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    unset = [
        k
        for k, d in validation.settings(model).items()
        if isinstance(d, Input) and d.default is None and not (d.estimated or d.like)
    ]
    table = {"model": name} | dict.fromkeys(unset, 0) | dict(registry.export_defaults.get(name, {}))
    ports = [key for key, declared in declarations(model).items() if isinstance(declared, Port)]
    ports = [key for key in ports if not isinstance(getattr(model, key), Neutral)]
    raw: dict[str, Any] = {
        "simulation": {"stop": 1, "start_from": "rest"},
        "components": {component_name: table},
        "nodes": {f"{component_name}-{port}": [f"{component_name}.{port}"] for port in ports},
    }
    full = {
        paths.qualify(k, component_name, other_owners=["simulation"]): v
        for k, v in overrides.items()
    }
    apply_overrides(raw, full, problems)
    for key in [key for key, value in table.items() if value in ([], None)]:
        del table[key]  # `--set KEY=[]` removes a default value for export.
    own = declarations(model)
    port_values = {
        key: table.pop(key)
        for key in [*table]
        if paths.split(key).owner in ports or (key.startswith(PREFIX) and key not in own)
    }
    try:
        plant = read_plant(raw, Path(component_name), registry, problems)
    except InputError as error:
        # A default for export may not suit the overrides, as a vector group does not one phase.
        defaults = {f"{component_name}.{key}" for key in table} - full.keys()
        if unsuited := [e.key for e in error.entries if e.key in defaults and e.kind == "invalid"]:
            with contextlib.suppress(InputError):
                return plant_of(name, {**overrides, **dict.fromkeys(unsuited)}, registry)
        hinted = (
            replace(entry, message=f"{entry.message}, with --set")
            if entry.kind == "missing"
            else entry
            for entry in error.entries
        )
        raise InputError(*hinted) from None
    return plant.with_experiment(start_from="rest"), port_values


def chosen_sides(
    ports: Mapping[str, type[Port]], inputs: Sequence[str], model: str
) -> dict[str, bool]:
    """For each port that `--input` names, whether its flow is to be the input."""
    known = {
        f"{port}.{name}": (port, is_flow)
        for port, kind in ports.items()
        for is_flow, names in ((False, kind.effort_names), (True, kind.flow_names))
        for name in (names[0].partition("_")[0], *names)
    }
    sides: dict[str, bool] = {}
    for path in inputs:
        if path not in known:
            whole = " or ".join(each for each in known if "_" not in paths.split(each).name)
            raise InputError(
                f"{model}: --input {path}: the FMU of one model has all its inputs, and other "
                "names than those of its ports are for a scenario; "
                + (f"give {whole}, or " if whole else "")
                + "leave the option out"
            )
        port, is_flow = known[path]
        if sides.setdefault(port, is_flow) != is_flow:
            raise InputError(
                f"{model}: --input {path}: the effort and the flow of a port cannot both be "
                "inputs; give one of them"
            )
    return sides


def set_starts(variables: list[ExportedVariable], values: Mapping[str, object], model: str) -> None:
    """A first value may also go by the name of its port's variable, such as `shaft.speed`."""
    firsts = [v for v in variables if v.role == "first_value"]
    named = {v.signal.variable: v for v in firsts if v.signal and "." in v.signal.variable}
    named |= {v.name: v for v in variables if v.role == "input" and paths.split(v.name).name}
    named |= {v.name: v for v in firsts}
    problems = ErrorList(model)
    for key, value in values.items():
        with problems.at(key):
            if key not in named:
                remedy = nearest(key, named) if named else "leave it out"
                raise ValueError(f"is not an input or a first value of the FMU; {remedy}")
            variable = named[key]
            variable.start = units.to_si(validation.plain(value), variable.unit)
            if variable.follows:
                variable.follows, variable.doc = False, variable.doc.rpartition(". ")[0]
            least, most = variable.limits
            if not least <= variable.start <= most:
                raise ValueError(f"must be from {least:.4g} to {most:.4g} {variable.unit}")
    problems.raise_any()
