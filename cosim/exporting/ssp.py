"""A scenario as an SSP, which a master that knows nothing of nodes can run.

Parts that nodes join go into one FMU, since passing efforts and flows between FMUs is unstable.
So do the parts of a named group. Only signals are left to cross between the FMUs.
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
from cosim.exporting.fmu import make_fmu, steady_state, zipped
from cosim.exporting.from_plant import Selection, of_parts, refuse_stepped
from cosim.exporting.model_description import document
from cosim.exporting.ssp_imported_fmus import (
    Connector,
    bind_starts,
    connector_of,
    event_source,
    imported_fmus,
)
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
    refuse_stepped(plant, plant.components)
    for name in imported_fmus(plant):
        if plant.components[name].ports:
            raise InputError(
                f"{plant.source}: {name} is another tool's FMU on a node, which no plain master "
                "can step stably; share the scenario file and the FMU instead, or export a group "
                "without it"
            )
    raw, files = _own_copy(plant)
    plant = event_source(plant)
    steady = steady_state(plant, warnings)
    groups = _groups(plant)
    home = {component: name for name, members in groups.items() for component in members}
    connections = [
        w
        for w in plant.connections
        if home[w.source.component] != home[w.target.component]
        or w.source.component in imported_fmus(plant)
    ]

    newest = max([version, *(setup.description.version for setup in imported_fmus(plant).values())])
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
        if name in imported_fmus(plant):
            source = raw["components"][name]["fmu"]
            ends = [s for w in connections for s in (w.source, w.target) if s.component == name]
            ends += (
                signal for signal in plant.experiment.recorded.values() if signal.component == name
            )
            connectors = [*dict.fromkeys(connector_of(plant, signal) for signal in ends)]
        else:
            subject, source = (
                of_parts(plant, name, members, Selection(), warnings),
                _resource(k, name),
            )
            files[source] = make_fmu(subject, steady, version, targets)
            connectors = [
                Connector(v.name, v.role, "Real", v.unit) for v in subject.having("input", "output")
            ]
        component = SubElement(elements, "ssd:Component", name=name, source=source)
        units |= _add_connectors(component, connectors)
        if setup := imported_fmus(plant).get(name):
            bind_starts(component, setup)
    if connections:
        listed = SubElement(system, "ssd:Connections")
        for connection in connections:
            _add_connection(listed, plant, connection, home)
    if units:
        define_units(SubElement(root, "ssd:Units"), units, "ssc:")
    _add_experiment(root, plant, connections)
    return _sealed({MAIN: document(root)} | files, raw)


def _groups(plant: Plant) -> dict[str, list[str]]:
    """By the name of the FMU: a group's, a lone part's, or that of the first node."""
    ours = [name for name in plant.components if name not in imported_fmus(plant)]
    links = [[component for component, _ in node.ports] for node in plant.nodes]
    links += ([name for name in members if name in ours] for members in plant.groups.values())
    groups: dict[str, list[str]] = {name: [name] for name in imported_fmus(plant)}
    for members in connected_components(ours, links):
        names = [name for name, listed in plant.groups.items() if set(listed) == set(members)]
        name = (names or (members if not members[1:] else ["plant"]))[0]
        while name in groups or (name in plant.components and name not in members):
            name += "_"
        groups[name] = members
    return groups


def _resource(number: int, name: str, suffix: str = ".fmu") -> str:
    """Some masters take a source as a path and others as a URI, so it is the same as either."""
    plain = "".join(c if c.isascii() and c.isalnum() else "_" for c in name)
    return f"resources/{number + 1}-{plain}{suffix}"


def _own_copy(plant: Plant) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The scenario's tables, made to refer to copies of its files within the SSP."""
    raw, files = copy.deepcopy(plant.origin.raw), {}
    for k, (name, setup) in enumerate(imported_fmus(plant).items()):
        raw["components"][name]["fmu"] = path = _resource(k, name)
        files[path] = setup.archive.read_bytes()
    for k, event in enumerate(raw.get("events", ())):
        if "series" in event:
            path = f"{embedded_scenario.FOLDER}/series-{k + 1}.csv"
            files[path], event["series"] = (
                (plant.origin.folder / event["series"]).read_bytes(),
                path,
            )
    raw.pop("files", None)  # They are for Python classes, which are not exported.
    return raw | {"title": plant.origin.title}, files


def _add_connectors(component: Element, connectors: list[Connector]) -> set[str]:
    """Returns their units."""
    listed = SubElement(component, "ssd:Connectors") if connectors else component
    units = {each.unit for each in connectors} - {"", "1"}
    for each in connectors:
        connector = SubElement(listed, "ssd:Connector", name=each.name, kind=each.kind)
        SubElement(connector, f"ssc:{each.type}", {"unit": each.unit} if each.unit in units else {})
    return units


def _add_connection(
    parent: Element, plant: Plant, connection: Connection, home: Mapping[str, str]
) -> None:
    """A foreign FMU counts in its own units, so the transformation does the converting."""

    def end(signal: Signal) -> tuple[str, float, float]:
        if setup := imported_fmus(plant).get(signal.component):
            scalar = setup.scalars[signal.variable]
            return signal.variable, scalar.factor, scalar.offset
        return signal.path, 1, 0

    (start, from_factor, from_offset), (finish, to_factor, to_offset) = (
        end(connection.source),
        end(connection.target),
    )
    types = {
        connector_of(plant, s).type if s.component in imported_fmus(plant) else "Real"
        for s in (connection.source, connection.target)
    }
    if connection.pairs or len(types) > 1:
        raise InputError(
            f"{plant.source}: signals: {connection.target.path} replaces values "
            "or changes their type, which other masters do not do; put both ends in one of the "
            "[groups], or share the scenario file instead"
        )
    ends = {"startElement": home[connection.source.component], "startConnector": start}
    ends |= {"endElement": home[connection.target.component], "endConnector": finish}
    element = SubElement(parent, "ssd:Connection", ends)
    factor = connection.gain * from_factor / to_factor
    offset = (connection.gain * from_offset + connection.offset - to_offset) / to_factor
    if (factor, offset) != (1, 0) or connection.source.unit != connection.target.unit:
        element.set("suppressUnitConversion", "true")
    if (factor, offset) != (1, 0):
        SubElement(element, "ssc:LinearTransformation", factor=repr(factor), offset=repr(offset))


def _add_experiment(root: Element, plant: Plant, connections: list[Connection]) -> None:
    """A master that steps its FMUs side by side delays each signal by a step, so that is short."""
    every = min(
        (plant.components[s.component].every for w in connections for s in (w.source, w.target)),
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


def _sealed(files: dict[str, bytes], raw: dict[str, Any]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        return zipped(
            files | {embedded_scenario.FILE: embedded_scenario.text(raw, Path(folder)).encode()}
        )
