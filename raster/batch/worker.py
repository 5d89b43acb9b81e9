"""The program that each local worker runs: `python -m raster.batch.worker THREADS`."""

import gc
import logging
import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import IO


def main() -> None:
    # Move the pipes to other descriptors, so that a backend's own input and output cannot mix with the messages.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    gc.set_threshold(50_000)  # Imports make many objects and no garbage.

    from raster.batch.job import Task
    from raster.batch.processes import READY, send
    from raster.batch.rendering import perform

    def reply(message: object) -> None:
        try:
            send(replies, message)
        except OSError:
            os._exit(0)

    class Notices(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            reply(record.getMessage())

    logging.getLogger("raster").addHandler(Notices())
    logging.getLogger("raster").setLevel(logging.INFO)
    tasks: SimpleQueue[Task] = SimpleQueue()
    threading.Thread(target=_receive, args=(requests, tasks), daemon=True).start()
    reply(READY)
    while True:
        reply(perform(tasks.get(), threads=int(sys.argv[1])))


def _receive(requests: IO[bytes], tasks: SimpleQueue) -> None:
    """The pipe closes when the batch ends, even by being killed. The worker then exits, even during a task."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
