"""Writes a scenario as an SSP, which a master without a nodal solver can run.

Components that nodes join go into one FMU, since passing efforts and flows between FMUs is
unstable. So do the components of a named group, and the parts of an assembly.
Only signals cross between the FMUs.
"""

import copy
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import cosim
from cosim.compiler.model_description import define_units, xml_text
from cosim.errors import InputError
from cosim.exporting.dependencies import within_system
from cosim.exporting.fmu import make_fmu, steady_state, zipped
from cosim.exporting.from_plant import Selection, check_equations, plant_spec
from cosim.exporting.model_description import xml_document
from cosim.exporting.ssp_imported_fmus import (
    Connector,
    ImportedFmus,
    add_settings,
    connector_of,
    imported_fmus,
    with_event_sources,
)
from cosim.inputs.sources import locate
from cosim.scenario.ssp import embedded_scenario
from cosim.scenario.ssp.files import MAIN
from cosim.support.graphs import connected_components
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal

_SSP = "http://ssp-standard.org/SSP1/"
_NAMESPACES = {
    "xmlns:ssd": f"{_SSP}SystemStructureDescription",
    "xmlns:ssc": f"{_SSP}SystemStructureCommon",
    "xmlns:ssv": f"{_SSP}SystemStructureParameterValues",
    "xmlns:osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
}


def make_ssp(
    plant: Plant, version: int, targets: dict[str, str | None], warnings: list[str]
) -> bytes:
    imported = imported_fmus(plant)
    check_equations(plant, [name for name in plant.components if name not in imported])
    for name in imported:
        if plant.components[name].ports:
            raise InputError(
                f"{plant.source}: {name} is an imported FMU on a node, which a master without a "
                "nodal solver cannot step stably; share the scenario file and the FMU instead, or "
                "export a group without it"
            )
    raw, files = _embedded_copy(plant, imported)
    plant = with_event_sources(plant, imported)
    steady = steady_state(plant, warnings)
    groups = _groups(plant, imported)
    fmu_of = {component: name for name, members in groups.items() for component in members}
    connections = [
        c
        for c in plant.connections
        if fmu_of[c.source.component] != fmu_of[c.target.component]
        or c.source.component in imported
    ]

    newest = max([version, *(settings.description.version for settings in imported.values())])
    root = Element(
        "ssd:SystemStructureDescription",
        _NAMESPACES,
        version="2.0" if newest == 3 else "1.0",
        name=xml_text(plant.origin.title),
    )
    root.set("generationTool", f"cosim {cosim.__version__}")
    system = SubElement(root, "ssd:System", name="plant")
    elements, units = SubElement(system, "ssd:Elements"), set()
    for k, (name, members) in enumerate(groups.items()):
        if name in imported:
            source = raw["components"][name]["fmu"]
            ends = [s for c in connections for s in (c.source, c.target) if s.component == name]
            ends += (
                signal for signal in plant.experiment.recorded.values() if signal.component == name
            )
            connectors = [*dict.fromkeys(connector_of(plant, imported, signal) for signal in ends)]
        else:
            spec = plant_spec(plant, name, members, Selection(), warnings)
            spec = within_system(spec, connections, fmu_of)
            source = _resource(k, name)
            files[source] = make_fmu(spec, steady, version, targets)
            connectors = [
                Connector(v.name, v.role, "Real", v.unit) for v in spec.having("input", "output")
            ]
        component = SubElement(elements, "ssd:Component", name=name, source=source)
        units |= _add_connectors(component, connectors)
        if settings := imported.get(name):
            add_settings(component, settings)
    if connections:
        listed = SubElement(system, "ssd:Connections")
        for connection in connections:
            _add_connection(listed, plant, imported, connection, fmu_of)
    if units:
        define_units(SubElement(root, "ssd:Units"), units, "ssc:")
    _add_experiment(root, plant, connections)
    return _with_embedded_scenario({MAIN: xml_document(root)} | files, raw)


def _groups(plant: Plant, imported: ImportedFmus) -> dict[str, list[str]]:
    """The members of each FMU, named after its group or assembly, its one member, or "plant"."""
    compiled = [name for name in plant.components if name not in imported]
    links = [[component for component, _ in node.ports] for node in plant.nodes]
    assemblies = {k: [*a.parts.values()] for k, a in plant.origin.assemblies.items()}
    named = [*plant.groups.items(), *assemblies.items()]
    links += ([name for name in members if name in compiled] for _, members in named)
    groups: dict[str, list[str]] = {name: [name] for name in imported}
    for members in connected_components(compiled, links):
        own = set(members) - plant.origin.added_meters
        names = [name for name, listed in named if set(listed) == own]
        name = (names or (members if not members[1:] else ["plant"]))[0]
        while name in groups or (name in plant.components and name not in members):
            name += "_"
        groups[name] = members
    return groups


def _resource(number: int, name: str, suffix: str = ".fmu") -> str:
    """A name that needs no escaping, since some masters read it as a path and others as a URI."""
    plain = "".join(c if c.isascii() and c.isalnum() else "_" for c in name)
    return f"resources/{number + 1}-{plain}{suffix}"


def _embedded_copy(plant: Plant, imported: ImportedFmus) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The scenario's tables, made to refer to copies of its files within the SSP."""
    raw, files = copy.deepcopy(plant.origin.raw), {}
    for k, (name, settings) in enumerate(imported.items()):
        raw["components"][name]["fmu"] = path = _resource(k, name)
        files[path] = settings.archive.read_bytes()
    for k, event in enumerate(raw.get("events", ())):
        if "series" in event:
            path = f"{embedded_scenario.FOLDER}/series-{k + 1}.csv"
            files[path] = locate(event["series"], plant.origin.folder).read_bytes()
            event["series"] = path
    raw.pop("files", None)  # Those files serve Python classes, which are not exported.
    return raw | {"title": plant.origin.title}, files


def _add_connectors(component: Element, connectors: list[Connector]) -> set[str]:
    """Returns the units that the connectors use."""
    listed = SubElement(component, "ssd:Connectors") if connectors else component
    units = {each.unit for each in connectors} - {"", "1"}
    for each in connectors:
        connector = SubElement(listed, "ssd:Connector", name=each.name, kind=each.kind)
        SubElement(connector, f"ssc:{each.type}", {"unit": each.unit} if each.unit in units else {})
    return units


def _add_connection(
    parent: Element,
    plant: Plant,
    imported: ImportedFmus,
    connection: Connection,
    fmu_of: Mapping[str, str],
) -> None:
    """An imported FMU may not use SI, so the connection's transformation also converts units."""

    def end(signal: Signal) -> tuple[str, float, float]:
        if settings := imported.get(signal.component):
            scalar = settings.scalars[signal.variable]
            return signal.variable, scalar.factor, scalar.offset
        return plant.written_path(signal), 1, 0

    (start, from_factor, from_offset), (finish, to_factor, to_offset) = (
        end(connection.source),
        end(connection.target),
    )
    types = {
        connector_of(plant, imported, s).type if s.component in imported else "Real"
        for s in (connection.source, connection.target)
    }
    if connection.pairs or len(types) > 1:
        raise InputError(
            f"{plant.source}: signals: {connection.target.path} replaces values "
            "or changes their type, which other masters do not do; put both ends in one of the "
            "[groups], or share the scenario file instead"
        )
    ends = {"startElement": fmu_of[connection.source.component], "startConnector": start}
    ends |= {"endElement": fmu_of[connection.target.component], "endConnector": finish}
    element = SubElement(parent, "ssd:Connection", ends)
    factor = connection.gain * from_factor / to_factor
    offset = (connection.gain * from_offset + connection.offset - to_offset) / to_factor
    if (factor, offset) != (1, 0) or connection.source.unit != connection.target.unit:
        element.set("suppressUnitConversion", "true")
    if (factor, offset) != (1, 0):
        SubElement(element, "ssc:LinearTransformation", factor=repr(factor), offset=repr(offset))


def _add_experiment(root: Element, plant: Plant, connections: list[Connection]) -> None:
    """Most masters delay each signal by a step, so the shortest step of any signal is suggested."""
    every = min(
        (plant.components[s.component].every for c in connections for s in (c.source, c.target)),
        default=plant.experiment.record_every,
    )
    times = {
        "startTime": f"{plant.experiment.start:.15g}",
        "stopTime": f"{plant.experiment.stop:.15g}",
    }
    annotations = SubElement(SubElement(root, "ssd:DefaultExperiment", times), "ssd:Annotations")
    annotation = SubElement(annotations, "ssc:Annotation", type="com.opensimulationplatform")
    step = f"{every * plant.experiment.step:.15g}"
    SubElement(SubElement(annotation, "osp:Algorithm"), "osp:FixedStepAlgorithm", baseStepSize=step)


def _with_embedded_scenario(files: dict[str, bytes], raw: dict[str, Any]) -> bytes:
    """The SSP archive. The scenario in it has a checksum of `files`, which reveals later edits."""
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        return zipped(
            files | {embedded_scenario.FILE: embedded_scenario.text(raw, Path(folder)).encode()}
        )
