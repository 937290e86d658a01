"""Plants that can be bought: the user's `catalogue.csv`, or that of Asanov et al. 2021."""

import math
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import nearest
from cosim.inputs.csv_table import CsvTable
from cosim.site.design.turbines import TYPES, water_power
from cosim.site.tables import numbers_of, read_table

FILE = "catalogue.csv"
BUILT_IN = Path(__file__).with_name(FILE)
MOST_EFFICIENCY = 0.9
"""From water to wire. No small plant does better."""

_COLUMNS = {
    **{"name": ("plant", "name"), "head": ("h", "head"), "flow": ("q", "discharge", "flow")},
    **{"power": ("n", "p", "power"), "price": ("cost", "price")},
    **{key: (key,) for key in ("currency", "turbine")},
}


@dataclass(frozen=True)
class Entry:
    name: str
    head: float
    flow: float
    power: float
    price: float | None
    currency: str
    """It is "" for the site's own."""
    turbine: str

    @property
    def efficiency(self) -> float:
        return float(self.power / water_power(self.flow, self.head))

    @property
    def flag(self) -> str:
        """Why it cannot be believed, or ""."""
        if self.efficiency <= MOST_EFFICIENCY:
            return ""
        kind = "impossible" if self.efficiency > 1 else "not credible"
        return f"{kind}: it claims {100 * self.efficiency:.0f} % of the power in its water"


def catalogue_of(folder: Path, named: str | None = None) -> Path:
    return folder / named if named else folder / FILE if (folder / FILE).exists() else BUILT_IN


def open_catalogue(path: Path) -> tuple[CsvTable, dict[str, str]]:
    example = "`name, head [m], flow [m3/s], power [kW], price`"
    return read_table(path, _COLUMNS, example, optional=("price", "currency", "turbine"))


def read_catalogue(path: Path) -> list[Entry]:
    sheet, names = open_catalogue(path)
    count = len(sheet.lines)

    def texts(key: str) -> list[str]:
        cells = sheet.column(names[key]).cells if key in names else [""] * count
        return [cell.removeprefix("'") for cell in cells]

    ratings = [
        numbers_of(sheet, names[key], unit, above=0)
        for key, unit in (("head", "m"), ("flow", "m^3/s"), ("power", "W"))
    ]
    prices = numbers_of(sheet, names["price"], None) if "price" in names else [math.nan] * count
    heading = sheet.column(names["price"]).unit if "price" in names else None
    entries: dict[str, Entry] = {}
    for k, (name, currency, turbine) in enumerate(
        zip(*map(texts, ("name", "currency", "turbine")), strict=True)
    ):
        if not name or name in entries:
            raise sheet.fault(sheet.lines[k], "has no name, or that of another; give it its own")
        if name.lower().rstrip(":") in ("total", "sum", "итого", "всего"):
            raise sheet.fault(sheet.lines[k], "is a total, and no plant; remove the row")
        if turbine and turbine.lower() not in TYPES:
            raise sheet.fault(
                sheet.lines[k], f'there is no turbine "{turbine}"; {nearest(turbine, TYPES)}'
            )
        head, flow, power = (column[k] for column in ratings)
        price = None if math.isnan(prices[k]) else prices[k]
        entries[name] = Entry(
            name, head, flow, power, price, currency or heading or "", turbine.lower()
        )
    return [*entries.values()]
