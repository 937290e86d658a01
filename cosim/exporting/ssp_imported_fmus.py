"""What the FMUs of other tools need, when a scenario that holds them becomes an SSP."""

import functools
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, SubElement

from cosim.compiler.model_description import xml_text
from cosim.component import Component, Equations, Input, Output
from cosim.equations.tracing import Trace, trace
from cosim.equations.variant import ModelVariant
from cosim.errors import InputError
from cosim.fmi.import_settings import ImportSettings
from cosim.system.component import ComponentSpec
from cosim.system.implementations import EquationModel, ImportedFmu
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal

_TYPES = {"Float64": "Real", "Int32": "Integer"}


@dataclass(frozen=True)
class Connector:
    name: str
    kind: str
    type: str
    unit: str


class Timetable(Component):
    """Carries the events of one input to a foreign FMU."""

    given = Input("1", "", default=0)
    value = Output("1", "As the scenario's events set it, in SI")

    def equations(self) -> Equations:
        yield self.value == self.given


@functools.cache
def _timetable() -> Trace:
    return trace(ModelVariant(Timetable))


def imported_fmus(plant: Plant) -> dict[str, ImportSettings]:
    kinds = {name: each.implementation for name, each in plant.components.items()}
    return {name: kind.settings for name, kind in kinds.items() if isinstance(kind, ImportedFmu)}


def event_source(plant: Plant) -> Plant:
    """SSP has no events, so those of a foreign FMU move to a part of ours that feeds it."""
    parts, connections, trajectories = (
        dict(plant.components),
        [*plant.connections],
        [],
    )
    for k, trajectory in enumerate(plant.trajectories):
        if (target := trajectory.target).component in imported_fmus(plant):
            if connector_of(plant, target).type != "Real":
                raise InputError(
                    f"{plant.source}: events: {target.path} is no real number, "
                    "and SSP has no events; remove this one, or share the scenario file instead"
                )
            name = f"{target.component}-events-{k + 1}"
            parts[name] = ComponentSpec(
                name,
                "timetable",
                EquationModel(_timetable()),
                {},
                {"given": trajectory.values[0]},
                every=1,
            )
            connections.append(Connection(Signal(name, "value", target.unit), target))
            trajectory = replace(trajectory, target=Signal(name, "given", "1"))
        trajectories.append(trajectory)
    return replace(plant, components=parts, connections=connections, trajectories=trajectories)


def connector_of(plant: Plant, signal: Signal) -> Connector:
    """It has no unit, and so has that of its variable."""
    variable = imported_fmus(plant)[signal.component].scalars[signal.variable].variable
    if variable.dimensions:
        raise InputError(
            f"{plant.source}: {signal.path} is an element of an array, which an "
            "exported SSP cannot connect or list; leave it out, or share the scenario file instead"
        )
    kind = variable.causality if variable.causality in ("input", "parameter") else "output"
    return Connector(variable.name, kind, _TYPES.get(variable.type, variable.type), "")


def bind_starts(component: Element, setup: ImportSettings) -> None:
    if setup.solver != "own":
        component.set("implementation", "ModelExchange")
    if not setup.starts:
        return
    binding = SubElement(SubElement(component, "ssd:ParameterBindings"), "ssd:ParameterBinding")
    values = SubElement(binding, "ssd:ParameterValues")
    listed = SubElement(
        SubElement(values, "ssv:ParameterSet", version="1.0", name="start"), "ssv:Parameters"
    )
    for name, given in setup.starts.items():
        kind = setup.description.variables[name].type
        words = (
            value.hex()
            if isinstance(value, bytes)
            else str(value).lower()
            if isinstance(value, bool)
            else str(value)
            for value in given
        )
        parameter = SubElement(listed, "ssv:Parameter", name=name)
        SubElement(parameter, f"ssv:{_TYPES.get(kind, kind)}", value=xml_text(" ".join(words)))
