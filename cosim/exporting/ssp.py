"""Writes a scenario as an SSP, which a master without a nodal solver can run.

Only signals cross between its FMUs. `imported` here are the imported FMUs that are copied as they
are. Any others are members of our own FMUs.
"""

import copy
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.exporting.container.inner_fmus import inner_fmus
from cosim.exporting.container.resources import supported_targets
from cosim.exporting.container.start import unsteady_warnings
from cosim.exporting.dependencies import within_system
from cosim.exporting.fmu import make_fmu, steady_state, zipped
from cosim.exporting.from_plant import Selection, check_equations, plant_spec
from cosim.exporting.specification import ExportedVariable
from cosim.exporting.ssp_imported_fmus import (
    Connector,
    ImportedFmus,
    connector_of,
    with_event_sources,
)
from cosim.exporting.ssp_partition import fmu_members, partition
from cosim.exporting.ssp_scaling import own_scaling, with_scaling_inside
from cosim.exporting.ssp_structure import (
    End,
    SspComponent,
    SspConnection,
    Structure,
    describe,
    identifier,
)
from cosim.exporting.ssp_turns import plan_turns
from cosim.inputs.sources import locate
from cosim.scenario.ssp import embedded_scenario
from cosim.scenario.ssp.files import MAIN
from cosim.system.plant import Connection, Plant
from cosim.system.signals import DerivedSignal, Scaling, Signal, underlying

WITH_OUTPUTS = "WithOutputs.ssd"
"""The variant whose system has a connector for each recorded signal. libcosim refuses a system
with connections of its own, so the default variant has none."""


def make_ssp(
    plant: Plant, name: str, version: int, targets: dict[str, str | None], warnings: list[str]
) -> bytes:
    check_equations(plant, plant.components)
    recorded = plant.experiment.recorded
    plain = {k: signal for k, signal in recorded.items() if signal == underlying(signal)}
    plain |= {s.source.path: s.source for s in recorded.values() if isinstance(s, DerivedSignal)}
    plant = written = plant.with_experiment(recorded=plain)
    steady = steady_state(plant, warnings)
    imported, shared = partition(plant, steady, version, targets, warnings)
    raw, files = _embedded_copy(plant, imported)
    plant = with_event_sources(plant, imported)
    plant, groups = with_scaling_inside(plant, fmu_members(plant, imported, shared), imported)
    if plant.components.keys() != written.components.keys():
        steady = steady_state(plant, [])
    fmu_of = {component: fmu for fmu, members in groups.items() for component in members}
    crossing = [
        c
        for c in plant.connections
        if fmu_of[c.source.component] != fmu_of[c.target.component]
        or c.source.component in imported
    ]

    turns = plan_turns(plant, fmu_of, crossing, all_ours=not imported)

    components: dict[str, SspComponent] = {}
    outputs: dict[Signal, End] = {}
    inputs: dict[Signal, End] = {}
    for k, (fmu, members) in enumerate(groups.items()):
        if fmu in imported:
            source = raw["components"][fmu]["fmu"]
            used = [*(s for c in crossing for s in (c.source, c.target)), *plain.values()]
            own = [(s, connector_of(plant, imported, s)) for s in used if s.component == fmu]
        else:
            spec = plant_spec(plant, fmu, members, Selection(), warnings)
            spec = turns.applied(within_system(spec, crossing, fmu_of))
            source = _resource(k, fmu)
            platforms = supported_targets(spec.plant, targets, warnings)
            warnings += unsteady_warnings(spec, steady)
            files[source] = make_fmu(spec, steady, version, platforms)
            own = [(v.signal, _connector(v)) for v in spec.having("input", "output") if v.signal]
        element = identifier(fmu, components)
        connectors = [*dict.fromkeys(connector for _, connector in own)]
        components[element] = SspComponent(source, connectors, imported.get(fmu))
        for signal, connector in own:
            (outputs if connector.kind == "output" else inputs)[signal] = End(element, connector)

    ends = inputs | outputs
    connections = [
        _connection(plant, imported, c, ends[c.source], inputs[c.target], warnings)
        for c in crossing
    ]
    newest = max([version, *(settings.description.version for settings in imported.values())])
    step = turns.every * plant.experiment.step / turns.count
    main = Structure(
        name, plant.origin.title, newest, components, connections, plant.experiment, step
    )
    leaving = _system_outputs(recorded, crossing, outputs, imported, components)
    variant = replace(main, name=f"{name}_with_outputs", connections=[*connections, *leaving])
    files = {MAIN: describe(main), WITH_OUTPUTS: describe(variant)} | files
    # The tables of a scenario cannot name the connectors of the SSP that it may have come from.
    return zipped(files) if plant.origin.connectors else _with_embedded_scenario(files, raw)


def _connector(variable: ExportedVariable) -> Connector:
    kind = variable.type or ("Boolean" if variable.boolean else "Real")
    return Connector(variable.name, variable.role, kind, variable.unit if kind == "Real" else "")


def _resource(number: int, name: str, suffix: str = ".fmu") -> str:
    """A name that needs no escaping, since some masters read it as a path and others as a URI."""
    plain = "".join(c if c.isascii() and c.isalnum() else "_" for c in name)
    return f"resources/{number + 1}-{plain}{suffix}"


def _embedded_copy(plant: Plant, imported: ImportedFmus) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The scenario's tables, made to refer to copies of its files within the SSP."""
    raw, files = copy.deepcopy(plant.origin.raw), {}
    for k, (name, settings) in enumerate({**imported, **inner_fmus(plant)}.items()):
        path = ("" if name in imported else f"{embedded_scenario.FOLDER}/") + _resource(k, name)
        raw["components"][name]["fmu"] = path
        files[path] = settings.archive.read_bytes()
    for k, event in enumerate(raw.get("events", ())):
        if "series" in event:
            path = f"{embedded_scenario.FOLDER}/series-{k + 1}.csv"
            files[path] = locate(event["series"], plant.origin.folder).read_bytes()
            event["series"] = path
    raw.pop("files", None)  # Those files serve Python classes, which are not exported.
    return raw | {"title": plant.origin.title}, files


def _connection(
    plant: Plant,
    imported: ImportedFmus,
    connection: Connection,
    start: End,
    end: End,
    warnings: list[str],
) -> SspConnection:
    """Only a connection between two imported FMUs can still need a transformation."""
    factor, offset, pairs = own_scaling(connection, imported)
    if pairs or start.connector.type != end.connector.type:
        raise InputError(
            f"{plant.source}: signals: {connection.target.path} replaces values "
            "or changes their type, which other masters do not do; leave out --platform, or "
            "share the scenario file instead"
        )
    if is_scaled := (factor, offset) != (1, 0):
        warnings.append(
            f"the signal into {connection.target.path} needs a LinearTransformation, which the "
            "OMSimulator of OpenModelica 1.27 ignores; for that tool, export one FMU instead"
        )
    has_imported_end = bool(
        {connection.source.component, connection.target.component} & {*imported}
    )
    keeps_number = is_scaled or has_imported_end or connection.source.unit != connection.target.unit
    return SspConnection(start, end, factor, offset, keeps_number)


def _system_outputs(
    recorded: Mapping[str, Signal],
    crossing: Sequence[Connection],
    outputs: Mapping[Signal, End],
    imported: ImportedFmus,
    components: Mapping[str, SspComponent],
) -> list[SspConnection]:
    """A connection to a connector of the system for each recorded signal that an FMU gives out."""
    feeding = {each.target: each.source for each in crossing}
    found: dict[str, SspConnection] = {}
    for path, signal in recorded.items():
        source = underlying(signal)
        if source.component not in imported:
            source = feeding.get(source, source)
        if start := outputs.get(source):
            name = identifier(path, {*found, *components, "time"})
            gain, offset, pairs = signal.scaling if isinstance(signal, DerivedSignal) else Scaling()
            factor, offset, _ = own_scaling(Connection(source, source, gain, offset), imported)
            end = End("", replace(start.connector, name=name))
            if not pairs:
                found[name] = SspConnection(start, end, factor, offset)
    return [*found.values()]


def _with_embedded_scenario(files: dict[str, bytes], raw: dict[str, Any]) -> bytes:
    """The SSP archive. The scenario in it has a checksum of `files`, which reveals later edits."""
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        return zipped(
            files | {embedded_scenario.FILE: embedded_scenario.text(raw, Path(folder)).encode()}
        )
