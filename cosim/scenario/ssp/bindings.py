"""The parameter bindings of an SSP, as start values of its FMUs."""

import math
from collections import defaultdict
from collections.abc import Iterator

from cosim.fmi.archive import Element
from cosim.fmi.model_description import number
from cosim.inputs.error_list import ErrorList
from cosim.scenario.ssp.connections import Circuit, Pin, spelled
from cosim.scenario.ssp.files import Place
from cosim.scenario.ssp.transform import Transform
from cosim.scenario.ssp.tree import Address, Tree


def bind(tree: Tree, circuit: Circuit, problems: ErrorList) -> None:
    """A later binding prevails over an earlier one, and an outer over an inner."""
    for address, element, place in tree.elements:
        for binding in element.iterfind("ParameterBindings/ParameterBinding"):
            with problems.at(f"a parameter binding of {'.'.join(address) or 'the system'}"):
                unknown = [*_apply(binding, address, place, circuit)]
                if unknown:  # The standard allows this, so that one set can serve many systems.
                    more = f" and {len(unknown) - 5} more" if unknown[5:] else ""
                    problems.warn(
                        f"{'.'.join(address) or 'the system'} has no variable for the "
                        f"parameters {', '.join(unknown[:5])}{more}, which are ignored"
                    )


def _apply(binding: Element, address: Address, place: Place, circuit: Circuit) -> Iterator[str]:
    """Yields the names that match nothing."""

    def content(element: Element, inline: str, tag: str) -> tuple[Element, Place]:
        if uri := element.get("source"):
            own = element.get("sourceBase") == "component"
            root, where = (circuit.tree.folders.get(address, place) if own else place).open(uri)
        else:
            root, where = element.find(inline), place
        if root is None or root.tag != tag:
            raise ValueError(f"expected a {tag}, in it or in its source")
        return root, where.with_units(root)

    values, where = content(binding, "ParameterValues/*", "ParameterSet")
    entries = defaultdict(list)
    mapped = binding.findall("ParameterMapping")  # With one, what it does not list is not applied.
    for mapping in mapped:
        for entry in content(mapping, "*", "ParameterMapping")[0].iterfind("MappingEntry"):
            entries[entry.get("source")].append(entry)
    measures = where.measures
    for parameter in values.iterfind("Parameters/Parameter"):
        name = binding.get("prefix", "") + parameter.get("name", "")
        typed = next((child for child in parameter if child.tag != "Annotations"), None)
        if typed is None:
            raise ValueError(f'the parameter "{name}" has no value')
        for entry in entries[name] if mapped else [None]:
            target = name if entry is None else entry.get("target", "")
            pins = [*_pins(target, address, circuit)]
            for pin in pins:
                try:
                    given = Transform(measures[typed.get("unit")]).through(
                        entry, circuit.measure(pin)
                    )
                    ends = [(pin, given)] if circuit.variable(pin) else circuit.reached(pin, given)
                    for end, transform in ends:
                        if end == pin or circuit.receives(end):  # Not what feeds a connector.
                            _set(end, typed, transform, circuit)
                except ValueError as error:
                    raise ValueError(f"{spelled(pin)}: {error}") from None
            if not pins:
                yield target


def _pins(name: str, address: Address, circuit: Circuit) -> Iterator[Pin]:
    """Names of elements and of variables may hold dots themselves."""
    for inner in dict.fromkeys(each for each, _, _ in circuit.tree.elements):
        prefix = "".join(f"{part}." for part in inner[len(address) :])
        if inner[: len(address)] == address and name.startswith(prefix):
            pin = (inner, name.removeprefix(prefix))
            if circuit.variable(pin) if inner in circuit.tree.leaves else pin in circuit.measures:
                yield pin


def _set(pin: Pin, typed: Element, transform: Transform, circuit: Circuit) -> None:
    variable = circuit.variable(pin)
    assert variable
    if not variable.settable:  # Some tools list the value of every variable.
        circuit.problems.warn(f"{spelled(pin)} is computed by its FMU, so its binding is ignored")
        return
    words = [child.get("value", "") for child in typed.iterfind("Value")] or [
        typed.get("value", "")
    ]
    if variable.dimensions and variable.type not in ("String", "Binary"):
        words = " ".join(words).split()
    if variable.type.startswith("Float"):
        numbers = [transform.gain * number(word) + transform.offset for word in words]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(f'got "{" ".join(words)[:60]}", expected a finite number')
        words = [f"{value!r} {variable.unit.name}".strip() for value in numbers]
    elif variable.type not in ("String", "Binary"):
        words = [*map(transform.mapped, words)]
    circuit.tree.leaves[pin[0]].starts[variable.name] = words if variable.dimensions else words[0]
