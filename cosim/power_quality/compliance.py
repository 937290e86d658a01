"""Measure what each event did, and hold it against the limits."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.power_quality.time_series import TimeSeries
from cosim.power_quality.verdict import MEASURES, Check, Event, Status, Verdict
from cosim.system.plant import Plant

NOISE = 2e-4
"""Per unit. A reading that moves less than this is still."""
BANDS = {"frequency": 0.01, "voltage": 0.05}
"""What a recovery is timed to, if the limits give no band."""
UNBALANCE_SPAN = 0.2  # s, of the mean whose peak is limited
_RANK = ["pass", "too short", "fail"]
_MOVING, _START = "it is still moving", "the start"


@dataclass(frozen=True)
class _EventWindow:
    begin: float
    end: float
    label: str
    is_last: bool

    def has_settled(self, course: TimeSeries, band: float) -> bool:
        """Before the first event, a few readings that agree are enough."""
        calm = self.label == _START and len(course) > 1
        return (calm and np.ptp(course.values, axis=0).max() < NOISE) or course.is_settled(
            NOISE, band / 10
        )


def check_compliance(
    plant: Plant, watch: PowerQualityMonitor, reached: float, *, finished: bool
) -> Verdict:
    """A run that stopped early, or before an event, can fail, but cannot pass."""
    court = _ComplianceChecker(plant, watch, reached)
    events = [court.hear(stretch) for stretch in _event_windows(plant, reached)]
    court.hear_whole_run()
    limits, checks = watch.limits, []
    late = [mark.time for mark in plant.events if mark.time >= plant.experiment.stop]
    doubt = f"it stops before the event at {late[0]:g} s" if late else ""
    doubt = doubt if finished else "the run did not finish"
    for name in [*limits.bounds, *map(".".join, limits.signals)]:
        if found := court.checks.get(name):
            check = max(found, key=lambda each: (_RANK.index(each.status), each.usage))
            if doubt and check.status == "pass":
                check = replace(check, status="too short", note=doubt)
            checks.append(check)
    status = max((check.status for check in checks), key=_RANK.index)
    return Verdict(status, checks, events)


def _event_windows(plant: Plant, reached: float) -> list[_EventWindow]:
    """Events at one time are one. There is always at least one stretch, if only an empty one."""
    assert plant.experiment.limits
    start = max(plant.experiment.limits.start, plant.experiment.start)
    labels = defaultdict(list)
    for mark in plant.events:
        labels[mark.time].append(mark.label)
    times = [start, *(time for time in labels if start < time < reached), max(reached, start)]
    return [
        _EventWindow(begin, end, "; ".join(labels.get(begin, [_START])), end == times[-1])
        for begin, end in itertools.pairwise(times)
    ]


class _ComplianceChecker:
    def __init__(self, plant: Plant, watch: PowerQualityMonitor, reached: float) -> None:
        self.limits, self.bounds, self.reached = watch.limits, watch.limits.bounds, reached
        self.start = max(self.limits.start, plant.experiment.start)
        self.supply, self.peaks = watch.finish()
        self.checks: dict[str, list[Check]] = defaultdict(list)

    def hear(self, stretch: _EventWindow) -> Event:
        def cut(course: TimeSeries) -> TimeSeries:
            return course.between(stretch.begin, stretch.end)

        found: dict[str, float | None] = {}
        for name in BANDS if self.supply else ():
            found |= self._excursions(name, cut(self.supply[name]), stretch)
        for name in ("unbalance", "distortion") if self.supply else ():
            found[name] = self._steady(name, cut(self.supply[name]), stretch)
        speeds = [
            TimeSeries(self.peaks[signal].times, self.peaks[signal].values / rated - 1)
            for signal, rated in self.limits.speeds.items()
        ]
        pressures = [self.peaks[signal] for signal in self.limits.pressures]
        for name, courses in (("overspeed", speeds), ("pressure", pressures)):
            if courses:
                peaks = [self._peak(name, cut(course), stretch.is_last) for course in courses]
                found[name] = max((peak for peak in peaks if peak is not None), default=None)
        return Event(stretch.begin, stretch.label, found)

    def hear_whole_run(self) -> None:
        for name in BANDS if self.supply else ():
            course = self.supply[name].between(self.start, self.reached)
            note = "there is no reading"
            if span := self.bounds.get(f"{name}_averaging"):
                course, note = course.means(span, self.start), f"it needs {span:g} s"
                self._peak(f"{name}_dip", course.negated(), False, note)
                self._peak(f"{name}_rise", course, False, note)
                if f"{name}_share" not in self.bounds:
                    self._peak(f"{name}_band", course.sizes(), False, note)
            if least := self.bounds.get(key := f"{name}_share"):
                share = course.share_within(self.bounds[f"{name}_band"]) if len(course) else None
                if self.reached - self.start < (needed := self.bounds.get("share_span", 0)):
                    share, note = None, f"it needs {needed:g} s"
                self._bound(key, share, least, "1", None, note if share is None else "", lower=True)
        if self.supply:
            means = self.supply["unbalance"].means(UNBALANCE_SPAN, self.start)
            self._peak("unbalance_peak", means, False, f"it needs {UNBALANCE_SPAN:g} s")
        for (name, side), (signal, limit) in self.limits.signals.items():
            course, lower = self.peaks[signal].between(self.start - 1e-12, np.inf), side == "min"
            value, time, doubt = None, None, "there is no reading"
            if len(course):
                course = course.negated() if lower else course
                value, time = course.peak()
                doubt = _MOVING * course.is_rising(NOISE * abs(value))
                value = -value if lower else value
            self._bound(f"{name}.{side}", value, limit, signal.unit, time, doubt, lower=lower)

    def _excursions(
        self, name: str, course: TimeSeries, stretch: _EventWindow
    ) -> dict[str, float | None]:
        """With averaging or a share of time, those limits are for the whole run."""
        averaged = f"{name}_averaging" in self.bounds
        timed = averaged or f"{name}_share" in self.bounds
        found = {
            key: self._peak("" if averaged else key, each, stretch.is_last)
            for key, each in ((f"{name}_dip", course.negated()), (f"{name}_rise", course))
        }
        found[f"{name}_recovery"] = self._recovery(name, course, stretch)
        deviation = self._steady("" if timed else f"{name}_band", course, stretch, name)
        return found | {f"{name}_deviation": deviation}

    def _peak(self, key: str, course: TimeSeries, is_last: bool, empty: str = "") -> float | None:
        """What rises on past an event is judged with that event."""
        if not len(course):
            if is_last or empty:
                self._check(key, None, None, empty or "there is no reading")
            return None
        value, time = course.peak()
        rising = is_last and course.is_rising(NOISE * max(abs(value), 1))
        self._check(key, max(value, 0), time, _MOVING * (rising and value > 0))
        return max(value, 0)

    def _steady(
        self, key: str, course: TimeSeries, stretch: _EventWindow, name: str = ""
    ) -> float | None:
        """The reading furthest from zero, once it has settled or its time to recover is over."""
        allowed = self.bounds.get(f"{name}_recovery", np.inf)
        tail = course.tail(1 / 12)
        overdue = len(course) and tail.times[0] - stretch.begin >= allowed
        if not stretch.has_settled(course, self.bounds.get(key, 0)) and not overdue:
            self._check(key, None, stretch.end, "it has not settled")
            return None
        (high, when_high), (low, when_low) = tail.peak(), tail.negated().peak()
        self._check(key, max(high, low), when_high if high >= low else when_low)
        return high if high >= low else -low

    def _recovery(self, name: str, course: TimeSeries, stretch: _EventWindow) -> float | None:
        key, band = f"{name}_recovery", self.bounds.get(f"{name}_band", BANDS[name])
        length, allowed = stretch.end - stretch.begin, self.bounds.get(key, np.inf)
        if not len(course):
            self._check(key, None, stretch.end, "there is no reading")
            return None
        back, settled = course.last_outside(band), stretch.has_settled(course, band)
        away = course.tail(1 / 12).sizes().peak()[0] / band
        if back is not None and (back == course.times[-1] or (settled and away > 1)):
            if key in self.bounds and (settled or length >= allowed):
                note = f"not back within {100 * band:g} % after {length:.3g} s"
                note = f"it has settled outside {100 * band:g} %" if settled else note
                usage = max(length / allowed, 1) + away - 1 + NOISE
                self.checks[key].append(Check(key, "fail", None, allowed, "s", back, usage, note))
            else:
                self._check(key, None, stretch.end, f"not back after {length:.3g} s")
            return None
        took = 0 if back is None else back - stretch.begin
        sure = settled or length >= allowed
        self._check(key, took, stretch.begin + took, "" if sure else _MOVING)
        return took

    def _check(self, key: str, value: float | None, time: float | None, doubt: str = "") -> None:
        if key in self.bounds:
            self._bound(key, value, self.bounds[key], MEASURES.get(key, "1"), time, doubt)

    def _bound(
        self,
        key: str,
        value: float | None,
        limit: float,
        unit: str,
        time: float | None,
        doubt: str,
        *,
        lower: bool = False,
    ) -> None:
        """A miss stands whatever the doubt."""
        excess = 0 if value is None else (limit - value if lower else value - limit)
        status: Status = "fail" if excess > 0 else "too short" if doubt else "pass"
        usage = 1 + excess / (abs(limit) or 1)
        if lower and value is not None and value > limit > 0:
            usage = limit / value
        note = doubt if status == "too short" else ""
        self.checks[key].append(Check(key, status, value, limit, unit, time, usage, note))
