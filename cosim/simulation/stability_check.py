"""Warns of an unstable operating point, in `cosim check` and after a run in phasor mode."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from cosim.errors import CosimError
from cosim.linear_analysis import findings
from cosim.linear_analysis.modes import Mode, Modes
from cosim.linear_analysis.workload import TooMuchWork, Workload
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.linearisation import analyse, modes_analysis
from cosim.system.plant import Plant

MOST_WORK = 5e6
"""In steps of one component. The trials of remedies may take as much again."""
LASTING = 5.0
"""A poorly damped swing gets a warning if it takes more than this many seconds to halve."""
LEAST_SHARE, MOST_TRIALS = 1e-4, 4


class StabilityCheck(NamedTuple):
    summary: str = ""
    """What was found, or why nothing was, if there is no warning."""
    warnings: tuple[str, ...] = ()
    has_failed: bool = False
    """Whether a component failed, after which the simulation cannot be stepped."""
    is_stable: bool | None = None


def check_stability(
    simulation: BatchSimulation,
    progress: Callable[[float], object] | None,
    *,
    tries_remedies: bool = True,
) -> StabilityCheck:
    """Analyse a simulation that has not been stepped. No failure of the analysis is raised."""
    plant, elsewhere = simulation.plant, "`cosim stability` finds the modes."
    if plant.experiment.start_from == "rest":
        return StabilityCheck(f"Stability is not checked for a start from rest. {elsewhere}")
    if hidden := hidden_states(plant):
        return StabilityCheck(hidden)
    workload = Workload(MOST_WORK, None if plant.isolated else progress)
    try:
        modes = simulation.analyse(modes_analysis(plant, workload))
        if modes.doubts and not (modes.modes or plant.isolated):  # It may have started in a swing.
            modes = analyse(plant, modes_analysis(plant, workload))[0]
    except TooMuchWork:
        return StabilityCheck(f"Stability is not checked, since that would take long. {elsewhere}")
    except CosimError as error:
        return StabilityCheck(f"Stability could not be checked: {error}", has_failed=True)
    if modes.is_stable is None:
        return StabilityCheck(f"Stability cannot be judged. {modes.doubts[0]}")
    if not modes.is_stable:
        mode, state = modes.modes[0], "unstable"
    elif lasting := _lasting_swings(plant, modes):
        mode, state = lasting[0], "barely stable"
    else:
        idle = f", with {findings.listed(modes.idle)} on a limit or off" if modes.idle else ""
        return StabilityCheck(f"The steady state before any event is stable{idle}.", is_stable=True)
    workload.most += MOST_WORK
    found = f"the plant is {state} at its operating point: {findings.described(mode)}"
    remedy = _remedy(plant, mode, workload) if tries_remedies else "`cosim check` seeks a cure"
    return StabilityCheck(warnings=(f"{found}. {remedy}",), is_stable=modes.is_stable)


def hidden_states(plant: Plant) -> str:
    """Why a plant with an FMU for co-simulation is not checked. It is empty for any other."""
    for name in plant.isolated:
        if not plant.components[name].capabilities.solver:
            return f"Stability is not checked, since the states of {plant.label(name)} are hidden."
    return ""


def _lasting_swings(plant: Plant, modes: Modes) -> list[Mode]:
    """Those that a controller takes part in. The swing of a surge tank alone is as designed."""
    slow = (mode for mode in findings.poorly_damped(modes) if -mode.rate * LASTING < math.log(2))
    return [mode for mode in slow if mode.counts and mode.frequency and _gains(plant, mode)]


def _gains(plant: Plant, mode: Mode) -> list[tuple[str, str]]:
    """The component and the key of each gain, beginning with the component that takes most part."""
    names = {plant.label(name): name for name in plant.components}
    return [
        (names[label], key)
        for label, share in mode.participation.items()
        for key, value in plant.components[names[label]].values.items()
        if share > LEAST_SHARE and key.endswith("gain") and isinstance(value, float) and value
    ]


def _remedy(plant: Plant, mode: Mode, workload: Workload) -> str:
    """Halve each gain in turn, so that the advice has been tried."""
    gains = _gains(plant, mode)[:MOST_TRIALS]
    paths = [_path(plant, name, key) for name, key in gains]
    rates: dict[str, float] = {}
    for (name, key), path in zip(gains, paths, strict=True):
        component = plant.components[name]
        half = component.values[key] / 2
        changed = replace(component, values={**component.values, key: half})
        trial = replace(plant, components=plant.components | {name: changed})
        try:
            modes, _ = analyse(trial, modes_analysis(trial, workload))
        except TooMuchWork:
            break
        except CosimError:
            continue
        if modes.is_stable and not _lasting_swings(plant, modes):
            return f"Halving {path}, to {half:.3g}, cures it; {_how_to_vary(path)}"
        if modes.is_stable is not None:
            rates[path] = modes.modes[0].rate
    if rates and min(rates.values()) < mode.rate - abs(mode.rate) / 4:
        path = min(rates, key=rates.__getitem__)
        return f"Halving {path} helps, but is not enough; {_how_to_vary(path)}"
    if untried := [path for path in paths if path not in rates]:
        return f"Try another value of {untried[0]}; {_how_to_vary(untried[0])}"
    tried = f"Halving {' or '.join(rates)} does not help. " * bool(rates)
    return f"{tried}Try less load or export, or a line of less resistance; {_how_to_vary('PATH')}"


def _how_to_vary(path: str) -> str:
    return f"`cosim stability` with `--vary {path}` finds the limit"


def _path(plant: Plant, name: str, key: str) -> str:
    """An assembly's own key, if it passes that on to the part."""
    label, value = plant.label(name), plant.components[name].values[key]
    owner = label.partition(".")[0]
    assembly = plant.origin.assemblies.get(owner)
    return f"{owner if assembly and assembly.values.get(key) == value else label}.{key}"
