"""A second Python process that answers requests, and that ends when its parent does."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from typing import IO, Any

from cosim.errors import CosimError, InputError
from cosim.support.temp_dirs import TempDir

LOG_BYTES = 2**16

# Unbuffered (-u), so that the log has what was printed just before a crash.
_COMMAND = (
    "import importlib, sys; sys.path[:] = sys.argv[3:]; "
    "importlib.import_module(sys.argv[1]).main(sys.argv[2])"
)


class WorkerProcess:
    """It runs `main(argument)` of `module`. Each reply is a 1-tuple, and None is its end."""

    def __init__(
        self, module: str, scratch: TempDir, argument: str, more: Mapping[str, str] | None = None
    ) -> None:
        self.owner, self.scratch = os.getpid(), scratch
        self._log, self._read = scratch.folder / "log", 0
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-u", "-c", _COMMAND, module, argument, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**(more or {}), **os.environ},
            )
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        heard = (self.process.stdout, self.replies)
        threading.Thread(target=_listen, args=heard, daemon=True).start()

    def send(self, request: object) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError, ValueError):  # Its end shows in the wait for the reply.
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def take_log(self) -> bytes:
        """The end of what has been written since the last call."""
        if self._log.stat().st_size == self._read:
            return b""
        with self._log.open("r+b") as log:
            size = log.seek(0, os.SEEK_END)
            log.seek(max(self._read, size - LOG_BYTES))
            tail = log.read(LOG_BYTES)
            self._read = log.tell()
            if size > 100 * LOG_BYTES:
                self._read = log.truncate(0)
        return tail

    def exit_reason(self) -> str:
        status = self.process.wait()
        with contextlib.suppress(ValueError):
            return f"it crashed ({signal.Signals(-status).name})"
        return f"it ended its process, with status {status}"

    def end(self) -> None:
        assert self.process.stdin
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()
            with contextlib.suppress(OSError, ValueError):
                self.process.stdin.close()


def pickle_job(job: object) -> bytes:
    """It may hold classes from a script or a notebook, which no other process can import."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:  # Whatever the objects in it raise.
        raise InputError(
            f"a model cannot be sent to another process ({error}); make what it needs in its "
            "__init__, and not at the top of its file"
        ) from None


def serve(
    answer: Callable[[Any], object],
    at_end: Callable[[], object] = lambda: None,
    patience: float | None = None,
) -> None:
    """The child's side. A CosimError is a reply like any other. It may idle for `patience`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever is printed goes to the log.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def end_after(wait: Callable[[], object]) -> None:
        try:
            wait()
            at_end()
        finally:
            os._exit(0)  # Even if an FMU hangs, and without the clean-up at which many crash.

    threading.Thread(
        target=end_after, args=[lambda: _listen(inward, requests)], daemon=True
    ).start()
    while True:
        try:
            request = requests.get(timeout=patience)
        except queue.Empty:
            request = None
        if request is None:
            end_after(lambda: None)
        try:
            reply = answer(request)
        except CosimError as error:
            reply = error
        with contextlib.suppress(BrokenPipeError):
            pickle.dump((reply,), outward)
            outward.flush()


def _listen(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), stream:
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
