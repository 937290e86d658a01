"""What the guests of one run share: the watches, the log and the table of texts."""

import contextlib
import ctypes
import os
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from cosim.instances.base import CallFailed, Logger
from cosim.instances.imported import c as native
from cosim.instances.imported.binding import FmiCallError

MOST_TEXT_BYTES = 500 * 10**6
MOST_WARNINGS = 5
LOG_MARK = b"\x1e"
"""On standard error, a guest's number stands between two of these before each of its lines."""

_WARNING = 1
_NO_SIZE = ctypes.c_size_t(-1).value


class ImportContext:
    """A guest is known by its place in `names`. There is a watch for each thread that may call."""

    def __init__(
        self,
        watches: Sequence[native.Watch],
        names: list[str],
        texts: Sequence[bytes],
        listener: Logger,
    ) -> None:
        self.watches, self.names, self.listener = watches, names, listener
        self.watch, self._thread = watches[0], threading.local()
        self.texts = [*texts]
        self._numbers = {text: number for number, text in enumerate(texts)}
        self._bytes = 0
        self._warned: dict[int, set[bytes]] = {}
        self.number_of, self.text_of = native.NumberOf(self._number), native.TextOf(self._text)
        self._hook = native.Listener(self._hear)
        native.library().listen_with(self._hook)

    @contextlib.contextmanager
    def calling(self, index: int) -> Iterator[None]:
        """Around each call from Python into a guest."""
        self.watch.guest = index
        self.watch.calls += 1
        try:
            yield
        except FmiCallError as error:
            self.listener(self.names[index], True, f"it {error}")
            raise CallFailed from None
        finally:
            self.watch.guest = -1

    def own_watch(self, index: int) -> None:
        """The calling thread will use that watch, and not the first."""
        self._thread.watch = self.watches[index]

    def _hear(self, status: int, text: bytes) -> None:
        index = getattr(self._thread, "watch", self.watch).guest
        if status >= 0:
            mark = LOG_MARK + b"%d" % index + LOG_MARK
            with contextlib.suppress(OSError):
                os.write(2, b"".join(b"\n" + mark + line for line in text.splitlines()) + b"\n")
        name, message = self.names[index], text.decode(errors="replace").strip()
        if status == native.OUR_ERROR:
            self.listener(name, True, message)
        elif status in (native.OUR_WARNING, _WARNING):
            warned = self._warned.setdefault(index, set())
            if text not in warned and len(warned) < MOST_WARNINGS:
                warned.add(text)
                self.listener(name, False, message[:300])

    def _number(self, address: int | None, size: int) -> float:
        text = ctypes.string_at(address, -1 if size == _NO_SIZE else size) if address else b""
        if text not in self._numbers:
            self._bytes += len(text) + 100
            if self._bytes > MOST_TEXT_BYTES:
                return -1
            self._numbers[text] = len(self.texts)
            self.texts.append(text)
        return self._numbers[text]

    def _text(self, number: float, size: Any) -> int | None:
        text = self.texts[int(number)]
        size[0] = len(text)
        return native.address(ctypes.c_char_p(text))
