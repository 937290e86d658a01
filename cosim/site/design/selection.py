"""Asanov's rule on a catalogue: a plant fits if the site has its head and its flow."""

from dataclasses import dataclass
from typing import Literal

from cosim.site.design.annual_energy import peak_of
from cosim.site.design.catalogue import Entry
from cosim.site.design.economics import capital_of
from cosim.site.design.ratings import from_catalogue, gross_head, penstock_for
from cosim.site.design.sizing import Size, weighed
from cosim.site.hydrology.usable_flow import Water
from cosim.site.schema import Site


@dataclass(frozen=True)
class Offer:
    """One plant of the catalogue. A "flagged" one fits by the rule, but is never recommended."""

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


def select(site: Site, water: Water, entries: list[Entry]) -> tuple[list[Offer], dict[str, Size]]:
    """All the plants, the best first, and the sizes of those that fit."""
    offers, sizes, year = [], {}, water.year.sketch()
    for entry in entries:
        reasons, size = _shortfalls(site, water, entry), None
        status: Literal["fits", "flagged", "rejected"] = "rejected" if reasons else "flagged"
        if not reasons and not entry.flag:
            capital = capital_of(site.money, entry.power, entry)
            status, size = "fits", weighed(site, from_catalogue(site, entry), year, capital)
            sizes[entry.name] = size
            if entry.power < (peak_of(site.demand) or 0):
                reasons.append("it is smaller than the peak of the demand")
        offers.append(
            Offer(
                name=entry.name,
                status=status,
                reasons=reasons + [entry.flag] * bool(entry.flag),
                head=entry.head,
                flow=entry.flow,
                power=entry.power,
                price=entry.price,
                currency=entry.currency or site.money.currency,
                yearly_energy=size.energy.yearly if size else None,
                demand_met=size.energy.demand_met if size else None,
                cost_per_kwh=size.money.cost_per_kwh if size and size.money else None,
            )
        )
    return sorted(offers, key=_rank), sizes


def _shortfalls(site: Site, water: Water, entry: Entry) -> list[str]:
    """The head is the net one if the site gives a penstock."""
    pipe = penstock_for(site, entry.flow) if site.penstock.length else None
    head, which = (pipe.net_head, "net head") if pipe else (gross_head(site), "head")
    reasons = []
    if entry.head > head * (1 + 1e-9):
        reasons.append(f"it needs {entry.head:g} m, and the {which} is {max(head, 0):.3g} m")
    if entry.flow > water.usual * (1 + 1e-9):
        reasons.append(f"it needs {entry.flow:g} m^3/s, and there is {water.usual:.3g}")
    return reasons


def _rank(offer: Offer) -> tuple[float, ...]:
    """With a demand: covering its peak, the share met to 1 %, then price. Else the most energy."""
    status = ["fits", "flagged", "rejected"].index(offer.status)
    price = float("inf") if offer.price is None else offer.price
    if status:
        return (status,)
    if offer.demand_met is None:
        return status, -(offer.yearly_energy or 0), price
    return status, bool(offer.reasons), -round(offer.demand_met, 2), price
