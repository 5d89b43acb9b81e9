"""A batch from start to end: lock the folder, hand out the views, collect the results, and write the manifest."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import raster
from raster import limits
from raster.batch import manifest, records
from raster.batch.camera_lists import ListedCamera
from raster.batch.inputs import Input
from raster.batch.job import Job, Options, Outcome, Pool
from raster.batch.processes import Processes
from raster.batch.schedule import Schedule
from raster.errors import RasterError
from raster.formats.files import TEMPORARY, check_writable, make_folder
from raster.runtime.locks import locked
from raster.runtime.workers import available_threads
from raster.scene import values

Report = Callable[[Input, int, Outcome], None]  # an input, how many more of its views are complete, and the outcome
_RECORD = re.compile(r"(.+)\.(\d{4,})\.json", re.DOTALL)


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
    cameras: Sequence[ListedCamera] = (),
) -> Summary:
    """Bring the folder `output` up to date. A bad input is reported and skipped; any other error ends the run."""
    options.check()
    if workers is not None:
        values.integer("workers", workers, 1, limits.THREADS)
        if scheduler is not None:
            raise RasterError("give either --workers or --scheduler, but not both")
    if contact_sheet and set(options.formats) <= {"npz", "exr"}:
        raise RasterError("a contact sheet is made from pictures: add an image format, as in --format png,npz")
    job = Job(options, output.absolute(), raster.__version__, os.urandom(8).hex())
    with _locked_folder(output):
        earlier = manifest.read_header(output / manifest.NAME)
        check_writable(output / manifest.NAME)
        schedule = Schedule(job, inputs, cameras)
        _remove_temporaries(job, inputs)
        try:
            with contextlib.closing(_open_pool(workers, scheduler, len(inputs) * options.views)) as pool:
                drawn = _run_tasks(schedule, pool, report)
        finally:
            _remove_temporaries(job, inputs)
        good = [input for input in inputs if input not in schedule.errors]
        _remove_surplus_views(job, good)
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


def _run_tasks(schedule: Schedule, pool: Pool, report: Report) -> dict[Input, int]:
    """Returns how many views of each input were drawn."""
    drawn: dict[Input, int] = {}
    while not schedule.is_finished():
        for worker in schedule.by_priority(pool.idle()):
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
    from raster.batch import contact_sheets

    names = contact_sheets.write_sheets(job, inputs)
    contact_sheets.remove_sheets(job.folder, earlier, keep=names)
    return names


@contextlib.contextmanager
def _locked_folder(folder: Path) -> Iterator[None]:
    make_folder(folder)
    with locked(folder, patience=1) as is_ours:
        if not is_ours:
            raise RasterError(f"{folder}: another batch is writing to this folder")
        yield


def _remove_temporaries(job: Job, inputs: Sequence[Input]) -> None:
    """Remove the temporary files that killed writers left behind."""
    for path in _files(job, inputs, TEMPORARY):
        with contextlib.suppress(OSError):
            path.unlink()


def _remove_surplus_views(job: Job, inputs: Sequence[Input]) -> None:
    """Remove the extra views that an earlier run made of the same inputs."""
    names = {job.folder / input.name for input in inputs}
    for path in _files(job, inputs, _RECORD):
        name, view, _ = path.name.rsplit(".", 2)
        if int(view) >= job.options.views and path.parent / name in names and (record := records.read_record(path)):
            records.remove_files(path, record)
            with contextlib.suppress(OSError):
                path.unlink()


def _files(job: Job, inputs: Sequence[Input], pattern: re.Pattern[str]) -> Iterator[Path]:
    """The files with such a name, in the folders that this job writes to."""
    for folder in {job.folder, *((job.folder / input.name).parent for input in inputs)}:
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            yield from (folder / entry.name for entry in entries if pattern.fullmatch(entry.name))
