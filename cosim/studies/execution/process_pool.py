"""Runner processes of one job on this machine. A run that crashes takes only its own down."""

import contextlib
import queue
import threading
from typing import Any

from cosim.errors import CosimError, RunError
from cosim.studies.execution.job import RunRequest, RunResult
from cosim.support.subprocess_rpc import WorkerProcess
from cosim.support.temp_dirs import TempDir

TRIES = 2
"""A process may also be killed from outside, so one death proves nothing against the run."""
LOG_LINES = 5
_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class ProcessPool:
    """`run` may be called from several threads, and each then gets a process of its own."""

    def __init__(self, job: bytes, timeout: float | None) -> None:
        self._job, self._timeout = job, timeout
        self._free: list[WorkerProcess] = []
        self._all: set[WorkerProcess] = set()
        self._lock, self.closed = threading.Lock(), False

    def run(self, task: RunRequest) -> RunResult:
        """Raises RunError if no process can take the job at all."""
        reason = ""
        for _ in range(TRIES):
            child = self._take()
            child.send(task)
            try:
                reply = child.replies.get(timeout=self._timeout)
            except queue.Empty:
                self._drop(child)
                return RunResult(
                    "failed", f"it was stopped after sweep.timeout, {self._timeout:g} s"
                )
            if reply is not None:
                with contextlib.suppress(OSError):  # It may have been closed meanwhile.
                    child.take_log()
                self._free.append(child)
                record: RunResult = reply[0]
                return record
            reason = self._crash_report(child)
        return RunResult("failed", reason)

    def close(self) -> None:
        with self._lock:
            self.closed, children = True, [*self._all]
        for child in children:
            self._drop(child)

    def _take(self) -> WorkerProcess:
        with contextlib.suppress(IndexError):
            while (child := self._free.pop()).process.poll() is not None:
                self._drop(child)
            return child
        reason: Any = None
        for _ in range(TRIES):
            with self._lock:
                if self.closed:
                    raise RunError("the study has been stopped")
                scratch = TempDir()
                child = WorkerProcess(
                    "cosim.studies.execution.worker", scratch, str(scratch.folder), _ONE_THREAD
                )
                self._all.add(child)
            child.send(self._job)
            if (reply := child.replies.get()) is None:
                reason = self._crash_report(child)
            elif isinstance(reason := reply[0], CosimError):
                self._drop(child)
                break
            else:
                return child
        raise RunError(f"a worker cannot take this study: {reason}")

    def _crash_report(self, child: WorkerProcess) -> str:
        death, lines = child.death(), []
        with contextlib.suppress(OSError):
            lines = child.take_log().decode(errors="replace").strip().splitlines()[-LOG_LINES:]
        self._drop(child)
        return "\n    ".join([death, *(line[:300] for line in lines)])

    def _drop(self, child: WorkerProcess) -> None:
        child.end()
        self._all.discard(child)
