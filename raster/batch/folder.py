"""The output folder: made, held against a second run, and cleared of what earlier runs left half done."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from raster.batch import records
from raster.batch.inputs import Input
from raster.batch.job import Job
from raster.errors import RasterError
from raster.formats.files import TEMPORARY, make_folder
from raster.runtime.locks import locked

_RECORD = re.compile(r"(.+)\.(\d{4,})\.json", re.DOTALL)


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    make_folder(folder)
    with locked(folder, patience=1) as is_ours:
        if not is_ours:
            raise RasterError(f"{folder}: another batch is writing to this folder")
        yield


def remove_temporaries(job: Job, inputs: Sequence[Input]) -> None:
    """Those of writers that were killed."""
    for path in _files(job, inputs, TEMPORARY):
        with contextlib.suppress(OSError):
            path.unlink()


def remove_surplus_views(job: Job, inputs: Sequence[Input]) -> None:
    """Those that an earlier run with more views made of the same inputs."""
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
