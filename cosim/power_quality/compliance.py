"""Measures the response to each event, and checks it against the limits."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.power_quality.time_series import TimeSeries
from cosim.power_quality.verdict import MEASURES, Check, Event, Status, Verdict
from cosim.system.plant import Plant

NOISE = 2e-4
"""A reading that varies by less than this, per unit, counts as constant."""
BANDS = {"frequency": 0.01, "voltage": 0.05}
"""The bands, per unit, to which recovery is timed if the limits give none."""
UNBALANCE_AVERAGING = 0.2
"""The length, in seconds, of the running mean to which `unbalance_peak` applies."""
_SEVERITY = ["pass", "too short", "fail"]
_STILL_CHANGING = "it is still changing"


@dataclass(frozen=True)
class _EventWindow:
    """The interval from one event to the next, or to the end of the run."""

    begin: float
    end: float
    labels: list[str]
    """The events at `begin`. There are none for the window before the first event."""
    is_last: bool

    def has_settled(self, series: TimeSeries, band: float) -> bool:
        """Before the first event, two readings that agree are enough."""
        undisturbed = not self.labels and len(series) > 1
        return (undisturbed and np.ptp(series.values, axis=0).max() < NOISE) or series.is_settled(
            NOISE, band / 10
        )


def check_compliance(
    plant: Plant, monitor: PowerQualityMonitor, reached: float, *, finished: bool
) -> Verdict:
    """`reached` is the time at which the run ended.

    A run that did not finish, or that stops before one of its events, can fail but cannot pass.
    """
    checker = _ComplianceChecker(plant, monitor, reached)
    events = [checker.check_event(window) for window in _event_windows(plant, reached)]
    checker.check_whole_run()
    limits, checks = monitor.limits, []
    late = [event.time for event in plant.events if event.time >= plant.experiment.stop]
    caveat = f"it stops before the event at {late[0]:g} s" if late else ""
    caveat = caveat if finished else "the run did not finish"
    for name in [*limits.bounds, *map(".".join, limits.signals)]:
        if found := checker.checks.get(name):
            check = max(found, key=lambda each: (_SEVERITY.index(each.status), each.usage))
            if caveat and check.status == "pass":
                check = replace(check, status="too short", note=caveat)
            checks.append(check)
    status = max((check.status for check in checks), key=_SEVERITY.index)
    return Verdict(status, checks, events)


def _event_windows(plant: Plant, reached: float) -> list[_EventWindow]:
    """Events at the same time share a window. There is always a window, even if it is empty."""
    assert plant.experiment.limits
    start = max(plant.experiment.limits.start, plant.experiment.start)
    labels = defaultdict(list)
    for event in plant.events:
        labels[event.time].append(event.label)
    times = [start, *(time for time in labels if start < time < reached), max(reached, start)]
    return [
        _EventWindow(begin, end, labels.get(begin, []), end == times[-1])
        for begin, end in itertools.pairwise(times)
    ]


class _ComplianceChecker:
    """Collects a `Check` for each limit and window.

    A `caveat` is the reason why a value is not final. It makes a check that is not violated "too
    short". A `key` that has no limit, such as "", is measured but not checked.
    """

    def __init__(self, plant: Plant, monitor: PowerQualityMonitor, reached: float) -> None:
        self.limits, self.bounds, self.reached = monitor.limits, monitor.limits.bounds, reached
        self.start = max(self.limits.start, plant.experiment.start)
        self.supply, self.peaks = monitor.finish()
        self.checks: dict[str, list[Check]] = defaultdict(list)

    def check_event(self, window: _EventWindow) -> Event:
        def cut(series: TimeSeries) -> TimeSeries:
            return series.between(window.begin, window.end)

        found: dict[str, float | None] = {}
        for name in BANDS if self.supply else ():
            found |= self._excursions(name, cut(self.supply[name]), window)
        for name in ("unbalance", "distortion") if self.supply else ():
            found[name] = self._steady(name, cut(self.supply[name]), window)
        speeds = [
            TimeSeries(self.peaks[signal].times, self.peaks[signal].values / rated - 1)
            for signal, rated in self.limits.speeds.items()
        ]
        pressures = [self.peaks[signal] for signal in self.limits.pressures]
        for name, readings in (("overspeed", speeds), ("pressure", pressures)):
            if readings:
                peaks = [self._peak(name, cut(series), window.is_last) for series in readings]
                found[name] = max((peak for peak in peaks if peak is not None), default=None)
        return Event(window.begin, "; ".join(window.labels or ["the start"]), found)

    def check_whole_run(self) -> None:
        """Check running means, fractions of time and the limits on signals."""
        for name in BANDS if self.supply else ():
            series = self.supply[name].between(self.start, self.reached)
            note = "there is no reading"
            if span := self.bounds.get(f"{name}_averaging"):
                series, note = series.means(span, self.start), f"it needs {span:g} s"
                self._peak(f"{name}_dip", series.negated(), False, note)
                self._peak(f"{name}_rise", series, False, note)
                if f"{name}_share" not in self.bounds:
                    self._peak(f"{name}_band", series.magnitudes(), False, note)
            if least := self.bounds.get(key := f"{name}_share"):
                fraction = (
                    series.fraction_within(self.bounds[f"{name}_band"]) if len(series) else None
                )
                if self.reached - self.start < (needed := self.bounds.get("share_span", 0)):
                    fraction, note = None, f"it needs {needed:g} s"
                self._bound(
                    key, fraction, least, "1", None, note if fraction is None else "", lower=True
                )
        if self.supply:
            means = self.supply["unbalance"].means(UNBALANCE_AVERAGING, self.start)
            self._peak("unbalance_peak", means, False, f"it needs {UNBALANCE_AVERAGING:g} s")
        for (name, side), (signal, limit) in self.limits.signals.items():
            series, lower = self.peaks[signal].between(self.start - 1e-12, np.inf), side == "min"
            value, time, caveat = None, None, "there is no reading"
            if len(series):
                series = series.negated() if lower else series
                value, time = series.peak()
                caveat = _STILL_CHANGING * series.is_rising(NOISE * abs(value))
                value = -value if lower else value
            self._bound(f"{name}.{side}", value, limit, signal.unit, time, caveat, lower=lower)

    def _excursions(
        self, name: str, series: TimeSeries, window: _EventWindow
    ) -> dict[str, float | None]:
        """The dip, rise, recovery time and steady deviation of the frequency or the voltage.

        Limits with averaging or a fraction of time are left to `check_whole_run`.
        """
        averaged = f"{name}_averaging" in self.bounds
        for_whole_run = averaged or f"{name}_share" in self.bounds
        found = {
            key: self._peak("" if averaged else key, each, window.is_last)
            for key, each in ((f"{name}_dip", series.negated()), (f"{name}_rise", series))
        }
        found[f"{name}_recovery"] = self._recovery(name, series, window)
        deviation = self._steady("" if for_whole_run else f"{name}_band", series, window, name)
        return found | {f"{name}_deviation": deviation}

    def _peak(
        self, key: str, series: TimeSeries, is_last: bool, if_empty: str = ""
    ) -> float | None:
        """Check the greatest value. `if_empty` is the caveat if there are no readings.

        A value that is still rising counts as final unless the window is the last, since the next
        window goes on to check it.
        """
        if not len(series):
            if is_last or if_empty:
                self._check(key, None, None, if_empty or "there is no reading")
            return None
        value, time = series.peak()
        rising = is_last and series.is_rising(NOISE * max(abs(value), 1))
        self._check(key, max(value, 0), time, _STILL_CHANGING * (rising and value > 0))
        return max(value, 0)

    def _steady(
        self, key: str, series: TimeSeries, window: _EventWindow, name: str = ""
    ) -> float | None:
        """The final reading furthest from zero, if it has settled or the recovery time is over."""
        allowed = self.bounds.get(f"{name}_recovery", np.inf)
        tail = series.tail(1 / 12)
        overdue = len(series) and tail.times[0] - window.begin >= allowed
        if not window.has_settled(series, self.bounds.get(key, 0)) and not overdue:
            self._check(key, None, window.end, "it has not settled")
            return None
        (high, when_high), (low, when_low) = tail.peak(), tail.negated().peak()
        self._check(key, max(high, low), when_high if high >= low else when_low)
        return high if high >= low else -low

    def _recovery(self, name: str, series: TimeSeries, window: _EventWindow) -> float | None:
        """The time from the event until the reading stays within its band, or None."""
        key, band = f"{name}_recovery", self.bounds.get(f"{name}_band", BANDS[name])
        length, allowed = window.end - window.begin, self.bounds.get(key, np.inf)
        if not len(series):
            self._check(key, None, window.end, "there is no reading")
            return None
        returned, settled = series.last_outside(band), window.has_settled(series, band)
        final_usage = series.tail(1 / 12).magnitudes().peak()[0] / band
        if returned is not None and (returned == series.times[-1] or (settled and final_usage > 1)):
            if key in self.bounds and (settled or length >= allowed):
                note = f"not back within {100 * band:g} % after {length:.3g} s"
                note = f"it has settled outside {100 * band:g} %" if settled else note
                usage = max(length / allowed, 1) + final_usage - 1 + NOISE
                self.checks[key].append(
                    Check(key, "fail", None, allowed, "s", returned, usage, note)
                )
            else:
                self._check(key, None, window.end, f"not back after {length:.3g} s")
            return None
        took = 0 if returned is None else returned - window.begin
        is_certain = settled or length >= allowed
        self._check(key, took, window.begin + took, "" if is_certain else _STILL_CHANGING)
        return took

    def _check(self, key: str, value: float | None, time: float | None, caveat: str = "") -> None:
        if key in self.bounds:
            self._bound(key, value, self.bounds[key], MEASURES.get(key, "1"), time, caveat)

    def _bound(
        self,
        key: str,
        value: float | None,
        limit: float,
        unit: str,
        time: float | None,
        caveat: str,
        *,
        lower: bool = False,
    ) -> None:
        """Record one check. A violation fails, whatever the caveat."""
        excess = 0 if value is None else (limit - value if lower else value - limit)
        status: Status = "fail" if excess > 0 else "too short" if caveat else "pass"
        usage = 1 + excess / (abs(limit) or 1)
        if lower and value is not None and value > limit > 0:
            usage = limit / value
        note = caveat if status == "too short" else ""
        self.checks[key].append(Check(key, status, value, limit, unit, time, usage, note))
