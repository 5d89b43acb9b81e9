"""Sharing work among the threads. Each takes the next task from an atomic counter.

A thread goes through all of a frame's stages in one call, since waking it can take longer than a stage. Between two
stages it waits for the other threads' tasks to be finished, not for the threads, so one that is late holds up no one.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raster.pipeline.records import Band, Bins, Images, Job
from raster.runtime.jit import kernel
from raster.runtime.pointers import read_counter, take_next
from raster.runtime.records import Array
from raster.runtime.workers import Workers

_WORTH_A_THREAD = 8192  # vertices, primitives or pixels; less is done before another thread has woken up
_SPINS = 200_000  # A few tasks take about so long. After that a thread sleeps, and leaves its processor to others.
_SLEEP = 0.0001  # seconds
CANCELLED = 1 << 40  # a task number past the last
# A frame's counters. A geometry stage has two: its next task, and then how many are finished.
VERTEX_COUNTERS, GROUP_COUNTERS, BAND_COUNTER = 0, 2, 4


def share(workers: Workers, amount: int, work: Callable[[int, Array], None]) -> None:
    """Run `work(thread, counters)` on as many threads as `amount` is worth. The counters start at zero."""
    counters = np.zeros(BAND_COUNTER + 1, np.int64)
    workers.run(lambda thread: work(thread, counters), 1 + amount // _WORTH_A_THREAD, lambda: counters.fill(CANCELLED))


def is_cancelled(counter: Array) -> bool:
    return bool(counter[0] >= CANCELLED)


@kernel(inline=True)
def finish_task(counters: Array) -> int:
    """Count a task as finished, and take the next."""
    take_next(counters[1:])
    return take_next(counters)


@kernel(inline=True)
def wait_for(tasks: Array, counters: Array) -> bool:
    """A barrier that spins for a short time. Says whether all the tasks are finished."""
    spins = 0
    while read_counter(counters[1:]) != len(tasks) and spins < _SPINS:
        spins += 1
    return spins < _SPINS


class Schedule(NamedTuple):
    """One frame's data and tasks. A task is a row of (draw, first block, end block)."""

    workers: Workers
    job: Job
    bins: Bins
    bands: list[Band]  # one for each thread
    vertex_tasks: Array
    group_tasks: Array

    def run(self, stages: Callable[..., bool], vertices: bool, primitives: bool, images: Images) -> None:
        workers, job, bins, bands, vertex_tasks, group_tasks = self
        tasks = vertex_tasks if vertices else vertex_tasks[:0], group_tasks if primitives else group_tasks[:0]

        def work(thread: int, counters: Array) -> None:
            band = bands[thread]
            band.cursor.view(np.uint8)[:] = 0
            while not stages(job, band, bins, images, *tasks, counters) and not is_cancelled(counters):
                band.cursor["cost"] = 0
                time.sleep(_SLEEP)

        pixels = images.color.size or images.depth.size or images.visibility.size
        share(workers, max(len(job.windows), len(bins.outcomes)) + pixels, work)
