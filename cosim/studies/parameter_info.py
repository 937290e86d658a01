"""The unit, type and present value of what a dotted path such as `generator.inertia` names."""

from dataclasses import dataclass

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

    try:
        target = paths.parse_override(qualified(path), plant.components)
    except ValueError:
        return ParameterInfo()
    if target.is_time:
        return ParameterInfo("s")
    if target.table == "limits":
        return ParameterInfo(unit_of_limit(target.key))
    if target.table == "component":
        component = plant.components[target.component]
        value = component.values.get(target.key)
        return ParameterInfo(*component.implementation.setting(target.key), value)
    if target.table == "event_set":
        owner, name = paths.split(qualified(target.key))
        if owner in plant.components:
            return ParameterInfo(*plant.components[owner].implementation.setting(name))
    return ParameterInfo()
