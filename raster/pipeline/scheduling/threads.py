"""Sharing a stage's work among the threads. Each thread takes the next task from an atomic counter."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raster.pipeline.records import Band, Bins, Images, Job
from raster.runtime.records import Array
from raster.runtime.workers import Workers

_WORTH_A_THREAD = 8192  # vertices, primitives or pixels; less is done before another thread has woken up
CANCELLED = 1 << 40  # a task number past the last


def share(workers: Workers, amount: int, work: Callable[[int, Array], None]) -> None:
    """Run `work(thread, counter)` on as many threads as `amount` is worth. `counter[0]` is the next task's number."""
    counter = np.zeros(1, np.int64)
    workers.run(lambda thread: work(thread, counter), 1 + amount // _WORTH_A_THREAD, lambda: counter.fill(CANCELLED))


def is_cancelled(counter: Array) -> bool:
    return bool(counter[0] >= CANCELLED)


class Schedule(NamedTuple):
    """One frame's data and tasks. A task is a row of (draw, first block, end block)."""

    workers: Workers
    job: Job
    bins: Bins
    bands: list[Band]  # one for each thread
    vertex_tasks: Array
    primitive_tasks: Array

    def for_vertices(self, stage: Callable[[Job, Band, Array, Array], None]) -> None:
        workers, job, _, bands, tasks, _ = self
        share(workers, len(job.windows), lambda thread, counter: stage(job, bands[thread], tasks, counter))

    def for_primitives(self, stage: Callable[[Job, Band, Bins, Array, Array], None]) -> None:
        workers, job, bins, bands, _, tasks = self
        share(workers, len(bins.outcomes), lambda thread, counter: stage(job, bands[thread], bins, tasks, counter))

    def for_bands(self, stage: Callable[[Job, Band, Bins, Images, Array], bool], images: Images) -> None:
        def work(thread: int, counter: Array) -> None:
            self.bands[thread].cursor.view(np.uint8)[:] = 0
            while not stage(self.job, self.bands[thread], self.bins, images, counter) and not is_cancelled(counter):
                self.bands[thread].cursor["cost"] = 0

        share(
            self.workers,
            (images.color.size or images.depth.size or images.visibility.size) + len(self.bins.outcomes),
            work,
        )
