"""A scenario, or some of its parts, as the subject of an export."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from cosim.component.algorithm import is_in_python
from cosim.equations.index_reduction import choose_causality
from cosim.equations.variant import Role
from cosim.errors import InputError, nearest
from cosim.exporting.boundary import cut_out, open_node
from cosim.exporting.specification import ExportSpec, exposed, time_variable
from cosim.exporting.ssp_imported_fmus import imported_fmus
from cosim.inputs.error_list import ErrorList
from cosim.system.implementations import PythonModel
from cosim.system.plant import Node, Plant
from cosim.system.signals import Signal


@dataclass(frozen=True)
class Selection:
    """Dotted names. `outputs` replace the recorded signals."""

    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()
    parameters: Sequence[str] = ()


def of_parts(
    whole: Plant, name: str, members: Collection[str], chosen: Selection, warnings: list[str]
) -> ExportSpec:
    """What crosses the cut is an input or an output too. Warnings are added to `warnings`."""
    refuse_stepped(whole, members)
    _check_exportable(whole, members)
    plant, problems = (
        cut_out(whole, members),
        ErrorList(whole.source, warnings=warnings),
    )

    def find(paths: Sequence[str], option: str, *roles: Role) -> dict[str, Signal]:
        found: dict[str, Signal] = {}
        for path in paths:
            with problems.at(f"--{option} {path}"):
                found |= _signals(plant, path, roles)
        return found

    inputs = find(chosen.inputs, "input", "input")
    parameters = find(chosen.parameters, "parameter", "parameter", "input")
    outputs = find(chosen.outputs, "output", "input", "effort", "flow", "unknown", "sampled")
    outputs = outputs or dict(plant.experiment.recorded)
    entering = {
        _path(w.target): w.target
        for w in whole.connections
        if w.target.component in members and w.source.component not in members
    }
    leaving = [
        w.source
        for w in whole.connections
        if w.source.component in members and w.target.component not in members
    ]
    outputs |= {_path(signal): signal for signal in leaving}

    driven = {connection.target for connection in whole.connections} | {
        trajectory.target for trajectory in plant.trajectories
    }
    for path in [path for path, signal in parameters.items() if signal in driven or path in inputs]:
        del parameters[path]
        if path.partition(".")[0] not in chosen.parameters:
            problems.add(f"--parameter {path}", "it changes in the run; choose it with --input")
    problems.raise_any()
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
    for node in [node for node in plant.nodes if node not in whole.nodes]:
        plant, taken, given = open_node(plant, node, _takes_flow(plant, node))
        inputs, outputs = inputs | taken, outputs | given
    variables = [time_variable(max(whole.experiment.start, 0))]
    variables += (exposed(plant, key, "parameter", s) for key, s in parameters.items())
    variables += (
        exposed(plant, key, "input", s, real=key in entering) for key, s in inputs.items()
    )
    taken_names = inputs.keys() | parameters.keys()
    variables += (
        exposed(plant, key, "output", s) for key, s in outputs.items() if key not in taken_names
    )
    summary = (
        whole.origin.title
        if len(members) == len(whole.components)
        else f"{name}, from: {whole.origin.title}"
    )
    return ExportSpec(name, summary, "", plant, whole, variables)


def refuse_stepped(plant: Plant, members: Collection[str]) -> None:
    for name in members:
        if isinstance(plant.components[name].implementation, PythonModel):
            raise InputError(
                f"{plant.source}: {name} is a Python class with a step method, and an exported FMU "
                "holds no Python. Write it as equations (a lookup is `interpolate`), export one of "
                "the [groups] without it, or wrap it with PythonFMU, whose FMUs need Python"
            )


def _check_exportable(plant: Plant, members: Collection[str]) -> None:
    if foreign := [name for name in imported_fmus(plant) if name in members]:
        raise InputError(
            f"{plant.source}: {foreign[0]} is an FMU of another tool, which cannot go inside one "
            "of ours; export an .ssp, or a group without it"
        )
    if is_in_python(plant.experiment.master.algorithm):
        raise InputError(
            f'{plant.source}: simulation.algorithm: "{plant.experiment.master.name}" is '
            "written in Python, "
            "which an exported FMU does not have; choose a built-in one with --set"
        )


def _path(signal: Signal) -> str:
    return signal.path


def _signals(plant: Plant, path: str, roles: Collection[Role]) -> dict[str, Signal]:
    """One variable, its phases or elements, or all those of a part or a node."""
    offered = {
        f"{component}.{v.name}": (Signal(component, v.name, v.unit), f"{component}.{v.owner}")
        for component, trace in plant.traces.items()
        for v in trace.variant.variables.values()
        if v.public
        and v.role in roles
        and (v.name in trace.used or v.role not in ("parameter", "input"))
    }
    for node in plant.nodes if "effort" in roles else ():
        component, port = min(node.ports, key=lambda port: plant.components[port[0]].every)
        for effort in node.kind.effort_names:
            signal = Signal(component, f"{port}.{effort}", node.kind.effort_unit)
            offered[f"{node.name}.{effort}"] = signal, f"{node.name}.{effort.partition('_')[0]}"
    found = {
        key: s for key, (s, owner) in offered.items() if path in (key, owner, key.partition(".")[0])
    }
    if not found:
        component, _, name = path.partition(".")
        declared = (
            plant.traces[component].variant.elements(name) if component in plant.traces else []
        )
        if declared and declared[0].role == "parameter" and "parameter" not in roles:
            raise ValueError("is fixed for the whole run; choose it with --parameter")
        owners = {owner for _, owner in offered.values()}
        raise ValueError(f"there is none of that name and kind; {nearest(path, owners)}")
    return found


def _takes_flow(plant: Plant, node: Node) -> bool:
    """Whether some part on it sets the effort, as an inertia or an ideal source does."""
    return any(
        port
        in choose_causality(
            plant.traces[component], plant.components[component].values
        ).equations.takes_flow
        for component, port in node.ports
    )
