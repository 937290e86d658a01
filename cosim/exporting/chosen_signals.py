"""Finds the variables that `--input`, `--output` and `--parameter` name."""

import contextlib
from collections.abc import Collection, Iterator
from typing import NamedTuple

from cosim.component.base import declarations
from cosim.component.declarations import Input
from cosim.component.validation import settings
from cosim.equations.variant import Role
from cosim.errors import nearest
from cosim.exporting.boundary import live_conductors
from cosim.exporting.container.inner_fmus import inner_fmus
from cosim.exporting.container.variables import offered_signals
from cosim.scenario import paths
from cosim.system.plant import Plant
from cosim.system.signals import Signal


class _Name(NamedTuple):
    path: str
    group: str
    """The path that stands for all the variable's phases or elements."""


def chosen_signals(plant: Plant, path: str, roles: Collection[Role]) -> dict[str, Signal]:
    """What `path` names: a variable, its phases or elements, or all of a component or a node.

    The keys are the names that the FMU gives them. Raises ValueError with the remedy.
    """
    _refuse_key_of_assembly(plant, path, roles)
    found, known = {}, set()
    for signal, names in _available(plant, roles):
        known.add(names[0].group)
        if own := [n.path for n in names if path in n or _is_owner(plant, path, signal, n)]:
            found[own[0]] = signal
    if found := found or _other_signals(plant, path, roles):
        return found
    component, name = paths.split(path)
    declared = plant.traces[component].variant.elements(name) if component in plant.traces else []
    fixed = {each for s, whole in offered_signals(plant, ["parameter"]) for each in (s.path, whole)}
    is_fixed = path in fixed or (declared and declared[0].role == "parameter")
    if is_fixed and "parameter" not in roles:
        raise ValueError("is fixed for the whole run; choose it with --parameter")
    fmu = inner_fmus(plant).get(component)
    if fmu and (v := fmu.description.variables.get(name)) and v.settable and "parameter" in roles:
        raise ValueError("can be given a value only at export; give it with --set")
    raise ValueError(
        f"there is no variable of that name that this option can take; {nearest(path, known)}"
    )


def _available(plant: Plant, roles: Collection[Role]) -> Iterator[tuple[Signal, list[_Name]]]:
    """Each signal with its names. A part's parameter has only the path that `--set` takes."""
    for component, trace in plant.traces.items():
        for v in trace.variant.variables.values():
            is_setting = v.role in ("parameter", "input")
            acts = v.name in trace.used and component not in plant.origin.added_meters
            if not v.public or v.name in trace.unused_lines or v.role not in roles:
                continue
            if is_setting and not acts:
                continue
            signal, suffix = Signal(component, v.name, v.unit), v.name.removeprefix(v.owner)
            own = [plant.written_path(signal)] * (v.role != "parameter")
            own.append(f"{plant.label(component)}.{v.name}")
            yield signal, [_Name(each, each.removesuffix(suffix)) for each in own]
    for signal, whole in offered_signals(plant, roles):
        yield signal, [_Name(signal.path, whole)]
    for node in plant.nodes if "effort" in roles else ():
        component, port = min(node.ports, key=lambda port: plant.components[port[0]].every)
        for effort in (node.kind.effort_names[k] for k in live_conductors(plant, node)):
            name = _Name(f"{node.name}.{effort}", f"{node.name}.{effort.partition('_')[0]}")
            yield Signal(component, f"{port}.{effort}", node.kind.effort_unit), [name]


def _is_owner(plant: Plant, path: str, signal: Signal, name: _Name) -> bool:
    """Whether `path` is the component, the assembly, the part or the node that has the variable."""
    is_part = f"{plant.label(signal.component)}.".startswith(f"{path}.")
    return name.path.startswith(f"{path}.") and (is_part or "." not in path)


def _other_signals(plant: Plant, path: str, roles: Collection[Role]) -> dict[str, Signal]:
    """Any other path that a scenario can record, such as a reading that a node's meter makes."""
    with contextlib.suppress(ValueError):
        signals = plant.origin.names.readable(path) if plant.origin.names else []
        if "unknown" in roles and all(signal.component in plant.components for signal in signals):
            return {path + _element_suffix(s) * bool(signals[1:]): s for s in signals}
    return {}


def _element_suffix(signal: Signal) -> str:
    """Such as "_a" or "[2]"."""
    name = signal.variable
    return name.removeprefix(paths.without_index(name)) or name[-2:]


def _refuse_key_of_assembly(plant: Plant, path: str, roles: Collection[Role]) -> None:
    """An FMU holds only the parts, so a later change of the assembly's key could not act."""
    owner, key = paths.split_last(path)
    assembly = plant.origin.assemblies.get(name := paths.split(path).owner)
    spec = assembly and {name: assembly, **assembly.inner}.get(owner)
    if not assembly or not spec or key not in settings(spec.model_class):
        return
    if not isinstance(declarations(spec.model_class)[key], Input):
        labels = {label: plant.traces.get(part) for label, part in assembly.parts.items()}
        alike = [f"{k}.{key}" for k, trace in labels.items() if trace and key in trace.used]
        other = f", or choose a parameter of one of its parts, such as {alike[0]}" if alike else ""
        raise ValueError(
            f'is a key of the assembly "{spec.model}", from which its parts are worked out before '
            f"the export, so the FMU cannot change it; give it with --set"
            + other
            * ("parameter" in roles)
        )
