"""The worker processes of one job on this machine. A run that crashes ends only its own process."""

import contextlib
import queue
import threading
from typing import Any

from cosim.errors import CosimError, RunError
from cosim.studies.execution.messages import RunRequest, RunResult
from cosim.support.subprocess_rpc import WorkerProcess
from cosim.support.temp_dirs import TempDir

ATTEMPTS = 2
"""A process may be killed from outside, so a run counts as failed only if it dies twice."""
LOG_LINES = 5
_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class ProcessPool:
    """`run` may be called from several threads, and each then gets a process of its own."""

    def __init__(self, job: bytes, timeout: float | None) -> None:
        self._job, self._timeout = job, timeout
        self._free: list[WorkerProcess] = []
        self._all: set[WorkerProcess] = set()
        self._lock, self.closed = threading.Lock(), False

    def run(self, request: RunRequest) -> RunResult:
        """Raises RunError if no worker process can load the job."""
        reason = ""
        for _ in range(ATTEMPTS):
            worker = self._acquire()
            worker.send(request)
            try:
                reply = worker.replies.get(timeout=self._timeout)
            except queue.Empty:
                self._discard(worker)
                return RunResult(
                    "failed", f"the run was stopped after sweep.timeout, {self._timeout:g} s"
                )
            if reply is not None:
                with contextlib.suppress(OSError):  # The pool may have been closed meanwhile.
                    worker.take_log()
                self._free.append(worker)
                result: RunResult = reply[0]
                return result
            reason = self._crash_report(worker)
        return RunResult("failed", reason)

    def close(self) -> None:
        with self._lock:
            self.closed, workers = True, [*self._all]
        for worker in workers:
            self._discard(worker)

    def _acquire(self) -> WorkerProcess:
        with contextlib.suppress(IndexError):
            while (worker := self._free.pop()).process.poll() is not None:
                self._discard(worker)
            return worker
        reason: Any = None
        for _ in range(ATTEMPTS):
            with self._lock:
                if self.closed:
                    raise RunError("the study has been stopped")
                temp_dir = TempDir()
                worker = WorkerProcess(
                    "cosim.studies.execution.worker", temp_dir, str(temp_dir.folder), _ONE_THREAD
                )
                self._all.add(worker)
            worker.send(self._job)
            if (reply := worker.replies.get()) is None:
                reason = self._crash_report(worker)
            elif isinstance(reason := reply[0], CosimError):
                self._discard(worker)
                break
            else:
                return worker
        raise RunError(f"a worker cannot load this study: {reason}")

    def _crash_report(self, worker: WorkerProcess) -> str:
        exit_reason, lines = worker.exit_reason(), []
        with contextlib.suppress(OSError):
            lines = worker.take_log().decode(errors="replace").strip().splitlines()[-LOG_LINES:]
        self._discard(worker)
        return "\n    ".join([exit_reason, *(line[:300] for line in lines)])

    def _discard(self, worker: WorkerProcess) -> None:
        worker.end()
        self._all.discard(worker)
