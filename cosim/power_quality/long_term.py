"""Checks running means and fractions of time, also in a run that is shorter than they are.

Such a run is taken as a sample of the plant's life. Its events may recur as often as they do in the
run, and the state after any of them may last. The limit is met if it would be met in all of those
cases, and violated if the state at the end of the run violates it.
"""

from collections.abc import Callable

import numpy as np

from cosim.power_quality.checks import NO_READING, Checks
from cosim.power_quality.time_series import TimeSeries
from cosim.power_quality.windows import EventWindow

_EXTRAPOLATED = "if it goes on as it ends"
_ENDS_OUTSIDE = "it ends outside the limit, and may stay there"


class LongTerm:
    """`name` is "frequency" or "voltage"."""

    def __init__(self, name: str, checks: Checks) -> None:
        self.name, self.checks, self.bounds = name, checks, checks.bounds
        self._span = self.bounds.get(f"{name}_averaging", 0)
        self._inside = self._counted = 0.0
        """The time for which the readings have been within the band, and the whole time."""
        self._least_share = 1.0
        """The least share at the end of any window."""

    def check(
        self, readings: TimeSeries, windows: list[EventWindow], since: float, *, is_final: bool
    ) -> None:
        """The readings up to `since` have been checked already."""
        name, first, end = self.name, windows[0].first, windows[-1].end
        readings, has_share = readings.between(first, end), f"{name}_share" in self.bounds
        means = readings.means(self._span, first) if self._span else None
        sides: dict[str, Callable[[TimeSeries], TimeSeries]] = {
            "dip": TimeSeries.negated,
            "rise": lambda series: series,
        }
        sides |= {} if has_share else {"band": TimeSeries.both_ways}
        for side, signed in sides.items():
            if means is None or (key := f"{name}_{side}") not in self.bounds:
                continue
            self.checks.peak(key, signed(means), False)
            if is_final and len(means):
                if _mean(signed(_last_second(readings, windows))) > self.bounds[key]:
                    self.checks.value(key, None, end, _ENDS_OUTSIDE)
            elif is_final:
                series = signed(readings)
                worst = max(map(_mean, [series, *_ends(series, windows)])) if len(series) else 0
                self._check_sample(key, series, _mean, worst, self.bounds[key], self._span, windows)
        if has_share:
            ended = [w for w in (windows if is_final else windows[:-1]) if w.end >= since]
            self._least_share = min([self._least_share, *map(self._share, _ends(readings, ended))])
            inside, counted = self._times(readings if means is None else means, since)
            self._inside, self._counted = self._inside + inside, self._counted + counted
            if is_final:
                self._check_share(readings.both_ways(), windows)

    def _times(self, readings: TimeSeries, since: float = -np.inf) -> tuple[float, float]:
        """The time after `since` for which the readings are within the band, and the whole time."""
        lengths = np.diff(readings.times) * (readings.times[1:] > since)
        inside = np.abs(readings.values[1:]).max(axis=1) <= self.bounds[f"{self.name}_band"]
        return float(lengths[inside].sum()), float(lengths.sum())

    def _share(self, readings: TimeSeries) -> float:
        """Readings that are too few for a running mean count by their own mean."""
        means = readings.means(self._span, float(readings.times[0])) if self._span else readings
        inside, counted = self._times(means)
        band = self.bounds[f"{self.name}_band"]
        return inside / counted if counted else float(readings.both_ways().mean() <= band)

    def _check_share(self, readings: TimeSeries, windows: list[EventWindow]) -> None:
        key, band = f"{self.name}_share", self.bounds[f"{self.name}_band"]
        if not len(readings):
            self.checks.value(key, None, None, NO_READING)
            return
        share = self._inside / self._counted if self._counted else self._share(readings)
        needed = max(self._span, self.bounds.get("share_span", 0))
        if windows[-1].end - windows[0].begin < needed:
            worst = min(share, self._least_share)
            self._check_sample(key, readings, self._share, worst, band, needed, windows)
        else:
            ends_outside = needed > 0 and _last_second(readings, windows).mean() > band
            self.checks.value(key, share, None, _ENDS_OUTSIDE * ends_outside)

    def _check_sample(
        self,
        key: str,
        readings: TimeSeries,
        measure: Callable[[TimeSeries], float],
        worst: float,
        level: float,
        needed: float,
        windows: list[EventWindow],
    ) -> None:
        """Check a run that is shorter than `needed`. The readings should stay below `level`.

        `worst` is the worst measure of the whole run and of the end of each window.
        """
        sign = -1 if key.endswith("_share") else 1  # A share has a lower limit.
        limit, last = sign * self.bounds[key], windows[-1].cut(readings)
        if len(last) and windows[-1].is_decided(last, level):
            if sign * (final := measure(last.tail())) > limit:
                self.checks.value(key, final, windows[-1].end, note=_EXTRAPOLATED)
                return
            if sign * worst <= limit and not windows[-1].may_drift_above(last, level):
                self.checks.value(key, worst, None, note=_EXTRAPOLATED)
                return
        self.checks.value(key, None, None, f"it needs {needed:g} s")


def _mean(series: TimeSeries) -> float:
    """The mean of the worst column, or zero if that is negative."""
    return max(series.mean(), 0)


def _ends(readings: TimeSeries, windows: list[EventWindow]) -> list[TimeSeries]:
    return [part.final() for window in windows if len(part := window.cut(readings))]


def _last_second(readings: TimeSeries, windows: list[EventWindow]) -> TimeSeries:
    return readings.tail(min(1 / 12, 1 / (windows[-1].end - windows[0].first)))
