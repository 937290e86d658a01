"""What a plant costs, against the diesel that it saves. Prices are constant, in real terms."""

import math
from dataclasses import dataclass

from cosim.site.design.annual_energy import KWH
from cosim.site.design.catalogue import Entry
from cosim.site.schema import Money


@dataclass(frozen=True)
class Finances:
    """In the site's currency. Yearly sums fall at the end of each year."""

    currency: str
    capital: float
    upkeep: float
    """In a year."""
    cost_per_kwh: float | None
    """Levelised, over the useful energy."""
    net_present_value: float | None
    payback: float | None
    """In years, with no discounting. None if it never pays, or there is no price of diesel."""
    discounted_payback: float | None


def capital_of(money: Money, power: float, entry: Entry | None) -> float | None:
    """A catalogue's price counts only if it is in the site's currency."""
    if entry and entry.price is not None and entry.currency.lower() in ("", money.currency.lower()):
        return money.fixed_cost + entry.price
    if money.cost_per_kw is not None:
        return money.fixed_cost + money.cost_per_kw * power / 1e3
    return money.fixed_cost or None


def finances(money: Money, capital: float, useful: float) -> Finances:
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
    return Finances(money.currency, capital, upkeep, cost, value, payback, discounted)
