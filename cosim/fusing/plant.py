"""The members of a plant's fused FMU, and the plant in which that FMU has taken their place."""

from dataclasses import replace

from cosim.component.ports import Neutral, ThreePhase
from cosim.fusing.outer_nodes import outer_nodes
from cosim.inputs.error_list import ErrorList
from cosim.system.component import ComponentSpec, Implementation
from cosim.system.plant import FUSED, Connection, Node, Plant

FUSED_MODES = {"phasor"}
"""Waveform mode can be fused in the same way, but it steps each model as an FMU of its own."""
LONGEST_STEP = 1.0
"""Seconds. A warning has the time of the end of the communication step in which it arose."""


def member_names(plant: Plant) -> list[str]:
    """A component without ports stays apart if the scenario gives it a longer step of its own."""
    components = plant.components
    fusible = plant.traces if plant.experiment.mode in FUSED_MODES else ()
    return [n for n in fusible if components[n].ports or components[n].every == 1]


def inner_connections(plant: Plant, members: set[str]) -> list[Connection]:
    fusible = (each for each in plant.connections if not each.is_through_master)
    return [c for c in fusible if {c.source.component, c.target.component} <= members]


def check_other_components(plant: Plant) -> None:
    """Raise InputError for each component outside the fused FMU that phasor mode cannot serve."""
    errors, members = ErrorList(plant.source), set(member_names(plant))
    for name in (each for each in plant.components if each not in members):
        if {ThreePhase, Neutral} & {*plant.components[name].ports.values()}:
            errors.add(
                name,
                "is an imported FMU on an electrical node, which phasor mode cannot convert, since "
                'its equations are hidden; run this plant with simulation.mode = "waveform"',
            )
    errors.raise_any()


def fused(plant: Plant, members: set[str], fmu: Implementation, every: int) -> Plant:
    """The plant in which the component FUSED stands for the `members`.

    If no other component exchanges anything with it, its step is up to `every` of the plant's.
    """
    specs = [each for name, each in plant.components.items() if name in members]
    others = {name: each for name, each in plant.components.items() if name not in members}
    inner = set(inner_connections(plant, members))
    outer = [each for each in plant.connections if each not in inner]
    is_alone = all(members.isdisjoint([c.source.component, c.target.component]) for c in outer)
    values = {f"{each.name}.{key}": value for each in specs for key, value in each.values.items()}
    values["coupling.halved"] = plant.experiment.is_halved
    ports = {node.name: node.kind for node in outer_nodes(plant, members)}
    every = _most_steps(plant, every) if is_alone and not ports else 1
    spec = ComponentSpec(FUSED, FUSED, fmu, ports, values, every)
    result = replace(plant, components={FUSED: spec} | others, unfused=plant)
    stepped = result.stepped
    moved = {c: replace(c, source=stepped(c.source), target=stepped(c.target)) for c in outer}

    def seen_by_master(node: Node) -> Node:
        own = [(FUSED, node.name)] * (node.name in ports)
        return replace(node, ports=own + [port for port in node.ports if port[0] in others])

    return replace(
        result,
        nodes=[node for node in map(seen_by_master, plant.nodes) if node.ports],
        connections=[*moved.values()],
        # A bond between two members loses no energy, since they are solved together.
        bonds=[
            replace(bond, into=moved[bond.into], out=moved[bond.out])
            for bond in plant.bonds
            if {bond.into, bond.out} <= moved.keys()
        ],
        trajectories=[replace(each, target=stepped(each.target)) for each in plant.trajectories],
    )


def _most_steps(plant: Plant, every: int) -> int:
    """The largest divisor of `every` that is a short enough step."""
    if plant.experiment.mode == "waveform":
        return 1
    most = max(1, min(every, int(LONGEST_STEP / plant.experiment.step * (1 + 1e-9))))
    return next(count for count in range(most, 0, -1) if every % count == 0)
