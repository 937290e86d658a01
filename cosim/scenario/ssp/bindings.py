"""Turns the parameter bindings of an SSP into start values of its FMUs."""

import math
from collections import defaultdict
from collections.abc import Iterator

from cosim.fmi.archive import Element
from cosim.fmi.model_description import number
from cosim.inputs.error_list import ErrorList
from cosim.scenario.ssp.connections import ConnectionResolver, ConnectorId, dotted
from cosim.scenario.ssp.files import Location
from cosim.scenario.ssp.transform import Transform
from cosim.scenario.ssp.tree import Address, SystemTree


def bind(tree: SystemTree, resolver: ConnectionResolver, problems: ErrorList) -> None:
    """A later binding overrides an earlier one, and an outer binding overrides an inner one."""
    for address, element, location in tree.elements:
        for binding in element.iterfind("ParameterBindings/ParameterBinding"):
            with problems.at(f"a parameter binding of {'.'.join(address) or 'the system'}"):
                unknown = [*_apply(binding, address, location, resolver)]
                if unknown:  # The standard allows this, so that one set can serve many systems.
                    more = f" and {len(unknown) - 5} more" if unknown[5:] else ""
                    problems.warn(
                        f"{'.'.join(address) or 'the system'} has no variable for the "
                        f"parameters {', '.join(unknown[:5])}{more}, which are ignored"
                    )


def _apply(
    binding: Element, address: Address, location: Location, resolver: ConnectionResolver
) -> Iterator[str]:
    """Apply one binding, and yield the names of its parameters that match no variable."""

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
        for entry in entries[name] if mapped else [None]:
            target = name if entry is None else entry.get("target", "")
            connectors = [*_connectors(target, address, resolver)]
            for connector in connectors:
                try:
                    given = Transform(definitions[typed.get("unit")]).through(
                        entry, resolver.unit(connector)
                    )
                    ends = (
                        [(connector, given)]
                        if resolver.variable(connector)
                        else resolver.reached(connector, given)
                    )
                    for end, transform in ends:
                        if end == connector or resolver.receives(end):  # Never an output.
                            _set(end, typed, transform, resolver)
                except ValueError as error:
                    raise ValueError(f"{dotted(connector)}: {error}") from None
            if not connectors:
                yield target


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


def _set(
    connector: ConnectorId, typed: Element, transform: Transform, resolver: ConnectionResolver
) -> None:
    variable = resolver.variable(connector)
    assert variable
    if not variable.settable:  # Some tools list the value of every variable.
        resolver.problems.warn(
            f"{dotted(connector)} is computed by its FMU, so its binding is ignored"
        )
        return
    texts = [child.get("value", "") for child in typed.iterfind("Value")] or [
        typed.get("value", "")
    ]
    if variable.dimensions and variable.type not in ("String", "Binary"):
        texts = " ".join(texts).split()
    if variable.type.startswith("Float"):
        numbers = [transform.gain * number(text) + transform.offset for text in texts]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(f'got "{" ".join(texts)[:60]}", expected a finite number')
        texts = [f"{value!r} {variable.unit.name}".strip() for value in numbers]
    elif variable.type not in ("String", "Binary"):
        texts = [*map(transform.mapped, texts)]
    resolver.tree.fmus[connector[0]].starts[variable.name] = (
        texts if variable.dimensions else texts[0]
    )
