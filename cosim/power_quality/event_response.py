"""Measures and checks what the plant does from one event until the next."""

import math
from dataclasses import replace

import numpy as np

from cosim.power_quality.checks import NO_READING, NOT_SETTLED, STILL_CHANGING, Checks
from cosim.power_quality.time_series import FEWEST_READINGS, TimeSeries
from cosim.power_quality.verdict import Check, Event
from cosim.power_quality.windows import NOISE, EventWindow
from cosim.system.experiment import Limits
from cosim.system.signals import Signal

BANDS = {"frequency": 0.01, "voltage": 0.05}
"""The bands, per unit, to which recovery is timed if the limits give none."""
LASTING = 60.0
"""A state that lasts this many seconds counts as steady, even if the readings later leave it."""
SUSTAINED = 30.0
"""The longest time, in seconds, for which an oscillation must go on to count as sustained."""
_DRIFTING = "it is drifting towards the limit"

Supply = dict[str, TimeSeries]
Peaks = dict[Signal, TimeSeries]


class EventResponses:
    """Give `check` each window in turn, and before that give `check_part` its earlier parts."""

    def __init__(self, limits: Limits, checks: Checks) -> None:
        self.limits, self.bounds, self.checks = limits, checks.bounds, checks
        self._steady_frequencies = [0.0]
        self._peaks: dict[str, float] = {}
        """The greatest value of each measure in the present window."""
        self._returned: dict[str, float] = {}
        """When the frequency and the voltage were last outside their bands in that window."""

    def check(self, window: EventWindow, supply: Supply, peaks: Peaks) -> Event:
        found: dict[str, float | None] = {}
        if supply:
            for name in BANDS:
                found |= self._excursions(name, window.cut(supply[name]), window)
            steady = {
                k: self._steady(k, window.cut(supply[k]), window) for k in supply.keys() - BANDS
            }
            found["unbalance"] = steady["unbalance"] if self.limits.has_unbalance else None
            found["distortion"] = steady.get("distortion")
        found |= self._mechanical(window, peaks)
        self._peaks, self._returned = {}, {}
        return Event(window.begin, "; ".join(window.labels or ["the start"]), found)

    def check_part(self, window: EventWindow, supply: Supply, peaks: Peaks) -> None:
        """Check all that does not depend on how the window ends."""
        window = replace(window, is_last=False)
        self._mechanical(window, peaks)
        for name, readings in supply.items():
            series, key = window.cut(readings), name
            if name in BANDS and len(series):
                self._extremes(name, series, window)
                self._sustained_swing(name, series, window)
                centre = self._centre(series) if name == "frequency" else 0.0
                series, key = TimeSeries(series.times, series.values - centre), self._band(name)
                self._last_outside(name, series)
            self._lasting(key, series, window, name)

    def _peak(self, measure: str, key: str, series: TimeSeries, window: EventWindow) -> None:
        if (peak := self.checks.peak(key, series, window.is_last)) is not None:
            self._peaks[measure] = max(peak, self._peaks.get(measure, peak))

    def _mechanical(self, window: EventWindow, peaks: Peaks) -> dict[str, float | None]:
        for signal, rated in self.limits.speeds.items():
            speed = window.cut(peaks[signal])
            excess = TimeSeries(speed.times, speed.values / rated - 1)
            self._peak("overspeed", "overspeed", excess, window)
        for signal in self.limits.pressures:
            self._peak("pressure", "pressure", window.cut(peaks[signal]), window)
        measured = {"overspeed": self.limits.speeds, "pressure": self.limits.pressures}
        return {name: self._peaks.get(name) for name, signals in measured.items() if signals}

    def _extremes(
        self, name: str, series: TimeSeries, window: EventWindow
    ) -> dict[str, float | None]:
        sides = {f"{name}_dip": series.negated(), f"{name}_rise": series}
        for key, each in sides.items():
            self._peak(key, "" if f"{name}_averaging" in self.bounds else key, each, window)
            if f"{key}_peak" in self.bounds:
                self.checks.peak(f"{key}_peak", each, window.is_last)
        return {key: self._peaks.get(key) for key in sides}

    def _band(self, name: str) -> str:
        """The key of the steady limit. Means and fractions of time are left to `long_term`."""
        return f"{name}_band" * self.bounds.keys().isdisjoint(
            [f"{name}_averaging", f"{name}_share"]
        )

    def _excursions(
        self, name: str, series: TimeSeries, window: EventWindow
    ) -> dict[str, float | None]:
        """The dip, rise, recovery time and steady deviation of the frequency or the voltage."""
        found = self._extremes(name, series, window)
        if f"{name}_swing" in self.bounds:
            self._swing(name, series, window)

        centre = self._droop(series, window) if name == "frequency" else 0.0
        series = TimeSeries(series.times, series.values - centre)
        found[f"{name}_recovery"] = self._recovery(name, series, window)
        deviation = self._steady(self._band(name), series, window, name)
        return found | {f"{name}_deviation": None if deviation is None else centre + deviation}

    def _recovery_time(self, name: str) -> float:
        return self.bounds.get(f"{name}_recovery", math.inf)

    def _is_overdue(self, name: str, series: TimeSeries, window: EventWindow) -> bool:
        """Whether the final readings come after the time that is allowed for recovery."""
        allowed = self._recovery_time(name)
        return len(series) > 0 and series.final().times[0] - window.begin >= allowed

    def _droop_reach(self) -> float:
        limit = self.bounds.get("frequency_droop", 0)
        return min(limit, max(self.limits.droops, default=0) or limit)

    def _centre(self, series: TimeSeries) -> float:
        """The band's centre, which is the final frequency as far as the droop explains it."""
        level = series.final().values.mean() if len(series) else 0.0
        return float(np.clip(level, -self._droop_reach(), self._droop_reach()))

    def _droop(self, series: TimeSeries, window: EventWindow) -> float:
        """Check the droop, and return the frequency on which the band is centred.

        The range of the steady frequencies must take in the nominal one, which is therefore the
        first of them.
        """
        key = "frequency_droop"
        if key not in self.bounds:
            return 0.0
        settings, reach = self.limits.droops, self._droop_reach()
        level = float(series.final().values.mean()) if len(series) else 0.0
        if window.is_decided(series.both_ways(), reach) or self._is_overdue(
            "frequency", series, window
        ):
            self._steady_frequencies.append(level)
            drifting = window.may_drift_above(series.both_ways(), reach)
            caveat = _DRIFTING * (drifting and abs(level) <= reach)
        else:
            caveat = NOT_SETTLED
        measured, setting = float(np.ptp(self._steady_frequencies)), min(settings, default=0)
        if setting >= measured:
            self.checks.value(key, setting, None, caveat, "as the governor is set")
        else:
            self.checks.value(key, measured, window.end, caveat)
        return self._centre(series)

    def _lasting(self, key: str, series: TimeSeries, window: EventWindow, name: str) -> None:
        if key in self.bounds:
            origin = max(window.first, window.begin + self.bounds.get(f"{name}_recovery", 0))
            if len(lasting := series.means(LASTING, origin)):
                worst, time = lasting.both_ways().peak()
                if worst > self.bounds[key]:
                    self.checks.value(key, worst, time)

    def _steady(
        self, key: str, series: TimeSeries, window: EventWindow, name: str = ""
    ) -> float | None:
        """The final reading furthest from zero, if it has settled or the recovery time is over."""
        both, limit = series.both_ways(), self.bounds.get(key, 0)
        self._lasting(key, series, window, name)
        decided = window.is_decided(both, limit) if limit else window.has_settled(series, 0)
        if not decided and not self._is_overdue(name, series, window):
            self.checks.value(key, None, window.end, NOT_SETTLED)
            return None
        (high, when_high), (low, when_low) = series.final().peak(), series.final().negated().peak()
        drifting = key in self.bounds and window.may_drift_above(both, limit)
        time = when_high if high >= low else when_low
        self.checks.value(key, max(high, low), time, _DRIFTING * drifting)
        return high if high >= low else -low

    def _swing(self, name: str, series: TimeSeries, window: EventWindow) -> None:
        """Check the size of an oscillation that goes on through three equal intervals."""
        key = f"{name}_swing"
        limit = self.bounds[key]
        if len(series) < FEWEST_READINGS:
            settled = window.has_settled(series, limit)
            self.checks.value(key, 0 if settled else None, window.end, NOT_SETTLED * (not settled))
            return
        last = series.tail(0.5).between(float(series.times[-1]) - SUSTAINED, math.inf)
        swings = last.swings(3)
        lasts = swings[-1] >= 0.9 * swings[0] or self._is_overdue(name, last, window)
        moving = np.ptp(last.tail(0.5).values, axis=0).max() > limit
        if min(swings) > limit and not lasts:
            self.checks.value(key, None, window.end, NOT_SETTLED)
        else:
            self.checks.value(key, min(swings), window.end, NOT_SETTLED * bool(moving))
        self._sustained_swing(name, series, window)

    def _sustained_swing(self, name: str, series: TimeSeries, window: EventWindow) -> None:
        """Under a time series, the plant may oscillate at some loads and be still at the last."""
        earlier = series.between(window.begin + self.bounds.get(f"{name}_recovery", 0), math.inf)
        length = float(earlier.times[-1] - earlier.times[0]) if len(earlier) else 0.0
        if (key := f"{name}_swing") in self.bounds and (count := int(3 * length / SUSTAINED)) >= 3:
            swings = earlier.swings(count)
            worst, end = max((min(swings[k - 3 : k]), k) for k in range(3, count + 1))
            self.checks.value(key, worst, float(earlier.times[end * len(earlier) // count - 1]))

    def _last_outside(self, name: str, series: TimeSeries) -> float | None:
        if (time := series.last_outside(self.bounds.get(f"{name}_band", BANDS[name]))) is not None:
            self._returned[name] = time
        return self._returned.get(name)

    def _recovery(self, name: str, series: TimeSeries, window: EventWindow) -> float | None:
        """The time from the event until the reading stays within its band, or None."""
        key, band = f"{name}_recovery", self.bounds.get(f"{name}_band", BANDS[name])
        length, allowed = window.end - window.begin, self._recovery_time(name)
        if not len(series):
            self.checks.value(key, None, window.end, NO_READING)
            return None
        returned, both = self._last_outside(name, series), series.both_ways()
        settled, final_usage = window.is_decided(both, band), both.final().peak()[0] / band
        if returned is not None and (returned == series.times[-1] or (settled and final_usage > 1)):
            if key in self.bounds and (settled or length >= allowed):
                note = f"not back within {100 * band:g} % after {length:.3g} s"
                note = f"it has settled outside {100 * band:g} %" if settled else note
                usage = max(length / allowed, 1) + final_usage - 1 + NOISE
                self.checks.add(Check(key, "fail", None, allowed, "s", returned, usage, note))
            else:
                self.checks.value(key, None, window.end, f"not back after {length:.3g} s")
            return None
        took = 0 if returned is None else returned - window.begin
        is_certain = length >= allowed or (settled and not window.may_drift_above(both, band))
        self.checks.value(key, took, window.begin + took, "" if is_certain else STILL_CHANGING)
        return took
