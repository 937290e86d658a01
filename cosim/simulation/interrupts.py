"""Ctrl-C during a run."""

import contextlib
import signal
import threading
import traceback
from collections.abc import Iterator
from types import FrameType

from cosim.instances.python_object import PythonObject


@contextlib.contextmanager
def deferred_interrupt(interrupt: threading.Event) -> Iterator[None]:
    """Within the block Ctrl-C only sets `interrupt`, so it cannot fall in the middle of a write.

    A second Ctrl-C breaks into a component's Python code, which may never return.
    """

    def handler(_: int, frame: FrameType | None) -> None:
        callers = (caller.f_code for caller, _ in traceback.walk_stack(frame))
        if interrupt.is_set() and PythonObject.step.__code__ in callers:
            raise KeyboardInterrupt
        interrupt.set()

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
