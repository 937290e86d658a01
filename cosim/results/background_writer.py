"""Blocks of rows are written on a second thread, while the next block is being computed."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from cosim.support.arrays import Array

Sink = Callable[[Array], object]

SMALLEST_BLOCK = 4096
"""A block with fewer values than this is written at once, on the caller's thread."""


@contextlib.contextmanager
def background_writer(sinks: Sequence[Sink]) -> Iterator[Sink]:
    """A sink that feeds `sinks` in order, at most a block behind.

    The caller must not change a block until it has passed the next one. An exception in a sink is
    raised by the next call, or at the end of the `with` block.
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
        if rows.size < SMALLEST_BLOCK:
            feed(rows)
        else:
            pending.append(thread.submit(feed, rows))

    with ThreadPoolExecutor(1) as thread:
        yield hand_over
        finish()
