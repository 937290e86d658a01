"""Turns an SSP 1.0 or 2.0 file into the tables of a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.fmi.model_description import number
from cosim.inputs.error_list import ErrorList
from cosim.registry.plugins import Registry
from cosim.scenario.overrides import apply_overrides
from cosim.scenario.single_fmu import fill_experiment
from cosim.scenario.ssp import embedded_scenario
from cosim.scenario.ssp.bindings import bind
from cosim.scenario.ssp.connections import ConnectionResolver
from cosim.scenario.ssp.files import open_structure
from cosim.scenario.ssp.tree import SystemTree


def read_ssp(
    path: Path,
    overrides: Mapping[str, object],
    registry: Registry,
    problems: ErrorList,
    opened: list[Path],
) -> tuple[dict[str, Any], Path, list[object]]:
    """The tables, a path in the folder of their files, and the owners of the unpacked files.

    The files that an `.ssd` refers to are added to `opened`.
    """
    temp_dirs: list[object] = []
    root, location = open_structure(path, None, problems.source, temp_dirs, opened)
    if raw := embedded_scenario.read(location, registry, problems):
        apply_overrides(raw, overrides, problems)
        return raw, location.folder / path.name, temp_dirs

    tree = SystemTree(root, location, temp_dirs, problems)
    problems.raise_any()
    if not tree.fmus:
        raise InputError(f"{location.shown}: has no component; is it the right file?")
    resolver = ConnectionResolver(tree, problems)
    bind(tree, resolver, problems)
    raw = {
        "title": root.get("name") or path.stem,
        "components": {fmu.name: fmu.table(location.folder) for fmu in tree.fmus.values()},
        "signals": resolver.signals(),
    }
    apply_overrides(raw, overrides, problems)

    # SSP has no step, but the Open Simulation Platform and ecos each give one in an annotation.
    times = {
        key: number(e.get(key)) for e in root.iterfind("DefaultExperiment") for key in e.attrib
    }
    for element in root.iterfind("DefaultExperiment/Annotations//*[@baseStepSize]"):
        times["stepSize"] = number(element.get("baseStepSize"))
    for key in ("startTime", "stopTime", "stepSize"):
        if not abs(times.get(key, 0)) < 1e300:
            problems.warn(
                f"the {key} of {path.name} is not used; give it a plain number of seconds"
            )
    times = {key: value for key, value in times.items() if abs(value) < 1e300}
    descriptions = [fmu.description for fmu in tree.fmus.values()]
    fill_experiment(raw.setdefault("simulation", {}), times, descriptions)
    return raw, location.folder / path.name, temp_dirs
