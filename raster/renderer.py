"""Rendering a scene on any backend: what is done before a backend sees the scene, and after it has drawn."""

import dataclasses
import os
import threading
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from raster.backends import Backend, checked_render, close_backend, driver_of, name_of, notes_of, open_backend
from raster.errors import MissingOutputError, RasterError
from raster.planning.background import background_node, without_background
from raster.planning.labels import render_centered
from raster.planning.passes import Passes
from raster.planning.resolve import resolve_nodes
from raster.scene import values
from raster.scene.camera import opengl_camera
from raster.scene.frame import OUTPUTS, Frame
from raster.scene.profile import Profile
from raster.scene.scene import Scene, matte_of


class Renderer:
    """Draws scenes on one backend, and keeps buffers from one frame to the next.

    backend: "cpu", "gl", "textbook", "module:Class", or a `Backend` object, which stays the caller's to close.
    threads: for the CPU backend; the default is the number of processors that this process may use.
    profile: the rasterizer whose coverage and interpolation the CPU backend mimics.

    Threads may share a renderer and then take turns. With one each, they render at the same time.
    """

    def __init__(
        self, backend: str | Backend = "cpu", threads: int | None = None, *, profile: Profile | None = None
    ) -> None:
        values.instance("profile", profile, Profile, type(None))
        if backend != "cpu" and (threads is not None or profile is not None):
            raise RasterError(f"only the cpu backend takes {'a profile' if threads is None else 'threads'}")
        self._owned = isinstance(backend, str)
        self._name = name_of(backend)
        self._backend: Backend | None = open_backend(backend, threads, profile)
        self._passes = Passes()
        self._locks: dict[int, threading.RLock] = {}

    def render(self, scene: Scene, outputs: str | Iterable[str] = ("color",), *, center_labels: bool = False) -> Frame:
        """Draw a scene. The frame is the caller's: a later render never changes it.

        outputs: any of color, depth, ids, mask, view_depth, normals, barycentric and stats.
        center_labels: with multisampling, take the outputs other than color at the pixel's centre, from a second frame.
        """
        values.instance("scene", scene, Scene)
        wanted = (outputs,) if isinstance(outputs, str) else values.items("outputs", outputs, of="names")
        for output in wanted:
            values.choice("output", output, OUTPUTS)
        if values.flag("center_labels", center_labels):
            return render_centered(self.render, scene, wanted)
        if set(wanted) - {"color"} and background_node(scene):  # The background is in no output but the colour.
            others = self.render(without_background(scene), [output for output in wanted if output != "color"])
            return dataclasses.replace(
                others, color=self.render(scene).color if "color" in wanted else None, matte=None
            )
        with self._lock():
            resolved, origins = resolve_nodes(with_opengl_camera(scene))
            resolved = self._passes.resolve(resolved, self.render)
            fields = self._draw(resolved, wanted)
        if missing := [name for name, field in fields.items() if field is None]:
            raise MissingOutputError(f"the backend {self._name!r} gave no {' or '.join(missing)}")
        if origins is not None and "object_ids" in fields:
            fields["object_ids"] = np.append(origins, -1).astype(np.int32)[fields["object_ids"]]
        return Frame(**fields, matte=matte_of(resolved), srgb=scene.srgb)

    @property
    def driver(self) -> str:
        """What the backend draws with, such as the OpenGL driver's name and version."""
        return driver_of(self._backend) if self._backend else self._name

    @property
    def notes(self) -> tuple[str, ...]:
        """The backend's remarks on the last frame, such as what it drew without the driver's own rasterizer."""
        return notes_of(self._backend)

    def close(self) -> None:
        """Free the backend's buffers and threads."""
        with self._lock():
            backend, self._backend, self._passes = self._backend, None, Passes()
            if self._owned:
                close_backend(backend)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _lock(self) -> threading.RLock:
        # One for each process: a forked child may inherit a lock that some other thread of its parent held.
        return self._locks.get(process := os.getpid()) or self._locks.setdefault(process, threading.RLock())

    def _draw(self, resolved: Scene, wanted: tuple[str, ...]) -> dict[str, Any]:
        """The fields of the wanted outputs. Those that the backend cannot give are None."""
        if self._backend is None:
            raise RasterError("this renderer has been closed")
        asked = dict.fromkeys("ids" if output == "mask" else output for output in wanted)
        if not getattr(self._backend, "counts_primitives", False):
            asked.pop("stats", None)
        frame = checked_render(self._backend, resolved, tuple(asked)) if asked else Frame()
        fields = {name: getattr(frame, name) for output in wanted for name in OUTPUTS[output]}
        if "mask" in fields and frame.object_ids is not None:
            fields["mask"] = frame.object_ids >= 0
        if "stats" in fields and frame.stats is None:  # OpenGL cannot say why it drew nothing; the CPU stages can.
            fields["stats"] = render(resolved, outputs="stats").stats
        return fields


def with_opengl_camera(scene: Scene) -> Scene:
    """Backends know only OpenGL's clip volume."""
    camera = opengl_camera(scene.camera)
    return scene if camera is scene.camera else dataclasses.replace(scene, camera=camera)


def render(
    scene: Scene,
    backend: str | Backend = "cpu",
    *,
    outputs: str | Iterable[str] = ("color",),
    threads: int | None = None,
    center_labels: bool = False,
) -> Frame:
    """Draw one frame. For several, a `Renderer` is faster."""
    with Renderer(backend, threads) as renderer:
        return renderer.render(scene, outputs, center_labels=center_labels)
