"""Types of turbine: where each suits, how fast it turns, and the laws of similarity."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.component import g, rho, vector
from cosim.component.base import bare_instance
from cosim.component.expression import symbolic
from cosim.errors import InputError
from cosim.registry.plugins import discover
from cosim.site.hydrology.statistics import Array

RPM = math.pi / 30
BELT_EFFICIENCY = 0.97
POWER_COEFFICIENT, BETZ = 0.35, 0.593
OPENINGS = np.linspace(0, 1, 51)


@dataclass(frozen=True)
class Type:
    """`speeds` are the least, usual and greatest n sqrt(Q) / H^0.75, in rpm, m^3/s and m."""

    model: str
    efficiency: float
    heads: tuple[float, float]
    flows: tuple[float, float]
    speeds: tuple[float, float, float]


# The efficiencies of the cross-flow, propeller and diagonal are those of Asanov et al. 2021.
# All else is typical of small machines, and is assumed.
TYPES = {
    "pelton": Type("pelton", 0.82, (25, 1500), (0, 0.5), (2, 6, 12)),
    "turgo": Type("turgo", 0.78, (10, 300), (0, 2), (6, 13, 22)),
    "crossflow": Type("crossflow", 0.70, (1, 150), (0.005, 10), (8, 25, 60)),
    "francis": Type("francis", 0.80, (16, 300), (0.2, 100), (20, 50, 100)),
    "propeller": Type("propeller", 0.84, (1, 15), (0.03, 100), (90, 160, 280)),
    "kaplan": Type("kaplan", 0.84, (1.5, 30), (1, 1000), (90, 160, 280)),
    "diagonal": Type("kaplan", 0.86, (8, 60), (0.25, 100), (60, 100, 160)),
}
USUAL = [name for name in TYPES if name != "diagonal"]
"""Those that are chosen unasked. A diagonal turbine is rarely made this small."""


@dataclass(frozen=True)
class Turbine:
    """One working point, in SI. The rest are in the customary rpm, kW, m^3/s and m."""

    head: float
    flow: float
    power: float
    speed: float
    diameter: float | None
    efficiency: float
    specific_speed: float
    """n sqrt(P) / H^1.25."""
    flow_specific_speed: float
    """n sqrt(Q) / H^0.75."""
    unit_speed: float | None
    unit_flow: float | None
    unit_power: float | None
    types: list[str]
    """Those that are built for such a specific speed."""


def water_power(flow: Any, head: Any, inlet: Any = 0, outlet: float = 0, gravity: float = g) -> Any:
    """rho Q (g H + (v_in^2 - v_out^2) / 2), which serves every scheme."""
    return rho * flow * (gravity * head + (inlet**2 - outlet**2) / 2)


def working_point(
    head: float, flow: float, power: float, speed: float, diameter: float | None
) -> Turbine:
    n, kilowatts, root = speed / RPM, power / 1e3, math.sqrt(head)
    by_flow = n * math.sqrt(flow) / head**0.75
    return Turbine(
        *(head, flow, power, speed, diameter),
        efficiency=power / water_power(flow, head),
        specific_speed=n * math.sqrt(kilowatts) / head**1.25,
        flow_specific_speed=by_flow,
        unit_speed=diameter and n * diameter / root,
        unit_flow=diameter and flow / (diameter**2 * root),
        unit_power=diameter and kilowatts / (diameter**2 * head * root),
        types=[name for name, kind in TYPES.items() if kind.speeds[0] <= by_flow <= kind.speeds[2]],
    )


def scaled(known: Turbine, head: float, size: float) -> Turbine:
    """A similar turbine `size` times as large, under `head`, with the same efficiency."""
    jet = math.sqrt(head / known.head)
    flow, power = known.flow * size**2 * jet, known.power * size**2 * jet**3
    diameter = known.diameter and known.diameter * size
    return working_point(head, flow, power, known.speed * jet / size, diameter)


def unsuited(name: str, head: float, flow: float) -> str:
    """Why that type does not suit, or ""."""
    kind = TYPES[name]
    if not kind.heads[0] <= head <= kind.heads[1]:
        return f"made for {kind.heads[0]:g} to {kind.heads[1]:g} m"
    if flow < kind.flows[0]:
        return f"made for {kind.flows[0]:g} m^3/s or more"
    return f"made for up to {kind.flows[1]:g} m^3/s" if flow > kind.flows[1] else ""


def drive(name: str, head: float, flow: float, frequency: float) -> tuple[float, int, bool]:
    """The turbine's speed, the generator's pole pairs, and whether a belt lies between them."""
    least, usual, most = (RPM * each * head**0.75 / math.sqrt(flow) for each in TYPES[name].speeds)
    for pairs in (2, 3, 4, 1):
        if least <= (speed := 2 * math.pi * frequency / pairs) <= most:
            return speed, pairs, False
    if least > 2 * math.pi * frequency:  # So little water: it runs below its best specific speed.
        return 2 * math.pi * frequency, 1, False
    return usual, 2, True


@functools.lru_cache(256)
def part_load(name: str, head: float) -> Array:
    """The efficiency at each of the `OPENINGS` over that at full flow, from the dynamic model.

    The model `pelton` has no such curve. CANMET's for it is the Turgo's, plus 0.03.
    """
    import casadi

    try:
        model = discover().model(
            "cosim_plugins:" + ("turgo" if name == "pelton" else TYPES[name].model)
        )
    except ValueError as error:
        raise InputError(f"the built-in turbines are missing; reinstall cosim ({error})") from None
    runner: Any = bare_instance(model, {"rated_head": vector(head), "jets": vector(1)})
    curve = casadi.evalf(symbolic(runner.part_load(vector(*OPENINGS.tolist())))).full().ravel()
    curve += 0.03 * (name == "pelton")
    return np.array(np.maximum(curve, 0) / curve[-1])
