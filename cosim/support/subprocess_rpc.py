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
    """The process runs `main(argument)` of `module`.

    `replies` gets each reply as a 1-tuple, and then None when the process has ended.
    """

    def __init__(
        self,
        module: str,
        temp_dir: TempDir,
        argument: str,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.owner, self.temp_dir = os.getpid(), temp_dir
        self._log, self._read = temp_dir.folder / "log", 0
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-u", "-c", _COMMAND, module, argument, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**(environment or {}), **os.environ},
            )
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        arguments = (self.process.stdout, self.replies)
        threading.Thread(target=_receive, args=arguments, daemon=True).start()

    def send(self, request: object) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError, ValueError):  # A dead process shows in `replies`.
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def take_log(self) -> bytes:
        """The end of what the process has printed since the last call."""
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
    """The job may hold classes from a script or a notebook, which no other process can import."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:  # The user's objects may raise anything.
        raise InputError(
            f"a model cannot be sent to another process ({error}); make what it needs in its "
            "__init__, and not at the top of its file"
        ) from None


def serve(
    answer: Callable[[Any], object],
    at_end: Callable[[], object] = lambda: None,
    idle_timeout: float | None = None,
    after_reply: Callable[[Callable[[object], None]], object] = lambda _: None,
) -> None:
    """The worker's side. A CosimError that `answer` raises is sent as the reply.

    The process ends after `idle_timeout` seconds with no request. `after_reply` is given the
    function that sends a reply, for requests that reach the process in some other way.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever is printed goes to the log.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def send(reply: object) -> None:
        with contextlib.suppress(BrokenPipeError):
            pickle.dump((reply,), outward)
            outward.flush()

    def end_after(wait: Callable[[], object]) -> None:
        try:
            wait()
            at_end()
        finally:
            os._exit(0)  # This works if an FMU hangs, and skips clean-up, where many FMUs crash.

    threading.Thread(
        target=end_after, args=[lambda: _receive(inward, requests)], daemon=True
    ).start()
    while True:
        try:
            request = requests.get(timeout=idle_timeout)
        except queue.Empty:
            request = None
        if request is None:
            end_after(lambda: None)
        try:
            reply = answer(request)
        except CosimError as error:
            reply = error
        send(reply)
        after_reply(send)


def _receive(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), stream:
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
