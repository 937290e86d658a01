"""The result of checking a run against its `[limits]`, as users see it."""

import math
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["pass", "fail", "too short", "in doubt", "not judged"]
SEVERITY: list[Status] = ["pass", "not judged", "too short", "in doubt", "fail"]
"""The statuses from best to worst. Several checks together have the worst of their statuses."""
REJECTED: tuple[Status, ...] = ("fail", "in doubt", "not judged")
"""The statuses for which `--strict` exits with 3."""

MEASURES = {
    "frequency_dip": "1",
    "frequency_rise": "1",
    "frequency_recovery": "s",
    "frequency_deviation": "1",
    "voltage_dip": "1",
    "voltage_rise": "1",
    "voltage_recovery": "s",
    "voltage_deviation": "1",
    "unbalance": "1",
    "distortion": "1",
    "overspeed": "1",
    "pressure": "Pa",
}
"""The quantities that are measured after each event, with their units."""


@dataclass(frozen=True)
class Check:
    """One limit, at the point where the run came nearest to it or went furthest past it."""

    name: str
    """The limit's key in `[limits]`, or "SIGNAL.min" or "SIGNAL.max"."""
    status: Status
    value: float | None
    limit: float
    unit: str
    time: float | None
    usage: float
    """The fraction of the limit that is used. It is above 1 if the limit is violated."""
    note: str = ""
    assumed: bool = False
    """Whether the limit is a preset's figure that its sources do not give."""


@dataclass(frozen=True)
class Event:
    """The response from `time` until the next event.

    A measure is None if that interval was too short to give it.
    """

    time: float
    label: str
    measures: dict[str, float | None]


@dataclass(frozen=True)
class Verdict:
    status: Status
    """The worst status of the checks.

    A check is "in doubt" if it is not violated, but a model that bears on it left its range. It
    is "not judged" if phasors do not have what it is about.
    """
    checks: list[Check]
    events: list[Event]
    not_judged: list[str] = field(default_factory=list)
    """What the verdict says nothing about, in words."""

    def worst(self) -> dict[str, float]:
        """The largest magnitude of each measure over the events, or NaN if any event lacks it."""
        found: dict[str, float] = {}
        for name in self.events[0].measures if self.events else ():
            values = [event.measures[name] for event in self.events]
            known = [value for value in values if value is not None]
            found[name] = max(known, key=abs) if len(known) == len(values) else math.nan
        return found
