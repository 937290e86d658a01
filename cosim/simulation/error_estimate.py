"""`--verify`: estimate a run's error from a second run beside it, at half the step."""

import contextlib
from dataclasses import replace

import numpy as np

from cosim.errors import CosimError
from cosim.simulation.batch import BatchSimulation
from cosim.support.arrays import Array
from cosim.system.component import ComponentSpec
from cosim.system.plant import Plant

RICHARDSON_FACTOR = 2
"""The error over the difference of the runs, for a first-order method. Second order has 4/3."""


class ErrorEstimate:
    """A context manager. If the second run fails, the first goes on without an estimate."""

    def __init__(self, first: BatchSimulation) -> None:
        self._plant = plant = first.plant
        self._interrupt, self._kind = first.interrupt, type(first)
        self._stack = contextlib.ExitStack()
        self._ahead = np.empty((0, 1 + len(plant.experiment.recorded)))
        self._worst = np.zeros(len(plant.experiment.recorded))
        self._failed = False
        self.warnings = [
            f"{name} has a step of its own that cannot be halved, so its error is not estimated"
            for name, component in plant.components.items()
            if component.capabilities.internal_step
        ]
        if plant.experiment.mode == "phasor":
            self.warnings.append(
                "the estimated errors are those of the steps alone; to see what phasors leave out, "
                'compare with a run that has simulation.mode = "waveform"'
            )
        if plant.lead_up:
            self.warnings.append("the estimated errors leave out those of the phasor run before")

    def __enter__(self) -> "ErrorEstimate":
        try:
            second = self._kind(_halved(self._plant), interrupt=self._interrupt)
            second.sink, self._blocks = self._add, self._stack.enter_context(second).blocks()
        except CosimError as error:
            self._give_up(error)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def compare(self, rows: Array) -> None:
        """Compare the next rows of the first run with those of the second."""
        try:
            while not self._failed and len(self._ahead) < len(rows):
                if next(self._blocks, "ended"):
                    break
        except CosimError as error:
            self._give_up(error)
        count = min(len(rows), len(self._ahead))
        differences, self._ahead = np.abs(rows[:count] - self._ahead[:count]), self._ahead[count:]
        together = (
            differences[:, 0] < 1e-3 * self._plant.experiment.step
        )  # An FMU may end one run sooner.
        self._worst = np.maximum(self._worst, differences[together, 1:].max(axis=0, initial=0))

    def errors(self) -> dict[str, float] | None:
        pairs = zip(
            self._plant.experiment.recorded.items(), RICHARDSON_FACTOR * self._worst, strict=True
        )
        found = {name: float(error) for (name, signal), error in pairs if not signal.is_text}
        if not self._failed and self._plant.isolated and not any(found.values()):
            self.warnings.append(
                "halving the step changed nothing, so the FMUs keep to steps of their own, whose "
                "error is not estimated"
            )
        return None if self._failed else found

    def _add(self, rows: Array) -> None:
        self._ahead = np.vstack([self._ahead, rows])

    def _give_up(self, error: CosimError) -> None:
        self._failed = True
        self.warnings.append(
            f"no error was estimated, since the run at half the step failed: {error}"
        )


def _halved(plant: Plant) -> Plant:
    """The plant at half the step. A quarter of the tolerance at least halves an adaptive step."""
    experiment, master = plant.experiment, plant.experiment.master
    components = {name: _refined(each) for name, each in plant.components.items()}
    for name, each in plant.components.items():
        if plant.lead_up and not each.capabilities.can_vary_step:  # It has run before the start.
            components[name] = replace(each, every=2 * each.every)
    return replace(plant, components=components).with_experiment(
        step=experiment.step / 2,
        is_halved=True,
        record_every=2 * experiment.record_every,
        master=replace(master, tolerance=master.tolerance / 4, min_step=master.min_step / 2),
    )


def _refined(component: ComponentSpec) -> ComponentSpec:
    """The error of a solver that chooses its own steps shows only at another tolerance."""
    every = 2 * component.every if component.capabilities.internal_step else component.every
    implementation = component.implementation.with_tighter_tolerance()
    return replace(component, implementation=implementation, every=every)
