"""Specifies the FMU of one assembly, which is a small plant with a boundary source on each port."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace

from cosim.component.base import declarations
from cosim.equations import reference_page
from cosim.exporting.boundary import add_boundary_source
from cosim.exporting.first_values import first_values
from cosim.exporting.from_plant import check_equations, takes_flow_at
from cosim.exporting.lone_plant import chosen_sides, set_starts
from cosim.exporting.specification import (
    ExportedVariable,
    ExportSpec,
    Role,
    component_variable,
    time_variable,
)
from cosim.registry.model_files import short_name
from cosim.scenario import paths
from cosim.system.plant import Plant
from cosim.system.signals import Signal


def assembly_spec(
    name: str, whole: Plant, port_values: Mapping[str, object], chosen: Sequence[str]
) -> ExportSpec:
    """The FMU's parameters are those of the parts, which were made from the assembly's keys."""
    ((own_name, assembly),) = whole.origin.assemblies.items()
    check_equations(whole, whole.components)
    port_of = {node: port for port, node in assembly.nodes.items()}
    nodes = [replace(node, name=port_of.get(node.name, node.name)) for node in whole.nodes]
    plant = whole = replace(whole, nodes=nodes)

    is_single_phase = any(node.line for node in nodes if node.name in assembly.nodes)
    declared = declarations(assembly.model_class)
    variables: dict[Role, list[ExportedVariable]] = {"input": [], "output": []}
    for key, (role, signal) in _own_signals(whole, own_name).items():
        variable = component_variable(whole, key, role, signal)
        doc = getattr(declared.get(key), "doc", variable.doc)
        own = whole.traces[signal.component].variant.variables[signal.variable]
        if is_single_phase and own.name != own.owner and own.unit == "A":
            doc = "Current in a winding of the three-phase part inside, and not in the two wires"
        variables[role].append(replace(variable, doc=doc))
    ports = {node.name: node.kind for node in nodes if node.name in assembly.nodes}
    sides = chosen_sides(ports, chosen, name)
    for node in (node for node in nodes if node.name in ports):
        takes_flow = sides[node.name] if node.name in sides else takes_flow_at(whole, node)
        plant, inputs, outputs = add_boundary_source(plant, node, takes_flow)
        for role, signals in zip(variables, (inputs, outputs), strict=True):
            for key, signal in signals.items():
                is_flow = paths.split(key).name in node.kind.flow_names
                doc = "Into the port" if is_flow else "At the port"
                variable = component_variable(plant, key, role, signal)
                variables[role].append(replace(variable, doc=doc, ramped=role == "input"))
    given = [
        f"{component}.{port}.{effort}"
        for node in nodes
        for effort in node.kind.effort_names
        for component, port in node.ports
        if any(v.name == f"{node.name}.{effort}" for v in variables["input"])
    ]
    listed = [*variables["input"], *variables["output"]]
    listed[:0] = [*first_values(whole, given, [v.name for v in listed]), *_parameters(whole)]
    set_starts(listed, port_values, name)
    return ExportSpec(
        short_name(name),
        reference_page.summary(assembly.model_class),
        inspect.getdoc(assembly.model_class) or "",
        plant,
        whole,
        [time_variable(0), *listed],
        ports=ports,
    )


def _parameters(plant: Plant) -> list[ExportedVariable]:
    """Each has the path that `--set` takes within the assembly, such as `machine.xd`."""
    return [
        component_variable(
            plant,
            paths.split(f"{plant.label(part)}.{v.name}").name,
            "parameter",
            Signal(part, v.name, v.unit),
        )
        for part, trace in plant.traces.items()
        if part not in plant.origin.added_meters
        for v in trace.having("parameter")
        if v.public and v.name in trace.used
    ]


def _own_signals(plant: Plant, name: str) -> dict[str, tuple[Role, Signal]]:
    """The assembly's inputs and outputs, and those of its first part that it passes on."""
    trace = plant.traces[name]
    signals = dict(plant.origin.assemblies[name].signals)
    for v in trace.variant.variables.values():
        is_offered = v.role in ("unknown", "sampled") or (
            v.role == "input" and v.name in trace.used
        )
        signal = Signal(name, v.name, v.unit)
        if v.public and is_offered and plant.written_path(signal) == signal.path:
            signals.setdefault(signal.path, signal)
    driven = {connection.target.path for connection in plant.connections}
    found: dict[str, tuple[Role, Signal]] = {}
    for path, signal in signals.items():
        role = plant.traces[signal.component].variant.variables[signal.variable].role
        is_input = role == "input" and signal.path not in driven
        found[paths.split(path).name] = "input" if is_input else "output", signal
    return found
