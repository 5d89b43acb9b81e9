"""The file that is viewed, and noticing when it, or anything that it names, has changed."""

import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from raster.errors import RasterError
from raster.formats.dependencies import Dependencies, record_dependencies
from raster.formats.loading import load
from raster.scene.scene import Scene

POLL_SECONDS = 0.25  # seconds

Stamps = dict[Path, tuple[int, ...] | None]


class Source:
    """Files are watched by name, since many editors save by putting a new file in the old one's place.

    options: keyword arguments for `raster.load`.
    """

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        self.path, self.options = path, options
        self._loaded = self._seen = _stamps([path])
        self._polled_at = 0.0

    def load(self) -> Scene:
        before = _stamps(self._loaded)  # so that a change during the load causes another load
        with record_dependencies() as reads:
            try:
                scene = load(self.path, **self.options)
            except RasterError:
                # The error may be fixed by editing any file read so far, or by adding a file.
                files = {self.path, *_depended_on(reads), *filter(os.path.isfile, before)}
                self._watch({*files, *(file.parent for file in files)}, before)
                raise
        self._watch({self.path, *_depended_on(reads)}, before)
        return scene

    def has_changed(self) -> bool:
        """Whether the files differ from those last loaded, and have not changed since the last poll."""
        if time.monotonic() - self._polled_at < POLL_SECONDS / 2:
            return False
        earlier, self._seen, self._polled_at = self._seen, _stamps(self._loaded), time.monotonic()
        return self._seen == earlier != self._loaded

    def _watch(self, paths: set[Path], before: Stamps) -> None:
        self._loaded = self._seen = {path: before.get(path, stamp) for path, stamp in _stamps(paths).items()}


def _depended_on(reads: Dependencies) -> list[Path]:
    """What was read, and where a texture or a material library was looked for but not found."""
    missed = [folder / name for (name, folders), found in reads.searches.items() if not found for folder in folders]
    return [*reads.files, *missed]


def _stamps(paths: Iterable[Path]) -> Stamps:
    stamps: Stamps = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[path] = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        except (OSError, ValueError):
            stamps[path] = None
    return stamps
