"""An engine in another process, so that this one survives an FMU that crashes or hangs."""

import atexit
import contextlib
import os
import queue
import re
import sys
import threading
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cosim.errors import CosimError, RunError
from cosim.instances.imported.context import LOG_MARK
from cosim.instances.snapshot import Snapshot
from cosim.simulation import worker
from cosim.simulation.energy_meter import EnergyTotals
from cosim.simulation.engine import FmuFailed, Progress
from cosim.support.subprocess_rpc import LOG_BYTES, WorkerProcess, pickle_job
from cosim.support.temp_dirs import TempDir
from cosim.system.implementations import ImportedFmu
from cosim.system.plant import Plant

E = TypeVar("E", bound=CosimError)

POLL, GRACE = 0.05, 1.0  # s. The second is the wait for an FMU after Ctrl-C.
LOG_LINES = 10
MOST_RUNS = 500
"""Of one worker, which bounds what a leaky FMU can take."""
MOST_IDLE = 3


class _Worker(WorkerProcess):
    """`key` says what it may be used for again."""

    def __init__(self, key: object) -> None:
        self.key, self.runs, scratch = key, 0, TempDir()
        self.shared = worker.Shared(scratch.folder / "rows")
        super().__init__(worker.__name__, scratch, str(self.shared.path))


_idle: list[_Worker] = []
"""The last to have worked is last."""


@atexit.register
def _end_idle(but: int = 0) -> None:
    with contextlib.suppress(IndexError):  # Another thread may take one.
        while len(_idle) > but:
            _idle.pop(0).end()


def _hire(plant: Plant) -> _Worker:
    """A worker is used again only for the same FMUs, since binaries of two may clash."""
    libraries = {
        (k.settings.library, k.settings.folder)
        for c in plant.components.values()
        if isinstance(k := c.implementation, ImportedFmu)
    }
    key = (libraries, [*sys.path], dict(os.environ), Path.cwd(), os.getpid())
    for idle in [each for each in _idle[::-1] if each.key == key]:
        with contextlib.suppress(ValueError):
            _idle.remove(idle)
            if idle.process.poll() is None:
                return idle
            idle.end()
    return _Worker(key)


class WorkerClient:
    """It has the methods of `Engine`."""

    def __init__(
        self,
        plant: Plant,
        shape: tuple[int, ...],
        interrupt: threading.Event,
    ) -> None:
        self.plant, self._interrupt = plant, interrupt
        self._job = pickle_job((plant, shape))
        self._worker, self._sound, self._log = _hire(plant), True, b""
        self._watches, self.pages = self._worker.shared.view(shape)
        for watch in self._watches:
            watch.guest, watch.time = -1, plant.experiment.start
        self.pages[..., 0] = -np.inf
        self._last, self._newest = Progress(plant.experiment.start), [-np.inf] * 2

    def start(self) -> Progress:
        self._ask(self._job)
        return self._progress("start")

    def advance(self) -> Progress:
        page = 1 - self._last.page
        times = self.pages[page, :, 0]
        try:
            progress = self._progress("advance")
        except RunError as failure:
            rows = int(np.count_nonzero(times > self._newest[page]))  # C writes the time last.
            last, now = self._last, max(self._time(), self._last.time)
            steps = last.steps + round((now - last.time) / self.plant.experiment.step)
            return Progress(now, steps, last.seconds, page, rows, failure=failure)
        if progress.rows:
            self._newest[page] = times[progress.rows - 1]
        return progress

    def accounts(self) -> EnergyTotals | None:
        accounts: EnergyTotals | None = self._ask("accounts")
        return accounts

    def snapshots(self) -> dict[str, Snapshot]:
        return dict(self._ask("snapshots"))

    def finish(self) -> Progress:
        return self._progress("finish")

    def close(self) -> None:
        """A crash while the FMUs are freed costs nothing but the worker."""
        with contextlib.suppress(CosimError):
            try:
                if self._sound:
                    self._ask("close")
            finally:
                self._worker.runs += 1
                spent = any(c.capabilities.once_per_process for c in self.plant.components.values())
                if self._sound and not spent and self._worker.runs < MOST_RUNS:
                    _idle.append(self._worker)
                    _end_idle(but=MOST_IDLE)
                else:
                    self._worker.end()

    def _progress(self, request: str) -> Progress:
        progress: Progress = self._ask(request)
        if progress.failure:
            self._sound = not isinstance(progress.failure, FmuFailed)
            progress.failure = self._with_log(progress.failure)
        self._last = progress
        return progress

    def _ask(self, request: str | bytes) -> Any:
        self._sound = False
        self._worker.send(request)
        (reply,) = self._wait()
        if isinstance(reply, CosimError):
            raise self._with_log(reply)
        self._sound = True
        return reply

    def _wait(self) -> Any:
        """Time is counted in polls, so that a pause of the whole machine is no hang."""
        stalls: dict[tuple[int, int], float] = {}
        while True:
            try:
                reply = self._worker.replies.get(timeout=POLL)
                break
            except queue.Empty:
                stalls = {call: stalls.get(call, -POLL) + POLL for call in self._calls()}
            finally:
                self._log = (self._log + self._worker.take_log())[-LOG_BYTES:]
            if hung := [
                call for call, wait in stalls.items() if wait >= self.plant.experiment.timeout
            ]:
                raise self._lost(
                    hung[:1],
                    f"it has not answered for {self.plant.experiment.timeout:g} s and was stopped; if it is "
                    "only slow, raise simulation.timeout",
                )
            hung = [call for call, wait in stalls.items() if wait >= GRACE]
            if hung and self._interrupt.is_set():
                raise self._lost(hung[:1], "it was not answering")
        if reply is None:
            cause = self._worker.death()
            raise self._lost(self._calls(), cause)
        return reply

    def _calls(self) -> list[tuple[int, int]]:
        """Those under way, each as its guest and its count on that thread."""
        return sorted(call for w in self._watches if (call := (w.guest, w.calls))[0] >= 0)

    def _time(self) -> float:
        return float(max(watch.time for watch in self._watches))

    def _lost(self, calls: list[tuple[int, int]], cause: str) -> RunError:
        names = [[*self.plant.components][guest] for guest, _ in calls]
        who = " or ".join(names) or "the process that runs " + ", ".join([*self.plant.isolated][:6])
        if names[1:]:
            cause += (
                " while they stepped side by side; set simulation.threads = 1 to tell which, or "
                "if they cannot run on threads"
            )
        message = f"{self.plant.source}: {who} at t = {self._time():.9g} s: {cause}"
        return self._with_log(FmuFailed(message, names[0] if len(names) == 1 else None))

    def _with_log(self, error: E) -> E | RunError:
        """Its own lines, and whatever any FMU printed."""
        if not isinstance(error, FmuFailed):
            return error
        message, name = error.args
        own = b"%d" % [*self.plant.components].index(name) if name else None
        marked = re.compile(rb"(?:%b(\d+)%b)?(.*)" % (LOG_MARK, LOG_MARK), re.DOTALL)
        matches = filter(None, map(marked.match, self._log.splitlines()))
        lines = [m[2] for m in matches if m[2].strip() and (not own or m[1] in (None, own))]
        shown = [line[:300].decode(errors="replace").rstrip() for line in lines[-LOG_LINES:]]
        return RunError(
            "\n    ".join([f"{message}. Its last log lines:", *shown] if shown else [message])
        )
