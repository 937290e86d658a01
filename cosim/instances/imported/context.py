"""What the imported FMUs of one run share: the watchdog slots, the log and the table of texts."""

import contextlib
import ctypes
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cosim.instances.base import Logger
from cosim.instances.imported.c import adapter
from cosim.support.c_library import address

MOST_TEXT_BYTES = 500 * 10**6
MOST_WARNINGS = 5
LOG_MARK = b"\x1e"
"""On standard error, each line of an FMU's log begins with its index between two of these."""

_WARNING = 1
_NO_SIZE = ctypes.c_size_t(-1).value
_Log = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_char_p)
_NumberOf = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_size_t)
_TextOf = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_double, ctypes.POINTER(ctypes.c_size_t))


class ImportContext:
    """An FMU is known by its index in `names`. Each thread that may call one has a slot."""

    def __init__(
        self,
        slots: Sequence[Any],
        names: list[str],
        texts: Sequence[bytes],
        logger: Logger,
    ) -> None:
        self.slots, self.names, self.logger = slots, names, logger
        self.slot, self._thread = slots[0], threading.local()
        self.texts = [*texts]
        self._numbers = {text: number for number, text in enumerate(texts)}
        self._bytes = 0
        self.last_inputs: dict[int, Callable[[], str]] = {}
        """For each FMU on a node, what its error messages should say of the values it was given."""
        self.warned: dict[int, set[bytes]] = {}
        self._is_withholding = False
        self.withheld: dict[int, dict[str, None]] = {}
        self.last_error = ""
        self.number_of, self.text_of = _NumberOf(self._number_of_address), _TextOf(self._text)
        self._callback = _Log(self._log)
        adapter.set_logger(self._callback)

    @contextlib.contextmanager
    def calling(self, index: int) -> Iterator[None]:
        """Wraps the loading of an FMU's binary, so that a crash can be attributed to it."""
        self.slot.fmu_index = index
        self.slot.calls += 1
        try:
            yield
        finally:
            self.slot.fmu_index = -1

    @contextlib.contextmanager
    def withholding_warnings(self) -> Iterator[None]:
        """Afterwards, the warnings that are still in `withheld` are logged."""
        self._is_withholding = True
        try:
            yield
        finally:
            withheld, self.withheld, self._is_withholding = self.withheld, {}, False
        for index, messages in withheld.items():
            for message in messages:
                self.logger(
                    self.names[index], False, f"while the plant settled before the start: {message}"
                )

    def use_slot(self, index: int) -> None:
        """Give the calling thread the slot of that index, in place of the first."""
        self._thread.slot = self.slots[index]

    def _log(self, status: int, text: bytes) -> None:
        index = getattr(self._thread, "slot", self.slot).fmu_index
        if status >= 0:
            mark = LOG_MARK + b"%d" % index + LOG_MARK
            with contextlib.suppress(OSError):
                os.write(2, b"".join(b"\n" + mark + line for line in text.splitlines()) + b"\n")
        name, message = self.names[index], text.decode(errors="replace").strip()
        if status == adapter.ADAPTER_ERROR:
            self.last_error = message + self.last_inputs.get(index, str)()
            self.logger(name, True, self.last_error)
        elif status in (adapter.ADAPTER_WARNING, _WARNING) and self._is_withholding:
            if len(withheld := self.withheld.setdefault(index, {})) < MOST_WARNINGS:
                withheld[message[:300]] = None
        elif status in (adapter.ADAPTER_WARNING, _WARNING):
            warned = self.warned.setdefault(index, set())
            if text not in warned and len(warned) < MOST_WARNINGS:
                warned.add(text)
                self.logger(name, False, message[:300])

    def _number_of_address(self, start: int | None, size: int) -> float:
        text = ctypes.string_at(start, -1 if size == _NO_SIZE else size) if start else b""
        return self.number(text)

    def number(self, text: bytes) -> float:
        """The index of a text in the table, or -1 if the table is full."""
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
        return address(ctypes.c_char_p(text))
