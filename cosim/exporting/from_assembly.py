"""Specifies the FMU of one assembly, which is a small plant with a boundary source on each port."""

import inspect
from collections.abc import Mapping
from dataclasses import replace

from cosim.component.base import declarations
from cosim.equations import reference_page
from cosim.exporting.boundary import add_boundary_source
from cosim.exporting.from_plant import check_equations, takes_flow_at
from cosim.exporting.lone_plant import set_port_starts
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


def assembly_spec(name: str, whole: Plant, port_values: Mapping[str, object]) -> ExportSpec:
    """The FMU has no parameters, since the assembly's keys were used up in making its parts."""
    ((own_name, assembly),) = whole.origin.assemblies.items()
    check_equations(whole, whole.components)
    port_of = {node: port for port, node in assembly.nodes.items()}
    nodes = [replace(node, name=port_of.get(node.name, node.name)) for node in whole.nodes]
    plant = whole = replace(whole, nodes=nodes)

    declared = declarations(assembly.model_class)
    variables: dict[Role, list[ExportedVariable]] = {"input": [], "output": []}
    for key, (role, signal) in _own_signals(whole, own_name).items():
        variable = component_variable(whole, key, role, signal)
        variables[role].append(
            replace(variable, doc=getattr(declared.get(key), "doc", variable.doc))
        )
    for node in (node for node in nodes if node.name in assembly.nodes):
        plant, inputs, outputs = add_boundary_source(plant, node, takes_flow_at(whole, node))
        for role, signals in zip(variables, (inputs, outputs), strict=True):
            for key, signal in signals.items():
                is_flow = paths.split(key).name in node.kind.flow_names
                doc = "Into the port" if is_flow else "At the port"
                variable = component_variable(plant, key, role, signal)
                variables[role].append(replace(variable, doc=doc, ramped=role == "input"))
    set_port_starts(variables["input"], port_values, name)
    return ExportSpec(
        short_name(name),
        reference_page.summary(assembly.model_class),
        inspect.getdoc(assembly.model_class) or "",
        plant,
        whole,
        [time_variable(0), *variables["input"], *variables["output"]],
        ports={node.name: node.kind for node in nodes if node.name in assembly.nodes},
    )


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
