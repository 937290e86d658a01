"""SSP 1.0 and 2.0, turned into the tables of a scenario."""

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
from cosim.scenario.ssp.connections import Circuit
from cosim.scenario.ssp.files import open_structure
from cosim.scenario.ssp.tree import Tree


def read_ssp(
    path: Path,
    overrides: Mapping[str, object],
    registry: Registry,
    problems: ErrorList,
    opened: list[Path],
) -> tuple[dict[str, Any], Path, list[object]]:
    """The tables, a path beside which their files are, and what keeps those files.

    The files that an `.ssd` refers to are added to `opened`.
    """
    held: list[object] = []
    root, place = open_structure(path, None, problems.source, held, opened)
    if raw := embedded_scenario.read(place, registry, problems):
        apply_overrides(raw, overrides, problems)
        return raw, place.folder / path.name, held

    tree = Tree(root, place, held, problems)
    problems.raise_any()
    if not tree.leaves:
        raise InputError(f"{place.shown}: has no component; is it the right file?")
    circuit = Circuit(tree, problems)
    bind(tree, circuit, problems)
    raw = {
        "title": root.get("name") or path.stem,
        "components": {leaf.name: leaf.table(place.folder) for leaf in tree.leaves.values()},
        "signals": circuit.signals(),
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
    fmus = [leaf.description for leaf in tree.leaves.values()]
    fill_experiment(raw.setdefault("simulation", {}), times, fmus)
    return raw, place.folder / path.name, held
