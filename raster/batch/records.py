"""The JSON file beside each view: its camera, its files, and what they were made from.

It is written after the view's other files, so its presence shows that they are complete. A run needs no other state
to resume, and workers need no coordination.
"""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

from raster.batch.job import Job
from raster.errors import RasterError
from raster.formats.dependencies import Dependencies, checksum
from raster.formats.files import atomic_write, read_bytes
from raster.formats.mesh.side_files import find_file
from raster.scene.camera import CLIP_DEPTHS
from raster.scene.scene import Scene

VERSION = 1
Record = dict[str, Any]


def record_path(job: Job, name: str, view: int) -> Path:
    return job.folder / f"{name}.{view:04}.json"


def describe_camera(scene: Scene) -> Record:
    camera = scene.camera
    try:
        intrinsics, extrinsics = (matrix.tolist() for matrix in camera.to_opencv(scene.size))
    except RasterError:
        intrinsics = extrinsics = None
    matrices = {"view": camera.view.tolist(), "projection": camera.projection.tolist()}
    if camera.clip_depth != CLIP_DEPTHS[0]:
        matrices["clip_depth"] = camera.clip_depth
    return {"size": list(scene.size), **matrices, "intrinsics": intrinsics, "extrinsics": extrinsics}


def describe_sources(reads: Dependencies, folder: Path) -> Record:
    """Paths are as seen from the input's `folder`, so that moving it changes nothing."""

    def local(path: Path) -> str:
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()

    searches = [
        [name, [local(place) for place in places], found and local(found)]
        for (name, places), found in reads.searches.items()
    ]
    return {"read": {local(path): digest for path, digest in reads.files.items()}, "sought": searches}


def sources_are_unchanged(sources: Record, path: Path) -> bool:
    """Whether loading `path` would find the same files, miss the same ones, and read the same bytes."""
    folder = path.parent
    return (
        path.name in sources["read"]
        and all(checksum(folder / name) == digest for name, digest in sources["read"].items())
        and all(
            find_file(name, *(folder / place for place in places)) == (found and folder / found)
            for name, places, found in sources["sought"]
        )
    )


def write_record(job: Job, path: Path, fields: Record) -> None:
    record = {"version": VERSION, **fields}
    record["stamp"] = _stamp(job, path, record)
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    with atomic_write(path) as file:
        file.write(f"{{\n{lines}\n}}\n".encode())


def read_record(path: Path) -> Record | None:
    """The record, if the file holds one."""
    with contextlib.suppress(RasterError, ValueError, RecursionError):
        record = json.loads(read_bytes(path))
        if isinstance(record, dict) and "stamp" in record and isinstance(record.get("files"), dict):
            return record
    return None


def is_intact(job: Job, path: Path, record: Record) -> bool:
    """Whether the record was made with this job's options, and neither it nor its files have changed since."""
    return record["stamp"] == _stamp(job, path, record) and all(
        checksum(path.parent / name) == digest for name, digest in record["files"].items()
    )


def remove_files(path: Path, record: Record, keep: frozenset[str] = frozenset()) -> None:
    """Remove the view's files that nobody has changed, other than those to `keep`."""
    for name, digest in record["files"].items():
        is_ours = name.startswith(f"{path.stem}.") and Path(name).name == name
        if is_ours and name not in keep and checksum(path.parent / name) == digest:
            with contextlib.suppress(OSError):
                (path.parent / name).unlink()


def _stamp(job: Job, path: Path, record: Record) -> str:
    content = {key: value for key, value in record.items() if key != "stamp"}
    text = json.dumps([job.version, job.options.described(), path.name, content], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
