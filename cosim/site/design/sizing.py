"""Chooses the turbine type and the design flow of a custom-sized plant."""

from dataclasses import dataclass

import numpy as np

from cosim.site.design import turbines
from cosim.site.design.annual_energy import AnnualEnergy, annual_energy, peak_demand
from cosim.site.design.economics import Economics, capital_cost, economics
from cosim.site.design.ratings import PlantDesign, custom_sized, gross_head, penstock_for
from cosim.site.hydrology import statistics
from cosim.site.hydrology.usable_flow import MeanYear
from cosim.site.schema import Site

MAX_HEAD_LOSS = 1 / 3
"""Once a penstock loses this fraction of the head, more flow gives less power."""
MIN_CAPACITY_FACTOR = 0.6
ENOUGH_ENERGY = 0.995
"""A plant with this fraction of the highest useful energy counts as meeting the demand."""
TRIAL_FLOWS = 48


@dataclass(frozen=True)
class EvaluatedPlant:
    design: PlantDesign
    energy: AnnualEnergy
    money: Economics | None


def evaluate(
    site: Site, design: PlantDesign, year: MeanYear, capital: float | None
) -> EvaluatedPlant:
    energy = annual_energy(site, design, year)
    return EvaluatedPlant(
        design, energy, None if capital is None else economics(site.money, capital, energy.useful)
    )


def best_custom_plant(
    site: Site, year: MeanYear
) -> tuple[list[EvaluatedPlant], EvaluatedPlant | None, str]:
    """Return the best plant for each flow tried, the best of all, and the reason for it.

    If no plant is feasible, the best is None and the reason says why.
    """
    condensed, given = year.condensed(), site.plant.design_flow
    wet = condensed.flows > 0
    highest = float(
        statistics.exceeded_values(condensed.flows[wet], condensed.weights[wet], np.array(0.03))
    )
    peak, head = peak_demand(site.demand), gross_head(site)
    lowest = min(highest / 100, (peak or np.inf) / turbines.water_power(1, head) / 2)
    plants = _plants_for(
        site, condensed, [given] if given else np.geomspace(lowest, highest, TRIAL_FLOWS).tolist()
    )
    if not plants:
        return [], None, _why_infeasible(site, given or highest)
    best, why = _choose(site, plants)
    if not given:
        around = best.design.flow * np.geomspace(1, highest / lowest, TRIAL_FLOWS)[
            1
        ] ** np.linspace(-1, 1, 21)
        plants += _plants_for(site, condensed, [flow for flow in around.tolist() if flow < highest])
        best, why = _choose(site, plants)
    by_flow: dict[float, EvaluatedPlant] = {}
    for plant in sorted(
        plants, key=lambda plant: (plant.design.flow, plant.energy.useful, plant.energy.yearly)
    ):
        by_flow[plant.design.flow] = plant
    return [*by_flow.values()], best, "as given" if given else why


def _plants_for(site: Site, year: MeanYear, flows: list[float]) -> list[EvaluatedPlant]:
    found = []
    for flow in flows:
        pipe, gross = penstock_for(site, flow), gross_head(site)
        head = pipe.net_head if pipe else gross
        if head < (1 - MAX_HEAD_LOSS) * gross * (1 - 1e-9):
            continue
        suited = [
            name
            for name in turbines.DEFAULT_TYPES
            if not turbines.why_unsuitable(name, gross, flow)
        ]
        for turbine_type in [site.plant.turbine] if site.plant.turbine else suited:
            design = custom_sized(site, turbine_type, flow, pipe)
            found.append(evaluate(site, design, year, capital_cost(site.money, design.power, None)))
    return found


def _choose(site: Site, plants: list[EvaluatedPlant]) -> tuple[EvaluatedPlant, str]:
    def npv(plant: EvaluatedPlant) -> float:
        return (plant.money and plant.money.net_present_value) or 0

    if (
        site.money.cost_per_kw is not None
        and site.money.diesel_price is not None
        and max(map(npv, plants)) > 0
    ):
        near = [plant for plant in plants if npv(plant) >= 0.99 * max(map(npv, plants))]
        covering = [
            plant for plant in near if plant.design.power >= (peak_demand(site.demand) or 0)
        ]
        return max(covering or near, key=npv), "chosen for the highest net present value"
    if peak := peak_demand(site.demand):
        max_useful = max(plant.energy.useful for plant in plants)
        enough = [plant for plant in plants if plant.energy.useful >= ENOUGH_ENERGY * max_useful]
        covering = [
            plant for plant in enough if plant.design.power >= peak and plant.energy.peak_met
        ]
        why = "the smallest that meets the demand" + (
            "" if covering else " as far as the river can"
        )
        return min(
            covering or enough, key=lambda plant: (plant.design.flow, -plant.energy.yearly)
        ), why
    min_factor = min(
        MIN_CAPACITY_FACTOR, 0.9 * max(plant.energy.capacity_factor for plant in plants)
    )
    well_used = [plant for plant in plants if plant.energy.capacity_factor >= min_factor]
    why = f"chosen for the most energy at a capacity factor of {100 * min_factor:.0f} % or more"
    return max(well_used, key=lambda plant: plant.energy.yearly), why


def _why_infeasible(site: Site, flow: float) -> str:
    pipe, head = penstock_for(site, flow), gross_head(site)
    if pipe and pipe.net_head < (1 - MAX_HEAD_LOSS) * head:
        return "the penstock would lose over a third of the head; widen its bore, or shorten it"
    return f"no type of turbine is made for {head:.3g} m and {flow:.3g} m^3/s; give plant.turbine"
