"""The variables of an export that stand for those of its inner FMUs, or for an SSP's connectors."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from cosim.equations.variant import Role as ModelRole
from cosim.exporting.container.inner_fmus import inner_fmus
from cosim.exporting.specification import ExportedVariable, Role
from cosim.fmi.import_settings import ImportSettings, Value
from cosim.fmi.model_description import INTEGERS, FmuVariable
from cosim.scenario.components.fmu_start_values import declared_starts
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal, SignalType, underlying

_SMALL_INTEGERS = ("Int8", "UInt8", "Int16", "UInt16", "Int32")


def offered_signals(plant: Plant, roles: Collection[ModelRole]) -> Iterator[tuple[Signal, str]]:
    """Each variable of an inner FMU that has one of the `roles`, and the path of all its elements.

    A structural parameter has none, since the sizes of arrays are fixed at export.
    """
    for component, settings in inner_fmus(plant).items():
        on_ports = {settings.scalars[c.input].variable.name for c in settings.conductors}
        for name, scalar in settings.scalars.items():
            v = scalar.variable
            if v.type != "Binary" and _role(v, on_ports) in roles:
                whole = v.name if name.startswith(v.name) else re.sub(r"_[abc]$", "", name)
                yield Signal(component, name, v.unit.si, _kind(v)), f"{component}.{whole}"


def inner_variable(
    plant: Plant, name: str, role: Role, signal: Signal, *, as_real: bool = False
) -> ExportedVariable:
    """The export's variable for `signal`. It keeps its type as far as FMI 2 and 3 both have it."""
    own = underlying(signal)
    settings = inner_fmus(plant)[own.component]
    scalar = settings.scalars[own.variable]
    v = scalar.variable
    items = ", ".join(f"{number} = {item}" for item, number in v.items.items())
    doc = f"{v.description} ({items})" if v.description and items else v.description or items
    variable = ExportedVariable(name, role, signal.unit, doc, signal)
    if signal.kind == "text":
        variable.type = "String"
    elif signal.kind == "whole" and not as_real:
        variable.boolean = v.type == "Boolean" and signal == own
        if v.clock and role == "output":
            variable.boolean = False  # It counts the ticks.
        is_small = v.type in (*_SMALL_INTEGERS, "Boolean") or v.items
        variable.type = "Integer" if is_small and not variable.boolean else None
    if role == "output":
        return variable
    first = start_values(settings, v.name, len(scalar.siblings))[scalar.element]
    if isinstance(first, str | bytes):
        variable.text = first if isinstance(first, str) else first.decode(errors="replace")
        return variable
    variable.start = first * scalar.factor + scalar.offset
    low, high = v.bounds
    limits = (min(v.items.values()), max(v.items.values())) if v.items else INTEGERS.get(v.type)
    if limits and (v.items or v.type != "Int32"):
        low, high = max(low, limits[0]), min(high, limits[1])
    low, high = sorted(bound * scalar.factor + scalar.offset for bound in (low, high))
    if low <= variable.start <= high and not variable.boolean:
        bounds = {"ge": low, "le": high}
        variable.bounds = {key: bound for key, bound in bounds.items() if abs(bound) < 1e300}
    return variable


def connector_variable(
    plant: Plant, name: str, role: Role, connections: Sequence[Connection]
) -> ExportedVariable:
    """The variable for a connector of an SSP's system, from which `connections` lead to FMUs."""
    last = connections[-1]
    variable = inner_variable(plant, name, role, last.target)
    variable.unit, variable.routes, variable.bounds = last.source.unit, connections, {}
    for each in connections:  # A value has reached each target, and is worked back from one.
        start = inner_variable(plant, name, role, each.target).start
        mapped = [before for before, _ in each.pairs if each.transform(before) == start]
        if mapped or each.gain:
            variable.start = mapped[0] if mapped else (start - each.offset) / each.gain
            break
    if any(each.transform(variable.start) != variable.start or each.pairs for each in connections):
        variable.type = "Integer" if variable.boolean else variable.type
        variable.boolean = False
    return variable


def settable_connectors(plant: Plant) -> dict[str, Role]:
    """The inputs and parameters of an SSP's top system.

    An input that leads to a fixed parameter becomes a parameter.
    """
    fmus, found = inner_fmus(plant), dict[str, Role]()
    for name, kind in plant.origin.outer_connectors.items():
        targets = [each.target for each in plant.origin.connectors[name]]
        if targets and all(t.component in fmus and t.kind != "binary" for t in targets):
            roles = {_role(fmus[t.component].scalars[t.variable].variable, ()) for t in targets}
            if roles <= {"input", "parameter"}:
                found[name] = "input" if (kind, roles) == ("input", {"input"}) else "parameter"
    return found


def with_text_starts(plant: Plant, variables: Sequence[ExportedVariable]) -> Plant:
    """Give each string variable the number of its start value, in the plant's table of texts."""
    numbers = {text: number for number, text in enumerate(plant.texts)}
    for variable in variables:
        if variable.type == "String":
            variable.start = numbers.setdefault(variable.text.encode(), len(numbers))
    return replace(plant, texts=[*numbers])


def start_values(settings: ImportSettings, name: str, size: int) -> list[Value]:
    """Those that the scenario gives a variable, or else those of its model description."""
    return settings.starts.get(name) or declared_starts(settings.description.variables[name], size)


def without_binaries(outputs: Mapping[str, Signal], warnings: list[str]) -> dict[str, Signal]:
    if left_out := [name for name, signal in outputs.items() if signal.kind == "binary"]:
        warnings.append(f"an export has no binary variables, so it lacks {', '.join(left_out[:6])}")
    return {name: signal for name, signal in outputs.items() if name not in left_out}


def _role(v: FmuVariable, on_ports: Collection[str]) -> ModelRole | None:
    if v.clock and not v.is_trigger:
        return "unknown"
    if v.name in on_ports or v.causality in ("output", "local", "calculatedParameter"):
        return "unknown"
    if v.causality == "parameter":
        return "input" if v.variability == "tunable" else "parameter"
    return "input" if v.causality == "input" else None


def _kind(v: FmuVariable) -> SignalType:
    if v.type.startswith("Float"):
        return "continuous" if v.continuous else "discrete"
    return "text" if v.type == "String" else "whole"
