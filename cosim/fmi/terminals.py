"""Reads the terminals of an imported FMU. FMI 3.0 defines their file, and FMI 2.0.5 allows it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError
from cosim.fmi.archive import Element, read_xml

FILE = "terminalsAndIcons/terminalsAndIcons.xml"


@dataclass(frozen=True)
class Member:
    variable: str
    name: str
    """Its name within the terminal, after those of the nested terminals that it lies in."""
    kind: str
    """"inflow", "outflow", "signal", or one that another standard defines."""


def read_terminals(folder: Path, shown: str) -> dict[str, list[Member]]:
    """Each terminal by its dotted name, with its own members and those of the terminals in it."""
    if not (folder / FILE).is_file():
        return {}
    root = read_xml(folder / FILE, f"{shown}: {FILE}")
    if root.tag != "fmiTerminalsAndIcons":
        raise InputError(
            f"{shown}: {FILE}: its root is <{root.tag}>, expected <fmiTerminalsAndIcons>; export "
            "it again"
        )
    return dict(each for listed in root.iterfind("Terminals") for each in _terminals(listed, ""))


def _terminals(parent: Element, prefix: str) -> Iterator[tuple[str, list[Member]]]:
    for terminal in parent.iterfind("Terminal"):
        name = prefix + terminal.get("name", "").strip()
        yield name, [*_members(terminal, "")]
        yield from _terminals(terminal, f"{name}.")


def _members(terminal: Element, prefix: str) -> Iterator[Member]:
    for child in terminal:
        if child.tag == "Terminal":
            yield from _members(child, f"{prefix}{child.get('name', '').strip()}.")
        elif child.tag == "TerminalMemberVariable":
            variable = child.get("variableName", "").strip()
            name = prefix + (child.get("memberName", "").strip() or variable)
            yield Member(variable, name, child.get("variableKind", "").strip().lower())
