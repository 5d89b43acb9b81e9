"""The file that is viewed, and noticing when it, or anything that it names, has changed."""

import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from raster.errors import RasterError
from raster.formats.loading import load
from raster.formats.watching import Reads, watched
from raster.scene.scene import Scene

LOOK_EVERY = 0.25  # seconds

Stamps = dict[Path, tuple[int, ...] | None]


class Source:
    """Files are watched by name, since many editors save by putting a new file in the old one's place.

    options: keyword arguments for `raster.load`.
    """

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        self.path, self.options = path, options
        self._loaded = self._seen = _stamps([path])
        self._looked_at = 0.0

    def load(self) -> Scene:
        before = _stamps(self._loaded)  # so that a change during the load is not taken for loaded
        with watched() as reads:
            try:
                scene = load(self.path, **self.options)
            except RasterError:
                # The cure may be an edit of any file so far, or a new file beside one.
                files = {self.path, *_depended_on(reads), *filter(os.path.isfile, before)}
                self._watch({*files, *(file.parent for file in files)}, before)
                raise
        self._watch({self.path, *_depended_on(reads)}, before)
        return scene

    def has_changed(self) -> bool:
        """Whether the files differ from those last loaded, and have kept still since the last look."""
        if time.monotonic() - self._looked_at < LOOK_EVERY / 2:
            return False
        earlier, self._seen, self._looked_at = self._seen, _stamps(self._loaded), time.monotonic()
        return self._seen == earlier != self._loaded

    def _watch(self, paths: set[Path], before: Stamps) -> None:
        self._loaded = self._seen = {path: before.get(path, stamp) for path, stamp in _stamps(paths).items()}


def _depended_on(reads: Reads) -> list[Path]:
    """What was read, and where a texture or a material library was looked for in vain."""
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
