"""The viewer without its window: the requested view, the last one drawn, and the commands that inspect it."""

import dataclasses
import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from raster.errors import RasterError
from raster.formats.image.images import write_image
from raster.tracing.history import Explanation, explain
from raster.viewer import navigation
from raster.viewer.display import Display, ViewRenderer
from raster.viewer.source import Source
from raster.viewer.view import View


class Console(NamedTuple):
    """Each takes one line: `say` a result, and `tell` a message."""

    print_line: Callable[[str], None]
    print_message: Callable[[str], None]


class Shown(NamedTuple):
    view: View
    display: Display
    seconds: float


class Viewer:
    """Changes only replace `view`. Drawing waits until `shown` is asked for, so a burst of events costs one frame."""

    def __init__(self, source: Source, console: Console, *, mode: str = "cpu") -> None:
        self.console = console
        self._source = source
        self._renderer = ViewRenderer()
        self._shown: Shown | None = None
        self._explained: Explanation | None = None
        self._problem = ""  # why the file is not what is shown
        scene, options = source.load(), source.options
        self.view = View(loaded=scene, size=scene.size, mode=mode, near=options.get("near"), far=options.get("far"))

    def change(self, **changes: Any) -> None:
        self.view = dataclasses.replace(self.view, **changes)

    def shown(self) -> Shown:
        """The view, drawn. If drawing fails, the previous view is restored."""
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
        view, display, seconds = self.shown()
        is_orthographic = not display.scene.camera.projection[3, :3].any()
        parts = [self._source.path.name, display.caption, "orthographic" * is_orthographic]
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
            self.console.print_message(f"reloaded {self._source.path}")

    def explain_pixel(self, x: int, y: int) -> None:
        display = self.shown().display
        width, height = display.scene.size
        if not display.is_frame:
            self.console.print_message("this view does not show the frame's pixels; press C, and click again")
        elif 0 <= x < width and 0 <= y < height:
            self._explained = explain(display.scene, x, y)
            for line in (*self._explained.summary().splitlines(), *display.remarks(x, y), ""):
                self.console.print_line(line)

    def explain_in_full(self) -> None:
        if self._explained is None:
            self.console.print_message("click a pixel first")
            return
        for line in (*str(self._explained).splitlines(), ""):
            self.console.print_line(line)

    def print_notes(self) -> None:
        for line in self.shown().display.notes:
            self.console.print_message(line)

    def print_camera(self) -> None:
        view = self.shown().view
        for line in navigation.as_toml(view.camera_settings(), view.size):
            self.console.print_line(line)

    def save_screenshot(self) -> None:
        picture, path = self.shown().display.picture, _claim_file(self._source.path.stem)
        try:
            write_image(picture, path)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        self.console.print_message(f"saved {path}")

    def close(self) -> None:
        self._renderer.close()

    def _drawn(self, view: View) -> Shown:
        start = time.perf_counter()
        display = self._renderer.render(view)
        return Shown(view, display, time.perf_counter() - start)

    def _report(self, error: RasterError, is_in_file: bool) -> None:
        self.console.print_message(f"error: {error}")
        if is_in_file:
            self._problem = f"error: {error}"


def _claim_file(stem: str) -> Path:
    """The first free name. It is created as an empty file, so that another viewer cannot take it."""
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
