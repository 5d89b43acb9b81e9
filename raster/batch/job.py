"""What a batch is to make, and the messages that go to its workers and come back."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from raster import limits
from raster.batch.camera_lists import ListedCamera
from raster.batch.inputs import Input
from raster.errors import RasterError
from raster.formats.image.images import ARRAYS_EXTENSION, WRITABLE, check_encoding, plan_files
from raster.formats.image.values import EXR, Encoding
from raster.formats.overrides import Overrides
from raster.geometry.framing import frame_camera
from raster.scene import values

FORMATS = tuple(extension[1:] for extension in (*WRITABLE, EXR, ARRAYS_EXTENSION))
_OPTIONAL = ("cameras", "exact", "depth_scale", "center_labels")


@dataclass(frozen=True, kw_only=True)
class Options:
    """All that decides an input's files, other than the input. `scene` holds keyword arguments for `load`."""

    views: int = 1
    sphere: bool = False
    formats: tuple[str, ...] = ("png",)
    outputs: tuple[str, ...] | None = None
    backend: str = "cpu"
    scene: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    cameras: str | None = None  # the digest of the user's list of cameras
    exact: bool = False
    depth_scale: float | None = None
    center_labels: bool = False

    def described(self) -> dict[str, Any]:
        """For the manifest and the stamps. The last four count only if used, so that older results stay up to date."""
        return {name: value for name, value in dataclasses.asdict(self).items() if value or name not in _OPTIONAL}

    def encoding(self) -> Encoding:
        return Encoding(exact=self.exact, depth_scale=self.depth_scale)

    def check(self) -> None:
        """Report a bad option once, before any work, instead of once for each input."""
        values.integer("views", self.views, 1, limits.FRAMES)
        for name in self.formats or [""]:
            values.choice("format", name, FORMATS)
        check_encoding(self.plan(Path("view.json"))[1], self.encoding())
        overrides = Overrides.from_options(self.scene)
        overrides.lights(())
        frame_camera((), (1, 1), **overrides.camera)

    def plan(self, record: Path) -> tuple[tuple[str, ...], dict[Path, str]]:
        """The outputs to render for a view, and the files beside its record with the output that each one shows."""
        plans = [plan_files(record.with_suffix(f".{name}"), self.outputs) for name in self.formats]
        wanted = dict.fromkeys(output for outputs, _ in plans for output in outputs)
        return tuple(wanted), {path: shown for _, files in plans for path, shown in files.items()}


class Job(NamedTuple):
    options: Options
    folder: Path  # absolute
    version: str  # of this package
    run: str  # new for each run, so that a worker which outlives one keeps nothing of it


class Task(NamedTuple):
    job: Job
    input: Input
    views: range
    cameras: Sequence[ListedCamera] = ()  # those of the views, if the user listed any


class Outcome(NamedTuple):
    """A task's result. Its views that were not `drawn` were up to date, unless the input has an `error`."""

    drawn: int = 0
    warnings: tuple[str, ...] = ()
    error: str | None = None
    fatal: RasterError | None = None  # what would go wrong with any other input too, such as a full disk
    loading_seconds: float = 0.0
    drawing_seconds: float = 0.0


class Pool(Protocol):
    """Workers, known by name, that each do one task at a time."""

    def idle(self) -> list[str]: ...

    def submit(self, worker: str, task: Task) -> None: ...

    def wait(self) -> list[tuple[Task, Outcome | None]]:
        """Wait a moment for tasks to end. One has no outcome if its worker died."""
        ...

    def close(self) -> None: ...
