"""Workers on a Dask cluster whose machines share a file system. Only tasks and outcomes cross the network."""

import contextlib
import functools
import logging
import time
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import Any

from raster.batch.job import Outcome, Task
from raster.batch.rendering import perform, release
from raster.errors import RasterError

CONNECT_SECONDS = 5
NO_WORKER_SECONDS = 60
_POLL_SECONDS = 1
_ANSWER_SECONDS = 60


class Cluster:
    """A `Pool` of whichever workers the scheduler has. They may join and leave; Dask hands a lost task to another."""

    def __init__(self, address: str) -> None:
        if not address.strip():
            raise RasterError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        try:
            import distributed
        except ImportError:
            raise RasterError("--scheduler needs the extra 'cluster': pip install 'rastertwin[cluster]'") from None
        self._address = address
        self._died = distributed.KilledWorker
        for name in ("distributed", "distributed.client"):  # They log tracebacks for errors that we report.
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._threads: dict[str, int] = {}  # by worker
        self._running: dict[Any, tuple[str, Task]] = {}  # by future
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._asked = -float("inf")
        self._empty_since: float | None = None  # since when there has been no worker
        with self._errors("cannot reach"):
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)

    def idle(self) -> list[str]:
        if time.monotonic() > self._asked + _POLL_SECONDS:
            self._poll_workers()
        busy = {worker for worker, _ in self._running.values()}
        return [worker for worker in self._threads if worker not in busy]

    def submit(self, worker: str, task: Task) -> None:
        call = functools.partial(perform, task, self._threads[worker])  # Dask would search plain arguments for futures.
        key = f"raster-{task.job.run}{time.monotonic_ns():x}"  # Unique, so that a retry gets no cached result.
        with self._errors("lost"):
            future = self._client.submit(call, key=key, workers=[worker], allow_other_workers=True)
        self._running[future] = worker, task
        future.add_done_callback(self._ended.put)

    def wait(self) -> list[tuple[Task, Outcome | None]]:
        try:
            future = self._ended.get(timeout=0.2)
        except Empty:
            return []
        _, task = self._running.pop(future)
        with self._errors("a task failed on" if future.status == "error" else "lost"):
            try:
                return [(task, future.result(timeout=_ANSWER_SECONDS))]
            except (self._died, TimeoutError):
                return [(task, None)]

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if not self._running and self._client.status == "running":
                self._client.run(release, on_error="ignore", callback_timeout=CONNECT_SECONDS)
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _poll_workers(self) -> None:
        with self._errors("lost"):
            self._threads = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        self._asked = time.monotonic()
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = self._asked
            logging.getLogger("raster").info("waiting for a worker to join %s", self._address)
        elif self._asked > self._empty_since + NO_WORKER_SECONDS:
            raise RasterError(f"the Dask scheduler at {self._address} has had no worker for {NO_WORKER_SECONDS} s")

    @contextlib.contextmanager
    def _errors(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = " ".join(str(error).split())[:300] or type(error).__name__
            raise RasterError(f"{what} the Dask scheduler at {self._address}: {cause}") from None
