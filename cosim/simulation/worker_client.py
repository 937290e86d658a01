"""An engine in a worker process, so that this process survives an FMU that crashes or hangs."""

import atexit
import contextlib
import ctypes
import os
import pickle
import queue
import re
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cosim.errors import CosimError, RunError, warn_now
from cosim.instances.base import Snapshot
from cosim.instances.factory import native_code
from cosim.instances.imported.context import LOG_MARK
from cosim.master.loop import Loop
from cosim.master.plan import Recording
from cosim.master.time_grid import TICKS_PER_STEP, TimeGrid
from cosim.results.energy_balance import EnergyTotals
from cosim.simulation import worker
from cosim.simulation.c import lib
from cosim.simulation.engine import FmuFailed, InputWrite, Progress, Value
from cosim.support.arrays import Array
from cosim.support.subprocess_rpc import LOG_BYTES, WorkerProcess, pickle_job
from cosim.support.temp_dirs import TempDir
from cosim.system.plant import Plant
from cosim.system.signals import Signal

E = TypeVar("E", bound=CosimError)

POLL = 0.05
"""The interval, in seconds, at which the watchdog slots are read while a reply is awaited."""
INTERRUPT_TIMEOUT = 1.0
"""How long, in seconds, an FMU may go on in one call after Ctrl-C."""
FIRST_NOTICE, NEXT_NOTICES = 20.0, 40.0
"""The seconds after which a user is told that the steady start goes on, and is told again."""
LOG_LINES = 10
MOST_RUNS = 500
"""How many runs one worker makes. This bounds the memory that a leaky FMU can take."""
MOST_IDLE = 3


class _Worker(WorkerProcess):
    """It is used again only for a plant with the same `key`."""

    def __init__(self, key: object) -> None:
        self.key, self.runs, self.requests, folder = key, 0, 0, TempDir()
        self.shared = worker.SharedMemory(folder.folder / "rows")
        super().__init__(worker.__name__, folder, str(self.shared.path))


_idle: list[_Worker] = []
"""The workers that await another run, with the most recent last."""


@atexit.register
def _end_idle(but: int = 0) -> None:
    with contextlib.suppress(IndexError):  # Another thread may take one.
        while len(_idle) > but:
            _idle.pop(0).end()


def _acquire_worker(plant: Plant) -> _Worker:
    """A worker is used again only for the same FMUs, since the binaries of others may clash."""
    key = (native_code(plant), [*sys.path], dict(os.environ), Path.cwd(), os.getpid())
    for idle in [each for each in _idle[::-1] if each.key == key]:
        with contextlib.suppress(ValueError):
            _idle.remove(idle)
            if idle.process.poll() is None:
                return idle
            idle.end()
    return _Worker(key)


class WorkerClient:
    """It has the methods of `Engine`. Setting `interrupt` gives up on an FMU that hangs."""

    is_interrupted = False

    def __init__(
        self,
        plant: Plant,
        recording: Recording,
        interactive: bool,
        shape: tuple[int, ...],
        interrupt: threading.Event,
    ) -> None:
        self.plant, self._interrupt = plant, interrupt
        self._names = [*plant.components]
        """The components that the worker's indices refer to, also after a hand-over."""
        self._job = pickle_job((plant, recording, interactive, shape))
        self._worker, self._healthy, self._log = _acquire_worker(plant), True, b""
        self.pages, self._slots = self._worker.shared.view(shape)
        for slot in self._slots:
            slot.fmu_index, slot.time = -1, plant.experiment.start
        self._last, self._uses_mailbox = Progress(), False
        self._interactive, self._answered = interactive, self._worker.requests
        self._most_rows = shape[1]
        self._clear_pages()
        self._values: dict[int, Value] = {}
        self._wanted: dict[int, None] = {}
        """The variables that were read since the last step. The next reply brings them along."""

        self._notice_due = self._began = np.inf

    def start(self) -> Progress:
        self._ask("open", self._job)
        self._uses_mailbox = self._interactive
        if self.plant.experiment.start_from == "steady":
            self._began = time.monotonic()
            self._notice_due = self._began + FIRST_NOTICE
        try:
            return self._progress("start")
        finally:
            self._notice_due = np.inf

    def advance(self, until: int, page: int, writes: Sequence[InputWrite] = ()) -> Progress:
        last = self._last
        if page != last.page and last.rows:
            self._older[last.page] = self.pages[last.page, last.rows - 1, 0]
        try:
            return self._progress("advance", until, page, [*map(tuple, writes)])
        except RunError as failure:
            # C writes a row's time last, so every row with a new time is complete.
            rows = int(np.count_nonzero(self.pages[page, :, 0] > self._older[page]))
            grid = TimeGrid(self.plant.experiment.start, self.plant.experiment.step)
            ticks = max(grid.ticks(self._time()), last.ticks)
            steps = last.steps + round((ticks - last.ticks) / TICKS_PER_STEP)
            return Progress(ticks, steps, last.seconds, page, rows, failure=failure)

    def progress(self) -> Progress:
        """After Ctrl-C, this also brings whatever the reply that was not awaited had to tell."""
        unanswered = self._worker.requests if self._answered < self._worker.requests else None
        number, lost, _ = self._ask("repeat")
        progress = self._progress("progress")
        if number != unanswered or not isinstance(lost, tuple):
            return progress
        lost = self._received(Progress(*lost))
        warnings, texts = [*lost.warnings, *progress.warnings], [*lost.texts, *progress.texts]
        return lost._replace(warnings=warnings, texts=texts)

    def access(self, signal: Signal) -> int:
        return int(self._ask("access", signal))

    def read(self, variable: int) -> Value:
        self._wanted[variable] = None
        if variable not in self._values:
            self._values[variable] = self._ask("read", variable)
        return self._values[variable]

    def save(self, unwanted: Sequence[int]) -> int:
        return int(self._ask("save", unwanted))

    def restore(self, key: int, page: int) -> Progress:
        self._clear_pages()
        return self._progress("restore", key, page)

    def memory(self, name: str) -> Array:
        return np.asarray(self._ask("memory", name))

    def hand_over(
        self,
        plant: Plant,
        recording: Recording,
        states: Mapping[str, Snapshot],
        shape: tuple[int, ...],
    ) -> Progress:
        """Afterwards `pages` have the new `shape`."""
        self.plant, self._most_rows = plant, shape[1]
        self.pages, self._slots = self._worker.shared.view(shape)
        self._clear_pages()
        return self._progress("hand_over", pickle_job((plant, recording, states, shape)))

    def snapshots(self) -> dict[str, Snapshot]:
        return dict(self._ask("snapshots"))

    def analyse(self, analysis: Callable[[Loop], Any]) -> Any:
        return self._ask("analyse", analysis)

    def energy_totals(self) -> EnergyTotals | None:
        totals: EnergyTotals | None = self._ask("energy_totals")
        return totals

    def finish(self) -> Progress:
        self._wanted.clear()
        return self._progress("finish")

    def close(self) -> None:
        """A crash while the FMUs are freed costs nothing but the worker."""
        if self._worker.owner != os.getpid():
            return  # A forked child must leave the worker to its parent.
        with contextlib.suppress(CosimError):
            try:
                if self._healthy:
                    self._ask("close")
            finally:
                self._worker.runs += 1
                spent = any(c.capabilities.once_per_process for c in self.plant.components.values())
                if self._healthy and not spent and self._worker.runs < MOST_RUNS:
                    _idle.append(self._worker)
                    _end_idle(but=MOST_IDLE)
                else:
                    self._worker.end()

    def _clear_pages(self) -> None:
        self.pages[:, : self._most_rows, 0] = -np.inf
        self._older, self._most_rows = [-np.inf] * 2, 0

    def _progress(self, method: str, *arguments: object) -> Progress:
        wanted, self._wanted, self._values = [*self._wanted], {}, {}
        return self._received(Progress(*self._ask(method, *arguments, wanted=wanted)))

    def _received(self, progress: Progress) -> Progress:
        if progress.failure:
            self._healthy = not isinstance(progress.failure, FmuFailed)
            progress = progress._replace(failure=self._with_log(progress.failure))
        self._last, self._most_rows = progress, max(self._most_rows, progress.rows)
        return progress

    def _ask(self, method: str, *arguments: object, wanted: Sequence[int] = ()) -> Any:
        self._healthy = False
        self._worker.requests = number = self._worker.requests + 1
        reply = self._send((number, method, arguments, wanted))
        while not reply or reply[0] != number:  # Ctrl-C may have left an earlier reply unread.
            reply = self._wait()
        self._answered, result, values = reply
        self._values |= values
        if isinstance(result, CosimError):
            self._healthy = not isinstance(result, FmuFailed) and method != "start"
            raise self._with_log(result)
        self._healthy = True
        return result

    def _send(self, request: worker.Request) -> worker.Reply | None:
        """Returns the reply if it came at once through the mailbox."""
        shared, size = self._worker.shared, lib.NOT_SENT
        if self._uses_mailbox:
            message = pickle.dumps(request)
            size = lib.send_request(shared.mailbox, message, len(message))
        if size == lib.NOT_SENT:
            self._worker.send(request)
        elif request[0] % 1000 == 0:
            self._read_log()  # Reading it also keeps the file small.
        return pickle.loads(ctypes.string_at(shared.message, size)) if size >= 0 else None

    def _read_log(self) -> None:
        self._log = (self._log + self._worker.take_log())[-LOG_BYTES:]

    def _wait(self) -> Any:
        """Time is counted in polls, so that a pause of the whole machine is not seen as a hang."""
        stalls: dict[tuple[int, int], float] = {}
        timeout = self.plant.experiment.timeout
        while True:
            try:
                reply = self._worker.replies.get(timeout=POLL)
                break
            except queue.Empty:
                stalls = {call: stalls.get(call, -POLL) + POLL for call in self._calls()}
            finally:
                self._read_log()
            if time.monotonic() >= self._notice_due:
                self._tell_of_long_start()
            if hung := [call for call, wait in stalls.items() if wait >= timeout]:
                raise self._worker_failed(
                    hung[:1],
                    f"it has not answered for {timeout:g} s and was stopped; if it is only slow, "
                    "raise simulation.timeout",
                )
            hung = [call for call, wait in stalls.items() if wait >= INTERRUPT_TIMEOUT]
            if hung and self._interrupt.is_set():
                raise self._worker_failed(hung[:1], "it was not answering")
        if reply is None:
            reason = self._worker.exit_reason()
            raise self._worker_failed(self._calls(), reason)
        return reply[0]

    def _tell_of_long_start(self) -> None:
        elapsed = time.monotonic() - self._began
        text = f"{self.plant.source}: the plant is still settling after {elapsed:.0f} s"
        if self._notice_due == self._began + FIRST_NOTICE:
            text += (
                f", with {', '.join(self.plant.isolated[:6])} running; that ends by itself. To do "
                'without it, set simulation.start_from = "rest", and let the plant run up from '
                'simulation.start = "-20 s"'
            )
        self._notice_due = time.monotonic() + NEXT_NOTICES
        warn_now(text)

    def _calls(self) -> list[tuple[int, int]]:
        """The FMU calls under way, each as the FMU's index and the call's count on its thread."""
        return sorted(
            call for slot in self._slots if (call := (slot.fmu_index, slot.calls))[0] >= 0
        )

    def _time(self) -> float:
        return float(max(slot.time for slot in self._slots))

    def _worker_failed(self, calls: list[tuple[int, int]], cause: str) -> RunError:
        names = [self._names[index] for index, _ in calls]
        who = " or ".join(names) or "the process that runs " + ", ".join(self.plant.isolated[:6])
        if names[1:]:
            cause += (
                " while they stepped in parallel; set simulation.threads = 1 to tell which, or if "
                "they cannot run on threads"
            )
        message = f"{self.plant.source}: {who} at t = {self._time():.9g} s: {cause}"
        return self._with_log(FmuFailed(message, names[0] if len(names) == 1 else None))

    def _with_log(self, error: E) -> E | FmuFailed:
        """Add the failed FMU's last log lines, and whatever any FMU printed."""
        if not isinstance(error, FmuFailed):
            return error
        self._read_log()
        message, name = error.args
        own = b"%d" % self._names.index(name) if name else None
        marked = re.compile(rb"(?:%b(\d+)%b)?(.*)" % (LOG_MARK, LOG_MARK), re.DOTALL)
        matches = filter(None, map(marked.match, self._log.splitlines()))
        lines = [m[2] for m in matches if m[2].strip() and (not own or m[1] in (None, own))]
        shown = [line[:300].decode(errors="replace").rstrip() for line in lines[-LOG_LINES:]]
        if shown:
            message = "\n    ".join([f"{message}. Its last log lines:", *shown])
        return FmuFailed(message, name)
