"""The progress bar."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

QUIET_SECONDS = 0.5


@contextlib.contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None]]:
    """It appears only on a terminal, and only once the run has proved to be long."""
    with contextlib.ExitStack() as stack:
        began: float | None = None
        show: Callable[[float], None] | None = None

        def progress(share: float) -> None:
            nonlocal began, show
            began = began or time.monotonic()
            if show:
                show(share)
            elif time.monotonic() - began > QUIET_SECONDS and sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                task = bar.add_task(doing, total=1, completed=0)
                show = lambda share: bar.update(task, completed=share)  # noqa: E731

        yield progress
