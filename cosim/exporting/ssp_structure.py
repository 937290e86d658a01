"""Writes the system structure description (SSD) of an exported SSP.

Besides the standard, it follows what OMSimulator and libcosim require: names are identifiers, and
each tool finds its step in an annotation of its own.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

import cosim
from cosim.compiler.model_description import define_units, xml_text
from cosim.exporting.model_description import xml_document
from cosim.exporting.ssp_imported_fmus import Connector, add_settings
from cosim.fmi.import_settings import ImportSettings
from cosim.scenario.ssp import solver_annotations
from cosim.system.experiment import Experiment

_SSP = "http://ssp-standard.org/SSP1/"
_NAMESPACES = {
    "xmlns:ssd": f"{_SSP}SystemStructureDescription",
    "xmlns:ssc": f"{_SSP}SystemStructureCommon",
    "xmlns:ssv": f"{_SSP}SystemStructureParameterValues",
    "xmlns:osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "xmlns:oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
}


@dataclass(frozen=True)
class SspComponent:
    source: str
    """The FMU's path in the SSP."""
    connectors: Sequence[Connector]
    settings: ImportSettings | None
    """They are given for an imported FMU that is copied as it is."""


@dataclass(frozen=True)
class End:
    """A connector of the component `element`, or of the system if that is ""."""

    element: str
    connector: Connector


@dataclass(frozen=True)
class SspConnection:
    start: End
    end: End
    factor: float = 1.0
    offset: float = 0.0
    keeps_number: bool = False
    """Whether a tool must not convert units, since any conversion is made already."""


@dataclass(frozen=True)
class Structure:
    name: str
    title: str
    fmi_version: int
    """The newest of the FMUs' major versions."""
    components: Mapping[str, SspComponent]
    connections: Sequence[SspConnection]
    experiment: Experiment
    step: float


def identifier(text: str, taken: Collection[str] = ()) -> str:
    """The nearest name that OMSimulator accepts: a letter, and then letters, digits and _."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = re.sub(r"\W", "_", "".join(letters), flags=re.ASCII)
    name = name if name[:1].isalpha() else f"x{name}"
    while name in taken:
        name += "_"
    return name


def describe(structure: Structure) -> bytes:
    root = Element(
        "ssd:SystemStructureDescription",
        _NAMESPACES,
        version="2.0" if structure.fmi_version == 3 else "1.0",
        name=identifier(structure.name),
        description=xml_text(structure.title),
        generationTool=f"cosim {cosim.__version__}",
    )
    system = SubElement(root, "ssd:System", name="root")
    own = [each.end.connector for each in structure.connections if not each.end.element]
    units = _add_connectors(system, own)
    elements = SubElement(system, "ssd:Elements")
    for name, component in structure.components.items():
        element = SubElement(elements, "ssd:Component", name=name, source=component.source)
        element.set("type", "application/x-fmu-sharedlibrary")
        units |= _add_connectors(element, component.connectors)
        if component.settings:
            add_settings(element, component.settings)
    if structure.connections:
        listed = SubElement(system, "ssd:Connections")
        for connection in structure.connections:
            _add_connection(listed, connection)
    SubElement(
        _omsimulator_annotation(SubElement(system, "ssd:Annotations")),
        "oms:FixedStepMaster",
        description="oms-ma",
        stepSize=f"{structure.step:.15g}",
        absoluteTolerance="1e-6",
        relativeTolerance="1e-6",
    )
    if units:
        define_units(SubElement(root, "ssd:Units"), units, "ssc:")
    _add_experiment(root, structure)
    return xml_document(root)


def _add_connectors(element: Element, connectors: Sequence[Connector]) -> set[str]:
    """Returns the units that the connectors use."""
    listed = SubElement(element, "ssd:Connectors") if connectors else element
    units = {each.unit for each in connectors} - {"", "1"}
    for each in connectors:
        connector = SubElement(listed, "ssd:Connector", name=each.name, kind=each.kind)
        SubElement(connector, f"ssc:{each.type}", {"unit": each.unit} if each.unit in units else {})
    return units


def _add_connection(parent: Element, connection: SspConnection) -> None:
    element = SubElement(parent, "ssd:Connection")
    for side, end in (("start", connection.start), ("end", connection.end)):
        if end.element:
            element.set(f"{side}Element", end.element)
        element.set(f"{side}Connector", end.connector.name)
    if connection.keeps_number:
        element.set("suppressUnitConversion", "true")
    if (connection.factor, connection.offset) != (1, 0):
        terms = {"factor": repr(connection.factor), "offset": repr(connection.offset)}
        SubElement(element, "ssc:LinearTransformation", terms)


def _omsimulator_annotation(annotations: Element) -> Element:
    """OMSimulator reads only an element's first annotation, so this must come before any other."""
    annotation = SubElement(annotations, "ssc:Annotation", type=solver_annotations.TYPE)
    return SubElement(SubElement(annotation, "oms:Annotations"), "oms:SimulationInformation")


def _add_experiment(root: Element, structure: Structure) -> None:
    experiment, step = structure.experiment, structure.step
    times = {"startTime": f"{experiment.start:.15g}", "stopTime": f"{experiment.stop:.15g}"}
    annotations = SubElement(SubElement(root, "ssd:DefaultExperiment", times), "ssd:Annotations")
    # OMSimulator writes a row once this time has passed. With the exact interval, rounding would
    # make some rows a step late.
    interval = experiment.record_every * experiment.step - step / 4
    _omsimulator_annotation(annotations).attrib.update(
        resultFile=f"{identifier(structure.name)}_res.csv",
        loggingInterval=f"{interval:.15g}",
        bufferSize="100",
        signalFilter=".*",
    )
    annotation = SubElement(annotations, "ssc:Annotation", type="com.opensimulationplatform")
    algorithm = SubElement(annotation, "osp:Algorithm")
    SubElement(algorithm, "osp:FixedStepAlgorithm", baseStepSize=f"{step:.15g}")
