"""A view as a picture: by one backend, by both, as their difference, or as a stage of the pipeline."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raster.diff.causes import CAUSES
from raster.diff.compare import compare
from raster.diff.comparison import Comparison
from raster.diff.report.pictures import difference_picture
from raster.pipeline.backend import CpuBackend
from raster.planning.passes import Passes
from raster.planning.resolve import resolve_nodes
from raster.renderer import Renderer
from raster.scene.frame import array_of, straight_color
from raster.scene.scene import Scene
from raster.scene.values import Array
from raster.tracing import stages
from raster.viewer.view import MODES, View

STAGES = tuple(name for name in stages.STAGES if name != "final")
DIVIDER = (255, 196, 77, 255)
CHECKER_SIDE, CHECKER_GREYS = 12, (102, 153)


class Display(NamedTuple):
    """picture: (H, W, 4) uint8 with straight alpha. notes: lines that say what it shows.

    is_frame: whether its pixels are those of the scene's picture. by_opengl: that backend's colours, if it drew.
    """

    scene: Scene
    picture: Array
    caption: str
    notes: Sequence[str] = ()
    is_frame: bool = True
    by_opengl: Array | None = None
    comparison: Comparison | None = None

    def remarks(self, x: int, y: int) -> list[str]:
        """Lines to print after a pixel's history: OpenGL's colour, and the cause of any difference."""
        lines = [] if self.by_opengl is None else [f"  OpenGL drew {tuple(self.by_opengl[y, x].tolist())}"]
        if self.comparison is not None and (number := self.comparison.causes[y, x]):
            cause = list(self.comparison.counts)[number - 1]
            lines.append(f"  {cause}: {CAUSES[cause]}")
        return lines


class ViewRenderer:
    """Keeps a renderer for each backend. OpenGL's is opened when it is first needed."""

    def __init__(self) -> None:
        self._backend = CpuBackend()
        self._cpu = Renderer(self._backend)
        self._gl_passes = Passes()

    def render(self, view: View) -> Display:
        scene, caption = view.scene(), MODES[view.mode]
        if view.stage is not None:
            return self._stage(scene, view.stage)
        if view.mode == "cpu":
            return Display(scene, straight_color(self._cpu.render(scene)), caption)
        if view.mode == "difference":
            return self._difference(scene, caption)
        frame = self._gl.render(scene)
        picture = straight_color(frame)
        if view.mode == "split":
            picture = _side_by_side(straight_color(self._cpu.render(scene)), picture)
        return Display(scene, picture, caption, by_opengl=array_of(frame, "color"))

    def close(self) -> None:
        self._backend.close()
        if "_gl" in vars(self):
            self._gl.close()

    @cached_property
    def _gl(self) -> Renderer:
        return Renderer("gl")

    def _difference(self, scene: Scene, caption: str) -> Display:
        """Passes and shadow maps are not shown, so they are not judged. Both sides sample OpenGL's, which are kept."""
        plain = self._gl_passes.resolve(resolve_nodes(scene)[0], self._gl.render)
        result = compare(plain, self._gl)
        counts = ", ".join(f"{count:,} {cause}" for cause, count in result.counts.items() if count) or "none"
        picture = difference_picture(result)
        return Display(scene, picture, f"{caption}: {counts}", by_opengl=result.observed, comparison=result)

    def _stage(self, scene: Scene, name: str) -> Display:
        stage = stages.Stages(scene, self._backend).stage(name)
        counts = "; ".join(f"{count.label}: {count.value}" for count in stage.counts if count.value != "")
        notes = [f"{stage.title}. {stage.sentence}", counts]
        return Display(scene, stage.image, stage.title, notes, is_frame=name in stages.ON_SCREEN)


def over_checkerboard(picture: Array) -> Array:
    """The picture composited over a checkerboard, for the screen."""
    if picture[..., 3].min() == 255:
        return picture
    rows, columns = (np.arange(side) // CHECKER_SIDE % 2 == 0 for side in picture.shape[:2])
    board = np.where(rows[:, None] == columns, *CHECKER_GREYS).astype(np.uint16)[..., None]
    alpha = picture[..., 3:].astype(np.uint16)
    mixed = ((picture * alpha + board * (255 - alpha) + 127) // 255).astype(np.uint8)
    mixed[..., 3] = 255
    return mixed


def _side_by_side(left: Array, right: Array) -> Array:
    """The left half of one picture and the right half of the other, with a line between."""
    middle = left.shape[1] // 2
    picture = np.hstack([left[:, :middle], right[:, middle:]])
    picture[:, middle] = DIVIDER
    return picture
