"""Gives the verdict on a run's limits."""

from collections.abc import Iterable
from dataclasses import replace

from cosim.power_quality.checks import NO_READING
from cosim.power_quality.doubts import with_doubts
from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.power_quality.verdict import MEASURES, SEVERITY, Check, Verdict
from cosim.system.experiment import Limits
from cosim.system.plant import Plant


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
    limits, findings = monitor.limits, monitor.conclude(plant, reached)
    caveat, checks = _stops_early(plant) if finished else "the run did not finish", []
    findings.checks.value("damping", None, None, caveat or NO_READING)
    for name in [*limits.bounds, *map(".".join, limits.signals)]:
        if damping and name == damping.name:  # The length of the run has no bearing on it.
            checks.append(damping)
        elif check := _not_judged(name, limits) or findings.worst(name):
            if caveat and check.status == "pass":
                check = replace(check, status="too short", note=caveat)
            checks.append(replace(check, assumed=name in limits.assumed))
    checks = with_doubts(checks, plant, warnings)
    status = max((check.status for check in checks), key=SEVERITY.index)
    return Verdict(status, checks, findings.events, limits.left_out)


def _not_judged(name: str, limits: Limits) -> Check | None:
    if name not in limits.unjudged:
        return None
    signals = {".".join(key): (limit, s.unit) for key, (s, limit) in limits.signals.items()}
    limit, unit = signals.get(name) or (limits.bounds[name], MEASURES.get(name, "1"))
    return Check(name, "not judged", None, limit, unit, None, 0.0, limits.unjudged[name])


def _stops_early(plant: Plant) -> str:
    """Which event the run leaves out or cuts short, if any."""
    stop = plant.experiment.stop
    if late := [event.time for event in plant.events if event.time >= stop]:
        return f"it stops before the event at {late[0]:g} s"
    for trajectory in plant.trajectories:
        if (last := trajectory.changes[-1]).is_ramp and last.times[-1] > stop * (1 + 1e-9):
            return f"it stops before the ramp ends at {last.times[-1]:g} s"
    return ""
