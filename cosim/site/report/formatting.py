"""Results as tables of text, the same in the terminal, the report and the map page."""

from dataclasses import dataclass, field

from cosim.site.assessment import Assessment
from cosim.site.design.annual_energy import KWH, Energy
from cosim.site.design.economics import Finances
from cosim.site.design.penstock import Pipe
from cosim.site.design.ratings import IN_STREAM, MADE_TO_MEASURE, Design
from cosim.site.design.turbines import RPM
from cosim.site.hydrology.statistics import MONTHS, Flows


@dataclass(frozen=True)
class Block:
    """`sides` has < or > for each column. With `headed`, the first row is headings."""

    title: str
    rows: list[list[str]]
    sides: str = "<<"
    headed: bool = False
    notes: list[str] = field(default_factory=list)


def number(value: float | None, digits: int = 4) -> str:
    """With commas for thousands, and no exponent unless it is tiny."""
    if value is None:
        return ""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 ** (digits - 1) else f"{rounded:,.{digits}g}"


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.0f} %"


def headline(found: Assessment) -> str:
    if not (plant := found.plant) or not found.energy:
        return f"No plant is feasible: {found.why}."
    what = f"A {plant.turbine} plant" if plant.name == MADE_TO_MEASURE else plant.name
    what = what.replace("A in-", "An in-")
    yearly = number(found.energy.yearly / KWH, 3)
    text = f"{what} gives {number(plant.power / 1e3, 3)} kW, and {yearly} kWh a year"
    if found.energy.demand_met is not None:
        text += f". It meets {percent(found.energy.demand_met)} of the demand"
    if found.money and found.money.cost_per_kwh is not None:
        text += (
            f", at {number(found.money.cost_per_kwh, 3)} {found.money.currency}".rstrip() + " a kWh"
        )
    return text + "."


def blocks(found: Assessment) -> list[Block]:
    site = [["flow", f"{number(found.flow, 5)} m³/s ({found.basis})"]]
    site += [["gross head", f"{number(found.head)} m"]] * (found.scheme != IN_STREAM)
    shown = [Block("Site", [["scheme", found.scheme], *site])]
    if found.plant and found.energy:
        shown += [_plant(found.plant, found.why)]
        shown += (
            [Block("Penstock", pipe_rows(found.plant.penstock))] if found.plant.penstock else []
        )
        shown += [_energy(found.energy), *([_money(found.money)] if found.money else [])]
    if found.types:
        rows = [
            [
                t.turbine,
                percent(t.efficiency),
                f"{t.power / 1e3:,.3f}",
                _pretty(t.unsuited) or "suits",
            ]
            for t in found.types
        ]
        note = "At the shaft, from all of that flow and the gross head."
        shown.append(
            Block(
                "Power by type of turbine",
                [["turbine", "efficiency", "kW", ""], *rows],
                "<>><",
                True,
                [note],
            )
        )
    shown += [_offers(found)] if found.offers else []
    shown += flow_blocks(found.flows) if found.flows else []
    if found.assumed:
        shown.append(
            Block(
                "Assumed, since the file does not say",
                [text.split(" = ") for text in found.assumed],
            )
        )
    return shown


def pipe_rows(pipe: Pipe) -> list[list[str]]:
    return [
        ["length and bore", f"{number(pipe.length)} m, {number(1e3 * pipe.bore)} mm"],
        ["velocity", f"{number(pipe.velocity, 3)} m/s"],
        [
            "friction",
            f"{number(pipe.friction_loss, 3)} m (factor {number(pipe.friction_factor, 3)})",
        ],
        ["fittings", f"{number(pipe.fittings_loss, 3)} m (coefficient {number(pipe.fittings, 3)})"],
        ["net head", f"{number(pipe.net_head)} m"],
        [
            "surge",
            f"{number(pipe.surge, 3)} m in the closing time, {number(pipe.sudden_surge, 3)} m at "
            "once",
        ],
        [
            "peak pressure",
            f"{number(pipe.peak_pressure / 1e5, 3)} bar (waves at {number(pipe.wave_speed, 3)} "
            "m/s)",
        ],
    ]


def flow_blocks(flows: Flows) -> list[Block]:
    span = f", from {flows.first} to {flows.last}" if flows.first else ""
    rows = [["values", f"{flows.count:,}{span}"], ["mean", f"{number(flows.mean, 6)} m³/s"]]
    rows.append(["range", f"{number(flows.minimum)} to {number(flows.maximum)} m³/s"])
    rows.append(["annual volume", f"{number(flows.annual_volume / 1e6)} million m³"])
    rows += [["modulus", f"{number(flows.modulus)} l/s per km²"]] * (flows.modulus is not None)
    if flows.gaps:
        longest = max(flows.gaps, key=lambda gap: gap.days)
        rows.append(
            [
                "gaps",
                f"{len(flows.gaps):,}, of {number(flows.missing_days, 6)} days in all, which are "
                "left out",
            ]
        )
        rows.append(["longest gap", f"{longest.first} to {longest.last}"])
    elif flows.first:
        rows.append(["gaps", "none"])
    shares = (5, 10, 20, 30, 50, 70, 80, 90, 95)
    shown = [
        Block("Flows", rows, notes=[f"Read as {'; '.join(flows.reading)}."] * bool(flows.reading)),
        _across(
            "Flow reached for a share of the time, m³/s",
            [f"{p} %" for p in shares],
            [flows.duration[p] for p in shares],
        ),
        _across("Monthly means, m³/s", [*MONTHS], flows.monthly),
    ]
    if years := [*flows.modular_coefficients.items()]:
        decades: dict[int, list[str]] = {}
        for year, value in years:
            decades.setdefault(year - year % 10, [""] * 10)[year % 10] = f"{value:.2f}"
        rows = [
            ["", *map(str, range(10))],
            *([f"{first}s", *cells] for first, cells in decades.items()),
        ]
        shown.append(Block("Modular coefficient of each whole year", rows, "<" + ">" * 10, True))
    return shown


def _across(title: str, headings: list[str], values: list[float | None] | list[float]) -> Block:
    return Block(
        title, [headings, [number(value, 3) or "?" for value in values]], ">" * len(headings), True
    )


def _plant(plant: Design, why: str) -> Block:
    drive = "a belt" if plant.drive_efficiency < 1 else "a direct drive"
    rows = [
        ["plant", f"{plant.name}; {why}"],
        ["turbine", plant.turbine + " (assumed)" * (plant.name != MADE_TO_MEASURE)],
    ]
    if plant.diameter:
        rows.append(["rotor", f"{number(plant.diameter, 3)} m"])
    else:
        rows.append(["design point", f"{number(plant.flow, 3)} m³/s under {number(plant.head)} m"])
    rows.append(
        [
            "power",
            f"{number(plant.shaft_power / 1e3)} kW at the shaft, {number(plant.power / 1e3)} kW "
            "electrical",
        ]
    )
    rows.append(["speed", f"{number(plant.speed / RPM)} rpm, with {drive}"])
    rows += [["specific speed", f"{number(plant.specific_speed, 3)} (rpm, kW, m)"]] * bool(
        plant.specific_speed
    )
    return Block("Chosen plant", rows)


def _energy(energy: Energy) -> Block:
    monthly = (None if each is None else each / KWH for each in energy.monthly)
    rows = [
        [
            "in a year",
            f"{number(energy.yearly / KWH)} kWh, a capacity factor of "
            f"{percent(energy.capacity_factor)}",
        ]
    ]
    texts = [
        f"{month} {number(value, 3) or '?'}" for month, value in zip(MONTHS, monthly, strict=True)
    ]
    rows += [["by month, kWh", ", ".join(texts[:6])], ["", ", ".join(texts[6:])]]
    rows.append(["firm power", f"{number(energy.firm_power / 1e3, 3)} kW, for 95 % of the time"])
    if energy.demand_met is not None:
        rows.append(
            ["demand met", f"{percent(energy.demand_met)}: {number(energy.useful / KWH)} kWh"]
        )
        rows.append(["peak covered", f"{percent(energy.peak_met)} of the time"])
    return Block("Energy", rows)


def _money(money: Finances) -> Block:
    def amount(value: float | None, digits: int = 4) -> str:
        return f"{number(value, digits)} {money.currency}".strip()

    rows = [["capital", amount(money.capital)], ["upkeep in a year", amount(money.upkeep)]]
    rows += [["cost of a kWh", amount(money.cost_per_kwh, 3)]] * (money.cost_per_kwh is not None)
    if money.net_present_value is not None:
        simple, discounted = (
            f"{years:.1f} years" if years is not None else "never"
            for years in (money.payback, money.discounted_payback)
        )
        rows.append(["net present value", f"{amount(money.net_present_value)}, against diesel"])
        rows.append(["payback", f"{simple}; discounted, {discounted}"])
    return Block("Money", rows)


def _offers(found: Assessment) -> Block:
    rows = [["plant", "m", "m³/s", "kW", "price", "demand met", "", ""]]
    for offer in found.offers:
        price = f"{number(offer.price, 9)} {offer.currency}".strip() * (offer.price is not None)
        ratings = map(number, (offer.head, offer.flow, offer.power / 1e3))
        rows.append(
            [
                offer.name,
                *ratings,
                price,
                percent(offer.demand_met),
                offer.status,
                _pretty("; ".join(offer.reasons)),
            ]
        )
    kept = [k for k in range(8) if any(row[k] for row in rows[1:])]
    fit, flagged = (
        sum(offer.status == status for offer in found.offers) for status in ("fits", "flagged")
    )
    note = f"{fit + flagged} of {len(found.offers)} fit the head and the flow"
    note += f", of which {flagged} flagged and not recommended." if flagged else "."
    sides = "".join("<>>>>><<"[k] for k in kept)
    return Block(
        f"Catalogue: {found.catalogue}",
        [[row[k] for k in kept] for row in rows],
        sides,
        True,
        [note],
    )


def _pretty(text: str) -> str:
    return text.replace("m^3", "m³")
