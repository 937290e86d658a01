"""`rivers.toml`: each river's map, and its potential by the linear count of Asanov et al. 2021."""

import graphlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from cosim.component import g, rho, validation
from cosim.errors import nearest
from cosim.inputs import toml_table
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import Section, section
from cosim.site.hydrology.statistics import YEAR

FILE = "rivers.toml"
_Flow = Annotated[float, Field(ge=0, le=1e6), validation.quantity("m^3/s")]


class _File(Section):
    rivers: dict[str, Any] = Field(default={})


class River(Section):
    map: str | None = None
    joins: str | None = None
    above: str | None = None
    sections: list[Any] = Field(default=[])


class _Reach(Section):
    name: str = ""
    length: Annotated[float, Field(ge=1e-3, le=1e8), validation.quantity("m")] = Field(
        description='give the length along the river, as in length = "2.5 km"'
    )
    drop: Annotated[float, Field(ge=0, le=1e4), validation.quantity("m")] = Field(
        description='give the fall from end to end, as in drop = "310 m"'
    )
    flow_begin: _Flow | None = None
    flow_end: _Flow | None = None


@dataclass(frozen=True)
class Stretch:
    """A section, a river or a basin, in SI. `energy` is in a year, and `per_km` in W."""

    name: str
    length: float
    power: float
    per_km: float
    energy: float


@dataclass(frozen=True)
class Potential:
    sections: dict[str, list[Stretch]]
    """By river, downstream."""
    rivers: dict[str, Stretch]
    basins: dict[str, Stretch]
    """Each river with all its tributaries."""
    total: Stretch
    warnings: list[str]


def read_rivers(raw: dict[str, Any], problems: ErrorList) -> dict[str, River]:
    tables = section(_File, raw, "", problems).rivers
    return {
        name: section(River, table, f"rivers.{name}", problems) for name, table in tables.items()
    }


def potential(path: Path) -> Potential:
    problems = ErrorList(str(path))
    rivers = read_rivers(toml_table.read(path), problems)
    reaches = {
        name: [
            section(_Reach, raw, f"rivers.{name}.sections.{k}", problems)
            for k, raw in enumerate(river.sections, 1)
        ]
        for name, river in rivers.items()
    }
    if not any(reaches.values()):
        problems.add("rivers", "no river has sections; give each a length, a drop and its flows")
    problems.raise_any()
    feeders: dict[str, list[str]] = {name: [] for name in rivers}
    for name, river in rivers.items():
        if river.joins is not None and river.joins in feeders:
            feeders[river.joins].append(name)
    _check_joins(rivers, reaches, problems)
    try:
        order = [*graphlib.TopologicalSorter(feeders).static_order()]
    except graphlib.CycleError as error:
        problems.add(f"rivers.{error.args[1][0]}.joins", "the rivers flow in a circle; mend one")
    problems.raise_any()

    mouths: dict[str, float] = {}
    sections: dict[str, list[Stretch]] = {}
    basins: dict[str, Stretch] = {}
    for name in order:
        flow, sections[name] = 0.0, []
        for k, reach in enumerate(reaches[name], 1):
            key, label = f"rivers.{name}.sections.{k}", reach.name or str(k)
            joining = [mouths[other] for other in feeders[name] if rivers[other].above == label]
            arriving = flow + sum(joining)
            if reach.flow_begin is None and k == 1 and not joining:
                problems.add(f"{key}.flow_begin", "is missing; give the flow at the source")
            if reach.drop > reach.length:
                problems.warn(f"{key} drops more than its {reach.length:g} m; check the units")
            begin = arriving if reach.flow_begin is None else reach.flow_begin
            if begin < 0.9 * arriving:
                problems.warn(f"{key} begins with {begin:.3g} m^3/s, though {arriving:.3g} arrive")
            flow = begin if reach.flow_end is None else reach.flow_end
            sections[name].append(
                _stretch(label, reach.length, rho * g * (begin + flow) / 2 * reach.drop)
            )
        mouths[name] = flow + sum(mouths[n] for n in feeders[name] if rivers[n].above is None)
        basins[name] = _sum(name, [*sections[name], *(basins[other] for other in feeders[name])])
    problems.raise_any()
    counted = [name for name in rivers if basins[name].length]
    return Potential(
        sections={name: sections[name] for name in counted},
        rivers={name: _sum(name, sections[name]) for name in counted},
        basins={name: basins[name] for name in counted},
        total=_sum("all", [each for name in rivers for each in sections[name]]),
        warnings=problems.warnings,
    )


def _check_joins(
    rivers: dict[str, River], reaches: dict[str, list[_Reach]], problems: ErrorList
) -> None:
    for name, river in rivers.items():
        if river.joins is None and river.above is not None:
            problems.warn(f"rivers.{name}.above is not used; name the river that it joins")
        elif river.joins is not None and river.joins not in rivers:
            problems.add(
                f"rivers.{name}.joins", f"there is no such river; {nearest(river.joins, rivers)}"
            )
        elif river.joins is not None and reaches[river.joins] and reaches[name]:
            labels = [reach.name or str(k) for k, reach in enumerate(reaches[river.joins], 1)]
            if river.above not in labels:
                remedy = nearest(river.above or "", labels)
                problems.add(
                    f"rivers.{name}.above", f"name the section at whose top it joins; {remedy}"
                )
            elif labels.count(river.above) > 1:
                problems.add(
                    f"rivers.{name}.above",
                    f'{river.joins} has several sections "{river.above}"; give each its own name',
                )


def _stretch(name: str, length: float, power: float) -> Stretch:
    return Stretch(name, length, power, 1e3 * power / length if length else 0, power * YEAR)


def _sum(name: str, parts: list[Stretch]) -> Stretch:
    return _stretch(name, sum(part.length for part in parts), sum(part.power for part in parts))
