"""The unit, type and present value of what a dotted path such as `generator.inertia` names."""

import contextlib
from dataclasses import dataclass

from cosim.component.base import declared_setting
from cosim.scenario import paths
from cosim.scenario.limits import unit_of_limit
from cosim.system.plant import Plant


@dataclass(frozen=True)
class ParameterInfo:
    unit: str = ""
    """The SI unit, or "" if it is not known."""
    is_integer: bool = False
    value: float | None = None


def parameter_info(plant: Plant, path: str) -> ParameterInfo:
    def qualified(path: str) -> str:
        """In a plant of one component, a path may leave out that component's name."""
        first, *others = plant.components
        return path if others else paths.qualify(path, first, other_owners=paths.SECTIONS)

    if connections := plant.origin.connectors.get(path):
        return ParameterInfo(connections[0].source.unit, connections[0].source.kind == "whole")
    try:
        target = paths.parse_override(qualified(path), plant.components)
    except ValueError:
        return ParameterInfo()
    if target.is_time:
        return ParameterInfo("s")
    if target.table == "limits":
        return ParameterInfo(unit_of_limit(target.key))
    if target.table == "component":
        return _setting(plant, f"{target.component}.{target.key}")
    if target.table == "event_set":
        path = qualified(target.key)
        unit, is_integer = (found := _setting(plant, path)).unit, found.is_integer
        if not unit and plant.origin.names:  # An assembly passes on its first part's inputs.
            with contextlib.suppress(ValueError):
                unit = plant.origin.names.settable(path)[0][0].unit
        return ParameterInfo(unit, is_integer)
    return ParameterInfo()


def _setting(plant: Plant, path: str) -> ParameterInfo:
    """The key of a component, of an assembly, or of an assembly's part."""
    name, key = paths.split(path)
    if assembly := plant.origin.assemblies.get(name):
        owner, key = paths.split_last(path)
        if spec := {name: assembly, **assembly.inner}.get(owner):
            return ParameterInfo(*declared_setting(spec.model_class, key), spec.values.get(key))
        name = assembly.parts.get(owner, "")
    if not (component := plant.components.get(name)):
        return ParameterInfo()
    estimate = plant.origin.estimates.get(path)
    value = component.values.get(key, estimate.value if estimate else None)
    return ParameterInfo(*component.implementation.setting(key), value)
