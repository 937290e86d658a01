"""What a record of flows says of a river. Every mean and every share is weighted by time."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_SECONDS = 86400 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
YEAR = float(MONTH_SECONDS.sum())
PERCENTS = (1, 2, *range(5, 100, 5), 98, 99)
WHOLE_YEAR = 0.95
"""The share of a year that must have values, for it to have a mean."""


@dataclass(frozen=True)
class Record:
    """Flows in m^3/s, each from its `begin` to its `end`. NaN is a missing one."""

    begin: NDArray[np.datetime64]
    end: NDArray[np.datetime64]
    flows: Array
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dated: bool = True
    """False for the months of no year in particular."""

    @classmethod
    def of_months(cls, flows: list[float]) -> "Record":
        edges = (np.datetime64("2001-01") + np.arange(13)).astype("M8[s]")
        return cls(edges[:-1], edges[1:], np.array(flows), dated=False)

    def pieces(self) -> tuple[NDArray[np.int64], Array, Array]:
        """The known flows, cut at each new month: months since 1970, seconds, and flows."""
        months = np.arange(self.begin[0].astype("M8[M]"), self.end[-1].astype("M8[M]") + 1)
        edges = np.unique(np.concatenate([self.begin, self.end, months.astype("M8[s]")]))
        at = np.searchsorted(self.begin, edges[:-1], side="right") - 1
        known = (at >= 0) & (edges[:-1] < self.end[at]) & ~np.isnan(self.flows[at])
        seconds = np.diff(edges).astype(np.float64)
        return edges[:-1].astype("M8[M]").astype(int)[known], seconds[known], self.flows[at][known]


@dataclass(frozen=True)
class Gap:
    first: str
    last: str
    days: float


@dataclass(frozen=True)
class Flows:
    """Flows are in m^3/s. q90 is the flow that is reached or exceeded for 90 % of the time."""

    count: int
    mean: float
    q50: float
    q90: float
    q95: float
    minimum: float
    maximum: float
    first: str | None
    last: str | None
    annual_volume: float
    """m^3 in a mean year."""
    modulus: float | None
    """l/s for each km^2, if the catchment is known."""
    duration: dict[int, float]
    """The flow for each percentage of the time."""
    monthly: list[float | None]
    yearly: dict[int, float]
    """The mean of each calendar year that is nearly whole."""
    modular_coefficients: dict[int, float]
    """Each of those means, over the mean of them all."""
    missing_days: float
    gaps: list[Gap]
    """Between the first value and the last."""
    reading: list[str]
    """How the file was read."""
    warnings: list[str]


def exceeded(values: Array, weights: Array, shares: Array) -> Array:
    """The value that is reached for each share of the time."""
    order = np.argsort(-values, kind="stable")
    middles = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.array(np.interp(shares, middles, values[order]))


def means(groups: NDArray[np.int64], weights: Array, values: Array, count: int) -> Array:
    """NaN for a group that is empty."""
    total = np.bincount(groups, weights, count)
    return np.array(np.bincount(groups, weights * values, count) / np.where(total, total, np.nan))


def describe(record: Record, catchment: float | None = None) -> Flows:
    """`catchment` is in m^2."""
    known = ~np.isnan(record.flows)
    flows, begin, end = record.flows[known], record.begin[known], record.end[known]
    seconds = (end - begin).astype(np.float64)
    mean = float(np.average(flows, weights=seconds))
    curve = exceeded(flows, seconds, np.array(PERCENTS) / 100)
    duration = dict(zip(PERCENTS, curve.tolist(), strict=True))

    months, lengths, cut = record.pieces()
    monthly, first_year = means(months % 12, lengths, cut, 12), int(months[0]) // 12
    years = months // 12 - first_year
    covered = np.bincount(years, lengths) > WHOLE_YEAR * YEAR
    yearly = {
        1970 + first_year + k: float(value)
        for k, value in enumerate(means(years, lengths, cut, 0))
        if covered[k] and record.dated
    }
    norm = float(np.mean([*yearly.values()])) if yearly else 0
    pauses = (begin[1:] - end[:-1]).astype(np.float64) / 86400
    gaps = [
        Gap(_day(end[k]), _day(begin[k + 1] - 1), pauses[k]) for k in np.flatnonzero(pauses > 0)
    ]
    return Flows(
        count=len(flows),
        mean=mean,
        q50=duration[50],
        q90=duration[90],
        q95=duration[95],
        minimum=float(flows.min()),
        maximum=float(flows.max()),
        first=_day(begin[0]) if record.dated else None,
        last=_day(end[-1] - 1) if record.dated else None,
        annual_volume=mean * YEAR,
        modulus=1e9 * mean / catchment if catchment else None,
        duration=duration,
        monthly=[None if np.isnan(value) else float(value) for value in monthly],
        yearly=yearly,
        modular_coefficients={year: value / norm for year, value in yearly.items() if norm},
        missing_days=float(sum(gap.days for gap in gaps)),
        gaps=gaps,
        reading=record.notes,
        warnings=record.warnings + _doubts(flows, monthly, mean),
    )


def _doubts(flows: Array, monthly: Array, mean: float) -> list[str]:
    found = []
    if absent := [name for name, value in zip(MONTHS, monthly, strict=True) if np.isnan(value)]:
        found.append(f"the record has nothing for {', '.join(absent)}, so it shows no whole year")
    elif abs((seasonal := float(monthly @ MONTH_SECONDS) / YEAR) - mean) > 0.05 * mean:
        found.append(
            f"the record covers some seasons more than others: by months its mean is {seasonal:.4g}"
            " m^3/s"
        )
    if (rest := flows[flows < flows.max()]).size > 30 and flows.max() > 30 * rest.max() > 0:
        found.append(
            f"the highest flow is {flows.max() / rest.max():.0f} times the next; if it is a code "
            "for a missing value, name it as such"
        )
    return found


def _day(time: np.datetime64) -> str:
    return str(time.astype("M8[D]"))
