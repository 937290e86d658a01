"""The progress bar."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

QUIET_SECONDS = 0.5


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """The bar appears only on a terminal, and only once the run has proved to be long."""
    with contextlib.ExitStack() as stack:
        began: float | None = None
        show: Callable[[float], None] | None = None

        def progress(fraction: float) -> None:
            nonlocal began, show
            began = began or time.monotonic()
            if show:
                show(fraction)
            elif time.monotonic() - began > QUIET_SECONDS and sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                task = bar.add_task(label, total=1, completed=0)
                show = lambda fraction: bar.update(task, completed=fraction)  # noqa: E731

        yield progress
