"""Specifies the FMU of a single model."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cosim.equations import reference_page
from cosim.equations.index_reduction import Causality, choose_causality
from cosim.equations.symbols import column, names_in
from cosim.equations.tracing import Trace
from cosim.errors import InputError
from cosim.exporting.boundary import add_boundary_source
from cosim.exporting.first_values import first_values
from cosim.exporting.from_assembly import assembly_spec
from cosim.exporting.from_plant import check_equations
from cosim.exporting.lone_plant import chosen_sides, plant_of, set_starts
from cosim.exporting.model_exchange.hybrid_ode import HybridOde, hybrid_ode
from cosim.exporting.model_exchange.samples import NoOde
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
_INDICATOR_DOC = "In model exchange, it changes sign at an event"


def model_spec(
    name: str, overrides: Mapping[str, object], registry: Registry, inputs: Sequence[str] = ()
) -> ExportSpec:
    """Every port becomes inputs and outputs of the FMU, even an optional port.

    `inputs` may name the effort or the flow of a port, to make that its input.
    """
    whole, port_values = plant_of(name, overrides, registry)
    if whole.origin.assemblies:
        return assembly_spec(name, whole, port_values, inputs)
    ((component_name, component),) = whole.components.items()
    check_equations(whole, [component_name])
    trace = whole.traces[component_name]
    takes_flow = chosen_sides(component.ports, inputs, name)
    try:
        causality = choose_causality(trace, component.values, takes_flow)
    except ValueError as error:
        if inputs:
            raise InputError(
                f"{name}: --input {', '.join(inputs)}: the model sets that itself, so it cannot "
                "be an input; leave the option out"
            ) from None
        raise InputError(f"{name}: {error}; export it within a group or a scenario") from None
    equations, declared = causality.equations, trace.variant.variables
    try:
        ode, why_no_ode = hybrid_ode(causality, component.values, whole.experiment.step), ""
    except NoOde as reason:
        ode, why_no_ode = None, str(reason)
    outputs = ode.outputs if ode else equations.outputs

    def variable(key: str, role: Any, signal: Signal | None = None) -> ExportedVariable:
        exported = component_variable(
            whole, key, role, Signal(component_name, key, declared[key].unit)
        )
        doc = _PORT_DOCS.get(declared[key].role, exported.doc)
        symbol = (outputs if role == "output" else trace.symbols | equations.given)[key]
        return replace(exported, doc=doc, signal=signal or exported.signal, symbol=symbol)

    step = ExportedVariable(
        "solver.step", "solver_step", "s", "Longest step within a co-simulation step"
    )
    variables = [replace(time_variable(0), symbol=trace.time)]
    variables.append(replace(step, start=whole.experiment.step, bounds={"gt": 0}))
    given = [f"{component_name}.{key}" for key in equations.given]
    variables += first_values(whole, given, declared)
    used = trace.used - {*equations.zeros}
    for role in ("parameter", "input"):
        variables += (variable(v.name, role) for v in trace.having(role) if v.name in used)
    tunable = _tunable(trace)
    for each in variables:
        each.tunable = each.role == "parameter" and each.name in tunable
    plant = whole
    for port, kind in component.ports.items():
        node = Node(port, kind, [(component_name, port)])
        plant = replace(plant, nodes=[node if n.ports == node.ports else n for n in plant.nodes])
        plant, imposed, _ = add_boundary_source(plant, node, port in equations.takes_flow)
        variables += (variable(key, "input", signal) for key, signal in imposed.items())
    set_starts(variables, port_values, name)
    if not causality.ode:  # A switch that closes may put a port's input under der().
        for each in variables:
            each.ramped = each.name in equations.differentiated() | equations.given.keys()

    states, derivatives = _states(ode, trace, component_name) if ode else ([], [])
    variables += [*states, *(variable(key, "output") for key in outputs), *derivatives]
    variables += (
        ExportedVariable(f"event_indicator.{k + 1}", "indicator", "", _INDICATOR_DOC, symbol=value)
        for k, (value, _) in enumerate(ode.indicators if ode else ())
    )
    _set_dependencies(variables, causality)
    model = trace.variant.model
    manual = inspect.getdoc(model) or ""
    spec = ExportSpec(
        short_name(name), reference_page.summary(model), manual, plant, whole, variables, causality
    )
    return replace(spec, ports=component.ports, ode=ode, why_no_ode=why_no_ode)


def _tunable(trace: Trace) -> set[str]:
    """The parameters that act during a run, but for those that set the length of a delay."""
    running = replace(trace, starts={}, guesses={}).graph()
    return names_in(running) - names_in(column(delay.seconds for delay in trace.operators.delays))


def _set_dependencies(variables: list[ExportedVariable], causality: Causality) -> None:
    """Where switches change the structure, every state is taken to affect everything."""
    exact, equations = causality.ode, causality.equations
    known = [(v, v.symbol.name()) for v in variables if v.role in ("input", "state")]  # type: ignore[union-attr]
    rates = iter(exact.rates if exact else ())
    for each in variables:
        if each.role == "output" or (each.role == "derivative" and exact):
            value = equations.outputs[each.name] if each.role == "output" else next(rates)
            sources = causality.sources(value)
            each.depends_on = [
                v.name for v, name in known if name in sources or (v.role == "state" and not exact)
            ]


def _states(
    ode: HybridOde, trace: Trace, component_name: str
) -> tuple[list[ExportedVariable], list[ExportedVariable]]:
    """The states of model exchange, and their derivatives."""
    states: list[ExportedVariable] = []
    derivatives = []
    for state in ode.states:
        if isinstance(state.source, str):
            own, k = state.source, trace.sampled.index(state.source)
        else:
            quantity, k = trace.operators.derivatives[state.source][1], state.source
            own = quantity.name() if quantity.is_symbolic() else ""
        declared = trace.variant.variables.get(own)
        name = f"state.{own.lstrip('_') if declared else k + 1}"
        name += "_" * any(name == other.name for other in states)
        unit, doc = (declared.unit, declared.declaration.doc) if declared else ("", "")
        signal, sampled = Signal(component_name, name, unit), isinstance(state.source, str)
        variable = ExportedVariable(name, "state", unit, doc, signal, sampled=sampled)
        states.append(replace(variable, state_index=k, symbol=state.symbol))
        rate = replace(states[-1], name=f"der({name})", role="derivative", symbol=state.rate)
        derivatives.append(replace(rate, unit="", doc=""))
    return states, derivatives
