"""The terminals of an exported FMU, which tell the importing tool what variables make up a port."""

from xml.etree.ElementTree import Element, SubElement

from cosim.compiler.model_description import xml_text
from cosim.exporting.model_description import xml_document
from cosim.exporting.specification import ExportSpec
from cosim.fmi.terminals import FILE


def terminal_files(spec: ExportSpec) -> dict[str, bytes]:
    """The file of the terminals, if there are any. FMI 2.0.5 takes the file of FMI 3.0 as it is."""
    names = {variable.name for variable in spec.having("input", "output")}
    root = Element("fmiTerminalsAndIcons", fmiVersion="3.0")
    listed = SubElement(root, "Terminals")
    for port, kind in spec.ports.items():
        terminal = SubElement(listed, "Terminal", name=xml_text(port), matchingRule="plug")
        terminal.set("description", f"A {kind.kind} port")
        for role, members in (("signal", kind.effort_names), ("inflow", kind.flow_names)):
            for member in (each for each in members if f"{port}.{each}" in names):
                named = {"variableName": f"{port}.{member}", "memberName": member}
                SubElement(terminal, "TerminalMemberVariable", named, variableKind=role)
    return {FILE: xml_document(root)} if spec.ports else {}
