"""One model as the subject of an export."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.component import validation
from cosim.component.base import declarations
from cosim.component.declarations import Input
from cosim.component.ports import Port
from cosim.equations import reference_page
from cosim.equations.index_reduction import Causality, choose_causality
from cosim.errors import InputError, nearest
from cosim.exporting.boundary import open_node
from cosim.exporting.from_plant import refuse_stepped
from cosim.exporting.specification import ExportedVariable, ExportSpec, exposed, time_variable
from cosim.inputs.error_list import ErrorList
from cosim.registry.model_files import short_name
from cosim.registry.plugins import Registry
from cosim.scenario.components.builder import name_from
from cosim.scenario.overrides import apply_overrides
from cosim.scenario.reader import read_plant
from cosim.support import units
from cosim.system.plant import Node, Plant
from cosim.system.signals import Signal

_PORT_DOCS = {"effort": "At the port", "flow": "Into the port"}


def of_model(name: str, overrides: Mapping[str, object], registry: Registry) -> ExportSpec:
    """Every port is open to the outside, also an optional one."""
    whole, at_ports = _alone(name, overrides, registry)
    ((own, component),) = whole.components.items()
    refuse_stepped(whole, [own])
    trace = whole.traces[own]
    try:
        causality = choose_causality(trace, component.values)
    except ValueError as error:
        raise InputError(f"{name}: {error}; export it within a group or a scenario") from None
    equations, declared = causality.equations, trace.variant.variables

    def variable(key: str, role: Any, signal: Signal | None = None) -> ExportedVariable:
        made = exposed(whole, key, role, Signal(own, key, declared[key].unit))
        doc = _PORT_DOCS.get(declared[key].role, made.doc)
        symbol = (equations.outputs if role == "output" else trace.symbols | equations.given)[key]
        return replace(made, doc=doc, signal=signal or made.signal, symbol=symbol)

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
        node = Node(port, kind, [(own, port)])
        plant = replace(plant, nodes=[node if n.ports == node.ports else n for n in plant.nodes])
        plant, inputs, _ = open_node(plant, node, port in equations.takes_flow)
        variables += (variable(key, "input", signal) for key, signal in inputs.items())
    _start_ports(variables, at_ports, name)
    for each in (
        variables if not causality.ode else ()
    ):  # A closed switch may put a port under der().
        each.ramped = each.name in equations.differentiated() | equations.given.keys()

    states, rates = _states(causality, own)
    variables += [*states, *(variable(key, "output") for key in equations.outputs), *rates]
    known = [v for v in variables if v.role in ("input", "state") and v.symbol is not None]
    for each in variables:
        if each.role in ("output", "rate"):
            sources = causality.sources(each.symbol)
            each.depends_on = [v.name for v in known if v.symbol.name() in sources]  # type: ignore[union-attr]
    model = trace.variant.model
    manual = inspect.getdoc(model) or ""
    return ExportSpec(
        short_name(name), reference_page.summary(model), manual, plant, whole, variables, causality
    )


def _alone(
    name: str, overrides: Mapping[str, object], registry: Registry
) -> tuple[Plant, dict[str, Any]]:
    """The plant, and the values that were given for its ports."""
    problems, own = ErrorList(name), name_from(short_name(name))
    try:
        model = registry.model(name)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    unset = [
        k
        for k, d in validation.settings(model).items()
        if isinstance(d, Input) and d.default is None
    ]
    table = {"model": name} | dict.fromkeys(unset, 0) | dict(registry.samples.get(name, {}))
    ports = [key for key, declared in declarations(model).items() if isinstance(declared, Port)]
    raw: dict[str, Any] = {
        "simulation": {"stop": 1, "start_from": "rest"},
        "components": {own: table},
        "nodes": {f"{own}-{port}": [f"{own}.{port}"] for port in ports},
    }
    full = {
        k if k.startswith((f"{own}.", "simulation.")) else f"{own}.{k}": v
        for k, v in overrides.items()
    }
    apply_overrides(raw, full, problems)
    for key in [key for key, value in table.items() if value in ([], None)]:
        del table[key]  # That is how a sample value is taken away.
    at_ports = {key: table.pop(key) for key in [*table] if key.partition(".")[0] in ports}
    try:
        plant = read_plant(raw, Path(own), registry, problems)
    except InputError as error:
        hinted = (
            f"{fault}, with --set" if "is missing" in fault else fault for fault in error.problems
        )
        raise InputError(*hinted) from None
    return plant.with_experiment(start_from="rest"), at_ports


def _start_ports(
    variables: list[ExportedVariable], values: Mapping[str, object], model: str
) -> None:
    inputs = {v.name: v for v in variables if v.role == "input" and "." in v.name}
    problems = ErrorList(model)
    for key, value in values.items():
        with problems.at(key):
            if key not in inputs:
                raise ValueError(f"is not an input of the FMU; {nearest(key, inputs)}")
            inputs[key].start = units.to_si(validation.plain(value), inputs[key].unit)
    problems.raise_any()


def _states(
    causality: Causality, own: str
) -> tuple[list[ExportedVariable], list[ExportedVariable]]:
    """The states of model exchange, and their rates."""
    states, rates, trace = [], [], causality.equations.trace
    for (k, symbol), rate in (
        zip(causality.ode.states.items(), causality.ode.rates, strict=True) if causality.ode else ()
    ):
        stored = trace.operators.derivatives[k][1]
        declared = trace.variant.variables.get(stored.name()) if stored.is_symbolic() else None
        name = f"state.{declared.name.lstrip('_') if declared else k + 1}"
        unit, doc = (declared.unit, declared.declaration.doc) if declared else ("", "")
        signal = Signal(own, name, unit)
        states.append(ExportedVariable(name, "state", unit, doc, signal, at=k, symbol=symbol))
        rates.append(ExportedVariable(f"der({name})", "rate", "", "", signal, at=k, symbol=rate))
    return states, rates
