"""Ranks the catalogue. A plant fits if the site has its head and flow (Asanov et al. 2021)."""

from dataclasses import dataclass
from typing import Literal

from cosim.site.design.annual_energy import peak_demand
from cosim.site.design.catalogue import CatalogueEntry
from cosim.site.design.economics import capital_cost
from cosim.site.design.ratings import from_catalogue, gross_head, penstock_for
from cosim.site.design.sizing import EvaluatedPlant, evaluate
from cosim.site.hydrology.usable_flow import UsableFlow
from cosim.site.schema import Site


@dataclass(frozen=True)
class Candidate:
    """A catalogue plant at this site. A "flagged" one fits, but its ratings are not credible."""

    name: str
    status: Literal["fits", "flagged", "rejected"]
    reasons: list[str]
    head: float
    flow: float
    power: float
    price: float | None
    currency: str
    yearly_energy: float | None
    demand_met: float | None
    cost_per_kwh: float | None


def rank_catalogue(
    site: Site, usable: UsableFlow, entries: list[CatalogueEntry]
) -> tuple[list[Candidate], dict[str, EvaluatedPlant]]:
    """Return all the candidates with the best first, and the evaluation of each that fits."""
    candidates, fitting, year = [], {}, usable.year.condensed()
    for entry in entries:
        reasons, evaluated = _shortfalls(site, usable, entry), None
        status: Literal["fits", "flagged", "rejected"] = "rejected" if reasons else "flagged"
        if not reasons and not entry.flag:
            capital = capital_cost(site.money, entry.power, entry)
            status, evaluated = "fits", evaluate(site, from_catalogue(site, entry), year, capital)
            fitting[entry.name] = evaluated
            if entry.power < (peak_demand(site.demand) or 0):
                reasons.append("its power is less than the peak demand")
        candidates.append(
            Candidate(
                name=entry.name,
                status=status,
                reasons=reasons + [entry.flag] * bool(entry.flag),
                head=entry.head,
                flow=entry.flow,
                power=entry.power,
                price=entry.price,
                currency=entry.currency or site.money.currency,
                yearly_energy=evaluated.energy.yearly if evaluated else None,
                demand_met=evaluated.energy.demand_met if evaluated else None,
                cost_per_kwh=evaluated.money.cost_per_kwh
                if evaluated and evaluated.money
                else None,
            )
        )
    return sorted(candidates, key=_rank), fitting


def _shortfalls(site: Site, usable: UsableFlow, entry: CatalogueEntry) -> list[str]:
    """Why the plant does not fit. The net head is used if the site gives a penstock length."""
    pipe = penstock_for(site, entry.flow) if site.penstock.length else None
    head, which = (pipe.net_head, "net head") if pipe else (gross_head(site), "head")
    reasons = []
    if entry.head > head * (1 + 1e-9):
        reasons.append(f"it needs {entry.head:g} m, and the {which} is {max(head, 0):.3g} m")
    if entry.flow > usable.selection_flow * (1 + 1e-9):
        reasons.append(
            f"it needs {entry.flow:g} m^3/s, and the usable flow is "
            f"{usable.selection_flow:.3g} m^3/s"
        )
    return reasons


def _rank(candidate: Candidate) -> tuple[float, ...]:
    """With a demand, sort by peak covered, demand met and price. Otherwise, sort by energy."""
    status = ["fits", "flagged", "rejected"].index(candidate.status)
    price = float("inf") if candidate.price is None else candidate.price
    if status:
        return (status,)
    if candidate.demand_met is None:
        return status, -(candidate.yearly_energy or 0), price
    return status, bool(candidate.reasons), -round(candidate.demand_met, 2), price
