"""The unit, type and present value of what a dotted path such as `generator.inertia` names."""

import re
from dataclasses import dataclass

from cosim.scenario.limits import unit_of_limit
from cosim.system.plant import Plant

_TIMES = r"simulation\.(stop|start|step|min_step)|record\.every|events\.\d+\.(at|ramp)|[^.]+\.step"


@dataclass(frozen=True)
class PathInfo:
    unit: str = ""
    """The SI unit, or "" if it is not known."""
    is_integer: bool = False
    value: float | None = None


def path_info(plant: Plant, path: str) -> PathInfo:
    if re.fullmatch(_TIMES, path):
        return PathInfo("s")
    inner = re.sub(r"^events\.\d+\.set\.", "", path)
    owner, _, key = inner.partition(".")
    if owner not in plant.components and owner == "limits":
        return PathInfo(unit_of_limit(key))
    if owner not in plant.components and len(plant.components) == 1:  # A lone FMU.
        owner, key = next(iter(plant.components)), inner
    if not (component := plant.components.get(owner)):
        return PathInfo()
    value = component.values.get(key) if inner == path else None
    return PathInfo(*component.implementation.setting(key), value)
