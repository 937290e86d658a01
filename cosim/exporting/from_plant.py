"""Specifies the FMU of a scenario, or of a group of its components."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from cosim.component.algorithm import is_in_python
from cosim.equations.causality import causalities
from cosim.equations.index_reduction import choose_causality
from cosim.equations.tracing import Trace
from cosim.equations.variant import Role
from cosim.errors import InputError
from cosim.exporting.boundary import add_boundary_source, cut_out
from cosim.exporting.chosen_signals import chosen_signals
from cosim.exporting.container.variables import (
    connector_variable,
    inner_variable,
    settable_connectors,
    without_binaries,
)
from cosim.exporting.specification import (
    ExportedVariable,
    ExportSpec,
    component_variable,
    time_variable,
)
from cosim.exporting.specification import Role as ExportedRole
from cosim.inputs.error_list import ErrorList
from cosim.scenario import paths
from cosim.system.plant import Node, Plant
from cosim.system.signals import Signal

_SETTABLE: tuple[ExportedRole, ...] = ("parameter", "input")


@dataclass(frozen=True)
class Selection:
    """The dotted paths of the FMU's variables. Any `outputs` replace the recorded signals."""

    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()
    parameters: Sequence[str] = ()


def plant_spec(
    whole: Plant, name: str, members: Collection[str], chosen: Selection, warnings: list[str]
) -> ExportSpec:
    """Specify an FMU that holds the components `members`, and add any warnings to `warnings`.

    Besides the `chosen` variables, every signal and node that crosses the cut gives inputs or
    outputs.
    """
    check_equations(whole, members)
    _check_algorithm(whole)
    plant, problems = cut_out(whole, members), ErrorList(whole.source, warnings=warnings)
    connectors = settable_connectors(plant)

    def find(given: Sequence[str], option: str, *roles: Role) -> dict[str, Signal]:
        found: dict[str, Signal] = {}
        for path in given:
            with problems.at(f"--{option} {path}"):
                if path in connectors and option != "output":
                    if connectors[path] != option:
                        raise ValueError(
                            f"is a connector, which becomes the FMU's {connectors[path]} by "
                            "itself; leave the option out"
                        )
                    continue
                found |= chosen_signals(plant, path, roles)
        return found

    inputs = find(chosen.inputs, "input", "input")
    parameters = find(chosen.parameters, "parameter", "parameter", "input")
    outputs = find(chosen.outputs, "output", "input", "effort", "flow", "unknown", "sampled")
    outputs = without_binaries(outputs or plant.experiment.recorded, warnings)
    entering = {
        whole.written_path(c.target): c.target
        for c in whole.connections
        if c.target.component in members and c.source.component not in members
    }
    leaving = [
        c.source
        for c in whole.connections
        if c.source.component in members and c.target.component not in members
    ]
    outputs |= {whole.written_path(signal): signal for signal in leaving}

    driven = {connection.target for connection in whole.connections} | {
        trajectory.target for trajectory in plant.trajectories
    }
    # What is chosen by its own name is cut off from any connector of an SSP that leads to it.
    taken = driven | {*inputs.values(), *parameters.values()}
    routes = {
        name: own
        for name in connectors
        if (own := [each for each in whole.origin.connectors[name] if each.target not in taken])
    }
    changing = driven | {*inputs.values()}
    for path in [path for path, signal in parameters.items() if signal in changing]:
        del parameters[path]
        if not any(path.startswith(f"{owner}.") for owner in chosen.parameters):
            problems.add(
                f"--parameter {path}",
                "a signal or an event changes it during the run; choose it with --input",
            )
    problems.raise_any()
    estimated = {paths.split(path).owner for path in whole.origin.estimates}
    may_matter = whole.origin.assemblies or any(
        s.component in estimated for s in parameters.values()
    )
    if parameters and may_matter and (count := len(whole.origin.estimates)):
        problems.warn(
            f"the plant's estimates ({count}) keep their present values in the FMU, whatever its "
            "parameters are set to; to have them worked out anew, export again with --set"
        )
    for path in chosen.inputs:
        if driven.isdisjoint(find([path], "input", "input").values()) or path in entering:
            continue
        problems.warn(
            f"{path} is now an input, so the signal or the events that set it are left out"
        )
    connections = [
        connection for connection in plant.connections if connection.target not in inputs.values()
    ]
    plant = replace(
        plant,
        connections=connections,
        bonds=[
            bond for bond in plant.bonds if bond.into in connections and bond.out in connections
        ],
        trajectories=[
            trajectory
            for trajectory in plant.trajectories
            if trajectory.target not in inputs.values()
        ],
    )

    inputs |= entering
    cut = [node for node in plant.nodes if node not in whole.nodes]
    for node in cut:
        plant, node_inputs, node_outputs = add_boundary_source(
            plant, node, takes_flow_at(plant, node)
        )
        inputs, outputs = inputs | node_inputs, outputs | node_outputs
    variables = [time_variable(max(whole.experiment.start, 0))]
    for role in _SETTABLE:
        signals = inputs if role == "input" else parameters
        variables += (
            connector_variable(plant, name, role, own)
            for name, own in routes.items()
            if connectors[name] == role
        )
        variables += (_variable(plant, key, role, s, key in entering) for key, s in signals.items())
    settable = {variable.name for variable in variables}
    variables += (_variable(plant, k, "output", s) for k, s in outputs.items() if k not in settable)
    summary = (
        whole.origin.title
        if len(members) == len(whole.components)
        else f"{name}, from: {whole.origin.title}"
    )
    return ExportSpec(
        name, summary, "", plant, whole, variables, ports={n.name: n.kind for n in cut}
    )


def _variable(
    plant: Plant, name: str, role: ExportedRole, signal: Signal, as_real: bool = False
) -> ExportedVariable:
    make = inner_variable if signal.component in plant.isolated else component_variable
    return make(plant, name, role, signal, as_real=as_real)


def check_equations(plant: Plant, members: Collection[str]) -> None:
    """An export can hold equations and imported FMUs. Raises InputError for any other member."""
    for name in members:
        if name not in plant.traces and name not in plant.isolated:
            raise InputError(
                f"{plant.source}: {name} is a Python class with a step method, and an exported FMU "
                "holds no Python. Write it as equations (a lookup is `interpolate`), export one of "
                "the [groups] without it, or wrap it with PythonFMU, whose FMUs need Python"
            )


def _check_algorithm(plant: Plant) -> None:
    master = plant.experiment.master
    if is_in_python(master.algorithm):
        raise InputError(
            f'{plant.source}: simulation.algorithm: "{master.name}" is written in Python, and an '
            "exported FMU holds no Python; choose a built-in algorithm with --set"
        )


def takes_flow_at(plant: Plant, node: Node, passed: tuple[str, ...] = ()) -> bool:
    """Whether a component on the node sets its effort, as an inertia or an ideal source does.

    On a single-phase node, an ideal connection leaves that to the components beyond it, and so does
    the meter in a generator's leads. `passed` are the ideal connections on the way.
    """

    def sets_effort(component: str, port: str) -> bool:
        if component not in plant.traces:
            conductors = plant.components[component].implementation.mapped_conductors
            return any(each.port == port and not each.takes_effort for each in conductors)
        trace = plant.traces[component]
        beyond = [n for n in plant.nodes if n != node and component in dict(n.ports)]
        is_in_leads = port == "outlet" and any(n.name in plant.origin.inner_nodes for n in beyond)
        if (node.line or passed or is_in_leads) and len(beyond) == 1 and _is_ideal(trace):
            return takes_flow_at(plant, beyond[0], (*passed, component))
        causality = choose_causality(trace, plant.components[component].values)
        return port in causality.equations.takes_flow

    return any(sets_effort(name, port) for name, port in node.ports if name not in passed)


def _is_ideal(trace: Trace) -> bool:
    """Whether a model ties the efforts of its ports together, so that not all can be given."""
    return all(equations.takes_flow for equations in causalities(trace))
