"""Start a plant in its steady state, and analyse it there."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from cosim.errors import CosimError
from cosim.linear_analysis.analysis import modes_of_loop
from cosim.linear_analysis.modes import Modes
from cosim.linear_analysis.workload import Workload
from cosim.master.loop import Loop
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.engine import NoSteadyStart
from cosim.system.plant import Plant

T = TypeVar("T")


def modes_of(plant: Plant) -> Modes:
    """The modes of the steady state before any event. Raises InputError if there is none."""
    return analyse(plant, modes_analysis(plant))[0]


def modes_analysis(plant: Plant, workload: Workload | None = None) -> Callable[[Loop], Modes]:
    """The analysis that `analyse` and `BatchSimulation.analyse` take to find the modes."""
    labels = {name: plant.label(name) for name in plant.components}
    return functools.partial(modes_of_loop, labels=labels, workload=workload)


def analyse(
    plant: Plant, analysis: Callable[[Loop], T], modes_in: Callable[[Any], Modes] = lambda x: x
) -> tuple[T, list[str]]:
    """The result of `analysis` after a steady start, and the warnings so far.

    With imported FMUs it runs in the worker process, so it and its result must be picklable.
    `modes_in` takes the modes from the result.

    A run never starts where it would drift away, as with a controller of the wrong sign. It starts
    on a limit, in a swing or not at all. Such a state is then sought too, and is preferred.
    """
    try:
        usual = _after_start(plant, analysis, may_start_unstable=False)
    except NoSteadyStart:
        if not (found := _where_unstable(plant, analysis, modes_in)):
            raise
        return found
    if modes_in(usual[0]).doubts and not (modes_in(usual[0]).modes or plant.isolated):
        return _where_unstable(plant, analysis, modes_in) or usual
    idle = {*modes_in(usual[0]).idle}
    found = _where_unstable(plant, analysis, modes_in) if idle else None
    return found if found and {*modes_in(found[0]).idle} < idle else usual


def _where_unstable(
    plant: Plant, analysis: Callable[[Loop], T], modes_in: Callable[[Any], Modes]
) -> tuple[T, list[str]] | None:
    try:
        result, warnings = _after_start(plant, analysis, may_start_unstable=True)
    except CosimError:
        return None
    elsewhere = "a run cannot start from this steady state, since the plant drifts away from it"
    return (result, [*warnings, elsewhere]) if modes_in(result).is_stable is False else None


def _after_start(
    plant: Plant, analysis: Callable[[Loop], T], *, may_start_unstable: bool
) -> tuple[T, list[str]]:
    plant = plant.in_waveforms()
    steady = plant.with_experiment(start_from="steady", may_start_unstable=may_start_unstable)
    with BatchSimulation(steady) as simulation:
        return simulation.analyse(analysis), simulation.warnings
