"""The members of a plant's fused FMU, and the plant in which that FMU has taken their place."""

from dataclasses import replace

from cosim.component.ports import Neutral, ThreePhase
from cosim.inputs.error_list import ErrorList
from cosim.system.component import ComponentSpec, Implementation
from cosim.system.plant import FUSED, Connection, Plant


def member_names(plant: Plant) -> list[str]:
    """A component without ports stays apart if the scenario gives it a longer step of its own."""
    components = plant.components
    return [n for n in plant.traces if components[n].ports or components[n].every == 1]


def inner_connections(plant: Plant, members: set[str]) -> list[Connection]:
    return [c for c in plant.connections if {c.source.component, c.target.component} <= members]


def check_other_components(plant: Plant) -> None:
    """Raise InputError for each component outside the fused FMU that phasor mode cannot serve."""
    errors, members = ErrorList(plant.source), set(member_names(plant))
    for name in plant.components.keys() - members:
        if {ThreePhase, Neutral} & {*plant.components[name].ports.values()}:
            errors.add(
                name,
                "is an imported FMU on an electrical node, which phasor mode cannot convert, since "
                'its equations are hidden; run this plant with simulation.mode = "waveform"',
            )
        elif plant.components[name].ports:
            errors.add(name, "is an imported FMU with a port, which phasor mode cannot couple")
    errors.raise_any()


def fused(plant: Plant, members: set[str], fmu: Implementation, every: int) -> Plant:
    """The plant in which the component FUSED stands for the `members`.

    If no other component exchanges anything with it, its step is `every` steps of the plant.
    """
    specs = [each for name, each in plant.components.items() if name in members]
    others = {name: each for name, each in plant.components.items() if name not in members}
    inner = set(inner_connections(plant, members))
    outer = [each for each in plant.connections if each not in inner]
    is_alone = all(members.isdisjoint([c.source.component, c.target.component]) for c in outer)
    values = {f"{each.name}.{key}": value for each in specs for key, value in each.values.items()}
    spec = ComponentSpec(FUSED, FUSED, fmu, {}, values, every if is_alone else 1)
    result = replace(plant, components={FUSED: spec} | others, nodes=[], bonds=[], unfused=plant)
    stepped = result.stepped
    return replace(
        result,
        connections=[replace(c, source=stepped(c.source), target=stepped(c.target)) for c in outer],
        trajectories=[replace(each, target=stepped(each.target)) for each in plant.trajectories],
    )
