"""The connectors, start values and events of the imported FMUs that an exported SSP copies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, SubElement

from cosim.compiler.model_description import xml_text
from cosim.errors import InputError
from cosim.exporting.boundary_and_event_sources import event_source
from cosim.fmi.import_settings import ImportSettings
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal

ImportedFmus = Mapping[str, ImportSettings]
"""The settings of each imported FMU, by the name of its component."""

_SSP_TYPES = {"Float64": "Real", "Int32": "Integer"}


@dataclass(frozen=True)
class Connector:
    name: str
    kind: str
    type: str
    unit: str


def with_event_sources(plant: Plant, imported: ImportedFmus) -> Plant:
    """SSP has no events, so each input of an imported FMU that has some gets an event source."""
    components, connections, trajectories = dict(plant.components), [*plant.connections], []
    for k, trajectory in enumerate(plant.trajectories):
        if (target := trajectory.target).component in imported:
            if connector_of(plant, imported, target).type != "Real":
                raise InputError(
                    f"{plant.source}: events: {target.path} is not a real number, and an exported "
                    "SSP can carry events only for real inputs; remove this event, or share the "
                    "scenario file instead"
                )
            name = f"{target.component}-events-{k + 1}"
            components[name] = event_source(name, trajectory.values[0])
            connections.append(Connection(Signal(name, "value", target.unit), target))
            trajectory = replace(trajectory, target=Signal(name, "given", "1"))
        trajectories.append(trajectory)
    return replace(plant, components=components, connections=connections, trajectories=trajectories)


def connector_of(plant: Plant, imported: ImportedFmus, signal: Signal) -> Connector:
    """The connector declares no unit, so by the rules of SSP it has that of the FMU's variable."""
    variable = imported[signal.component].scalars[signal.variable].variable
    if variable.dimensions:
        raise InputError(
            f"{plant.source}: {signal.path} is an element of an array, which an "
            "exported SSP cannot connect or list; leave it out, or share the scenario file instead"
        )
    kind = variable.causality if variable.causality in ("input", "parameter") else "output"
    return Connector(variable.name, kind, _SSP_TYPES.get(variable.type, variable.type), "")


def add_settings(component: Element, settings: ImportSettings) -> None:
    """Write an imported FMU's interface and start values into its `ssd:Component`."""
    if settings.solver != "own":
        component.set("implementation", "ModelExchange")
    if not settings.starts:
        return
    binding = SubElement(SubElement(component, "ssd:ParameterBindings"), "ssd:ParameterBinding")
    values = SubElement(binding, "ssd:ParameterValues")
    listed = SubElement(
        SubElement(values, "ssv:ParameterSet", version="1.0", name="start"), "ssv:Parameters"
    )
    for name, elements in settings.starts.items():
        fmi_type = settings.description.variables[name].type
        SubElement(
            SubElement(listed, "ssv:Parameter", name=name),
            f"ssv:{_SSP_TYPES.get(fmi_type, fmi_type)}",
            value=xml_text(" ".join(map(_ssv_text, elements))),
        )


def _ssv_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    return str(value).lower() if isinstance(value, bool) else str(value)
