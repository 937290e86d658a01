"""Checks a run's readings against its limits, and gives the verdict."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cosim.power_quality.checks import NO_READING, STILL_CHANGING, Checks, compare
from cosim.power_quality.doubts import with_doubts
from cosim.power_quality.event_response import BANDS, EventResponses
from cosim.power_quality.long_term import check_long_term
from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.power_quality.time_series import TimeSeries
from cosim.power_quality.verdict import SEVERITY, Check, Verdict
from cosim.power_quality.windows import NOISE, event_windows
from cosim.system.experiment import Limits
from cosim.system.plant import Plant

PEAK_AVERAGING = 0.2
"""The length, in seconds, of the running means for `unbalance_peak` and `distortion_peak`."""


def check_compliance(
    plant: Plant,
    monitor: PowerQualityMonitor,
    reached: float,
    warnings: Iterable[str],
    damping: Check | None = None,
    *,
    finished: bool,
) -> Verdict:
    """`reached` is the time at which the run ended. `damping` comes from the plant's modes.

    A run that did not finish, or that stops before one of its events, can fail but cannot pass.
    """
    limits, windows = monitor.limits, event_windows(plant, reached)
    (supply, peaks), start, found = monitor.finish(), windows[0].begin, Checks(limits.bounds)
    events = [*map(EventResponses(limits, supply, peaks, found).check, windows)]
    if supply:
        for name in BANDS:
            check_long_term(name, supply[name], windows, found)
        for name in ("unbalance", "distortion"):
            means = supply[name].means(PEAK_AVERAGING, start)
            found.peak(f"{name}_peak", means, False, f"it needs {PEAK_AVERAGING:g} s")
    for (name, side), (signal, limit) in limits.signals.items():
        series = peaks[signal].between(start - 1e-12, np.inf)
        found.add(_check_signal(f"{name}.{side}", series, limit, signal.unit, lower=side == "min"))

    caveat, checks = _stops_early(plant) if finished else "the run did not finish", []
    found.value("damping", None, None, caveat or NO_READING)
    for name in [*limits.bounds, *map(".".join, limits.signals)]:
        if damping and name == damping.name:  # The length of the run has no bearing on it.
            checks.append(damping)
        elif check := found.worst.get(name):
            if caveat and check.status == "pass":
                check = replace(check, status="too short", note=caveat)
            if limits.further_nodes and name.startswith("voltage"):
                check = _located(check, supply["voltage"], limits)
            checks.append(replace(check, assumed=name in limits.assumed))
    checks = with_doubts(checks, plant, warnings)
    status = max((check.status for check in checks), key=SEVERITY.index)
    return Verdict(status, checks, events, [*limits.not_judged])


def _located(check: Check, voltage: TimeSeries, limits: Limits) -> Check:
    """Add to a violation the node whose voltage was worst at the time."""
    if check.status != "fail" or check.time is None or check.name == "voltage_swing":
        return check
    row = voltage.values[min(int(np.searchsorted(voltage.times, check.time)), len(voltage) - 1)]
    sizes = -row if "_dip" in check.name else row if "_rise" in check.name else np.abs(row)
    nodes = [node for node, pairs in zip(limits.nodes, limits.across, strict=True) for _ in pairs]
    where = f"at node {nodes[sizes.argmax()]}"
    return replace(check, note="; ".join(filter(None, [where, check.note])))


def _check_signal(key: str, series: TimeSeries, limit: float, unit: str, *, lower: bool) -> Check:
    if not len(series):
        return compare(key, None, limit, unit, None, NO_READING, lower=lower)
    sign, series = (-1, series.negated()) if lower else (1, series)
    value, time = series.peak()
    caveat = STILL_CHANGING * series.may_rise_above(sign * limit, NOISE * abs(value))
    return compare(key, sign * value, limit, unit, time, caveat, lower=lower)


def _stops_early(plant: Plant) -> str:
    """Which event the run leaves out or cuts short, if any."""
    stop = plant.experiment.stop
    if late := [event.time for event in plant.events if event.time >= stop]:
        return f"it stops before the event at {late[0]:g} s"
    for trajectory in plant.trajectories:
        if (last := trajectory.changes[-1]).is_ramp and last.times[-1] > stop * (1 + 1e-9):
            return f"it stops before the ramp ends at {last.times[-1]:g} s"
    return ""
