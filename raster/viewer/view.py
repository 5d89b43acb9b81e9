"""All that decides what the window shows, as one immutable value."""

import dataclasses
import functools
from dataclasses import dataclass

from raster.formats.overrides import Overrides, apply_overrides
from raster.geometry import transforms
from raster.geometry.bounds import WorldBounds
from raster.geometry.framing import Orbit
from raster.scene.scene import Scene
from raster.tracing.scenes import with_states
from raster.viewer import navigation

MODES = {"cpu": "CPU", "gl": "OpenGL", "split": "CPU | OpenGL", "difference": "difference"}


@dataclass(frozen=True, kw_only=True)
class View:
    """loaded: the scene as its file gives it. size: the window's, in pixels.

    orbit: the user's camera; None while it is the scene's own, which may be one that no orbit can give.
    near, far: planes that stay where they are when the camera moves.
    mode: one of `MODES`. stage: the stage that is shown in its place, if any.
    """

    loaded: Scene
    size: tuple[int, int]
    orbit: Orbit | None = None
    near: float | None = None
    far: float | None = None
    mode: str = "cpu"
    stage: str | None = None
    wireframe: bool = False

    @property
    def world(self) -> WorldBounds:
        return _world(self.loaded)

    def movable_orbit(self) -> Orbit:
        return self.orbit or Orbit.from_camera(self.loaded.camera, self.loaded.nodes)

    def scene(self) -> Scene:
        """What a backend is to draw."""
        scene = _fitted(self.loaded, self.size, self.wireframe)
        if self.orbit is None:
            return scene
        return dataclasses.replace(scene, camera=navigation.camera_of(self.camera_settings(), self.size))

    def camera_settings(self) -> navigation.Settings:
        if self.orbit is None:
            return navigation.unmoved_settings(self.scene())
        return navigation.orbit_settings(self.orbit, self.world, self.near, self.far)


@functools.lru_cache(maxsize=1)
def _world(loaded: Scene) -> WorldBounds:
    return WorldBounds(loaded.nodes, boxes_only=True)


@functools.lru_cache(maxsize=1)  # While only the camera moves, the backends get the same nodes, and keep their work.
def _fitted(loaded: Scene, size: tuple[int, int], wireframe: bool) -> Scene:
    """As with `--size`, a new shape shows more or less at the sides, and stretches nothing."""
    scene = apply_overrides(loaded, Overrides(size=size))
    narrowing = loaded.size[0] * size[1] / (loaded.size[1] * size[0])
    camera = dataclasses.replace(loaded.camera, projection=transforms.scale(narrowing, 1, 1) @ loaded.camera.projection)
    return dataclasses.replace(with_states(scene, polygon_mode="line") if wireframe else scene, camera=camera)
