"""Blocks of rows are written on a second thread, while the next are being stepped."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from cosim.support.arrays import Array

Sink = Callable[[Array], object]

WORTHWHILE = 4096
"""Values in a block. Fewer are not worth handing over."""


@contextlib.contextmanager
def background_writer(sinks: Sequence[Sink]) -> Iterator[Sink]:
    """A sink that feeds `sinks` in order, at most a block behind.

    A block must stay as it is until the next has been given. What a sink raises comes out of the
    next call, or at the end.
    """
    pending: list[Future[None]] = []

    def feed(rows: Array) -> None:
        for sink in sinks:
            sink(rows)

    def finish() -> None:
        while pending:
            pending.pop().result()

    def hand_over(rows: Array) -> None:
        finish()
        if rows.size < WORTHWHILE:
            feed(rows)
        else:
            pending.append(thread.submit(feed, rows))

    with ThreadPoolExecutor(1) as thread:
        yield hand_over
        finish()
