"""The statistics of a flow record. Every mean and percentile is weighted by time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.site.report.notebook import ShownInNotebook
from cosim.support.arrays import Array
from cosim.support.dataframes import require_pandas

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_SECONDS = 86400 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
YEAR = float(MONTH_SECONDS.sum())
EXCEEDANCE_PERCENTS = (1, 2, *range(5, 100, 5), 98, 99)
MIN_YEAR_COVERAGE = 0.95
"""The fraction of a calendar year that must have values for the year to get a mean."""


@dataclass(frozen=True)
class FlowRecord:
    """Flows in m^3/s, each lasting from its `begin` to its `end`. NaN marks a missing value."""

    begin: NDArray[np.datetime64]
    end: NDArray[np.datetime64]
    flows: Array
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dated: bool = True
    """False for twelve monthly values that belong to no particular year."""

    @classmethod
    def from_monthly(cls, flows: list[float]) -> "FlowRecord":
        edges = (np.datetime64("2001-01") + np.arange(13)).astype("M8[s]")
        return cls(edges[:-1], edges[1:], np.array(flows), dated=False)

    def split_by_month(self) -> tuple[NDArray[np.int64], Array, Array]:
        """Split the known flows where months begin. Returns months since 1970, seconds, flows."""
        months = np.arange(self.begin[0].astype("M8[M]"), self.end[-1].astype("M8[M]") + 1)
        edges = np.unique(np.concatenate([self.begin, self.end, months.astype("M8[s]")]))
        at = np.searchsorted(self.begin, edges[:-1], side="right") - 1
        known = (at >= 0) & (edges[:-1] < self.end[at]) & ~np.isnan(self.flows[at])
        seconds = np.diff(edges).astype(np.float64)
        return edges[:-1].astype("M8[M]").astype(int)[known], seconds[known], self.flows[at][known]


@dataclass(frozen=True)
class Gap:
    """A period with no values. `first` and `last` are ISO dates."""

    first: str
    last: str
    days: float


@dataclass(frozen=True)
class FlowStatistics(ShownInNotebook):
    """Flows are in m^3/s. `q90` is the flow that is reached or exceeded for 90 % of the time."""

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
    """The volume in a mean year, in m^3."""
    modulus: float | None
    """The specific runoff in l/s per km^2, if the catchment area is known."""
    duration: dict[int, float]
    """The flow-duration curve: the flow that is exceeded for each percentage of the time."""
    monthly: list[float | None]
    """The mean of each calendar month, or None if the month has no values."""
    yearly: dict[int, float]
    """The mean of each calendar year that is at least 95 % complete."""
    modular_coefficients: dict[int, float]
    """Each yearly mean, divided by the mean of all the yearly means."""
    missing_days: float
    gaps: list[Gap]
    """The gaps between the first value and the last."""
    reading: list[str]
    """Notes on how the file was read."""
    warnings: list[str]

    def to_pandas(self) -> Any:
        """The flow-duration curve: the column `flow`, indexed by `percent_exceeded`."""
        pandas = require_pandas()
        index = pandas.Index([*self.duration], name="percent_exceeded")
        return pandas.DataFrame({"flow": [*self.duration.values()]}, index)


def exceeded_values(values: Array, weights: Array, fractions: Array) -> Array:
    """The value that is reached or exceeded for each fraction of the time."""
    order = np.argsort(-values, kind="stable")
    middles = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.array(np.interp(fractions, middles, values[order]))


def group_means(groups: NDArray[np.int64], weights: Array, values: Array, count: int) -> Array:
    """The weighted mean of each group, or NaN for an empty group."""
    total = np.bincount(groups, weights, count)
    return np.array(np.bincount(groups, weights * values, count) / np.where(total, total, np.nan))


def flow_statistics(record: FlowRecord, catchment: float | None = None) -> FlowStatistics:
    """`catchment` is the catchment area in m^2."""
    known = ~np.isnan(record.flows)
    flows, begin, end = record.flows[known], record.begin[known], record.end[known]
    seconds = (end - begin).astype(np.float64)
    mean = float(np.average(flows, weights=seconds))
    curve = exceeded_values(flows, seconds, np.array(EXCEEDANCE_PERCENTS) / 100)
    duration = dict(zip(EXCEEDANCE_PERCENTS, curve.tolist(), strict=True))

    months, lengths, split_flows = record.split_by_month()
    monthly, first_year = group_means(months % 12, lengths, split_flows, 12), int(months[0]) // 12
    years = months // 12 - first_year
    covered = np.bincount(years, lengths) > MIN_YEAR_COVERAGE * YEAR
    yearly = {
        1970 + first_year + k: float(value)
        for k, value in enumerate(group_means(years, lengths, split_flows, 0))
        if covered[k] and record.dated
    }
    long_term_mean = float(np.mean([*yearly.values()])) if yearly else 0
    gap_days = (begin[1:] - end[:-1]).astype(np.float64) / 86400
    gaps = [
        Gap(_day(end[k]), _day(begin[k + 1] - 1), gap_days[k]) for k in np.flatnonzero(gap_days > 0)
    ]
    return FlowStatistics(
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
        modular_coefficients={
            year: value / long_term_mean for year, value in yearly.items() if long_term_mean
        },
        missing_days=float(sum(gap.days for gap in gaps)),
        gaps=gaps,
        reading=record.notes,
        warnings=record.warnings + _warnings(flows, monthly, mean),
    )


def _warnings(flows: Array, monthly: Array, mean: float) -> list[str]:
    found = []
    if absent := [name for name, value in zip(MONTHS, monthly, strict=True) if np.isnan(value)]:
        found.append(
            f"the record has no values for {', '.join(absent)}, so it does not cover a year"
        )
    elif abs((seasonal := float(monthly @ MONTH_SECONDS) / YEAR) - mean) > 0.05 * mean:
        found.append(
            "the record covers some seasons more than others; with each calendar month weighted by "
            f"its length, the mean is {seasonal:.4g} m^3/s"
        )
    if (rest := flows[flows < flows.max()]).size > 30 and flows.max() > 30 * rest.max() > 0:
        found.append(
            f"the highest flow is {flows.max() / rest.max():.0f} times the next highest; if it is "
            "a code for a missing value, list it with --missing or flow.missing"
        )
    return found


def _day(time: np.datetime64) -> str:
    return str(time.astype("M8[D]"))
