"""Workers on a Dask cluster whose machines share a file system. Only tasks and outcomes cross the network."""

import contextlib
import logging
import time
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import Any

from raster.batch.drawing import perform, release
from raster.batch.job import Outcome, Task
from raster.errors import RasterError

CONNECT_SECONDS = 5
NO_WORKER_SECONDS = 60
_ROLL_CALL_SECONDS = 1
_ANSWER_SECONDS = 60


class Cluster:
    """A `Pool` of whichever workers the scheduler has. They may come and go; Dask hands a lost task to another."""

    def __init__(self, address: str) -> None:
        if not address.strip():
            raise RasterError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        try:
            import distributed
        except ImportError:
            raise RasterError("--scheduler needs the extra 'cluster': pip install 'rastertwin[cluster]'") from None
        self._address = address
        self._died = distributed.KilledWorker
        for name in ("distributed", "distributed.client"):  # They would tell with tracebacks what is told in a line.
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._threads: dict[str, int] = {}  # by worker
        self._running: dict[Any, tuple[str, Task]] = {}  # by future
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._asked = -float("inf")
        self._deserted: float | None = None  # since when there has been no worker
        with self._errors("cannot reach"):
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)

    def idle(self) -> list[str]:
        if time.monotonic() > self._asked + _ROLL_CALL_SECONDS:
            self._call_the_roll()
        busy = {worker for worker, _ in self._running.values()}
        return [worker for worker in self._threads if worker not in busy]

    def submit(self, worker: str, task: Task) -> None:
        with self._errors("lost"):
            placement = {"workers": [worker], "allow_other_workers": True}
            future = self._client.submit(_Call(task, self._threads[worker]), key=_key(task), **placement)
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

    def _call_the_roll(self) -> None:
        with self._errors("lost"):
            self._threads = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        self._asked = time.monotonic()
        if self._threads:
            self._deserted = None
        elif self._deserted is None:
            self._deserted = self._asked
            logging.getLogger("raster").info("waiting for a worker to join %s", self._address)
        elif self._asked > self._deserted + NO_WORKER_SECONDS:
            raise RasterError(f"the Dask scheduler at {self._address} has had no worker for {NO_WORKER_SECONDS} s")

    @contextlib.contextmanager
    def _errors(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = " ".join(str(error).split())[:300] or type(error).__name__
            raise RasterError(f"{what} the Dask scheduler at {self._address}: {cause}") from None


class _Call:
    """A task as a function without arguments. Dask would search arguments for futures, and rebuild them."""

    def __init__(self, task: Task, threads: int) -> None:
        self._task, self._threads = task, threads

    def __call__(self) -> Outcome:
        return perform(self._task, self._threads)


def _key(task: Task) -> str:
    """Dask's dashboard groups tasks by the first word. No two are alike, since a retry must really run."""
    return f"raster-{task.job.run}{time.monotonic_ns():x}"
