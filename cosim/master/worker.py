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


def share(path: Path, shape: tuple[int, int]) -> tuple[Watch, Array]:
    """Both processes see these, so they outlast a crash."""
    size = _HEAD + 8 * shape[0] * shape[1]
    if not path.exists():
        path.write_bytes(bytes(size))
    with path.open("r+b") as file:
        memory = mmap.mmap(file.fileno(), size)
    return Watch.from_buffer(memory), np.frombuffer(memory, offset=_HEAD).reshape(shape)


def listen(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """Queue each message, and None when the other process has gone."""
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), stream:
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def main() -> None:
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
    engine = None
    while request := requests.get():
        try:
            if isinstance(request, str):
                reply = getattr(engine, request)()
            else:
                engine, reply = _engine(*pickle.loads(request)), None
        except CosimError as error:
            reply = error
        pickle.dump((reply,), outward)
        outward.flush()
    os._exit(0)


def _engine(
    plant: Plant, folders: Mapping[str, Path], path: Path, shape: tuple[int, int]
) -> Engine:
    watch, rows = share(path, shape)
    return Engine(plant, folders, rows, watch)
