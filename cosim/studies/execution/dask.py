"""A study on Dask `distributed`. The job is a worker plugin, so it reaches each worker once."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from cosim.errors import InputError, RunError
from cosim.studies.execution.job import RunRequest, RunResult
from cosim.studies.execution.process_pool import ProcessPool

try:
    import distributed
except ImportError:
    raise InputError(
        '--scheduler needs Dask; install it with: pip install "microhydro-cosim[cluster]"'
    ) from None

CONNECT_SECONDS = 10
MOST_LOSSES = 20
"""Of runs that were on several workers as each one died."""


class JobPlugin(distributed.WorkerPlugin):  # type: ignore[misc]
    def __init__(self, job: bytes, timeout: float | None) -> None:
        self.job, self.timeout = job, timeout

    def setup(self, worker: object) -> None:
        self.pool = ProcessPool(self.job, self.timeout)

    def teardown(self, worker: object) -> None:
        self.pool.close()


def run_task(name: str, task: RunRequest) -> RunResult | str | None:
    """Text says why the worker cannot serve. None means that it is being shut down."""
    worker = distributed.get_worker()
    pool: ProcessPool = worker.plugins[name].pool
    try:
        return pool.run(task)
    except RunError as error:
        return None if pool.closed else f"{worker.address}: {error}"


@contextlib.contextmanager
def on_cluster(
    address: str, job: bytes, name: str, timeout: float | None
) -> Iterator[
    tuple[Callable[[RunRequest], Any], Callable[[Any], RunResult | None], Callable[[], int]]
]:
    """The three calls of a `Executor`."""
    with contextlib.ExitStack() as stack:
        for log in map(logging.getLogger, ("distributed", "tornado", "asyncio")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)  # Whatever matters is raised.
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({error}); start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from None
        stack.callback(client.close)
        session = _Session(client, address, f"cosim-{name}")
        with session.guarded():
            client.register_plugin(JobPlugin(job, timeout), name=session.name)
        stack.callback(session.leave)
        yield session.submit, session.result, session.width


class _Session:
    def __init__(self, client: Any, address: str, name: str) -> None:
        self.client, self.address, self.name = client, address, name
        self._threads, self._asked, self._losses = -1, 0.0, 0

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            raise
        except CancelledError:
            raise RunError(f"{self.address}: the scheduler has gone; start it again") from None
        except Exception as error:  # Dask passes on whatever a worker raised.
            raise RunError(
                f"{self.address}: the cluster failed ({type(error).__name__}: {error}); check that "
                "it is running, and that the scheduler and each worker have this version of cosim"
            ) from None

    def submit(self, task: RunRequest) -> Any:
        with self.guarded():
            return self.client.submit(run_task, self.name, task, pure=False)

    def result(self, future: Any) -> RunResult | None:
        with self.guarded():
            try:
                found: RunResult | str | None = future.result()
            except distributed.KilledWorker:
                found = None
            if found is None:
                self._losses += 1
                if self._losses > MOST_LOSSES * max(self._threads, 1):
                    raise RunError(f"{self.address}: its workers keep dying; see their logs")
            if isinstance(found, str):
                raise RunError(found)
            return found

    def width(self) -> int:
        if time.monotonic() > self._asked + 2:
            with self.guarded():
                threads = sum(self.client.nthreads().values())
            if self._threads and not threads:
                print(f"Waiting for a worker: dask worker {self.address}", file=sys.stderr)
            self._threads, self._asked = threads, time.monotonic()
        return max(self._threads, 1)

    def leave(self) -> None:
        with contextlib.suppress(Exception):
            if self.client.status == "running":
                self.client.unregister_worker_plugin(self.name)
