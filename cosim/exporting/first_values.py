"""The parameters, such as `initial_speed`, that give a lone model's states their first values."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace as replace_fields

import casadi as ca

from cosim.component.declarations import Angle
from cosim.equations.structure import analyse
from cosim.equations.symbols import expand, names_in, replace
from cosim.equations.tracing import Trace
from cosim.equations.variant import ModelVariable
from cosim.exporting.specification import ExportedVariable
from cosim.scenario import paths
from cosim.system.plant import Plant
from cosim.system.signals import Signal

PREFIX = "initial_"
_ELECTRICAL = ("A", "V", "Wb", "V*s")
"""The states of a circuit tie each other down, so they cannot be chosen one by one."""


def first_values(
    plant: Plant, given: Collection[str], taken: Collection[str]
) -> list[ExportedVariable]:
    """A parameter for each state that has a name, unless it is electrical.

    `given` has the paths of the port variables that are inputs, and `taken` the names in use.
    """
    node_of = {port: node.name for node in plant.nodes for port in node.ports}
    found: dict[str, ExportedVariable] = {}
    for component, trace in plant.traces.items():
        for k, state in _named_states(trace):
            signal = Signal(component, state.name, state.unit)
            if signal.path in given:
                continue
            port, name = paths.split_last(state.name)
            part = paths.split(plant.label(component)).name
            owner = node_of[component, port] if state.role == "effort" else port or part
            key = f"{owner}.{name.lstrip('_')}"
            if key not in found:
                found[key] = _variable(trace, state, signal, plant.components[component].values)
            found[key].first_of.append((component, k))
    sharing = defaultdict(list)
    for key in found:
        sharing[paths.split_last(key)[1]].append(key)
    named = []
    for name, keys in sharing.items():
        for key in keys:
            is_clear = not keys[1:] and PREFIX + name not in taken
            own = PREFIX + (name if is_clear else key.replace(".", "_"))
            named += [replace_fields(found[key], name=own)] * (own not in taken)
    return named


def _named_states(trace: Trace) -> Iterator[tuple[int, ModelVariable]]:
    """Of the hidden states, those are left out that are parts of a vector or feed nothing."""
    for k, (_, stored) in enumerate(trace.operators.derivatives):
        state = trace.variant.variables.get(stored.name()) if stored.is_symbolic() else None
        if not state or state.role == "input" or state.unit in _ELECTRICAL:
            continue
        is_inner = state.name != state.owner or state.name in analyse(trace).pure_integrators
        if state.public or not is_inner:
            yield k, state


def _variable(
    trace: Trace, state: ModelVariable, signal: Signal, values: Mapping[str, float]
) -> ExportedVariable:
    """It starts at the value that the model itself gives the state in a start from rest."""
    conditions = {symbol.name(): relation for symbol, relation in trace.operators.conditions}
    own = expand(trace.symbols[state.name], analyse(trace).definitions | conditions | trace.starts)
    numbers = {name: ca.SX(values.get(name, 0)) for name in names_in(own)}
    followed = sorted(numbers.keys() & values.keys())
    doc = f"The first value of {state.name.lstrip('_')}"
    if state.role == "unknown":
        doc += f": {state.declaration.doc[:1].lower()}{state.declaration.doc[1:]}".rstrip(": ")
    if followed:
        doc += f". If it is left as it is, it follows {' and '.join(followed)}"
    variable = ExportedVariable("", "first_value", state.unit, doc, signal)
    variable.start, variable.follows = float(ca.evalf(replace(own, numbers))), bool(followed)
    if isinstance(state.declaration, Angle):
        variable.bounds = {"ge": -math.pi, "le": math.pi}
    return variable
