"""Judges `limits.damping`. A second copy of the plant is analysed, so the run is not disturbed."""

from cosim.errors import CosimError
from cosim.linear_analysis import findings
from cosim.power_quality.checks import compare
from cosim.power_quality.verdict import Check
from cosim.simulation.linearisation import modes_of
from cosim.system.plant import Plant

FROM_REST = (
    "The plant starts from rest, so the run may never be at the steady state whose modes count. "
    'Set simulation.start_from = "steady", or use `cosim stability`.'
)


def check_damping(plant: Plant, limit: float) -> tuple[Check, list[str]]:
    """The check, and a warning if the modes cannot be judged."""
    if plant.experiment.start_from == "rest":
        return _in_doubt(limit, FROM_REST)
    try:
        modes = modes_of(plant.with_experiment(limits=None))
    except CosimError as error:
        return _in_doubt(limit, f"The modes were not found: {error}")
    if modes.doubts:
        return _in_doubt(limit, " ".join(modes.doubts))
    least = modes.least_damped
    notes = [findings.motion(least) if least and least.damping < 1 else "nothing swings"]
    if left_out := [mode.damping for mode in modes.modes if not mode.counts]:
        notes.append(f"{len(left_out)} left out, with {100 * min(left_out):.2g} % or more")
    if modes.idle:
        notes.append(f"without the action of {findings.listed(modes.idle)}")
    note = "; ".join(notes)
    return compare("damping", modes.least_damping, limit, "1", None, "", note, lower=True), []


def _in_doubt(limit: float, reason: str) -> tuple[Check, list[str]]:
    check = Check("damping", "in doubt", None, limit, "1", None, 1.0, "see the warning about it")
    return check, [f"limits.damping cannot be judged. {reason}"]
