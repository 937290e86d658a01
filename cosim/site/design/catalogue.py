"""Reads the catalogue of plants for sale: the user's own, or that of Asanov et al. 2021."""

import math
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import nearest
from cosim.inputs.csv_table import CsvTable
from cosim.inputs.sources import CsvFile
from cosim.site.csv_columns import column_numbers, read_table
from cosim.site.design.turbines import TYPES, water_power

FILE = "catalogue.csv"
BUILT_IN = Path(__file__).with_name(FILE)
MAX_EFFICIENCY = 0.9
"""The highest credible water-to-wire efficiency of a small plant."""

_COLUMNS = {
    **{"name": ("plant", "name"), "head": ("h", "head"), "flow": ("q", "discharge", "flow")},
    **{"power": ("n", "p", "power"), "price": ("cost", "price")},
    **{key: (key,) for key in ("currency", "turbine")},
}


@dataclass(frozen=True)
class CatalogueEntry:
    name: str
    head: float
    flow: float
    power: float
    price: float | None
    currency: str
    """Empty means the site's currency."""
    turbine: str

    @property
    def efficiency(self) -> float:
        return float(self.power / water_power(self.flow, self.head))

    @property
    def flag(self) -> str:
        """Why the ratings are not credible. Empty if they are."""
        if self.efficiency <= MAX_EFFICIENCY:
            return ""
        verdict = "impossible" if self.efficiency > 1 else "not credible"
        return f"{verdict}: it claims {100 * self.efficiency:.0f} % of the hydraulic power"


def default_catalogue(folder: Path) -> Path:
    """The folder's `catalogue.csv`, or else the built-in catalogue."""
    return folder / FILE if (folder / FILE).exists() else BUILT_IN


def open_catalogue(path: CsvFile) -> tuple[CsvTable, dict[str, str]]:
    example = "`name, head [m], flow [m3/s], power [kW], price`"
    return read_table(path, _COLUMNS, example, optional=("price", "currency", "turbine"))


def read_catalogue(path: CsvFile) -> list[CatalogueEntry]:
    table, names = open_catalogue(path)
    count = len(table.lines)

    def texts(key: str) -> list[str]:
        cells = table.column(names[key]).cells if key in names else [""] * count
        return [cell.removeprefix("'") for cell in cells]

    ratings = [
        column_numbers(table, names[key], unit, above=0)
        for key, unit in (("head", "m"), ("flow", "m^3/s"), ("power", "W"))
    ]
    prices = column_numbers(table, names["price"], None) if "price" in names else [math.nan] * count
    heading = table.column(names["price"]).unit if "price" in names else None
    entries: dict[str, CatalogueEntry] = {}
    for k, (name, currency, turbine) in enumerate(
        zip(*map(texts, ("name", "currency", "turbine")), strict=True)
    ):
        if not name or name in entries:
            raise table.error_at(
                table.lines[k], "the name is empty or repeated; give each plant its own"
            )
        if name.lower().rstrip(":") in ("total", "sum", "итого", "всего"):
            raise table.error_at(table.lines[k], "is a total, not a plant; remove the row")
        if turbine and turbine.lower() not in TYPES:
            raise table.error_at(
                table.lines[k], f'there is no turbine "{turbine}"; {nearest(turbine, TYPES)}'
            )
        head, flow, power = (column[k] for column in ratings)
        price = None if math.isnan(prices[k]) else prices[k]
        entries[name] = CatalogueEntry(
            name, head, flow, power, price, currency or heading or "", turbine.lower()
        )
    return [*entries.values()]
