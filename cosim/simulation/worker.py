"""The process in which foreign FMUs run. `remote.py` is the other end."""

import ctypes
import math
import mmap
import pickle
from pathlib import Path

import numpy as np

from cosim.instances.imported.c import Watch
from cosim.simulation.engine import Engine
from cosim.support.arrays import Array
from cosim.support.subprocess_rpc import serve
from cosim.system.experiment import MOST_THREADS
from cosim.system.plant import Plant

_WATCHES = Watch * MOST_THREADS
_HEAD = ctypes.sizeof(_WATCHES)


class Shared:
    """Memory in a file. Both processes see it, so it outlasts a crash. It serves run after run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._memory: mmap.mmap | None = None

    def view(self, shape: tuple[int, ...]) -> tuple[list[Watch], Array]:
        count = math.prod(shape)
        if self._memory is None or len(self._memory) < _HEAD + 8 * count:
            with self.path.open("a+b") as file:
                file.write(bytes(max(_HEAD + 8 * count - file.tell(), 0)))
                file.flush()
                self._memory = mmap.mmap(file.fileno(), 0)
        pages = np.frombuffer(self._memory, count=count, offset=_HEAD).reshape(shape)
        return [*_WATCHES.from_buffer(self._memory)], pages


def main(shared_file: str) -> None:
    """Each request is the name of a method of `Engine`, or the arguments of `_engine`."""
    engine, shared = None, Shared(Path(shared_file))

    def answer(request: str | bytes) -> object:
        nonlocal engine
        if isinstance(request, str):
            return getattr(engine, request)()
        engine = _engine(shared, *pickle.loads(request))
        return None

    serve(answer)


def _engine(shared: Shared, plant: Plant, shape: tuple[int, ...]) -> Engine:
    watches, pages = shared.view(shape)
    return Engine(plant, pages, watches)
