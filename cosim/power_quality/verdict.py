"""What a run's `[limits]` came to. These are the values that users see."""

import math
from dataclasses import dataclass
from typing import Literal

Status = Literal["pass", "fail", "too short"]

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
"""What is measured after each event, with its unit."""


@dataclass(frozen=True)
class Check:
    """One limit, where the run came nearest to it or went furthest past it."""

    name: str
    """Its key in `[limits]`, or "SIGNAL.min" or "SIGNAL.max"."""
    status: Status
    value: float | None
    limit: float
    unit: str
    time: float | None
    usage: float
    """How much of the limit is used: above 1 it is missed."""
    note: str = ""


@dataclass(frozen=True)
class Event:
    """From `time` to the next event. A measure is None if that was too short to tell."""

    time: float
    label: str
    measures: dict[str, float | None]


@dataclass(frozen=True)
class Verdict:
    status: Status
    """ "fail" if any check fails, or else "too short" if any could not be judged."""
    checks: list[Check]
    events: list[Event]

    def worst(self) -> dict[str, float]:
        """The greatest of each measure over the events, or NaN if one of them is not known."""
        found: dict[str, float] = {}
        for name in self.events[0].measures if self.events else ():
            values = [event.measures[name] for event in self.events]
            known = [value for value in values if value is not None]
            found[name] = max(known, key=abs) if len(known) == len(values) else math.nan
        return found
