"""The process in which foreign FMUs run. `remote.py` is the other end."""

import contextlib
import mmap
import os
import pickle
import queue
import signal
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from cosim.errors import CosimError
from cosim.fmi.native import Watch
from cosim.master.engine import Engine
from cosim.master.loop import Array
from cosim.scenario.plant import Plant

_HEAD = 64


class Shared:
    """Memory in a file. Both processes see it, so it outlasts a crash. It serves run after run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._memory: mmap.mmap | None = None

    def view(self, shape: tuple[int, int]) -> tuple[Watch, Array]:
        count = shape[0] * shape[1]
        if self._memory is None or len(self._memory) < _HEAD + 8 * count:
            with self.path.open("a+b") as file:
                file.write(bytes(max(_HEAD + 8 * count - file.tell(), 0)))
                file.flush()
                self._memory = mmap.mmap(file.fileno(), 0)
        rows = np.frombuffer(self._memory, count=count, offset=_HEAD).reshape(shape)
        return Watch.from_buffer(self._memory), rows


def listen(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """Queue each message, and None when the other process has gone."""
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), stream:
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def main(shared_file: str) -> None:
    """Each request is the name of a method of `Engine`, or the arguments of `_engine`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What an FMU prints goes to the log.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def lifeline() -> None:
        try:
            listen(inward, requests)
        finally:
            os._exit(0)  # Even if an FMU hangs, and without the clean-up at which many crash.

    threading.Thread(target=lifeline, daemon=True).start()
    engine, shared = None, Shared(Path(shared_file))
    while request := requests.get():
        try:
            if isinstance(request, str):
                reply = getattr(engine, request)()
            else:
                engine, reply = _engine(shared, *pickle.loads(request)), None
        except CosimError as error:
            reply = error
        pickle.dump((reply,), outward)
        outward.flush()
    os._exit(0)


def _engine(
    shared: Shared, plant: Plant, folders: Mapping[str, Path], shape: tuple[int, int]
) -> Engine:
    watch, rows = shared.view(shape)
    return Engine(plant, folders, rows, watch)
