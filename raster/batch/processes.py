"""Workers as processes on this machine. Tasks go to their standard input, and outcomes come from their output.

`multiprocessing`'s pools do not say whose task was lost when a worker dies, and cannot send a task to a chosen worker.
"""

import contextlib
import itertools
import logging
import os
import pickle
import subprocess
import sys
import threading
from queue import Empty, SimpleQueue
from typing import IO, Any

from raster.batch.job import Outcome, Task
from raster.errors import RasterError

READY = "ready"
_START_ATTEMPTS = 3  # for each worker


class Processes:
    """A `Pool` of `count` processes with `threads` threads each. One that dies is replaced."""

    def __init__(self, count: int, threads: int) -> None:
        self._threads = threads
        self._names = map(str, itertools.count())
        self._messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._tasks: dict[str, Task | None] = {}  # of the workers that have started up
        self._starts_left = _START_ATTEMPTS * count
        self._told: set[str] = set()
        for _ in range(count):
            self._start()

    def idle(self) -> list[str]:
        return [worker for worker, task in self._tasks.items() if task is None]

    def submit(self, worker: str, task: Task) -> None:
        self._tasks[worker] = task
        pipe = self._processes[worker].stdin
        assert pipe is not None
        with contextlib.suppress(OSError):  # If it has died, `wait` will find out.
            send(pipe, task)

    def wait(self) -> list[tuple[Task, Outcome | None]]:
        try:
            worker, message = self._messages.get(timeout=0.2)
        except Empty:
            return []
        task = self._tasks.get(worker)
        if message is None:
            self._replace(worker)
        elif message == READY or isinstance(message, Outcome):
            self._tasks[worker] = None
        else:
            self._pass_on(message)
            return []
        return [] if task is None else [(task, message)]

    def close(self) -> None:
        for worker in list(self._processes):
            self._stop(worker)

    def _start(self) -> None:
        worker, threads = next(self._names), str(self._threads)
        pools = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "LP_NUM_THREADS": threads}  # LP is llvmpipe.
        process = self._processes[worker] = subprocess.Popen(
            [sys.executable, "-P", "-m", "raster.batch.worker", threads],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=pools | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for this process, which then ends the workers.
        )
        threading.Thread(target=self._listen, args=(worker, process.stdout), daemon=True).start()

    def _listen(self, worker: str, pipe: IO[bytes]) -> None:
        with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                self._messages.put((worker, pickle.load(pipe)))
        self._messages.put((worker, None))

    def _stop(self, worker: str) -> int:
        process = self._processes.pop(worker)
        process.kill()
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        return process.wait()

    def _replace(self, worker: str) -> None:
        status = self._stop(worker)
        if self._tasks.pop(worker, READY) == READY:
            self._starts_left -= 1
            if not self._starts_left:
                raise RasterError(f"the worker processes cannot start: they end with status {status}")
        self._start()

    def _pass_on(self, notice: str) -> None:
        if notice not in self._told:
            self._told.add(notice)
            logging.getLogger("raster").info("%s", notice)


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
