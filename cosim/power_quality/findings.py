"""Checks readings against the limits. A long run is checked in parts, as it goes on."""

from dataclasses import replace

import numpy as np

from cosim.power_quality.checks import NO_READING, STILL_CHANGING, Checks, compare
from cosim.power_quality.event_response import BANDS, LASTING, EventResponses, Peaks, Supply
from cosim.power_quality.long_term import LongTerm
from cosim.power_quality.time_series import TimeSeries
from cosim.power_quality.verdict import Check, Event
from cosim.power_quality.windows import NOISE, EventWindow
from cosim.system.experiment import Limits

PEAK_AVERAGING = 0.2
"""The length, in seconds, of the running means for `unbalance_peak` and `distortion_peak`."""


class Findings:
    """What the readings up to the time `until` have shown."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self.until = limits, -np.inf
        self.checks = Checks({k: v for k, v in limits.bounds.items() if k not in limits.unjudged})
        self.events: list[Event] = []
        self._responses = EventResponses(limits, self.checks)
        self._long_term = [LongTerm(name, self.checks) for name in BANDS]
        self._nodes: dict[str, tuple[Check, str]] = {}

    def add(
        self, supply: Supply, peaks: Peaks, windows: list[EventWindow], *, is_final: bool
    ) -> None:
        """`windows` are those of the whole run so far. Unless `is_final`, the last one goes on."""
        new = [window for window in windows if window.end >= self.until]
        recent = replace(windows[0], end=windows[-1].end).known_from(self.until - LASTING)
        for window in new if is_final else new[:-1]:
            self.events.append(self._responses.check(window, supply, peaks))
        if not is_final:
            self._responses.check_part(new[-1].known_from(self.until - LASTING), supply, peaks)
        for each in self._long_term if supply else ():
            each.check(supply[each.name], windows, self.until, is_final=is_final)
        for name in supply.keys() & {"unbalance", "distortion"}:
            means = recent.cut(supply[name]).means(PEAK_AVERAGING, recent.first)
            if_empty = f"it needs {PEAK_AVERAGING:g} s" * is_final
            self.checks.peak(f"{name}_peak", means, False, if_empty)
        for (name, side), (signal, limit) in self.limits.judged_signals.items():
            series = peaks[signal].between(windows[0].first - 1e-12, np.inf)
            if len(series) or is_final:
                key, lower = f"{name}.{side}", side == "min"
                self.checks.add(_check_signal(key, series, limit, signal.unit, lower, is_final))
        self.until = windows[-1].end
        if self.limits.further_nodes:
            self._locate(supply["voltage"])

    def worst(self, name: str) -> Check | None:
        """A violation of the voltage names the node whose voltage was worst at the time."""
        check = self.checks.worst.get(name)
        located, node = self._nodes.get(name, (None, ""))
        if not check or check != located:
            return check
        return replace(check, note="; ".join(filter(None, [f"at node {node}", check.note])))

    def _locate(self, voltage: TimeSeries) -> None:
        limits = self.limits
        nodes = [n for n, pairs in zip(limits.nodes, limits.across, strict=True) for _ in pairs]
        for name, check in self.checks.worst.items():
            is_voltage = name.startswith("voltage") and name != "voltage_swing"
            is_new = check != self._nodes.get(name, (None, ""))[0]
            if is_voltage and is_new and check.status == "fail" and check.time is not None:
                at = min(int(np.searchsorted(voltage.times, check.time)), len(voltage) - 1)
                row = voltage.values[at]
                sizes = -row if "_dip" in name else row if "_rise" in name else np.abs(row)
                self._nodes[name] = check, nodes[sizes.argmax()]


def _check_signal(
    key: str, series: TimeSeries, limit: float, unit: str, lower: bool, is_final: bool
) -> Check:
    if not len(series):
        return compare(key, None, limit, unit, None, NO_READING, lower=lower)
    sign, series = (-1, series.negated()) if lower else (1, series)
    value, time = series.peak()
    rising = is_final and series.may_rise_above(sign * limit, NOISE * abs(value))
    return compare(key, sign * value, limit, unit, time, STILL_CHANGING * rising, lower=lower)
