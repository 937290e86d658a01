"""Checks the starting point of a phasor run in waveforms, since phasors miss fast instabilities."""

from collections.abc import Callable
from pathlib import Path

import cosim
from cosim.compiler.build import identifier_and_key
from cosim.component.ports import ThreePhase
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.engine import NoSteadyStart
from cosim.simulation.stability_check import StabilityCheck, check_stability, hidden_states
from cosim.support import cache
from cosim.system.out_of_range import OutOfRange
from cosim.system.plant import Plant

MOST_COMPONENTS = 100
"""A larger plant is not started in waveforms, since its modes would be too much work anyway."""
_PACKAGES = ("initialisation", "instances", "linear_analysis", "master", "simulation", "system")


def stability_of_run(plant: Plant) -> tuple[str, list[str]]:
    """A note for the results if the plant is stable, and otherwise a warning."""
    if not any(node.kind is ThreePhase for node in plant.nodes):
        return "", []
    found, missed = check_in_waveforms(plant), "phasors can miss a fast instability"
    if found.is_stable is None:
        return "", [f"{missed}, and the check for one in waveforms has no result. {found.summary}"]
    if not found.is_stable:
        text = f"do not trust this run, since {missed}. In waveforms, {found.warnings[0]}"
        return "", [OutOfRange(text, time=plant.experiment.start)]
    note = found.summary and f"{found.summary} It was checked in waveforms, and no later state was."
    return note, [f"in waveforms, {each}" for each in found.warnings]


def check_in_waveforms(
    plant: Plant, progress: Callable[[float], object] | None = None, *, tries_remedies: bool = False
) -> StabilityCheck:
    """No failure is raised. The result is kept on disk, unless the plant has anyone's own code."""
    if len(plant.components) > MOST_COMPONENTS:
        return StabilityCheck(
            "Stability is not checked in so large a plant; try `cosim stability`."
        )
    if hidden := hidden_states(plant):
        return StabilityCheck(hidden)
    twin = plant.in_waveforms().with_experiment(start_from="steady", limits=None, recorded={})

    def check(_key: str) -> StabilityCheck:
        try:
            simulation = BatchSimulation(twin)
        except NoSteadyStart:
            return StabilityCheck("Stability is not checked, since no steady state was found.")
        with simulation:
            return check_stability(simulation, progress, tries_remedies=tries_remedies)

    try:
        if len(twin.traces) < len(twin.components):
            return check("")
        found = StabilityCheck(*_memo.memoised(check)(_key(twin, tries_remedies)))
    except Exception as error:  # The run is worth more than its check.
        return StabilityCheck(f"Stability could not be checked: {error}")
    return found._replace(warnings=(*found.warnings,))


def _key(plant: Plant, *more: object) -> str:
    keys = {each: identifier_and_key(each)[1] for each in dict.fromkeys(plant.traces.values())}
    experiment = plant.experiment
    parts = (
        [
            (plant.label(n), keys[plant.traces[n]], c.values, c.every)
            for n, c in plant.components.items()
        ],
        [(each.target, each.value_at(experiment.start)) for each in plant.trajectories],
        (plant.nodes, plant.connections, experiment.start, experiment.step, *more),
    )
    return cache.digest(repr(parts))


def _version() -> str:
    folders = (Path(cosim.__file__).with_name(name) for name in _PACKAGES)
    files = (path for folder in folders for path in sorted(folder.rglob("*")))
    return cache.digest(
        *(path.read_bytes() for path in files if path.suffix in (".py", ".c", ".h"))
    )


_memo = cache.DiskMemo("stability", _version)
