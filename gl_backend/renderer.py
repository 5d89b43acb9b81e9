"""The OpenGL backend: plan the draws, replay their calls into a render target, and read the arrays back.

A frame takes up to two passes. The colour pass is what a hand-written program would do. The surface pass draws the
same again for ids, weights, normals and view depth, so asking for those never changes a colour.
"""

from typing import Any

from gl_backend import context
from gl_backend.commands import CommandList
from gl_backend.driver import Driver
from gl_backend.objects import check_errors, delete_unused
from gl_backend.recorder import Recorder, notes_on
from gl_backend.target import SURFACE_FORMATS, Layout, Target
from raster.errors import RasterError
from raster.planning.plan import Draw, Planner
from raster.scene.frame import OUTPUTS, Frame
from raster.scene.scene import Scene
from raster.scene.state import stencils_of


class GLBackend:
    """Draws resolved scenes with OpenGL, and keeps their buffers and textures from one frame to the next."""

    def __init__(self) -> None:
        with context.current() as driver:
            context.check_choice(driver)
            self.driver = driver.name
            self._retained: _Retained | None = _Retained(driver)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._retained.notes() if self._retained else ()

    def render(self, scene: Scene, outputs: tuple[str, ...] = ("color",)) -> Frame:
        with context.current():
            if self._retained is None:
                raise RasterError("the renderer is closed")
            return self._retained.render(scene, outputs)

    def close(self) -> None:
        """Free the renderer's OpenGL objects. Dropping the renderer does the same, by the next frame of any other."""
        self._retained = None
        context.collect()


class _Retained:
    """All that a renderer keeps. It is used only while the context is current."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._planner = Planner()
        self._recorder = Recorder(driver)
        self._target: Target | None = None
        self._draws: tuple[Draw, ...] = ()
        self._uses_stencil = False
        self._passes: dict[bool, CommandList] = {}  # by whether it is the surface pass

    def render(self, scene: Scene, outputs: tuple[str, ...]) -> Frame:
        wanted = {array for output in outputs for array in OUTPUTS[output]}
        surface = tuple(array if array in wanted else None for array in SURFACE_FORMATS)
        plan = self._planner.plan(scene, normals="normals" in wanted)
        target = self._prepare(scene, plan.draws)
        delete_unused()  # Free what only the previous frame used, before this one allocates.
        self._recorder.upload_uniforms(plan)

        passes: list[tuple[str | None, ...]] = [("color",)] if "color" in wanted else []
        if any(surface):
            passes.append(surface)
        arrays: dict[str, Any] = {}
        for images in passes or [(None,)]:
            commands = self._commands(target.layout, surface=images is surface)
            target.begin(images, scene)
            if images is surface:
                self._recorder.upload_surface_uniforms(plan, target.to_first_sample())
            commands.run()
            for array in (*images, "depth"):
                if array in wanted and array not in arrays:
                    arrays[array] = target.read(array, images)
        check_errors("draw the frame")
        return Frame(**arrays)

    def notes(self) -> tuple[str, ...]:
        return notes_on(self._draws, self._target.layout, self._driver) if self._target else ()

    def _prepare(self, scene: Scene, draws: tuple[Draw, ...]) -> Target:
        """The target for this frame. The recorded passes are dropped if the draws or the layout have changed."""
        if draws is not self._draws and draws != self._draws:
            self._uses_stencil = any(stencils_of(draw.state) for draw in draws)
            self._passes.clear()
        self._draws = draws
        layout = Layout(scene.size, scene.samples, scene.srgb, self._uses_stencil)
        if self._target is None or self._target.layout != layout:
            self._passes.clear()
            self._target = Target(layout, self._driver)
        return self._target

    def _commands(self, layout: Layout, surface: bool) -> CommandList:
        if surface not in self._passes:
            self._passes[surface] = self._recorder.record(self._draws, layout, surface)
        return self._passes[surface]
