"""The worker process, in which a plant with imported FMUs runs. `worker_client` talks to it."""

import contextlib
import ctypes
import math
import mmap
import pickle
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import CosimError
from cosim.instances.imported.c import adapter
from cosim.simulation.engine import Engine, Value
from cosim.support.arrays import Array
from cosim.support.subprocess_rpc import serve
from cosim.system.experiment import MOST_THREADS

_SLOTS = adapter.WatchdogSlot * MOST_THREADS
_HEAD = ctypes.sizeof(_SLOTS)

Request = tuple[int, str, tuple[Any, ...], Sequence[int]]
"""Its number, a method of `Engine` or "open", the arguments, and variables to read afterwards."""


class SharedMemory:
    """The watchdog slots and the pages of rows, in a file that both processes map.

    It outlasts a crash of the worker, and it serves one run after another.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._memory: mmap.mmap | None = None

    def view(self, shape: tuple[int, ...]) -> tuple[Array, list[Any]]:
        count = math.prod(shape)
        if self._memory is None or len(self._memory) < _HEAD + 8 * count:
            with self.path.open("a+b") as file:
                file.write(bytes(max(_HEAD + 8 * count - file.tell(), 0)))
                file.flush()
                self._memory = mmap.mmap(file.fileno(), 0)
        pages = np.frombuffer(self._memory, count=count, offset=_HEAD).reshape(shape)
        return pages, [*_SLOTS.from_buffer(self._memory)]


def main(shared_file: str) -> None:
    """A reply has the request's number, the result or an error, and the values that were read."""
    shared = SharedMemory(Path(shared_file))
    engine: Any = None

    def answer(request: Request) -> tuple[int, object, dict[int, Value]]:
        nonlocal engine
        number, method, arguments, wanted = request
        if method == "open":
            plant, recording, interactive, shape = pickle.loads(arguments[0])
            engine = Engine(plant, recording, interactive, *shared.view(shape))
            return number, None, {}
        try:
            result = getattr(engine, method)(*arguments)
        except CosimError as error:
            return number, error, {}
        values = {}
        if wanted and not result.failure:
            with contextlib.suppress(CosimError):  # It is raised if the program asks again.
                values = {variable: engine.read(variable) for variable in wanted}
        return number, result, values

    serve(answer)
