"""A plant, started and ready to be stepped."""

import threading
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cosim.instances.factory import build, with_binaries
from cosim.master import c as native
from cosim.simulation.energy_meter import EnergyTotals
from cosim.simulation.engine import Engine, Progress
from cosim.simulation.worker_client import WorkerClient
from cosim.support.arrays import Array
from cosim.system.plant import Plant
from cosim.system.signals import Signal

BLOCK_VALUES, REMOTE_BLOCK_VALUES = 2**16, 2**19
"""Each block from another process costs a wait for its reply."""


class Observer(Protocol):
    """It is given rows of time and its own signals, for every step."""

    signals: list[Signal]

    def add(self, rows: Array) -> None: ...


class Simulation:
    """A context manager. Entering it compiles, instantiates and finds the starting state.

    Foreign FMUs run in another process. Setting `interrupt` gives up on one that hangs.
    """

    def __init__(
        self,
        plant: Plant,
        interrupt: threading.Event | None = None,
        observer: Observer | None = None,
    ) -> None:
        self.plant, self._observer, self._rows_seen = plant, observer, 0
        self.warnings, self.texts = [*plant.origin.warnings], [*plant.texts]
        self.interrupt = interrupt or threading.Event()
        self.time, self.steps, self.stepping_seconds = plant.experiment.start, 0, 0.0
        self._accounts: EnergyTotals | None = None
        self._over = False

    def __enter__(self) -> "Simulation":
        plant = self.plant
        if self._observer:
            unnamed = {f"\0{k}": signal for k, signal in enumerate(self._observer.signals)}
            plant = plant.with_experiment(
                recorded=plant.experiment.recorded | unnamed, record_every=1
            )
        width = 1 + len(plant.experiment.recorded)
        fitting = (REMOTE_BLOCK_VALUES if plant.isolated else BLOCK_VALUES) // width
        plant = with_binaries(plant, build(plant, [native.library]))
        shape = (2, max(2, min(fitting, plant.experiment.most_rows)), width)
        self.engine: Engine | WorkerClient
        if plant.isolated:
            self.engine = WorkerClient(plant, shape, self.interrupt)
            self._pages = self.engine.pages
        else:
            self._pages = np.empty(shape)
            self.engine = Engine(plant, self._pages)
        try:
            self._note(self.engine.start())
        except BaseException:
            self.engine.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.close()

    def blocks(self) -> Iterator[Array]:
        """Rows of time and the recorded signals, each block valid until the next but one.

        After a failure come the rows so far, and then RunError.
        """
        done = False
        while not done:
            progress = self._note(self.engine.advance())
            self._over = progress.failure is not None
            yield self._recorded(self._pages[progress.page, : progress.rows], progress.done)
            if progress.failure:
                raise progress.failure
            done = progress.done
        self._accounts, self._over = self.accounts(), True
        if failure := self._note(self.engine.finish()).failure:
            raise failure

    def accounts(self) -> EnergyTotals | None:
        """None after a failure, or if a term is not a number."""
        return self._accounts if self._over else self.engine.accounts()

    def _recorded(self, rows: Array, is_last: bool) -> Array:
        """With an observer there is a row for every step, and more columns."""
        if not self._observer:
            return rows
        width = 1 + len(self.plant.experiment.recorded)
        self._observer.add(np.hstack([rows[:, :1], rows[:, width:]]))
        due = (self._rows_seen + np.arange(len(rows))) % self.plant.experiment.record_every == 0
        due[-1:] |= is_last
        self._rows_seen += len(rows)
        return rows[due, :width]

    def _note(self, progress: Progress) -> Progress:
        self.time, self.steps = progress.time, progress.steps
        self.stepping_seconds = progress.seconds
        self.warnings += [
            text for text in dict.fromkeys(progress.warnings) if text not in self.warnings
        ]
        self.texts += progress.texts
        return progress
