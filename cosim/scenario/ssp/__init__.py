"""Turns an SSP 1.0 or 2.0 file into the tables of a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.fmi.archive import Element
from cosim.inputs.error_list import ErrorList
from cosim.registry.plugins import Registry
from cosim.scenario import paths
from cosim.scenario.overrides import apply_overrides
from cosim.scenario.ssp import embedded_scenario
from cosim.scenario.ssp.bindings import bind
from cosim.scenario.ssp.connections import ConnectionResolver
from cosim.scenario.ssp.connectors import SystemConnectors
from cosim.scenario.ssp.experiment import add_experiment
from cosim.scenario.ssp.files import VARIANT, open_structure
from cosim.scenario.ssp.tree import SystemTree
from cosim.scenario.system_connectors import SystemConnector


def read_ssp(
    path: Path,
    overrides: Mapping[str, object],
    registry: Registry,
    problems: ErrorList,
    opened: list[Path],
) -> tuple[dict[str, Any], Path, list[object], list[SystemConnector]]:
    """The tables, a path in their files' folder, the owners of unpacked files, and the connectors.

    The files that an `.ssd` refers to are added to `opened`.
    """
    temp_dirs: list[object] = []
    overrides = dict(overrides)
    variant = str(overrides.pop(VARIANT, ""))
    if variant and path.suffix.lower() != ".ssp":
        problems.add(VARIANT, "is for an .ssp file; run the other .ssd itself", is_override=True)
        problems.raise_any()
    root, location = open_structure(path, None, problems.source, temp_dirs, opened, variant)
    if location.is_default and (raw := embedded_scenario.read(location, registry, problems)):
        apply_overrides(raw, overrides, problems)
        return raw, location.folder / path.name, temp_dirs, []

    tree = SystemTree(root, location, temp_dirs, problems)
    problems.raise_any()
    if not tree.fmus:
        raise InputError(f"{location.shown}: has no component; is it the right file?")
    resolver = ConnectionResolver(tree, problems)
    signals = resolver.signals()
    bind(tree, resolver, problems)
    connectors = SystemConnectors(resolver, tree.name, problems)
    overrides = connectors.apply(overrides)
    raw = {
        "title": _title(root) or path.stem,
        "components": {fmu.name: fmu.table(location.folder) for fmu in tree.fmus.values()},
        "signals": signals,
    }
    if count := _count_events(overrides):
        raw["events"] = [{} for _ in range(count)]
    apply_overrides(raw, overrides, problems)
    add_experiment(raw, root, tree, path.name, problems)
    return raw, location.folder / path.name, temp_dirs, [*connectors.found.values()]


def _count_events(overrides: Mapping[str, object]) -> int:
    """SSP has no events, so the overrides make their own, numbered from 1 with no gap."""
    numbers = {paths.split(rest).owner for k, rest in map(paths.split, overrides) if k == "events"}
    return len(numbers)


def _title(root: Element) -> str:
    """The name of an SSD that cosim wrote is an identifier, and the title is its description."""
    is_ours = root.get("generationTool", "").startswith("cosim ")
    return str((is_ours and root.get("description")) or root.get("name", ""))
