"""The `Simulation` of a plant that has been read already, for runs that no program steers."""

import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from cosim.errors import RunError
from cosim.instances.base import Snapshot
from cosim.master.loop import Loop
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.results.run_summary import RunSummary
from cosim.simulation.simulation import Simulation
from cosim.support.arrays import Array
from cosim.system.plant import Plant

T = TypeVar("T")

MOST_FIRST_STEPS = 1000


class BatchSimulation(Simulation):
    """It keeps no rows, but gives each block of them to `sink`, which may be set after the start.

    Setting `interrupt` ends `blocks`, and gives up on an imported FMU that hangs.
    """

    def __init__(
        self, plant: Plant, real_time: float | None = None, interrupt: threading.Event | None = None
    ) -> None:
        self.plant, self.interrupt = plant, interrupt or threading.Event()
        self.sink: Callable[[Array], object] = lambda _: None
        self._start(plant, self._to_sink, real_time, self.interrupt, interactive=False)

    @property
    def warnings(self) -> list[str]:
        return self._warnings

    @property
    def texts(self) -> list[bytes]:
        """The table that the values of text signals are indices into."""
        return self._texts

    @property
    def fraction_done(self) -> float:
        return min(self._progress.ticks / self._stop, 1)

    def blocks(self) -> Iterator[None]:
        """Run to the stop time, with a pause after the sink has had each block.

        After a failure the sink gets the rows so far, and then RunError is raised.
        """
        try:
            for _ in self._blocks(self._stop):
                self._flush()
                yield
        except RunError:
            self._flush()
            raise
        self._finish()

    def try_first_step(self) -> None:
        """Let each component take a step, so that it tests its conditions of validity.

        A plant with anyone's own code is left alone, since a step of that may have side effects.
        """
        components = self.plant.components.values()
        if not any(each.capabilities.is_black_box for each in components):
            steps = min(max(each.every for each in components), MOST_FIRST_STEPS)
            try:
                for _ in self._blocks(min(steps * TICKS_PER_STEP, self._stop)):
                    self._flush()
            except RunError as error:
                self._warnings = [*self._warnings, f"the run fails at once: {error}"]

    def summary(self) -> RunSummary:
        return self._summary()

    def snapshots(self) -> dict[str, Snapshot]:
        """The present state of each compiled model, and of each imported FMU's adapter."""
        return self._engine.snapshots()

    def analyse(self, analysis: Callable[[Loop], T]) -> T:
        """Apply a picklable function to the loop before its first step, in the loop's process."""
        result: T = self._engine.analyse(analysis)
        return result

    def close(self) -> None:
        """Free the components. Only `blocks` terminates them first."""
        self._is_open, self._unusable = False, True
        self._free()

    def _to_sink(self, rows: Array) -> None:
        self.sink(rows)
