"""What a plant yields in a mean year, and how much of that is wanted."""

from dataclasses import dataclass

import numpy as np

from cosim.site.design.ratings import Design, power_at
from cosim.site.hydrology import statistics
from cosim.site.hydrology.statistics import MONTH_SECONDS, YEAR, Array
from cosim.site.hydrology.usable_flow import Year
from cosim.site.schema import Demand, Site

FIRM = 0.95
KWH = 3.6e6


@dataclass(frozen=True)
class Energy:
    """In J and W, after downtime. `useful` is what the demand takes, or all if there is none."""

    yearly: float
    monthly: list[float | None]
    useful: float
    firm_power: float
    """It is reached for 95 % of the time, downtime aside."""
    capacity_factor: float
    demand_met: float | None
    """The share of the demand's energy."""
    peak_met: float | None
    """The share of the time for which the power would cover the peak."""


def loads_of(demand: Demand) -> Array | None:
    """Powers that last equally long. With no profile, they rise to the peak as a power law."""
    if demand.profile:
        return np.sort(np.array(demand.profile))
    if demand.peak is None:
        return None
    means = np.diff(np.linspace(0, 1, 1001) ** (1 / demand.load_factor)) * 1000 * demand.load_factor
    return np.array(demand.peak * means)


def peak_of(demand: Demand) -> float | None:
    return max(demand.profile) if demand.profile else demand.peak


def energy_of(site: Site, design: Design, year: Year) -> Energy:
    """The demand is taken to be the same in every season."""
    powers, running = power_at(site, design, year.flows), 1 - site.plant.downtime
    mean = running * float(powers @ year.shares)
    served, met, covered = mean, None, None
    if (loads := loads_of(site.demand)) is not None:
        below = np.searchsorted(loads, powers)
        taken = (np.append(0, np.cumsum(loads))[below] + (len(loads) - below) * powers) / len(loads)
        served = running * float(taken @ year.shares)
        met = served / float(loads.mean())
        covered = running * float(
            (powers >= (peak_of(site.demand) or 0) * (1 - 1e-9)) @ year.shares
        )
    monthly = running * statistics.means(year.months, year.shares, powers, 12) * MONTH_SECONDS
    order = np.argsort(-powers)
    enough = int(np.searchsorted(np.cumsum(year.shares[order]), FIRM))
    firm = powers[order[min(enough, len(powers) - 1)]]
    return Energy(
        yearly=mean * YEAR,
        monthly=[None if np.isnan(each) else float(each) for each in monthly],
        useful=served * YEAR,
        firm_power=float(firm),
        capacity_factor=mean / design.power,
        demand_met=met,
        peak_met=covered,
    )
