"""Specifies the FMU of a single model."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cosim.equations import reference_page
from cosim.equations.index_reduction import Causality, choose_causality
from cosim.errors import InputError
from cosim.exporting.boundary import add_boundary_source
from cosim.exporting.from_assembly import assembly_spec
from cosim.exporting.from_plant import check_equations
from cosim.exporting.lone_plant import plant_of, set_port_starts
from cosim.exporting.specification import (
    ExportedVariable,
    ExportSpec,
    component_variable,
    time_variable,
)
from cosim.registry.model_files import short_name
from cosim.registry.plugins import Registry
from cosim.system.plant import Node
from cosim.system.signals import Signal

_PORT_DOCS = {"effort": "At the port", "flow": "Into the port"}


def model_spec(name: str, overrides: Mapping[str, object], registry: Registry) -> ExportSpec:
    """Every port becomes inputs and outputs of the FMU, even an optional port."""
    whole, port_values = plant_of(name, overrides, registry)
    if whole.origin.assemblies:
        return assembly_spec(name, whole, port_values)
    ((component_name, component),) = whole.components.items()
    check_equations(whole, [component_name])
    trace = whole.traces[component_name]
    try:
        causality = choose_causality(trace, component.values)
    except ValueError as error:
        raise InputError(f"{name}: {error}; export it within a group or a scenario") from None
    equations, declared = causality.equations, trace.variant.variables

    def variable(key: str, role: Any, signal: Signal | None = None) -> ExportedVariable:
        exported = component_variable(
            whole, key, role, Signal(component_name, key, declared[key].unit)
        )
        doc = _PORT_DOCS.get(declared[key].role, exported.doc)
        symbol = (equations.outputs if role == "output" else trace.symbols | equations.given)[key]
        return replace(exported, doc=doc, signal=signal or exported.signal, symbol=symbol)

    step = ExportedVariable(
        "solver.step", "solver_step", "s", "Longest step within a co-simulation step"
    )
    variables = [replace(time_variable(0), symbol=trace.time)]
    variables.append(replace(step, start=whole.experiment.step, bounds={"gt": 0}))
    used = trace.used - {*equations.zeros}
    for role in ("parameter", "input"):
        variables += (variable(v.name, role) for v in trace.having(role) if v.name in used)
    plant = whole
    for port, kind in component.ports.items():
        node = Node(port, kind, [(component_name, port)])
        plant = replace(plant, nodes=[node if n.ports == node.ports else n for n in plant.nodes])
        plant, inputs, _ = add_boundary_source(plant, node, port in equations.takes_flow)
        variables += (variable(key, "input", signal) for key, signal in inputs.items())
    set_port_starts(variables, port_values, name)
    if not causality.ode:  # A switch that closes may put a port's input under der().
        for each in variables:
            each.ramped = each.name in equations.differentiated() | equations.given.keys()

    states, derivatives = _states(causality, component_name)
    variables += [*states, *(variable(key, "output") for key in equations.outputs), *derivatives]
    known = [v for v in variables if v.role in ("input", "state") and v.symbol is not None]
    for each in variables:
        if each.role in ("output", "derivative"):
            sources = causality.sources(each.symbol)
            each.depends_on = [v.name for v in known if v.symbol.name() in sources]  # type: ignore[union-attr]
    model = trace.variant.model
    manual = inspect.getdoc(model) or ""
    summary, ports = reference_page.summary(model), component.ports
    return ExportSpec(short_name(name), summary, manual, plant, whole, variables, causality, ports)


def _states(
    causality: Causality, component_name: str
) -> tuple[list[ExportedVariable], list[ExportedVariable]]:
    """The states of model exchange, and their derivatives."""
    states, derivatives, trace = [], [], causality.equations.trace
    for (k, symbol), derivative in (
        zip(causality.ode.states.items(), causality.ode.rates, strict=True) if causality.ode else ()
    ):
        differentiated = trace.operators.derivatives[k][1]
        declared = (
            trace.variant.variables.get(differentiated.name())
            if differentiated.is_symbolic()
            else None
        )
        name = f"state.{declared.name.lstrip('_') if declared else k + 1}"
        unit, doc = (declared.unit, declared.declaration.doc) if declared else ("", "")
        signal = Signal(component_name, name, unit)
        states.append(
            ExportedVariable(name, "state", unit, doc, signal, state_index=k, symbol=symbol)
        )
        derivatives.append(
            ExportedVariable(
                f"der({name})", "derivative", "", "", signal, state_index=k, symbol=derivative
            )
        )
    return states, derivatives
