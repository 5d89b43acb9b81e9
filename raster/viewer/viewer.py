"""The viewer without its window: what is wanted, what was last drawn, and what can be asked about that."""

import dataclasses
import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from raster.errors import RasterError
from raster.formats.image.images import write_image
from raster.tracing.history import explain
from raster.viewer import navigation
from raster.viewer.painting import Painter, Painting
from raster.viewer.source import Source
from raster.viewer.view import View


class Console(NamedTuple):
    """Each takes one line: `say` a result, and `tell` a message."""

    say: Callable[[str], None]
    tell: Callable[[str], None]


class Shown(NamedTuple):
    view: View
    painting: Painting
    seconds: float


class Viewer:
    """Changes only replace `view`. Drawing waits until `shown` is asked for, so a burst of events costs one frame."""

    def __init__(self, source: Source, console: Console, *, mode: str = "cpu") -> None:
        self.console = console
        self._source = source
        self._painter = Painter()
        self._shown: Shown | None = None
        self._problem = ""  # why the file is not what is shown
        scene, options = source.load(), source.options
        self.view = View(loaded=scene, size=scene.size, mode=mode, near=options.get("near"), far=options.get("far"))

    def change(self, **changes: Any) -> None:
        self.view = dataclasses.replace(self.view, **changes)

    def shown(self) -> Shown:
        """The view, drawn. One that cannot be drawn gives way to the last that could."""
        if self._shown is None:
            self._shown = self._drawn(self.view)
        elif self._shown.view != self.view:
            try:
                self._shown = self._drawn(self.view)
            except RasterError as error:
                self._report(error, is_in_file=self.view.loaded is not self._shown.view.loaded)
                self.view = self._shown.view
        return self._shown

    def title(self) -> str:
        view, painting, seconds = self.shown()
        is_orthographic = not painting.scene.camera.projection[3, :3].any()
        parts = [self._source.path.name, painting.caption, "orthographic" * is_orthographic]
        parts += ["wireframe" * view.wireframe, "{}x{}".format(*view.size), f"{1000 * seconds:.1f} ms", self._problem]
        return " - ".join(filter(None, parts))

    def reload_if_changed(self) -> None:
        if not self._source.has_changed():
            return
        try:
            self.change(loaded=self._source.load())
        except RasterError as error:
            self._report(error, is_in_file=True)
            return
        self._problem = ""
        self.shown()
        if not self._problem:
            self.console.tell(f"reloaded {self._source.path}")

    def explain_pixel(self, x: int, y: int) -> None:
        painting = self.shown().painting
        width, height = painting.scene.size
        if not painting.is_frame:
            self.console.tell("this view does not show the frame's pixels; press C, and click again")
        elif 0 <= x < width and 0 <= y < height:
            for line in (*str(explain(painting.scene, x, y)).splitlines(), *painting.remarks(x, y), ""):
                self.console.say(line)

    def print_notes(self) -> None:
        for line in self.shown().painting.notes:
            self.console.tell(line)

    def print_camera(self) -> None:
        view = self.shown().view
        for line in navigation.as_toml(view.camera_settings(), view.size):
            self.console.say(line)

    def save_screenshot(self) -> None:
        picture, path = self.shown().painting.picture, _claim_file(self._source.path.stem)
        try:
            write_image(picture, path)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        self.console.tell(f"saved {path}")

    def close(self) -> None:
        self._painter.close()

    def _drawn(self, view: View) -> Shown:
        start = time.perf_counter()
        painting = self._painter.paint(view)
        return Shown(view, painting, time.perf_counter() - start)

    def _report(self, error: RasterError, is_in_file: bool) -> None:
        self.console.tell(f"error: {error}")
        if is_in_file:
            self._problem = f"error: {error}"


def _claim_file(stem: str) -> Path:
    """The first free name, as a new empty file, so that not even another viewer takes it meanwhile."""
    numbers = itertools.count(1)
    while True:
        path = Path(f"{stem}-{next(numbers):03}.png")
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        except OSError as error:
            raise RasterError(f"{path}: cannot be written: {(error.strerror or str(error)).lower()}") from None
        return path
