"""The FMI 2.0 model description of a compiled model."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import cosim
from cosim.compiler.codegen import default_of
from cosim.compiler.companion import CompanionModel
from cosim.support import units


class Variable(NamedTuple):
    name: str
    reference: int
    causality: str
    unit: str = "1"
    doc: str = ""
    start: float = 0


def describe(
    name: str, summary: str, listed: Iterable[Variable], identifier: str, guid: str
) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=xml_text(summary),
        generationTool=f"cosim {cosim.__version__}",
    )
    SubElement(
        root,
        "CoSimulation",
        modelIdentifier=identifier,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    definitions = SubElement(root, "UnitDefinitions")
    variables = SubElement(root, "ModelVariables")
    for each in listed:
        _add_variable(variables, each)
    define_units(definitions, (r.attrib["unit"] for r in variables.iterfind("*/Real[@unit]")))

    structure = SubElement(root, "ModelStructure")
    for tag in ("Outputs", "InitialUnknowns"):
        unknowns = SubElement(structure, tag)
        for index, variable in enumerate(variables, start=1):
            if variable.get("causality") == "output":
                SubElement(unknowns, "Unknown", index=str(index))
    indent(root)
    document: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return document


def define_units(parent: Element, names: Iterable[str], prefix: str = "") -> None:
    """Add a definition of each unit to `parent`. `prefix` is the namespace prefix of the tags."""
    for unit in sorted(set(names)):
        definition = SubElement(parent, f"{prefix}Unit", name=unit)
        powers = units.base_units(unit) if units.is_si(unit) else {"": 0.5}
        if all(name in units.SYMBOLS and power.is_integer() for name, power in powers.items()):
            exponents = {units.SYMBOLS[name]: str(int(power)) for name, power in powers.items()}
            SubElement(definition, f"{prefix}BaseUnit", exponents)


def _add_variable(parent: Element, variable: Variable) -> None:
    name, reference, causality, unit, doc, start = variable
    element = SubElement(
        parent, "ScalarVariable", name=name, valueReference=str(reference), causality=causality
    )
    real = SubElement(element, "Real", {} if unit == "1" else {"unit": unit})
    if doc:
        element.set("description", xml_text(doc))
    if causality == "parameter":
        element.set("variability", "fixed")
    if causality != "output":
        real.set("start", repr(float(start)))


def variables_of(model: CompanionModel) -> Iterator[Variable]:
    trace, at = model.trace, model.layout.indices
    for role, segment in (("parameter", "PARAMETERS"), ("input", "INPUTS")):
        for v, reference in zip(trace.having(role), at(segment), strict=True):  # type: ignore[arg-type]
            yield Variable(v.name, reference, role, v.unit, v.declaration.doc, default_of(v))
    for k, (name, reference) in enumerate(zip(model.structure.efforts, at("EFFORTS"), strict=True)):
        v = trace.variant.variables[name]
        shown = name if v.role == "effort" else f"coupling.tie[{k}]"
        yield Variable(shown, reference, "input", v.unit, v.declaration.doc)
    for v, reference in zip(model.outputs, at("OUTPUTS"), strict=False):
        yield Variable(v.name, reference, "output", v.unit, v.declaration.doc)
    yield from controls(at)
    for row, col, reference in model.coupling.companion:
        yield _coupling(f"J[{row}]" if col < 0 else f"G[{row},{col}]", reference, "output", "1", "")
    for k, reference in model.coupling.effort_guesses:
        yield _coupling(f"guess[{k}]", reference, "output", "1", "Initial guess of the effort")
    yield _coupling("stored", at("OUTPUTS")[-1], "output", "J", "Stored energy")
    for name, reference in zip(model.powers, at("ENERGY"), strict=True):
        yield _coupling(name, reference, "output", "J", f"Energy {name} since the start")


def controls(at: Callable[[str], range]) -> Iterator[Variable]:
    """The variables by which the master steers each step. `at` gives the indices of a segment."""
    for name, causality, unit, doc in (
        ("step", "input", "s", "Length of the next step"),
        ("restart", "input", "1", "Set to 1 after a discontinuity"),
        ("mode", "input", "1", "0: run, 1: steady state, 2: consistent start"),
        ("unconverged", "output", "1", "Not 0 if the step needs another iteration"),
        ("switched", "output", "1", "1 if the step ended in a discontinuity"),
    ):
        yield _coupling(name, at(name.upper())[0], causality, unit, doc)


def _coupling(name: str, reference: int, causality: str, unit: str, doc: str) -> Variable:
    return Variable(f"coupling.{name}", reference, causality, unit, doc)


def xml_text(text: str) -> str:
    """The text with spaces in place of control characters, most of which XML cannot represent."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
