"""The XML files of an exported FMU, in FMI 2.0 or 3.0."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import cosim
from cosim.compiler.model_description import define_units, xml_text
from cosim.exporting.codegen import Sources
from cosim.exporting.specification import ExportedVariable, ExportSpec

MODEL_STEP = 1e-3
"""The communication step that a single model suggests."""
_CAUSALITIES = {
    "time": "independent",
    "solver_step": "parameter",
    "state": "local",
    "rate": "local",
}


def describe(subject: ExportSpec, sources: Sources, identifier: str, version: int) -> bytes:
    old, plant = version == 2, subject.whole
    root = Element(
        "fmiModelDescription",
        fmiVersion=f"{version}.0",
        modelName=xml_text(subject.name),
        description=xml_text(subject.summary),
        generationTool=f"cosim {cosim.__version__}",
    )
    root.set("guid" if old else "instantiationToken", sources.token)
    if old:
        root.set("numberOfEventIndicators", "0")
    _add_interfaces(root, subject, identifier, sources.units if old else ())
    if units := {variable.unit for variable in subject.variables} - {"", "1"}:
        define_units(SubElement(root, "UnitDefinitions"), units)
    categories = SubElement(root, "LogCategories")
    for name in ("logStatusWarning", "logStatusError"):
        SubElement(categories, "Category", name=name)
    step = (
        MODEL_STEP if subject.causality else plant.experiment.step * plant.experiment.record_every
    )
    times = {
        "startTime": subject.variables[0].start,
        "stopTime": plant.experiment.stop,
        "stepSize": step,
    }
    SubElement(root, "DefaultExperiment", {key: f"{value:.15g}" for key, value in times.items()})

    # FMI 2 refers to a variable by its place from 1, and FMI 3 by its value reference. The two
    # agree, since time is left out of FMI 2, where the FMI Library takes it for a fault.
    numbers = {variable.name: k for k, variable in enumerate(subject.variables)}
    listed = SubElement(root, "ModelVariables")
    for reference, variable in enumerate(subject.variables):
        if not (old and variable.role == "time"):
            _add_variable(listed, variable, reference, numbers, old)
    _add_structure(SubElement(root, "ModelStructure"), subject, numbers, old)
    return document(root)


def describe_build(sources: Sources, identifier: str) -> bytes:
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = SubElement(root, "BuildConfiguration", modelIdentifier=identifier)
    files = SubElement(configuration, "SourceFileSet", language="C11")
    for name in sources.units:
        SubElement(files, "SourceFile", name=name)
    return document(root)


def document(root: Element) -> bytes:
    indent(root)
    text: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return text


def _add_interfaces(
    root: Element, subject: ExportSpec, identifier: str, files: Iterable[str]
) -> None:
    old = root.get("fmiVersion") == "2.0"
    flags = [f"can{verb}FMU{'state' if old else 'State'}" for verb in ("GetAndSet", "Serialize")]
    flags += ["canNotUseMemoryManagementFunctions"] * old
    kinds = {
        "ModelExchange": ["needsCompletedIntegratorStep"] * (not old),
        "CoSimulation": ["canHandleVariableCommunicationStepSize", *["canInterpolateInputs"] * old],
    }
    for kind, more in kinds.items():
        if kind == "CoSimulation" or (subject.causality and subject.causality.ode):
            able = dict.fromkeys(flags + more, "true")
            interface = SubElement(root, kind, {"modelIdentifier": identifier} | able)
            if old:
                listed = SubElement(interface, "SourceFiles")
                listed.extend([Element("File", name=name) for name in files])


def _add_variable(
    parent: Element, variable: ExportedVariable, reference: int, numbers: dict[str, int], old: bool
) -> None:
    causality = _CAUSALITIES.get(variable.role, variable.role)
    common = {"name": variable.name, "valueReference": str(reference), "causality": causality}
    common |= {"description": xml_text(variable.doc)} if variable.doc else {}
    if causality == "parameter" or variable.boolean:
        common["variability"] = "fixed" if causality == "parameter" else "discrete"
    typed = {} if variable.unit in ("", "1") else {"unit": variable.unit}
    for relation, bound in variable.bounds.items():
        typed["min" if relation.startswith("g") else "max"] = repr(float(bound))
    if causality in ("parameter", "input"):
        start = variable.start
        typed["start"] = str(bool(start)).lower() if variable.boolean else repr(float(start))
    if variable.role == "rate":
        typed["derivative"] = str(numbers[variable.name.removeprefix("der(")[:-1]])
    kind = "Boolean" if variable.boolean else "Real" if old else "Float64"
    if old:
        SubElement(SubElement(parent, "ScalarVariable", common), kind, typed)
    else:
        SubElement(parent, kind, common | typed)


def _add_structure(
    parent: Element, subject: ExportSpec, numbers: dict[str, int], old: bool
) -> None:
    lists = {
        ("Outputs", "Output"): subject.having("output"),
        ("Derivatives", "ContinuousStateDerivative"): subject.having("rate"),
        ("InitialUnknowns", "InitialUnknown"): subject.having("state", "output", "rate"),
    }
    for (group, tag), variables in lists.items():
        holder = SubElement(parent, group) if old and variables else parent
        for variable in variables:
            key = "index" if old else "valueReference"
            unknown = SubElement(
                holder, "Unknown" if old else tag, {key: str(numbers[variable.name])}
            )
            if variable.depends_on is not None and tag != "InitialUnknown":
                unknown.set("dependencies", " ".join(str(numbers[n]) for n in variable.depends_on))
