"""The work of a simulation, in whichever process holds the instances."""

import contextlib
import copy
import functools
import itertools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import CosimError, InputError, RunError
from cosim.initialisation.hidden_states import DriftCheck
from cosim.initialisation.settling import NoSteadyState
from cosim.initialisation.start import start
from cosim.instances.base import CallFailed, Instance, Snapshot
from cosim.instances.factory import InstanceFactory
from cosim.master.algorithm_setup import unsolved_loops
from cosim.master.fast_path import add_fast_path
from cosim.master.fmu_events import untriggered_clocks
from cosim.master.held_signals import fast_loops
from cosim.master.loop import Loop, SavedLoop, StepFailed
from cosim.master.plan import Recording
from cosim.master.thread_pool import thread_pool
from cosim.master.time_grid import NEVER
from cosim.results.energy_balance import EnergyTotals
from cosim.simulation import discarded_steps
from cosim.simulation.discarded_steps import BEFORE_THE_START, Precaution, next_precaution
from cosim.simulation.energy_meter import EnergyMeter
from cosim.simulation.instability import OscillationCheck, divergence_advice
from cosim.simulation.log import RunLog
from cosim.support.arrays import Array
from cosim.system.plant import FUSED, Plant
from cosim.system.signals import Signal
from cosim.system.trajectories import InputChange

BLOCK_SECONDS = 0.05
"""C returns to Python about this often, which bounds the delay after Ctrl-C."""

Value = float | bytes


class FmuFailed(RunError):
    """An imported FMU failed, so its process cannot be trusted any more.

    The arguments are the message and the FMU's name, which is None if it is not known.
    """

    def __str__(self) -> str:
        return str(self.args[0])


class NoSteadyStart(InputError):
    """The steady start has found no steady state."""


class InputWrite(NamedTuple):
    """A program's new value for the input that `Engine.access` numbered `variable`."""

    variable: int
    value: Value
    is_event: bool
    """Whether the solvers restart, as they do at a scenario's event."""
    later_changes: Sequence[InputChange] | None
    """If not None, these replace the input's trajectory from now on."""


class Progress(NamedTuple):
    """The run so far. `warnings` and `texts` are only those that are new."""

    ticks: int = 0
    steps: int = 0
    seconds: float = 0.0
    page: int = 0
    rows: int = 0
    """How many rows the page holds."""
    done: bool = False
    warnings: Sequence[str] = ()
    texts: Sequence[bytes] = ()
    failure: RunError | None = None


def _with_advice(failed: Progress, advice: str) -> Progress:
    assert failed.failure
    more = failed.failure.args[1:]
    return failed._replace(failure=type(failed.failure)(f"{failed.failure}{advice}", *more))


@dataclass(frozen=True)
class _Saved:
    loop: SavedLoop
    checks: Any
    seconds: float
    fmu_warnings: Any


class Engine:
    """`plant` must come from `factory.with_binaries`. Rows are written to the two `pages`.

    An `interactive` engine lets a program read any variable and set any input. A plant with an
    imported FMU needs the watchdog `slots`.
    """

    def __init__(
        self,
        plant: Plant,
        recording: Recording,
        interactive: bool,
        pages: Array,
        slots: Sequence[Any] = (),
    ) -> None:
        self._use(plant, recording, pages)
        self._interactive = interactive
        self._log = RunLog(plant.experiment.start)
        self._factory = InstanceFactory(
            plant, self._log.add, recording.signals, slots, interactive=interactive
        )
        self._context, self._stack = self._factory.context, contextlib.ExitStack()
        self.instances: dict[str, Instance] = {}
        self._texts_told, self._block, self._seconds = len(plant.texts), 16, 0.0
        self._variables: list[tuple[Signal, Callable[[], float], Callable[[float], None]]] = []
        self._saved: dict[int, _Saved] = {}
        self._keys = itertools.count()
        self._precautions: list[Precaution] = []
        self._has_given_up = False
        self._can_repeat = True

    def _use(self, plant: Plant, recording: Recording, pages: Array) -> None:
        self.plant, self._recording = plant, recording
        self._pages, self._page, self._capacity = pages, 0, pages.shape[1]
        self._addresses = [page.ctypes.data for page in pages]

    def start(self) -> Progress:
        """Instantiate the components, and find the starting state."""
        while True:
            try:
                progress = self._start()
            except CosimError:
                if not self._learns_from_discard():
                    raise
            else:
                if not self._learns_from_discard():  # A settling that fails is only a warning.
                    return progress

    def _start(self) -> Progress:
        self.close()
        self.instances, self._log.plan = {}, None
        try:
            for name, component in self.plant.components.items():
                self.instances[name] = self._factory.make(component)
                self._stack.callback(self.instances[name].close)
                if self._interactive:
                    self.instances[name].expect_rollback()
                    self.instances[name].expect_discards()
            for each in self._precautions:
                if each.steps == BEFORE_THE_START:
                    self.instances[each.name].expect_discards(each.longest)
            self._loop = loop = Loop(self.plant, self.instances, self._recording)
            self._stack.callback(loop.drop_checkpoint)
            self._stack.callback(lambda: self._forget([*self._saved]))
            self._log.plan = loop.plan
            self._log.add_general([] if self._interactive else untriggered_clocks(loop.plan))
            unsolved, report = unsolved_loops(loop.plan), start(loop)
            self._log.add_general(unsolved + report.warnings)
            self._energy_meter = EnergyMeter(loop)
            self._set_checks([DriftCheck(loop, report.unproven), OscillationCheck(loop)])
        except (CallFailed, StepFailed, NoSteadyState) as error:
            raise self._failure_to_start(error) from None
        progress = self.progress()
        if self._context:
            # On the fast path, the adapters see neither the inputs nor the steps.
            if not self._interactive and all(
                p.steps != BEFORE_THE_START for p in self._precautions
            ):
                add_fast_path(loop.plan)
            self._stack.enter_context(thread_pool(loop.plan, self._context))
        return progress

    def advance(self, until: int, page: int, writes: Sequence[InputWrite] = ()) -> Progress:
        """Step towards the tick `until`, for at most about BLOCK_SECONDS or until the page is full.

        Rows are added to `page`, which starts empty if it is not the page of the last call.
        """
        progress = self._advance(until, page, writes)
        return self._after_discard(progress) if progress.failure and self._can_repeat else progress

    def _advance(self, until: int, page: int, writes: Sequence[InputWrite] = ()) -> Progress:
        c = self._loop.c
        if page != self._page:
            self._page, c.rows = page, 0
        began, first = time.perf_counter(), c.steps
        try:
            if writes:
                self._write(writes)
            c.until = min(until, c.stop, self._due)
            self._loop.advance(self._block, self._addresses[page], self._capacity)
            if self._interactive and self.plant.unfused and c.now == until:
                self._loop.end_steps([FUSED])  # So that the program reads its present values.
            took = time.perf_counter() - began
            self._seconds += took
            if c.now >= self._due:
                due = [check for check in self._checks if c.now >= check.due]
                self._log.add_general([text for check in due for text in check.check()])
                self._set_checks(self._checks)
        except (CallFailed, StepFailed) as error:
            self._seconds += time.perf_counter() - began
            return self.progress(self._failure(error))
        if (steps := c.steps - first) >= self._block or took > BLOCK_SECONDS:
            fitting = int(steps * BLOCK_SECONDS / (took + 1e-9))
            self._block = max(1, min(8 * self._block, fitting))
        return self.progress()

    def progress(self, failure: RunError | None = None) -> Progress:
        c, texts = self._loop.c, self._context.texts[self._texts_told :] if self._context else ()
        self._texts_told += len(texts)
        now, warnings = c.now, self._log.take_warnings()
        return Progress(
            now, c.steps, self._seconds, self._page, c.rows, now >= c.stop, warnings, texts, failure
        )

    # Reruns

    def memory(self, name: str) -> Array:
        """The state of a compiled component now, even if that is within a long step of its own."""
        try:
            self._loop.end_steps([name])
        except CallFailed as error:
            raise self._failure(error) from None
        return self.instances[name].memory.copy()

    def hand_over(
        self, plant: Plant, recording: Recording, states: Mapping[str, Snapshot], pages: Array
    ) -> Progress:
        """Go on as `plant`, which starts at the present time.

        Its components that are in `states` get new instances. The others keep their running ones.
        """
        self._loop.drop_checkpoint()
        self._use(plant, recording, pages)
        self._block, self._seconds, self._can_repeat = 16, 0.0, False
        running, self.instances = self.instances, {}
        try:
            for name, component in plant.components.items():
                if name in states:
                    self.instances[name] = new = self._factory.make_compiled(component)
                    self._stack.callback(new.close)
                    new.load_snapshot(states[name])
                else:
                    self.instances[name], running[name].component = running[name], component
                    running[name].expect_discards()
            self._loop = loop = Loop(plant, self.instances, recording)
            self._stack.callback(loop.drop_checkpoint)
            self._log.plan = loop.plan
            loop.events.resend()
            loop.read_signals()
            self._energy_meter = EnergyMeter(loop)
            self._set_checks([OscillationCheck(loop)])
        except (CallFailed, StepFailed) as error:
            raise self._failure(error) from None
        return self.progress()

    # Discarded steps

    def _learns_from_discard(self) -> bool:
        """Whether to start again, because a step was discarded before the start.

        If shorter steps have not helped, the last start is made with steps of the usual length.
        """
        discarding = [each for each in self.instances.values() if each.discarded_step]
        if not discarding or self._has_given_up:
            for each in discarding:
                each.expect_discards()  # So that a later failure is not put down to this.
            return False
        found = next_precaution(self.instances, self._precautions, BEFORE_THE_START)
        self._precautions = [*self._precautions, found] if found else []
        self._has_given_up = not found
        assert self._context
        self._log.take_warnings()
        self._context.warned.clear()
        self._texts_told = len(self.plant.texts)
        return True

    def _after_discard(self, failed: Progress) -> Progress:
        """Repeat the run with a precaution, if a discarded step is what failed.

        The run cannot go on from a repeat if a program has steered it, or if the FMU's steps must
        all be alike. Repeats from the start then serve to find a step for the error message.
        """
        found = next_precaution(self.instances, self._precautions, failed.steps)
        if not found:
            is_discard = any(each.discarded_step for each in self.instances.values())
            return _with_advice(failed, discarded_steps.NO_STEP_HELPS) if is_discard else failed
        can_vary_step = self.plant.components[found.name].capabilities.can_vary_step
        if can_vary_step and not self._interactive:
            self._precautions.append(found)
            repeated = self._repeat(failed.steps)
            if repeated.failure or repeated.ticks != failed.ticks:
                return _with_advice(failed, "; try a shorter one")
            self._page, self._loop.c.rows = failed.page, failed.rows
            return failed._replace(failure=None)
        name, steps = found.name, 2 * failed.steps + 1000 if self._interactive else NEVER
        while found and found.name == name:
            self._precautions.append(found := found._replace(steps=BEFORE_THE_START))
            if not self._repeat(steps).failure:
                return _with_advice(failed, discarded_steps.advice(self.plant, found))
            found = next_precaution(self.instances, self._precautions, BEFORE_THE_START)
        return _with_advice(failed, discarded_steps.NO_STEP_HELPS)

    def _repeat(self, steps: int) -> Progress:
        """Take so many steps with new instances. Their rows and warnings are dropped."""
        kept, scratch = (self._addresses, self._texts_told), np.empty_like(self._pages[0])
        self._addresses = [scratch.ctypes.data] * len(self._pages)
        try:
            self._start()
            progress = self._advance(0, 1 - self._page)  # This adds the first row.
            later = [each for each in self._precautions if each.steps != BEFORE_THE_START]
            for until, precaution in [*((each.steps, each) for each in later), (steps, None)]:
                while progress.steps < until and not (progress.done or progress.failure):
                    self._block = min(self._block, until - progress.steps)
                    progress = self._advance(NEVER, 1 - self._page)
                if precaution:
                    self.instances[precaution.name].expect_discards(precaution.longest)
                    self._loop.c.fast_path = None
        except CosimError as error:
            progress = Progress(failure=RunError(str(error)))
        self._addresses, self._texts_told = kept
        return progress

    # A program's variables

    def access(self, signal: Signal) -> int:
        """The number by which `read` and `InputWrite` refer to a signal."""
        signal = self.plant.stepped(signal)
        instance, plan = self.instances[signal.component], self._loop.plan
        getter, setter = instance.accessors(signal.variable)
        if instance.component.is_slow and signal in plan.slots:
            # Within a long step, the value that a row would hold is the one from its start.
            getter = functools.partial(plan.signals.item, plan.slots[signal])
        self._variables.append((signal, getter, setter))
        return len(self._variables) - 1

    def read(self, variable: int) -> Value:
        signal, getter, _ = self._variables[variable]
        try:
            value = getter()
        except CallFailed as error:
            raise self._failure(error) from None
        return self._context.texts[int(value)] if self._context and signal.is_text else value

    def _write(self, writes: Sequence[InputWrite]) -> None:
        if events := [self._variables[variable][0] for variable, _, event, _ in writes if event]:
            checks = self._checks
            self._log.add_general([text for each in checks for text in each.before_input_change()])
            self._set_checks(checks)
            self._loop.begin_event(signal.component for signal in events)
        for variable, value, _, later_changes in writes:
            signal, _getter, setter = self._variables[variable]
            if isinstance(value, bytes):
                assert self._context
                value = self._context.number(value)
            if later_changes is not None:
                self._loop.events.replace(signal, value, later_changes)
            setter(value)

    # Saved states

    def save(self, unwanted: Sequence[int]) -> int:
        """Returns the key of the new saved state. The states `unwanted` are freed first."""
        try:
            self._forget(unwanted)
            loop = self._loop.save()
        except (CallFailed, StepFailed) as error:
            if isinstance(failure := self._failure(error), FmuFailed):
                raise failure from None
            raise InputError(f"{failure}; so the state cannot be saved") from None
        warned = copy.deepcopy(self._context.warned) if self._context else None
        key = next(self._keys)
        self._saved[key] = _Saved(loop, [*map(copy.copy, self._checks)], self._seconds, warned)
        return key

    def restore(self, key: int, page: int) -> Progress:
        """Afterwards `page` is empty."""
        saved = self._saved[key]
        try:
            self._loop.restore(saved.loop)
        except CallFailed as error:
            raise self._failure(error) from None
        self._page, self._loop.c.rows, self._seconds = page, 0, saved.seconds
        self._set_checks([*map(copy.copy, saved.checks)])
        if self._context:
            self._context.warned = copy.deepcopy(saved.fmu_warnings)
        self._log.take_warnings()
        return self.progress()

    def snapshots(self) -> dict[str, Snapshot]:
        """The state of each compiled model, and of each imported FMU's adapter."""
        return {
            name: replace(found, before_settling=each.before_settling)
            for name, each in self.instances.items()
            if (found := each.snapshot())
        }

    def analyse(self, analysis: Callable[[Loop], Any]) -> Any:
        """The result of a linear analysis of the plant, which must not have been stepped."""
        try:
            return analysis(self._loop)
        except (CallFailed, StepFailed) as error:
            raise self._failure(error) from None

    def _forget(self, keys: Sequence[int]) -> None:
        for key in keys:
            self._saved.pop(key).loop.instances.free()

    # The end

    def energy_totals(self) -> EnergyTotals | None:
        """None if a term is not a number."""
        try:
            return self._energy_meter.totals()
        except CallFailed:
            return None

    def finish(self) -> Progress:
        """Terminate the instances, after the last step."""
        c, plan = self._loop.c, self._loop.plan
        if c.ended and c.now < plan.stop:
            self._log.add([*plan.instances][c.ended - 1], False, "it ended the run")
        if c.control.tolerance_misses:
            remedy = "they could not be rejected; shorten simulation.min_step or simulation.step"
            if self.plant.experiment.master.algorithm.control == "fixed":
                remedy = "the iteration did not converge further; tighten the FMUs' own tolerance"
            warning = (
                f"{c.control.tolerance_misses} steps missed the tolerance by more than ten times, "
                f"the first at t = {plan.grid.time(c.control.first_miss):.9g} s, and {remedy}"
            )
            self._log.add_general([warning])
        self._log.add_general(fast_loops(plan))
        try:
            self._loop.drop_checkpoint()
            for instance in self.instances.values():
                instance.terminate()
        except CallFailed as error:
            return self.progress(self._failure(error))
        return self.progress()

    def close(self) -> None:
        """Free the instances. It must not be called after an imported FMU has failed."""
        with contextlib.suppress(CallFailed):
            self._stack.close()

    @property
    def is_interrupted(self) -> bool:
        """Whether Ctrl-C broke into a component's Python code."""
        return any(instance.interrupted for instance in self.instances.values())

    def _set_checks(self, checks: list[Any]) -> None:
        self._checks, self._due = checks, min(check.due for check in checks)

    def _failure(self, error: Exception) -> RunError:
        name, cause = self._log.cause(error)
        message = f"{self.plant.source}: {self._log.located(name, cause)}"
        if self._log.plan and (advice := divergence_advice(self._log.plan)):
            message += f". {advice}"
        return FmuFailed(message, name) if name in self.plant.isolated else RunError(message)

    def _failure_to_start(self, error: Exception) -> CosimError:
        if self.is_interrupted:
            raise KeyboardInterrupt
        name, cause = self._log.cause(error)
        unsteady, component = isinstance(error, NoSteadyState), self.plant.components.get(name)
        own_error = component and component.capabilities.is_black_box and not unsteady
        if self.plant.experiment.start_from == "rest" or own_error:
            return self._failure(error)
        found = f"{name} {cause}" if unsteady else f"{name}: {cause}"
        return NoSteadyStart(
            f"{self.plant.source}: simulation.start_from: no steady state was found ({found}); "
            'check its values, or use start_from = "rest" to watch what happens'
            + "".join(f". Possibly related: {each}" for each in self._likely_causes(unsteady))
        )

    def _likely_causes(self, has_stepped: bool) -> list[str]:
        """The scenario's warnings, and what the models conclude of the state that was reached."""
        self._log.take_warnings()
        for instance in self.instances.values() if has_stepped else ():
            if not instance.component.capabilities.is_black_box:
                instance.terminate()
        return [*self.plant.origin.warnings, *self._log.take_warnings()]
