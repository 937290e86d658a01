"""The turbine and the design flow of a plant that is made to measure."""

from dataclasses import dataclass

import numpy as np

from cosim.site.design import turbines
from cosim.site.design.annual_energy import Energy, energy_of, peak_of
from cosim.site.design.economics import Finances, capital_of, finances
from cosim.site.design.ratings import Design, gross_head, made_to_measure, penstock_for
from cosim.site.hydrology import statistics
from cosim.site.hydrology.usable_flow import Year
from cosim.site.schema import Site

MOST_LOSS = 1 / 3
"""Of the head. With more flow than that loses, a pipe gives less power."""
LEAST_CAPACITY_FACTOR = 0.6
NEARLY = 0.995
STEPS = 48


@dataclass(frozen=True)
class Size:
    design: Design
    energy: Energy
    money: Finances | None


def weighed(site: Site, design: Design, year: Year, capital: float | None) -> Size:
    energy = energy_of(site, design, year)
    return Size(
        design, energy, None if capital is None else finances(site.money, capital, energy.useful)
    )


def best_size(site: Site, year: Year) -> tuple[list[Size], Size | None, str]:
    """The best turbine for each flow tried, the best of all, and why that is, or why none is."""
    sketch, given = year.sketch(), site.plant.design_flow
    wet = sketch.flows > 0
    highest = float(statistics.exceeded(sketch.flows[wet], sketch.shares[wet], np.array(0.03)))
    peak, head = peak_of(site.demand), gross_head(site)
    lowest = min(highest / 100, (peak or np.inf) / turbines.water_power(1, head) / 2)
    sizes = _sizes(
        site, sketch, [given] if given else np.geomspace(lowest, highest, STEPS).tolist()
    )
    if not sizes:
        return [], None, _hindrance(site, given or highest)
    best, why = _choose(site, sizes)
    if not given:
        around = best.design.flow * np.geomspace(1, highest / lowest, STEPS)[1] ** np.linspace(
            -1, 1, 21
        )
        sizes += _sizes(site, sketch, [flow for flow in around.tolist() if flow < highest])
        best, why = _choose(site, sizes)
    by_flow: dict[float, Size] = {}
    for size in sorted(
        sizes, key=lambda size: (size.design.flow, size.energy.useful, size.energy.yearly)
    ):
        by_flow[size.design.flow] = size
    return [*by_flow.values()], best, "as given" if given else why


def _sizes(site: Site, year: Year, flows: list[float]) -> list[Size]:
    found = []
    for flow in flows:
        pipe, gross = penstock_for(site, flow), gross_head(site)
        head = pipe.net_head if pipe else gross
        if head < (1 - MOST_LOSS) * gross * (1 - 1e-9):
            continue
        suited = [name for name in turbines.USUAL if not turbines.unsuited(name, gross, flow)]
        for kind in [site.plant.turbine] if site.plant.turbine else suited:
            design = made_to_measure(site, kind, flow, pipe)
            found.append(weighed(site, design, year, capital_of(site.money, design.power, None)))
    return found


def _choose(site: Site, sizes: list[Size]) -> tuple[Size, str]:
    def value(size: Size) -> float:
        return (size.money and size.money.net_present_value) or 0

    if (
        site.money.cost_per_kw is not None
        and site.money.diesel_price is not None
        and max(map(value, sizes)) > 0
    ):
        near = [size for size in sizes if value(size) >= 0.99 * max(map(value, sizes))]
        covering = [size for size in near if size.design.power >= (peak_of(site.demand) or 0)]
        return max(covering or near, key=value), "for the highest net present value"
    if peak := peak_of(site.demand):
        most = max(size.energy.useful for size in sizes)
        enough = [size for size in sizes if size.energy.useful >= NEARLY * most]
        covering = [size for size in enough if size.design.power >= peak and size.energy.peak_met]
        why = "the least that meets the demand" + " as far as the river can" * (not covering)
        return min(
            covering or enough, key=lambda size: (size.design.flow, -size.energy.yearly)
        ), why
    least = min(LEAST_CAPACITY_FACTOR, 0.9 * max(size.energy.capacity_factor for size in sizes))
    busy = [size for size in sizes if size.energy.capacity_factor >= least]
    why = f"for the most energy at a capacity factor of {100 * least:.0f} % or more"
    return max(busy, key=lambda size: size.energy.yearly), why


def _hindrance(site: Site, flow: float) -> str:
    pipe, head = penstock_for(site, flow), gross_head(site)
    if pipe and pipe.net_head < (1 - MOST_LOSS) * head:
        return "the penstock would lose over a third of the head; widen its bore, or shorten it"
    return f"no type of turbine is made for {head:.3g} m and {flow:.3g} m^3/s; give plant.turbine"
