"""Start a plant in its steady state, and analyse it there."""

import functools
from collections.abc import Callable
from typing import TypeVar

from cosim.linear_analysis.analysis import modes_of_loop
from cosim.linear_analysis.modes import Modes
from cosim.linear_analysis.workload import Workload
from cosim.master.loop import Loop
from cosim.simulation.batch import BatchSimulation
from cosim.system.plant import Plant

T = TypeVar("T")


def modes_of(plant: Plant) -> Modes:
    """The modes of the steady state before any event. Raises InputError if there is none."""
    return analyse(plant, modes_analysis(plant))[0]


def modes_analysis(plant: Plant, workload: Workload | None = None) -> Callable[[Loop], Modes]:
    """The analysis that `analyse` and `BatchSimulation.analyse` take to find the modes."""
    labels = {name: plant.label(name) for name in plant.components}
    return functools.partial(modes_of_loop, labels=labels, workload=workload)


def analyse(plant: Plant, analysis: Callable[[Loop], T]) -> tuple[T, list[str]]:
    """The result of `analysis` after a steady start, and the warnings so far.

    With imported FMUs it runs in the worker process, so it and its result must be picklable.
    """
    with BatchSimulation(plant.with_experiment(start_from="steady")) as simulation:
        return simulation.analyse(analysis), simulation.warnings
