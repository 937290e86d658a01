"""Levelised cost, net present value against diesel, and payback, all at constant prices."""

import math
from dataclasses import dataclass

from cosim.site.design.annual_energy import KWH
from cosim.site.design.catalogue import CatalogueEntry
from cosim.site.schema import MoneyTable


@dataclass(frozen=True)
class Economics:
    """Amounts are in the site's currency. Annual amounts fall due at the end of each year."""

    currency: str
    capital: float
    upkeep: float
    """The annual cost of operation and maintenance."""
    cost_per_kwh: float | None
    """The levelised cost of the useful energy."""
    net_present_value: float | None
    payback: float | None
    """The simple payback in years. None if it is never reached, or there is no diesel price."""
    discounted_payback: float | None


def capital_cost(money: MoneyTable, power: float, entry: CatalogueEntry | None) -> float | None:
    """None if no cost is known. A catalogue price counts only in the site's currency."""
    if entry and entry.price is not None and entry.currency.lower() in ("", money.currency.lower()):
        return money.fixed_cost + entry.price
    if money.cost_per_kw is not None:
        return money.fixed_cost + money.cost_per_kw * power / 1e3
    return money.fixed_cost or None


def economics(money: MoneyTable, capital: float, useful: float) -> Economics:
    rate, upkeep, kwh = money.discount_rate, money.upkeep * capital, useful / KWH
    annuity = (1 - (1 + rate) ** -money.years) / rate if rate > 1e-9 else money.years
    value = payback = discounted = None
    if money.diesel_price is not None:
        saving = kwh * money.diesel_price - upkeep
        value = saving * annuity - capital
        payback = capital / saving if saving > 0 else None
        if payback is not None and payback * rate < 1:
            discounted = -math.log1p(-payback * rate) / math.log1p(rate) if rate else payback
    cost = (capital / annuity + upkeep) / kwh if kwh else None
    return Economics(money.currency, capital, upkeep, cost, value, payback, discounted)
