"""The worker process, in which a plant with imported FMUs runs. `worker_client` talks to it."""

import contextlib
import ctypes
import math
import mmap
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import CosimError
from cosim.instances.imported.c import adapter
from cosim.simulation.c import lib
from cosim.simulation.engine import Engine, Progress, Value
from cosim.support.arrays import Array
from cosim.support.subprocess_rpc import serve
from cosim.system.experiment import MOST_THREADS

_SLOTS = adapter.WatchdogSlot * MOST_THREADS
_MAILBOX_AT = ctypes.sizeof(_SLOTS)
_HEAD = _MAILBOX_AT + ctypes.sizeof(lib.Mailbox)

Request = tuple[int, str, tuple[Any, ...], Sequence[int]]
"""Its number, a method of `Engine`, the arguments, and variables to read afterwards.

The method "open" makes the engine, and "repeat" asks for the last reply again.
"""
Reply = tuple[int, Any, dict[int, Value]]
"""The request's number, the result or an error, and the values that were read."""


class SharedMemory:
    """The watchdog slots, the mailbox and the pages of rows, in a file that two processes map.

    It outlasts a crash of the worker, and it serves one run after another.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._memory: mmap.mmap | None = None
        self.mailbox = self.message = 0
        """The addresses of the mailbox and of the message in it."""

    def view(self, shape: tuple[int, ...]) -> tuple[Array, list[Any]]:
        count = math.prod(shape)
        if self._memory is None or len(self._memory) < _HEAD + 8 * count:
            with self.path.open("a+b") as file:
                file.write(bytes(max(_HEAD + 8 * count - file.tell(), 0)))
                file.flush()
                self._memory = mmap.mmap(file.fileno(), 0)
        self.mailbox = ctypes.addressof(lib.Mailbox.from_buffer(self._memory, _MAILBOX_AT))
        self.message = self.mailbox + lib.Mailbox.data.offset
        pages = np.frombuffer(self._memory, count=count, offset=_HEAD).reshape(shape)
        return pages, [*_SLOTS.from_buffer(self._memory)]


def main(shared_file: str) -> None:
    server = _Server(SharedMemory(Path(shared_file)))
    serve(server.answer_from_pipe, after_reply=server.poll_mailbox)


class _Server:
    def __init__(self, shared: SharedMemory) -> None:
        self._shared, self._interactive, self._polling = shared, False, False
        self._engine: Any = None
        self._last: Reply | None = None

    def answer_from_pipe(self, request: Request) -> Reply:
        """The mailbox is opened before the reply is sent, so the next request cannot miss it."""
        reply = self._answer(request)
        self._polling = self._interactive and request[1] in ("advance", "restore")
        if self._polling:
            lib.send_reply(self._shared.mailbox, b"", 0)
        return reply

    def poll_mailbox(self, send: Callable[[object], None]) -> None:
        shared = self._shared
        while self._polling and (size := lib.await_request(shared.mailbox)) >= 0:
            reply = self._answer(pickle.loads(ctypes.string_at(shared.message, size)))
            message = pickle.dumps(reply)
            if not lib.send_reply(shared.mailbox, message, len(message)):
                send(reply)

    def _answer(self, request: Request) -> Reply:
        number, method, arguments, wanted = request
        if method == "repeat":
            return number, self._last, {}
        result: Any = None
        values = {}
        try:
            if method == "open":
                plant, recording, self._interactive, shape = pickle.loads(arguments[0])
                memory = self._shared.view(shape)
                self._engine = Engine(plant, recording, self._interactive, *memory)
            elif method == "hand_over":
                *given, shape = pickle.loads(arguments[0])
                result = self._engine.hand_over(*given, self._shared.view(shape)[0])
            else:
                result = getattr(self._engine, method)(*arguments)
        except CosimError as error:
            result = error
        if isinstance(result, Progress):
            if wanted and not result.failure:
                with contextlib.suppress(CosimError):  # It is raised if the program asks again.
                    values = {variable: self._engine.read(variable) for variable in wanted}
            result = tuple(result)  # A plain tuple is quicker to send.
        self._last = number, result, values
        return self._last
