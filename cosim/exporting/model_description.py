"""The XML files of an exported FMU, in FMI 2.0 or 3.0."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import cosim
from cosim.compiler.model_description import define_units, xml_text
from cosim.exporting.c_text import Sources
from cosim.exporting.container.inner_fmus import can_save, can_serialise
from cosim.exporting.dependencies import output_dependencies
from cosim.exporting.specification import ExportedVariable, ExportSpec

MODEL_STEP = 1e-3
"""The communication step, in seconds, that the FMU of a single model suggests."""
_CAUSALITIES = {
    "time": "independent",
    "solver_step": "parameter",
    "first_value": "parameter",
    "state": "local",
    "indicator": "local",
    "derivative": "local",
}


def describe(spec: ExportSpec, sources: Sources, identifier: str, version: int) -> bytes:
    is_fmi2, plant = version == 2, spec.whole
    root = Element(
        "fmiModelDescription",
        fmiVersion=f"{version}.0",
        modelName=xml_text(spec.name),
        description=xml_text(spec.summary),
        generationTool=f"cosim {cosim.__version__}",
    )
    root.set("guid" if is_fmi2 else "instantiationToken", sources.token)
    if is_fmi2:
        root.set("numberOfEventIndicators", str(len(spec.having("indicator"))))
    _add_interfaces(root, spec, identifier, sources.translation_units if is_fmi2 else ())
    if units := {variable.unit for variable in spec.variables} - {"", "1"}:
        define_units(SubElement(root, "UnitDefinitions"), units)
    categories = SubElement(root, "LogCategories")
    for name in ("logStatusWarning", "logStatusError"):
        SubElement(categories, "Category", name=name)
    step = MODEL_STEP if spec.causality else plant.experiment.step * plant.experiment.record_every
    times = {
        "startTime": spec.variables[0].start,
        "stopTime": plant.experiment.stop,
        "stepSize": step,
    }
    SubElement(root, "DefaultExperiment", {key: f"{value:.15g}" for key, value in times.items()})

    # FMI 2 refers to a variable by its position, counting from 1, and FMI 3 by its value reference.
    # The two agree because FMI 2 leaves time out, which the FMI Library would report as an error.
    # It also leaves out the event indicators, which come last.
    references = {variable.name: k for k, variable in enumerate(spec.variables)}
    listed = SubElement(root, "ModelVariables")
    for reference, variable in enumerate(spec.variables):
        if not (is_fmi2 and variable.role in ("time", "indicator")):
            _add_variable(listed, variable, reference, references, is_fmi2)
    _add_structure(SubElement(root, "ModelStructure"), spec, references, is_fmi2)
    return xml_document(root)


def describe_build(sources: Sources, identifier: str) -> bytes:
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = SubElement(root, "BuildConfiguration", modelIdentifier=identifier)
    files = SubElement(configuration, "SourceFileSet", language="C11")
    for name in sources.translation_units:
        SubElement(files, "SourceFile", name=name)
    SubElement(  # FMPy needs this, since it loads a binary only by the functions' plain names.
        files,
        "PreprocessorDefinition",
        name="FMI3_OVERRIDE_FUNCTION_PREFIX",
        value="1",
        optional="true",
        description="Define this to build a shared library, whose functions have no prefix.",
    )
    return xml_document(root)


def xml_document(root: Element) -> bytes:
    indent(root)
    text: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return text


def _add_interfaces(root: Element, spec: ExportSpec, identifier: str, files: Iterable[str]) -> None:
    is_fmi2 = root.get("fmiVersion") == "2.0"
    has_text = any(variable.type == "String" for variable in spec.variables)
    can = {"GetAndSet": can_save(spec.plant)}
    can["Serialize"] = can_serialise(spec.plant, has_text_variables=has_text)
    flags = [f"can{verb}FMU{'state' if is_fmi2 else 'State'}" for verb in can if can[verb]]
    flags += ["canNotUseMemoryManagementFunctions"] * is_fmi2
    interfaces = {
        "ModelExchange": ["needsCompletedIntegratorStep"] * (not is_fmi2),
        "CoSimulation": [
            "canHandleVariableCommunicationStepSize",
            *["canInterpolateInputs"] * is_fmi2,
        ],
    }
    for kind, own_flags in interfaces.items():
        if kind == "CoSimulation" or spec.ode:
            capabilities = dict.fromkeys(flags + own_flags, "true")
            interface = SubElement(root, kind, {"modelIdentifier": identifier} | capabilities)
            if is_fmi2:
                listed = SubElement(interface, "SourceFiles")
                listed.extend([Element("File", name=name) for name in files])


def _add_variable(
    parent: Element,
    variable: ExportedVariable,
    reference: int,
    references: dict[str, int],
    is_fmi2: bool,
) -> None:
    causality = _CAUSALITIES.get(variable.role, variable.role)
    common = {"name": variable.name, "valueReference": str(reference), "causality": causality}
    common |= {"description": xml_text(variable.doc)} if variable.doc else {}
    if causality == "parameter":
        common["variability"] = "tunable" if variable.tunable else "fixed"
    elif variable.boolean or variable.on_off or variable.type:
        common["variability"] = "discrete"
    typed = {} if variable.unit in ("", "1") else {"unit": variable.unit}
    for relation, bound in variable.bounds.items():
        typed["min" if relation.startswith("g") else "max"] = _number(variable, bound)
    if causality in ("parameter", "input"):
        start = variable.start
        typed["start"] = str(bool(start)).lower() if variable.boolean else _number(variable, start)
        typed |= {"start": xml_text(variable.text)} if variable.type == "String" else {}
    if variable.role == "derivative":
        typed["derivative"] = str(references[variable.name.removeprefix("der(")[:-1]])
    kind = "Boolean" if variable.boolean else "Real" if is_fmi2 else "Float64"
    if is_fmi2:
        SubElement(SubElement(parent, "ScalarVariable", common), variable.type or kind, typed)
    elif variable.type == "String":
        text = SubElement(parent, "String", common)
        text.extend([Element("Start", value=typed["start"])] if "start" in typed else [])
    else:
        SubElement(parent, "Int32" if variable.type else kind, common | typed)


def _number(variable: ExportedVariable, value: float) -> str:
    return repr(round(value) if variable.type else float(value))


def _add_structure(
    parent: Element, spec: ExportSpec, references: dict[str, int], is_fmi2: bool
) -> None:
    lists = {
        ("Outputs", "Output"): spec.having("output"),
        ("Derivatives", "ContinuousStateDerivative"): spec.having("derivative"),
        ("InitialUnknowns", "InitialUnknown"): spec.having("state", "output", "derivative"),
        ("", "EventIndicator"): [] if is_fmi2 else spec.having("indicator"),
    }
    running, starting = output_dependencies(spec)
    running |= {v.name: v.depends_on for v in spec.variables if v.depends_on is not None}
    for (group, tag), variables in lists.items():
        known = starting if tag == "InitialUnknown" else running
        container = SubElement(parent, group) if is_fmi2 and variables else parent
        for variable in variables:
            key = "index" if is_fmi2 else "valueReference"
            unknown = SubElement(
                container, "Unknown" if is_fmi2 else tag, {key: str(references[variable.name])}
            )
            if variable.name in known:
                listed = (str(references[name]) for name in known[variable.name])
                unknown.set("dependencies", " ".join(listed))
