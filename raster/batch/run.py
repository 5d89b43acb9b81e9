"""A batch from start to end: hand out the views, collect what became of them, and write the manifest."""

import contextlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import raster
from raster import limits
from raster.batch import folder, manifest
from raster.batch.inputs import Input
from raster.batch.job import Job, Options, Outcome, Pool
from raster.batch.processes import Processes
from raster.batch.schedule import Schedule
from raster.errors import RasterError
from raster.formats.files import check_writable
from raster.runtime.workers import available_threads
from raster.scene import values

Report = Callable[[Input, int, Outcome], None]  # an input, how many more of its views are settled, and how


class Summary(NamedTuple):
    drawn: int  # views
    kept: int  # views that were up to date
    failed: int  # inputs


def run_batch(
    inputs: Sequence[Input],
    output: Path,
    options: Options,
    report: Report,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    contact_sheet: bool = False,
) -> Summary:
    """Bring the folder `output` up to date. A bad input is reported and skipped; any other error ends the run."""
    options.check()
    if workers is not None:
        values.integer("workers", workers, 1, limits.THREADS)
        if scheduler is not None:
            raise RasterError("give either --workers or --scheduler, but not both")
    if contact_sheet and options.formats == ("npz",):
        raise RasterError("a contact sheet is made from pictures: add an image format, as in --format png,npz")
    job = Job(options, output.absolute(), raster.__version__, os.urandom(8).hex())
    with folder.claimed(output):
        earlier = manifest.read_header(output / manifest.NAME)
        check_writable(output / manifest.NAME)
        schedule = Schedule(job, inputs)
        folder.remove_temporaries(job, inputs)
        try:
            with contextlib.closing(_open_pool(workers, scheduler, len(inputs) * options.views)) as pool:
                drawn = _work_through(schedule, pool, report)
        finally:
            folder.remove_temporaries(job, inputs)
        good = [input for input in inputs if input not in schedule.errors]
        folder.remove_surplus_views(job, good)
        sheets = _update_sheets(job, good if contact_sheet else [], earlier.get("contact_sheets"))
        manifest.write_manifest(job, inputs, schedule.errors, sheets)
    made = sum(drawn.get(input, 0) for input in good)
    return Summary(made, len(good) * options.views - made, len(schedule.errors))


def _open_pool(workers: int | None, scheduler: str | None, views: int) -> Pool:
    """A worker has one thread, unless there are too few views to give each processor a worker."""
    if scheduler is not None:
        from raster.batch.cluster import Cluster

        return Cluster(scheduler)
    processors = workers or available_threads()
    count = min(processors, views)
    return Processes(count, threads=max(1, min(processors, available_threads()) // count))


def _work_through(schedule: Schedule, pool: Pool, report: Report) -> dict[Input, int]:
    """Returns how many views of each input were drawn."""
    drawn: dict[Input, int] = {}
    while not schedule.is_finished():
        for worker in schedule.in_turn(pool.idle()):
            if task := schedule.next_task(worker):
                pool.submit(worker, task)
        for task, outcome in pool.wait():
            if outcome is not None and outcome.fatal is not None:
                raise outcome.fatal
            settled, news = schedule.finish(task, outcome)
            drawn[task.input] = drawn.get(task.input, 0) + news.drawn
            report(task.input, settled, news)
    return drawn


def _update_sheets(job: Job, inputs: Sequence[Input], earlier: object) -> list[str]:
    if not inputs and not earlier:
        return []
    from raster.batch import sheets

    names = sheets.write_sheets(job, inputs)
    sheets.remove_sheets(job.folder, earlier, keep=names)
    return names
