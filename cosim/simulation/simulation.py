"""`Simulation`: a plant that has been started, and that a program steps."""

import copy
import math
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np

from cosim.component.validation import plain
from cosim.errors import InputError, RunError
from cosim.inputs.sources import CsvSource, TomlSource
from cosim.instances.factory import build, with_binaries
from cosim.master.c import lib
from cosim.master.plan import Recording
from cosim.master.time_grid import TICKS_PER_STEP, TimeGrid
from cosim.power_quality.compliance import check_compliance
from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.power_quality.verdict import Check
from cosim.results.energy_balance import EnergyTotals
from cosim.results.results import Results
from cosim.results.row_buffer import RowBuffer
from cosim.results.run_summary import RunSummary, Status, summarise
from cosim.scenario.load import load_plant
from cosim.simulation.c import lib as mailbox
from cosim.simulation.engine import Engine, FmuFailed, Progress
from cosim.simulation.interrupts import deferred_interrupt
from cosim.simulation.observers import Observer, Observers
from cosim.simulation.pacing import Pacer, real_time_factor
from cosim.simulation.variables import Variables
from cosim.simulation.worker_client import WorkerClient
from cosim.support import units
from cosim.support.arrays import Array
from cosim.system.plant import Plant

PAGE_VALUES, WORKER_PAGE_VALUES = 2**16, 2**19
"""The size of a page of rows. Each page from a worker process costs a wait for its reply."""


@dataclass(frozen=True, eq=False, repr=False)
class SavedState:
    """What `Simulation.save` returns. It can be restored any number of times."""

    time: float
    _owner: object
    _key: int
    _contents: tuple[Any, ...]

    def __repr__(self) -> str:
        return f"<SavedState at t = {self.time:.9g} s>"

    def __deepcopy__(self, _: object) -> Self:
        """It never changes, so a copy of a program's data may share it."""
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError("a saved state exists only within its Simulation, and cannot be pickled")


class Simulation:
    """A plant that a program steps, reads and changes.

        with cosim.Simulation("village") as plant:
            plant.advance_to(1.0)
            plant["mill.connected"] = True
            plant.advance_to(2.0)
            print(plant["meter.frequency"])
        plant.results.plot("meter.frequency")

    The arguments are those of `cosim.run`. Making one compiles the models and finds the starting
    state. A mistake in a call raises InputError and leaves the plant as it was.
    """

    _engine: Engine | WorkerClient
    _failure: RunError | None
    _is_open: bool
    _page: int
    """The page that the next rows go to."""
    _unwanted: list[int]
    """The keys of the saved states that the program has dropped, for the engine to free."""
    _wanted: tuple[int, float] = (0, 0.0)
    """The tick and the exact time that `advance_to` was last asked for."""
    _damping: tuple[Check, list[str]] | None = None
    _stability: tuple[str, list[str]] | None = None
    _texts: list[bytes]
    _observers: Observers
    _variables: Variables
    _free: Callable[[], object]
    __iter__ = None  # Or Python would try to iterate with `plant[0]`, `plant[1]` and so on.

    def __init__(
        self,
        scenario: TomlSource,
        *,
        set: Mapping[str, object] | None = None,
        models: Mapping[str, type[Any]] | None = None,
        inputs: CsvSource | None = None,
        real_time: float | None = None,
    ) -> None:
        factor = real_time_factor(real_time)
        plant = load_plant(scenario, set, models, inputs, every_reading=True)
        self._rows = RowBuffer(plant)
        self._results: Results | None = None
        self._start(plant, self._rows.add, factor, threading.Event(), interactive=True)
        self._step(0)  # This records the first row.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self.close()
        except RunError:
            if kind is None:  # Otherwise it would hide the error that ended the block.
                raise

    def __repr__(self) -> str:
        state = "" if self._is_open else ", closed"
        return f"<Simulation of {self._plant.source} at t = {self.time:.9g} s{state}>"

    @property
    def time(self) -> float:
        """The present time, in seconds."""
        ticks, (wanted_ticks, wanted) = self._progress.ticks, self._wanted
        # Between steps it is the time that was asked for, and not the nearest tick. Otherwise the
        # rounding would add up in a loop of `advance_to(plant.time + dt)`.
        time = (
            wanted if ticks == wanted_ticks and ticks % TICKS_PER_STEP else self._grid.time(ticks)
        )
        return float(f"{time:.15g}")

    @property
    def results(self) -> Results:
        """The results so far, as `cosim.run` returns them."""
        if self._results is None:
            self._flush()
            results = Results(self._summary(), self._rows.rows(copy=self._is_open))
            if self._is_open:
                return results
            self._results = results
        return self._results

    def advance_to(self, time: float | str) -> None:
        """Step to `time`, in seconds or as text with a unit. Raises RunError on failure."""
        if self._unusable:
            self._refuse("advance_to")
        now, until = self._progress.ticks, self._ticks_of(time)
        try:
            if self._pacer or self._step(until) < until:
                with deferred_interrupt(self._interrupt):
                    for _ in self._blocks(until):
                        pass
            if self._interrupt.is_set():
                raise KeyboardInterrupt
        except (KeyboardInterrupt, RunError) as error:
            raise self._stopped_by(error, now) from None
        if self._progress.ticks < until:
            raise InputError(
                f"{self._plant.source}: advance_to: a component ended the run at "
                f"t = {self.time:.9g} s; close the simulation, or restore an earlier state"
            )

    def __getitem__(self, name: str) -> Any:
        """The present value of any signal, in SI. Three phases, or an array, give a NumPy array."""
        if self._unusable:
            self._refuse(f'["{name}"]')
        return self._call(self._variables.get, name)

    def __setitem__(self, name: str, value: object) -> None:
        """Set any input, to a number in SI or text with a unit. This is an event at this time."""
        if self._unusable:
            self._refuse(f'["{name}"]')
        self._call(self._variables.set, name, value, self._grid.time(self._progress.ticks))

    def save(self) -> SavedState:
        """The whole state of the plant and of its results, for `restore`."""
        if self._unusable:
            self._refuse("save")
        for name, component in self._plant.components.items():
            if not component.capabilities.can_roll_back:
                why = " (canGetAndSetFMUstate); export it with that option, or"
                if not component.capabilities.saves_whole_state:
                    why = ", since the saved states of the tool that made it are faulty;"
                raise InputError(
                    f"{self._plant.source}: save: {name} cannot save and restore its state{why} "
                    "start a new Simulation in place of restoring this one"
                )
        self._flush()
        unwanted = [self._unwanted.pop() for _ in range(len(self._unwanted))]
        key = self._call(self._engine.save, unwanted)
        contents = (
            self._variables.inputs.copy(),
            self._rows.save(),
            copy.deepcopy(self._monitor),
            self._observers.rows_seen,
            [*self._warnings],
        )
        state = SavedState(self.time, self._unwanted, key, contents)
        weakref.finalize(state, self._unwanted.append, key).atexit = False
        return state

    def restore(self, state: SavedState) -> None:
        """Go to a state that `save` returned. It also recovers from a failure of a model."""
        if not self._is_open or isinstance(self._failure, FmuFailed):
            self._refuse("restore")
        if not isinstance(state, SavedState) or state._owner is not self._unwanted:
            raise InputError(
                f"{self._plant.source}: restore: expected a state that save() of this same "
                "Simulation returned"
            )
        inputs, rows, monitor, rows_seen, warnings = state._contents
        with deferred_interrupt(self._interrupt):
            self._progress = self._call(self._engine.restore, state._key, self._page)
            self._texts += self._progress.texts
            self._wanted = self._progress.ticks, state.time
            self._variables.inputs, self._monitor = inputs.copy(), copy.deepcopy(monitor)
            self._observers.rows_seen, self._warnings = rows_seen, [*warnings]
            self._rows.restore(rows)
            self._failure, self._unusable = None, False
        if self._pacer:
            self._pacer.restart()
        if self._interrupt.is_set():
            self._interrupt.clear()
            raise KeyboardInterrupt

    def close(self) -> None:
        """End the run and free the components. `results` and `time` stay available."""
        if not self._is_open:
            return
        try:
            self._finish()
        finally:
            self._is_open, self._unusable = False, True
            self._free()

    # Starting, stepping and ending. `BatchSimulation` uses these too.

    def _start(
        self,
        plant: Plant,
        add_rows: Callable[[Array], object],
        real_time: float | None,
        interrupt: threading.Event,
        *,
        interactive: bool,
    ) -> None:
        """`add_rows` receives the rows that the scenario records."""
        experiment = plant.experiment
        self._plant, self._grid = plant, TimeGrid(experiment.start, experiment.step)
        self._stop, self._interrupt = self._grid.ticks(experiment.stop), interrupt
        self._pacer = Pacer(real_time, experiment.step, interrupt) if real_time else None
        self._warnings, self._texts = [*plant.origin.warnings], [*plant.texts]
        self._unwanted = []
        self._failure = None
        self._is_finished = False
        self._final_energy: EnergyTotals | None = None
        self._is_open, self._unusable, self._page = True, False, 0

        observers = [Observer([*experiment.recorded.values()], experiment.record_every, add_rows)]
        limits = experiment.limits
        self._monitor = limits and PowerQualityMonitor(limits, experiment.step, experiment.mode)
        if self._monitor:
            observers.append(Observer(self._monitor.signals, 1, self._add_to_monitor))
        self._observers = Observers(observers)
        recording = self._observers.recording

        libraries = [lib, mailbox] if interactive and plant.isolated else [lib]
        compiled = with_binaries(plant, build(plant, *libraries), recording.every)
        width = 1 + len(recording.signals)
        recording = replace(recording, signals=[*map(compiled.stepped, recording.signals)])
        fitting = (WORKER_PAGE_VALUES if plant.isolated else PAGE_VALUES) // width
        needed = replace(experiment, record_every=recording.every).most_rows
        self._capacity = max(2, min(fitting, needed))
        shape = (2, self._capacity, width)
        self._open(compiled, recording, interactive, shape)
        self._variables = Variables(plant, self._engine.access, self._engine.read)

    def _open(
        self, compiled: Plant, recording: Recording, interactive: bool, shape: tuple[int, ...]
    ) -> None:
        """Make the engine and its pages, and find the starting state."""
        if compiled.isolated:
            self._engine = WorkerClient(compiled, recording, interactive, shape, self._interrupt)
            self._pages = self._engine.pages
        else:
            self._pages = np.empty(shape)
            self._engine = Engine(compiled, recording, interactive, self._pages)
        self._free = finalizer = weakref.finalize(self, self._engine.close)
        finalizer.atexit = False
        try:
            self._note(self._engine.start())
        except BaseException as error:
            self._free()
            if isinstance(error, InputError):
                error.with_warnings(self._warnings)
            raise

    def _step(self, until: int) -> int:
        """Step one block towards the tick `until`, and return the tick that was reached."""
        pending = self._variables.inputs.pending
        writes = [*pending.values()] if pending and until > self._progress.ticks else ()
        progress = self._engine.advance(until, self._page, writes)
        if writes:
            pending.clear()
        self._note(progress)
        if progress.rows == self._capacity:
            with deferred_interrupt(self._interrupt):
                self._flush()
        return progress.ticks

    def _blocks(self, until: int) -> Iterator[None]:
        """Step to the tick `until`, with a pause after each block. An interrupt ends it early."""
        while not self._interrupt.is_set():
            pacer, now = self._pacer, self._progress.ticks
            reached = self._step(min(until, pacer.next_stop(now)) if pacer else until)
            if pacer:
                pacer.wait_for(reached)
            yield
            if reached >= until or self._progress.done:
                return

    def _note(self, progress: Progress) -> None:
        self._progress = progress
        if progress.warnings or progress.texts:
            self._warnings = [*dict.fromkeys([*self._warnings, *progress.warnings])]
            self._texts += progress.texts
        if progress.failure:
            self._failure, self._unusable = progress.failure, True
            raise progress.failure

    def _flush(self) -> None:
        """Give the observers the rows of the present page, and turn to the other page."""
        progress = self._progress
        if progress.page == self._page:
            self._page = 1 - self._page
            self._observers.add(self._pages[progress.page, : progress.rows], progress.done)

    def _add_to_monitor(self, rows: Array) -> None:
        assert self._monitor
        self._monitor.add(rows)
        while self._monitor.has_whole_part(self._plant):
            self._monitor.check_part(self._with_program_events())

    def _with_program_events(self) -> Plant:
        plant, events = self._plant, self._variables.inputs.events()
        if not events:
            return plant
        return replace(plant, events=sorted(plant.events + events, key=lambda each: each.time))

    def _finish(self) -> None:
        """Terminate the components, unless the run has failed or been interrupted."""
        self._flush()
        if self._is_finished or self._failure:
            return
        self._is_finished = True
        self._final_energy = self._call(self._engine.energy_totals)
        if not self._interrupt.is_set():
            self._note(self._call(self._engine.finish))

    def _summary(self) -> RunSummary:
        plant, progress = self._with_program_events(), self._progress
        status: Status = "failed" if self._failure else "done"
        error = str(self._failure) if self._failure else None
        if self._interrupt.is_set():
            status, error = "interrupted", f"interrupted at t = {self.time:.6g} s"
        energy = None if self._failure else self._final_energy
        if not (self._failure or self._is_finished):
            energy = self._call(self._engine.energy_totals)
        stability, unstable = self._check_stability()
        verdict, time, warnings = None, self._grid.time(progress.ticks), self._warnings + unstable
        if self._monitor:
            finished = status == "done" and progress.done
            monitor = copy.deepcopy(self._monitor)
            damping, doubts = self._check_damping()
            warnings = [*warnings, *doubts]
            verdict = check_compliance(plant, monitor, time, warnings, damping, finished=finished)
        return summarise(
            plant,
            energy,
            warnings,
            self._pacer.report() if self._pacer else None,
            status=status,
            error=error,
            time=time,
            steps=progress.steps,
            stepping_seconds=progress.seconds,
            texts=self._texts,
            verdict=verdict,
            stability=stability,
        )

    def _check_stability(self) -> tuple[str, list[str]]:
        """What is said of a phasor run's stability. It is found once, and not after Ctrl-C."""
        if self._plant.experiment.mode == "phasor" and not (
            self._stability or self._interrupt.is_set()
        ):
            from cosim.simulation.phasor_stability import stability_of_run

            self._stability = stability_of_run(self._plant)
        return self._stability or ("", [])

    def _check_damping(self) -> tuple[Check | None, list[str]]:
        """The modes are found at most once, and not after Ctrl-C."""
        limits = self._plant.experiment.limits
        if (
            limits
            and "damping" in limits.bounds
            and not (self._damping or self._interrupt.is_set())
        ):
            from cosim.simulation.damping_limit import check_damping

            self._damping = check_damping(self._plant, limits.bounds["damping"])
        return self._damping or (None, [])

    # Mistakes and failures

    def _ticks_of(self, time: object) -> int:
        try:
            if not (isinstance(time, float) and math.isfinite(time)):
                time = units.to_si(plain(time), "s")
            ticks = self._grid.ticks(seconds := float(time))
        except (ValueError, OverflowError) as error:
            raise InputError(f"{self._plant.source}: advance_to: {error}") from None
        if self._progress.ticks <= ticks <= self._stop:
            self._wanted = ticks, seconds
            return ticks
        wanted = f"{self._plant.source}: advance_to: t = {seconds:.15g} s"
        if ticks > self._stop:
            raise InputError(
                f"{wanted} is after the stop time, {self._plant.experiment.stop:.15g} s; start "
                'the Simulation with a later one, as in set={"simulation.stop": "60 s"}'
            )
        raise InputError(
            f"{wanted} is before the present time, {self.time:.15g} s, and a simulation cannot "
            "go backwards; to return to an earlier time, save() there and restore() that state"
        )

    def _call(self, method: Any, *arguments: Any) -> Any:
        """Call the engine. After an imported FMU has failed, the plant cannot go on."""
        try:
            return method(*arguments)
        except FmuFailed as failure:
            self._failure, self._unusable = failure, True
            raise

    def _stopped_by(self, error: KeyboardInterrupt | RunError, began: int) -> BaseException:
        """What `advance_to` raises. After Ctrl-C the plant stays at the step that it reached."""
        interrupted = isinstance(error, KeyboardInterrupt) or self._interrupt.is_set()
        try:
            if not self._failure:
                self._interrupt.set()
                self._note(self._call(self._engine.progress))
        except RunError:
            pass
        finally:
            self._interrupt.clear()
        if self._progress.ticks > began:
            self._variables.inputs.pending.clear()  # The engine has had them.
        if interrupted or self._engine.is_interrupted:
            return KeyboardInterrupt()
        failure = RunError(str(error))
        failure.results = self.results
        return failure

    def _refuse(self, call: str) -> None:
        where = f"{self._plant.source}: {call}"
        if not self._is_open:
            raise InputError(
                f"{where}: the simulation is closed; its results are in .results, and a new "
                "cosim.Simulation starts another run"
            )
        remedy = "restore() an earlier state, or start a new cosim.Simulation"
        if isinstance(self._failure, FmuFailed):
            remedy = "start a new cosim.Simulation"
        raise RunError(f"{where}: the run has failed; {remedy}. The failure was: {self._failure}")
