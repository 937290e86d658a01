"""Submit runs to local worker processes or to a Dask cluster, a few at a time."""

import contextlib
import itertools
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from cosim.errors import InputError
from cosim.studies.execution.job import Job
from cosim.studies.execution.messages import RunRequest, RunResult
from cosim.studies.execution.process_pool import ProcessPool
from cosim.support.subprocess_rpc import cores, pickle_job


@dataclass(frozen=True)
class Executor:
    """Runs the cases of one job.

    `submit` returns a future. `result` returns that future's result, or None if the run was lost
    and must be submitted again. `capacity` is the number of runs that can go on at once.
    """

    submit: Callable[[RunRequest], Any]
    result: Callable[[Any], RunResult | None]
    capacity: Callable[[], int]

    def run(self, requests: Iterable[RunRequest]) -> Iterator[tuple[RunRequest, RunResult]]:
        """Yield each request with its result, in the order in which the runs end."""
        waiting, pending = iter(requests), {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def start(request: RunRequest) -> None:
            pending[future := self.submit(request)] = request
            future.add_done_callback(ended.put)

        while True:
            for request in itertools.islice(waiting, max(0, 2 * self.capacity() - len(pending))):
                start(request)
            if not pending:
                return
            try:
                future = ended.get(timeout=1)
            except queue.Empty:
                continue
            request = pending.pop(future)
            if result := self.result(future):
                yield request, result
            else:
                start(request)


@dataclass(frozen=True)
class ExecutorSettings:
    """How many local workers to use, or else the address of a Dask scheduler."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise InputError(f"--workers {self.workers}: expected a whole number, at least 1")
        if self.workers and self.scheduler:
            raise InputError(
                "--workers applies only to this machine; leave it out with --scheduler"
            )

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
                lambda request: threads.submit(pool.run, request),
                lambda f: f.result(),
                lambda: count,
            )
        finally:
            pool.close()
            threads.shutdown(cancel_futures=True)
