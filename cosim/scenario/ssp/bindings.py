"""Turns the parameter bindings of an SSP into start values of its FMUs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from cosim.fmi.archive import Element
from cosim.fmi.model_description import number
from cosim.fmi.unit_definitions import UnitDefinition, UnitDefinitions, named
from cosim.inputs.error_list import ErrorList
from cosim.scenario.ssp.connections import ConnectionResolver, ConnectorId, dotted
from cosim.scenario.ssp.files import Location
from cosim.scenario.ssp.transform import Transform
from cosim.scenario.ssp.tree import Address, SystemTree


@dataclass(frozen=True)
class _Bound:
    """The value that a binding gives to a connector."""

    texts: list[str]
    transform: Transform
    system: Address
    """The element that has the binding."""


def bind(tree: SystemTree, resolver: ConnectionResolver, problems: ErrorList) -> None:
    """A later binding overrides an earlier one, and an outer binding overrides an inner one.

    A connection then carries its connector's value on, over whatever is bound further along it.
    """
    bound: dict[ConnectorId, _Bound] = {}
    for address, element, location in tree.elements:
        for binding in element.iterfind("ParameterBindings/ParameterBinding"):
            with problems.at(_place(address)):
                unknown = [*_read(binding, address, location, resolver, bound)]
                if unknown:  # The standard allows this, so that one set can serve many systems.
                    more = f" and {len(unknown) - 5} more" if unknown[5:] else ""
                    problems.warn(
                        f"{'.'.join(address) or 'the system'} has no variable for the "
                        f"parameters {', '.join(unknown[:5])}{more}, which are ignored"
                    )
    reach = {
        connector: [] if connector[0] in tree.fmus else [*resolver.reached(connector, b.transform)]
        for connector, b in bound.items()
    }
    for connector in sorted(bound, key=lambda each: len(reach[each])):
        own = bound[connector]
        with problems.at(f"{_place(own.system)}: {dotted(connector)}"):
            if connector[0] in tree.fmus:
                give(connector, own.texts, own.transform, resolver)
            for end, transform in reach[connector]:
                if resolver.receives(end):
                    give(end, own.texts, transform, resolver)
                other = bound.get(end)
                if other and len(other.system) <= len(own.system) and other.texts != own.texts:
                    problems.warn(
                        f"{dotted(end)} is connected to {dotted(connector)} and takes its value, "
                        "so its own binding is ignored"
                    )


def _place(address: Address) -> str:
    return f"a parameter binding of {'.'.join(address) or 'the system'}"


def _read(
    binding: Element,
    address: Address,
    location: Location,
    resolver: ConnectionResolver,
    bound: dict[ConnectorId, _Bound],
) -> Iterator[str]:
    """Add one binding to `bound`, and yield the names of its parameters that match no variable."""

    def content(element: Element, inline: str, tag: str) -> tuple[Element, Location]:
        if uri := element.get("source"):
            own = element.get("sourceBase") == "component"
            root, where = (resolver.tree.folders.get(address, location) if own else location).open(
                uri
            )
        else:
            root, where = element.find(inline), location
        if root is None or root.tag != tag:
            raise ValueError(f"expected a {tag}, in it or in its source")
        return root, where.with_units(root)

    values, where = content(binding, "ParameterValues/*", "ParameterSet")
    entries = defaultdict(list)
    mapped = binding.findall("ParameterMapping")  # Only what a mapping lists is applied.
    for mapping in mapped:
        for entry in content(mapping, "*", "ParameterMapping")[0].iterfind("MappingEntry"):
            entries[entry.get("source")].append(entry)
    definitions = where.unit_definitions
    for parameter in values.iterfind("Parameters/Parameter"):
        name = binding.get("prefix", "") + parameter.get("name", "")
        typed = next((child for child in parameter if child.tag != "Annotations"), None)
        if typed is None:
            raise ValueError(f'the parameter "{name}" has no value')
        texts = [child.get("value", "") for child in typed.iterfind("Value")]
        for entry in entries[name] if mapped else [None]:
            target = name if entry is None else entry.get("target", "")
            connectors = [*_connectors(target, address, resolver)]
            for connector in connectors:
                try:
                    unit = _unit(definitions, typed.get("unit"), connector, resolver)
                    given = Transform(unit).through(entry, resolver.unit(connector))
                except ValueError as error:
                    raise ValueError(f"{dotted(connector)}: {error}") from None
                bound[connector] = _Bound(texts or [typed.get("value", "")], given, address)
            if not connectors:
                yield target


def _unit(
    definitions: UnitDefinitions,
    name: str | None,
    connector: ConnectorId,
    resolver: ConnectionResolver,
) -> UnitDefinition:
    """The unit of a parameter's value. Some tools write it in brackets, or define it wrongly."""
    unit, own = definitions[name], resolver.unit(connector)
    if not (name and own.si) or unit.si == own.si:
        return unit
    if unit.si == name and not named(name):  # Nothing defines it.
        unit = definitions[name := name.strip("[]")]
    if name == own.name:
        return own
    if unit.si == name and not named(name):
        resolver.problems.warn(
            f'a parameter set does not define its unit "{name}", so values in it are taken to be '
            f"in {own.name}, as {dotted(connector)} is"
        )
        return own
    return unit


def _connectors(name: str, address: Address, resolver: ConnectionResolver) -> Iterator[ConnectorId]:
    """The connectors that `name` may mean, given that names of elements may contain dots."""
    for inner in dict.fromkeys(each for each, _, _ in resolver.tree.elements):
        prefix = "".join(f"{part}." for part in inner[len(address) :])
        if inner[: len(address)] == address and name.startswith(prefix):
            connector = (inner, name.removeprefix(prefix))
            if (
                resolver.variable(connector)
                if inner in resolver.tree.fmus
                else connector in resolver.units
            ):
                yield connector


def give(
    connector: ConnectorId,
    texts: list[str],
    transform: Transform,
    resolver: ConnectionResolver,
    index: str = "",
) -> None:
    """Make `texts` the start value of an FMU's variable, or of its element at `index`."""
    variable = resolver.variable(connector)
    assert variable
    if not variable.settable:  # Some tools list the value of every variable.
        resolver.problems.warn(
            f"{dotted(connector)} is computed by its FMU, so its binding is ignored"
        )
        return
    if variable.dimensions and variable.type not in ("String", "Binary"):
        texts = " ".join(texts).split()
    if variable.type.startswith("Float"):
        numbers = [transform.gain * number(text) + transform.offset for text in texts]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(f'got "{" ".join(texts)[:60]}", expected a finite number')
        texts = [f"{value!r} {variable.unit.name}".strip() for value in numbers]
    elif variable.type not in ("String", "Binary"):
        texts = [*map(transform.mapped, texts)]
    resolver.tree.fmus[connector[0]].starts[variable.name + index] = (
        texts if variable.dimensions else texts[0]
    )
