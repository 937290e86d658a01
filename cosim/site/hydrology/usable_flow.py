"""The water that a plant may take through the year."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cosim.inputs.error_list import ErrorList
from cosim.site.hydrology import statistics
from cosim.site.hydrology.gauging import gauged_flow
from cosim.site.hydrology.records.reader import Answers, read_record
from cosim.site.hydrology.statistics import MONTH_SECONDS, Array, Flows, Record
from cosim.site.schema import Site

SKETCH = 400
_TRICKLE = 1e-12
"""m^3/s. Less is no flow."""
_RECORD_KEYS = ("unit", "dates", "column", "sheet", "decimal", "missing")


@dataclass(frozen=True)
class Year:
    """A mean year, in pieces. `shares` of its time add up to 1, whatever the record lacks."""

    months: NDArray[np.int64]
    shares: Array
    flows: Array

    def sketch(self) -> "Year":
        """Few pieces with the same duration curve, for a search. Its months mean nothing."""
        if len(self.flows) <= SKETCH:
            return self
        flows = statistics.exceeded(self.flows, self.shares, (np.arange(SKETCH) + 0.5) / SKETCH)
        return Year(np.zeros(SKETCH, np.int64), np.full(SKETCH, 1 / SKETCH), flows)


@dataclass(frozen=True)
class Water:
    year: Year
    """What is left for the plant."""
    usual: float
    """The flow by which plants are selected: the one measured, or the median, less what stays."""
    basis: str
    gauged: float | None
    flows: Flows | None


def read_water(site: Site, problems: ErrorList) -> Water:
    """Raises InputError."""
    flow, sizes = site.flow, ("width", "depth", "velocity")
    gauged = None
    if flow.width and flow.depth and flow.velocity is not None:
        gauged = gauged_flow(flow.width, flow.depth, flow.velocity, flow.factor)
    sources = [key for key in ("record", "monthly", "discharge") if getattr(flow, key) is not None]
    for key in sources[1:]:
        problems.warn(f"flow.{key} is not used, since there is a flow.{sources[0]}")
    for key in _RECORD_KEYS if flow.record is None else ():
        if getattr(flow, key):
            bare = '; a bare flow is in m^3/s, so write its unit as in "65 l/s"' * (key == "unit")
            problems.warn(f"flow.{key} is not used, since it is for a flow.record{bare}")
    if flow.catchment and flow.catchment < 1e4:
        problems.warn(
            f'flow.catchment is {flow.catchment:g} m^2; give its unit, as in "{flow.catchment:g} '
            'km^2"'
        )
    if not sources and gauged is None:
        lacking = [key for key in sizes if getattr(flow, key) is None]
        remedy = "give width, depth and velocity, or a discharge, monthly flows or a record"
        problems.add(f"flow.{lacking[0]}" if len(lacking) < 3 else "flow", f"is missing; {remedy}")
    if flow.monthly is not None and len(flow.monthly) != 12:
        problems.add("flow.monthly", f"has {len(flow.monthly)} values; give twelve, from January")
    problems.raise_any()

    if flow.record is not None:
        missing = [code if isinstance(code, str) else f"{code:.12g}" for code in flow.missing]
        answers = Answers(
            flow.unit, flow.dates, flow.column, flow.sheet, flow.decimal, missing, "flow.{}".format
        )
        with problems.at("flow.record"):
            record = read_record(site.path.parent / flow.record, answers)
        problems.raise_any()
    else:
        record = Record.of_months(
            flow.monthly or [gauged or 0 if flow.discharge is None else flow.discharge] * 12
        )
    record = replace(record, flows=record.flows * flow.scale)
    flows = statistics.describe(record, flow.catchment)
    varies = flow.record is not None or flow.monthly is not None
    for warning in flows.warnings:
        problems.warn(warning)
    if None in flows.monthly:
        problems.warn("the months that are lacking are taken to be like the others, wet or dry")
    if not varies:
        problems.warn(
            "one flow is taken for the whole year; measure it in the dry season, or give a record"
        )

    def left(river: Array) -> Array:
        taken = np.clip(river - flow.residual, 0, flow.share * river)
        return np.where(taken < _TRICKLE, 0.0, taken)

    months, seconds, river = record.pieces()
    months %= 12
    shares = seconds * MONTH_SECONDS[months] / np.bincount(months, seconds, 12)[months]
    usable = np.where(np.isin(months + 1, flow.ice_months), 0, left(river))
    basis = "the median" if varies else "as given" if sources else f"{flow.factor:g} b h v"
    basis += ", less what stays in the river" * (flow.residual > 0 or flow.share < 1)
    usual = float(left(np.array(flows.q50)))
    return Water(
        Year(months, shares / shares.sum(), usable), usual, basis, gauged, flows if varies else None
    )
