"""A worker's part of a batch: render those views of a task that are not up to date."""

import contextlib
import os
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import raster
from raster.batch import records
from raster.batch.cameras import Rig
from raster.batch.inputs import Input
from raster.batch.job import Job, Outcome, Task
from raster.errors import RasterError, RasterWarning
from raster.formats.dependencies import checksum, record_dependencies
from raster.formats.files import make_folder
from raster.formats.image.images import save_files
from raster.planning.default_planes import NOTHING_VISIBLE
from raster.planning.labels import label_offset
from raster.renderer import Renderer
from raster.tracing.blank import explain_blank

_lock = threading.RLock()
_states: dict[str, "_WorkerState"] = {}  # by run; there is one at most


def perform(task: Task, threads: int) -> Outcome:
    """Do a task. The renderer and the input are kept for the next one."""
    with _lock:
        if task.job.run not in _states:
            release()
            _states[task.job.run] = _WorkerState(task.job, threads)
        try:
            return _states[task.job.run].perform(task)
        except _Fatal as stop:
            return Outcome(fatal=stop.args[0])
        except Exception as error:  # An error in one input must not stop the others.
            release()
            cause = str(error) if isinstance(error, RasterError) else f"{type(error).__name__}: {error}"
            return Outcome(
                error=_relative_message(task.input, "out of memory" if isinstance(error, MemoryError) else cause)
            )


def release() -> None:
    """Free the renderer and the input, without ending the worker."""
    with _lock:
        while _states:
            _states.popitem()[1].close()


class _Fatal(Exception):
    """Wraps an error that would occur with any input, and so ends the batch."""


class _Loaded(NamedTuple):
    rig: Rig
    sources: records.Record
    warnings: list[str]


class _WorkerState:
    """What a worker keeps from one task to the next."""

    def __init__(self, job: Job, threads: int) -> None:
        self._job = job
        self._threads = threads
        self._renderer: Renderer | None = None
        self._input: Input | None = None
        self._loaded: _Loaded | None = None
        self._verified: records.Record | None = None  # sources that were found unchanged

    def perform(self, task: Task) -> Outcome:
        self._check_machine()
        if task.input != self._input:
            self._input, self._loaded, self._verified = task.input, None, None
        start = time.perf_counter()
        stale = [view for view in task.views if not self._is_current(task.input, view)]
        loading, notes = 0.0, []
        if stale:
            renderer = self._renderer = self._renderer or self._open_renderer()
            before = time.perf_counter()
            loaded = self._loaded = self._loaded or _load(task.input, self._job)
            loading = time.perf_counter() - before
            notes = [note for view in stale for note in self._draw(renderer, loaded, task, view)]
        drawing = time.perf_counter() - start - loading
        return Outcome(len(stale), tuple(dict.fromkeys(notes)), loading_seconds=loading, drawing_seconds=drawing)

    def close(self) -> None:
        if self._renderer is not None:
            self._renderer.close()

    def _check_machine(self) -> None:
        with _fatal():
            if self._job.version != raster.__version__:
                raise RasterError(f"a worker has rastertwin {raster.__version__}, but this is {self._job.version}")
            if not os.path.isdir(self._job.folder):
                raise RasterError(f"a worker cannot see {self._job.folder}; all must share one file system")

    def _open_renderer(self) -> Renderer:
        backend = self._job.options.backend
        with _fatal():
            return Renderer(backend, self._threads if backend == "cpu" else None)

    def _is_current(self, input: Input, view: int) -> bool:
        path = records.record_path(self._job, input.name, view)
        record = records.read_record(path)
        if record is None or not records.is_intact(self._job, path, record):
            return False
        if self._loaded is not None:
            return bool(record["sources"] == self._loaded.sources)
        if record["sources"] != self._verified and not records.sources_are_unchanged(record["sources"], input.path):
            return False
        self._verified = record["sources"]
        return True

    def _draw(self, renderer: Renderer, loaded: _Loaded, task: Task, view: int) -> list[str]:
        """Write a view's files and then its record. Returns its warnings."""
        input = task.input
        options, path = self._job.options, records.record_path(self._job, input.name, view)
        wanted, files = options.plan(path)
        listed = task.cameras[view - task.views.start] if task.cameras else None
        rig = loaded.rig
        scene = (
            rig.through(listed.camera, listed.size) if listed else rig.view(view, options.views, sphere=options.sphere)
        )
        with _collect_warnings(input, *files) as notes:
            warnings.filterwarnings("ignore", NOTHING_VISIBLE)  # `explain_blank` gives the reason.
            frame = renderer.render(scene, wanted, center_labels=options.center_labels)
            if reason := explain_blank(scene, frame, renderer.render):
                notes.append(f"{NOTHING_VISIBLE}: {reason}")
            with _fatal():
                make_folder(path.parent)
                save_files(frame, files, options.encoding())
        if old := records.read_record(path):
            records.remove_files(path, old, keep=frozenset(file.name for file in files))
        notes = list(dict.fromkeys(loaded.warnings + notes))
        made = {"files": {file.name: checksum(file) for file in files}, "warnings": notes, "sources": loaded.sources}
        seen = records.describe_camera(scene) | {"label_offset": list(label_offset(scene, options.center_labels))}
        seen |= {"name": listed.name} if listed and listed.name else {}
        with _fatal():
            records.write_record(self._job, path, seen | made)
        return notes


def _load(input: Input, job: Job) -> _Loaded:
    with _collect_warnings(input) as notes, record_dependencies() as reads:
        rig = Rig(input.path, job.options.scene)
    return _Loaded(rig, records.describe_sources(reads, input.path.parent), notes)


@contextlib.contextmanager
def _fatal() -> Iterator[None]:
    try:
        yield
    except RasterError as error:
        raise _Fatal(error) from None


@contextlib.contextmanager
def _collect_warnings(input: Input, *files: Path) -> Iterator[list[str]]:
    """A list that holds the block's warnings once it has ended."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield notes
    notes += [_relative_message(input, str(one.message), *files) for one in caught if one.category is RasterWarning]


def _relative_message(input: Input, message: str, *files: Path) -> str:
    """The message without the files' folders, so that it does not change when they are moved."""
    for path in (input.path, *files):
        message = message.removeprefix(f"{path}: ")
    if message.startswith(f"{input.path}:"):
        message = "line " + message.removeprefix(f"{input.path}:")
    return message.replace(f"{input.path.parent}{os.sep}", "")
