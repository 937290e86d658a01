"""Hand tasks to local cores or to a cluster, a few at a time."""

import contextlib
import itertools
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from cosim.errors import InputError
from cosim.studies.execution.job import Job, RunRequest, RunResult
from cosim.studies.execution.process_pool import ProcessPool
from cosim.support.subprocess_rpc import cores, pickle_job


@dataclass(frozen=True)
class Executor:
    """`submit` gives a future, and `result` its record, or None if it must be submitted again."""

    submit: Callable[[RunRequest], Any]
    result: Callable[[Any], RunResult | None]
    width: Callable[[], int]

    def run(self, tasks: Iterable[RunRequest]) -> Iterator[tuple[RunRequest, RunResult]]:
        """In the order in which they end."""
        waiting, pending = iter(tasks), {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def start(task: RunRequest) -> None:
            pending[future := self.submit(task)] = task
            future.add_done_callback(ended.put)

        while True:
            for task in itertools.islice(waiting, max(0, 2 * self.width() - len(pending))):
                start(task)
            if not pending:
                return
            try:
                future = ended.get(timeout=1)
            except queue.Empty:
                continue
            task = pending.pop(future)
            if record := self.result(future):
                yield task, record
            else:
                start(task)


@dataclass(frozen=True)
class ExecutorSettings:
    """Where the runs take place."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise InputError(f"--workers {self.workers}: expected a whole number, at least 1")
        if self.workers and self.scheduler:
            raise InputError("--workers is for this machine; leave it out with --scheduler")

    @contextlib.contextmanager
    def open(self, job: Job, name: str, timeout: float | None = None) -> Iterator[Executor]:
        """On a cluster, a job replaces an earlier one of the same `name`."""
        if self.scheduler:
            from cosim.studies.execution.dask import on_cluster

            with on_cluster(self.scheduler, pickle_job(job), name, timeout) as calls:
                yield Executor(*calls)
            return
        count, pool = self.workers or cores(), ProcessPool(pickle_job(job), timeout)
        threads = ThreadPoolExecutor(count)
        try:
            yield Executor(
                lambda task: threads.submit(pool.run, task), lambda f: f.result(), lambda: count
            )
        finally:
            pool.close()
            threads.shutdown(cancel_futures=True)
