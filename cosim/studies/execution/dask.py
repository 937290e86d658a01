"""Run a study on Dask. The job is a worker plugin, so it is sent to each worker once."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from cosim.errors import InputError, RunError
from cosim.studies.execution.messages import RunRequest, RunResult
from cosim.studies.execution.process_pool import ProcessPool

try:
    import distributed
except ImportError:
    raise InputError(
        '--scheduler needs Dask; install it with: pip install "microhydro-cosim[cluster]"'
    ) from None

CONNECT_SECONDS = 10
MOST_LOSSES = 20
"""How many runs, for each thread, may be lost with dying workers before the study stops."""


class JobPlugin(distributed.WorkerPlugin):  # type: ignore[misc]
    def __init__(self, job: bytes, timeout: float | None) -> None:
        self.job, self.timeout = job, timeout

    def setup(self, worker: object) -> None:
        self.pool = ProcessPool(self.job, self.timeout)

    def teardown(self, worker: object) -> None:
        self.pool.close()


def run_on_worker(name: str, request: RunRequest) -> RunResult | str | None:
    """Returns text if the worker cannot load the job, and None if the worker is shutting down."""
    worker = distributed.get_worker()
    pool: ProcessPool = worker.plugins[name].pool
    try:
        return pool.run(request)
    except RunError as error:
        return None if pool.closed else f"{worker.address}: {error}"


@contextlib.contextmanager
def on_cluster(
    address: str, job: bytes, name: str, timeout: float | None
) -> Iterator[
    tuple[Callable[[RunRequest], Any], Callable[[Any], RunResult | None], Callable[[], int]]
]:
    """Yields `submit`, `result` and `capacity` for an `Executor`."""
    with contextlib.ExitStack() as stack:
        for log in map(logging.getLogger, ("distributed", "tornado", "asyncio")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)  # Dask also raises every error that matters.
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({error}); start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from None
        stack.callback(client.close)
        connection = _Connection(client, address, f"cosim-{name}")
        with connection.translating_errors():
            client.register_plugin(JobPlugin(job, timeout), name=connection.name)
        stack.callback(connection.unregister)
        yield connection.submit, connection.result, connection.capacity


class _Connection:
    def __init__(self, client: Any, address: str, name: str) -> None:
        self.client, self.address, self.name = client, address, name
        self._threads, self._asked, self._losses = -1, 0.0, 0

    @contextlib.contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            raise
        except CancelledError:
            raise RunError(f"{self.address}: the scheduler has stopped; start it again") from None
        except Exception as error:  # Dask passes on whatever a worker raised.
            raise RunError(
                f"{self.address}: the cluster failed ({type(error).__name__}: {error}); check that "
                "it is running, and that the scheduler and each worker have this version of cosim"
            ) from None

    def submit(self, request: RunRequest) -> Any:
        with self.translating_errors():
            return self.client.submit(run_on_worker, self.name, request, pure=False)

    def result(self, future: Any) -> RunResult | None:
        with self.translating_errors():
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

    def capacity(self) -> int:
        if time.monotonic() > self._asked + 2:
            with self.translating_errors():
                threads = sum(self.client.nthreads().values())
            if self._threads and not threads:
                print(f"Waiting for a worker: dask worker {self.address}", file=sys.stderr)
            self._threads, self._asked = threads, time.monotonic()
        return max(self._threads, 1)

    def unregister(self) -> None:
        with contextlib.suppress(Exception):
            if self.client.status == "running":
                self.client.unregister_worker_plugin(self.name)
