"""The running plant, in whichever process holds its FMUs."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from cosim.errors import InputError, RunError
from cosim.initialisation import periodic_steady_state
from cosim.initialisation.hidden_states import DriftCheck, DynamicPortCheck, advice_after_failure
from cosim.initialisation.start import start
from cosim.instances.base import CallFailed
from cosim.instances.factory import Unit, instantiated
from cosim.instances.imported.c import Watch
from cosim.instances.imported.context import ImportContext
from cosim.instances.snapshot import Snapshot, take
from cosim.master import algorithm_setup
from cosim.master.fast_path import add_fast_path
from cosim.master.loop import Loop, StepFailed
from cosim.master.thread_pool import crew
from cosim.simulation.energy_meter import EnergyMeter, EnergyTotals
from cosim.simulation.instability import OscillationCheck
from cosim.simulation.log import RunLog
from cosim.support.arrays import Array
from cosim.system.implementations import CompiledModel
from cosim.system.plant import Plant

BLOCK_SECONDS = 0.05
"""C returns to Python about this often, which bounds the delay after Ctrl-C."""


class FmuFailed(RunError):
    """The arguments are the message, and the name of the foreign FMU that is at fault."""

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass
class Progress:
    """The run so far. `rows`, `warnings` and `texts` are only what is new."""

    time: float
    steps: int = 0
    seconds: float = 0.0
    page: int = 0
    rows: int = 0
    warnings: list[str] = field(default_factory=list)
    texts: list[bytes] = field(default_factory=list)
    done: bool = False
    failure: RunError | None = None


class Engine:
    """`folders` are those of `units.build`. Calls of `advance` fill the two `pages` in turn."""

    def __init__(self, plant: Plant, pages: Array, watches: Sequence[Watch] = ()) -> None:
        self.plant, self._pages, self._page = plant, pages, 1
        self._said = said = RunLog(plant.experiment.start)
        self._house = (
            ImportContext(watches, [*plant.components], plant.texts, said.hear) if watches else None
        )
        self._stack, self._threads = contextlib.ExitStack(), contextlib.ExitStack()
        self.units: dict[str, Unit] = {}
        self._loop: Loop | None = None
        self._warnings: list[str] = []
        self._texts_told, self._block, self._seconds = len(plant.texts), 16, 0.0

    def start(self) -> Progress:
        """Instantiate, and find the starting state."""
        try:
            made = instantiated(self.plant, self._said.hear, self._house)
            self.units = self._stack.enter_context(made)
            self._loop = loop = Loop(self.plant, self.units)
            self._said.plan = loop.plan
            self._warnings += algorithm_setup.unsolved_loops(loop.plan) + start(loop)
            self._ledger, self._checks = (
                EnergyMeter(loop),
                (DriftCheck(loop), DynamicPortCheck(loop), OscillationCheck(loop)),
            )
        except (CallFailed, StepFailed, periodic_steady_state.NoSteadyState) as error:
            raise self._failure_to_start(error) from None
        progress = self._progress()
        if self._house:
            add_fast_path(loop.plan)
            self._threads.enter_context(crew(loop.plan, self._house))
        return progress

    def advance(self) -> Progress:
        assert self._loop
        loop, c, failure = self._loop, self._loop.c, None
        self._page = 1 - self._page
        began, first = time.perf_counter(), c.steps
        try:
            c.until = min(c.stop, *(check.due for check in self._checks))
            loop.advance(self._block, self._pages[self._page])
            took = time.perf_counter() - began
            self._warnings += (
                text for each in self._checks if c.now >= each.due for text in each.check()
            )
        except (CallFailed, StepFailed) as error:
            failure, took = self._failure(error), time.perf_counter() - began
        self._seconds += took
        fitting = int((c.steps - first) * BLOCK_SECONDS / (took + 1e-9))
        self._block = max(1, min(8 * self._block, fitting))
        return self._progress(c.rows, failure)

    def accounts(self) -> EnergyTotals | None:
        """None if a term is not a number."""
        try:
            return self._ledger.accounts()
        except CallFailed:
            return None

    def snapshots(self) -> dict[str, Snapshot]:
        """Of the units that have equations."""
        return {
            n: take(unit)
            for n, unit in self.units.items()
            if isinstance(unit.component.implementation, CompiledModel)
        }

    def finish(self) -> Progress:
        """After the last step."""
        assert self._loop
        c, plan = self._loop.c, self._loop.plan
        if c.ended and c.now < plan.stop:
            self._said.hear([*plan.units][c.ended - 1], False, "it ended the run")
        if c.control.misses:
            remedy = "could not be taken again; shorten simulation.min_step or simulation.step"
            if self.plant.experiment.master.algorithm.control == "fixed":
                remedy = "the iteration came no nearer; tighten the FMUs' own tolerance"
            self._warnings.append(
                f"{c.control.misses} steps missed the tolerance by more than ten times, the first "
                f"at t = {plan.time(c.control.first_miss):.9g} s, and {remedy}"
            )
        try:
            self._loop.drop_checkpoint()
            for unit in self.units.values():
                unit.instance.terminate()
        except CallFailed as error:
            return self._progress(failure=self._failure(error))
        return self._progress()

    def close(self) -> None:
        """It must not be called after a foreign FMU has failed."""
        with self._stack:
            self._threads.close()
            if self._loop:
                self._loop.drop_checkpoint()
                for name in self.plant.isolated:
                    self.units[name].instance.close()

    def _progress(self, rows: int = 0, failure: RunError | None = None) -> Progress:
        assert self._loop
        c, texts = self._loop.c, self._house.texts[self._texts_told :] if self._house else []
        warnings, self._warnings = self._said.take_warnings() + self._warnings, []
        self._texts_told += len(texts)
        now = self._loop.plan.time(c.now)
        done = c.now >= c.stop
        return Progress(
            now, c.steps, self._seconds, self._page, rows, warnings, texts, done, failure
        )

    def _failure(self, error: Exception) -> RunError:
        name, cause = self._said.cause(error)
        message = f"{self.plant.source}: {self._said.located(name, cause)}"
        late = [
            n
            for n, c in self.plant.components.items()
            if c.ports and not c.capabilities.can_roll_back
        ]
        if late and "diverged" in cause:
            message += (
                f". {late[0]} cannot save its state, so its ports answer a step late, which is "
                "unstable on a stiff node; export it with canGetAndSetFMUstate"
            )
        return FmuFailed(message, name) if name in self.plant.isolated else RunError(message)

    def _failure_to_start(self, error: Exception) -> Exception:
        if any(getattr(unit.instance, "interrupted", False) for unit in self.units.values()):
            raise KeyboardInterrupt
        name, cause = self._said.cause(error)
        unsteady = isinstance(error, periodic_steady_state.NoSteadyState)
        theirs = name in self.plant.components and not isinstance(
            self.plant.components[name].implementation, CompiledModel
        )
        if self.plant.experiment.start_from == "rest" or (theirs and not unsteady):
            return self._failure(error)
        found = f"{name} {cause}" if unsteady else f"{name}: {cause}"
        return InputError(
            f"{self.plant.source}: simulation.start_from: no steady state was found "
            f'({found}); check its values, or use start_from = "rest" to watch what happens'
            + advice_after_failure(self.plant)
        )
