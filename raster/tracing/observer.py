"""The geometry stages seen by a second camera: the scene with its frustum, the view volume, and what is clipped.

The positions and the outcomes are those that the pipeline computed for the scene's own camera.
"""

import dataclasses
import functools
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from raster.geometry.framing import Orbit, frame_camera
from raster.geometry.transforms import scale
from raster.pipeline.inspection import records
from raster.scene.camera import opengl_camera
from raster.scene.color import decode_srgb
from raster.scene.frame import array_of, straight_color
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node, Scene
from raster.scene.shader import Shader
from raster.scene.state import Blend, State
from raster.scene.texture import Texture
from raster.scene.values import Array
from raster.tracing import palette
from raster.tracing.measurements import Measurements, Primitives
from raster.tracing.palette import Rgb
from raster.tracing.scenes import with_states

OUTCOME_COLORS = {
    records.UNCLIPPED: palette.GREEN,
    records.CLIPPED: palette.AMBER,
    records.MISSED: palette.VIOLET,
    records.CULLED: palette.RED,
    **dict.fromkeys((records.OUTSIDE, records.BEHIND_EYE, records.TOO_NEAR, records.TOO_FAR), palette.SLATE),
}
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], float)
_MODES = {1: "points", 2: "lines", 3: "triangles"}
_HIDDEN = State(  # for the frustum's lines where something is in front of them
    depth_test="greater",
    depth_write=False,
    blend=Blend("constant_alpha", "one_minus_constant_alpha", constant=(0, 0, 0, 0.35)),
)
_LONGEST = 2.0  # A frustum that is this many times as deep as the scene is drawn short.


class Observer:
    def __init__(self, measured: Measurements) -> None:
        self._measured, camera = measured, opengl_camera(measured.scene.camera)
        self._to_world = np.linalg.pinv(camera.projection @ camera.view, rcond=1e-30)
        self._world = self._unprojected(measured.transformed.clip)
        self._near = np.nan_to_num(self._section(-1), posinf=0, neginf=0)
        self._far, self.shows_far_plane = self._far_end()

    def world(self, size: tuple[int, int], turn: float) -> Array:
        """The nodes with their own materials, and the finished picture on the near plane."""
        return self._render(self._scenery, self._world_orbit(size, turn), size, self._measured.resolved.srgb)

    def fates(self, size: tuple[int, int], turn: float) -> Array:
        return self._render(self._by_outcome, self._world_orbit(size, turn), size)

    def volume(self, size: tuple[int, int], turn: float) -> Array:
        orbit = Orbit(azimuth=-55 + turn, elevation=20, fov=25)
        return self._render(self._in_volume, orbit.fitted(self._in_volume[-3:], size), size)

    @cached_property
    def _scenery(self) -> list[Node]:
        """A node whose shader ignores the camera is drawn where its clip positions put it."""
        measured, srgb = self._measured, self._measured.resolved.srgb
        programs = [draw.program for draw in measured.binned().plan.draws]
        uses_camera = np.array([any("projection" in name for name in program.offsets) for program in programs], bool)
        free = with_states(measured.resolved, viewport=None, scissor=None).nodes
        nodes = [node for node, is_kept in zip(free, uses_camera, strict=True) if is_kept]
        for kind in measured.transformed.kinds:
            nodes += self._facets(kind, ~uses_camera[kind.draws], self._world, self._object_colors, beyond=0.5)
        picture = Material("unlit", (1, 1, 1, 0.8), Texture(straight_color(measured.frame("color")), wrap="clamp"))
        screen = Mesh(self._near, uvs=_SQUARE / 2 + 0.5, mode="triangle_fan")
        return [*nodes, *self._frustum(srgb), Node(screen, picture, State(blend="alpha"))]

    @cached_property
    def _by_outcome(self) -> list[Node]:
        nodes = []
        for kind in self._measured.transformed.kinds:
            for outcome, color in OUTCOME_COLORS.items():
                beyond = 1 if color == palette.SLATE else 0.3
                nodes += self._facets(kind, kind.outcomes == outcome, self._world, np.divide(color, 255), beyond=beyond)
        return [*nodes, *self._frustum(False)]

    @cached_property
    def _in_volume(self) -> list[Node]:
        """Clip positions are homogeneous, so drawing them is the divide by w. z is mirrored, so left stays left."""
        transformed, nodes = self._measured.transformed, []
        for kind in transformed.kinds:
            nodes += self._facets(
                kind, kind.outcomes <= records.CULLED, transformed.clip, self._object_colors, beyond=0
            )
        near, far = (np.column_stack([_SQUARE, np.full(4, z)]) for z in (-1, 1))
        return [dataclasses.replace(node, transform=scale(1, 1, -1)) for node in (*nodes, *_cage(near, far, False))]

    @cached_property
    def _object_colors(self) -> Array:
        """For each vertex, its node's average colour in the picture, lightened so that no node is lost in the dark."""
        measured = self._measured
        draws, count = array_of(measured.frame("ids"), "object_ids").ravel() + 1, len(measured.resolved.nodes) + 1
        channels = measured.array("color").reshape(-1, 4).T[:3] / 255
        sums = np.column_stack([np.bincount(draws, channel, count) for channel in channels])
        average = (sums + 0.6) / (np.bincount(draws, minlength=count) + 1)[:, None]
        return (0.25 + 0.85 * average[1:]).clip(0, 1)[measured.transformed.vertex_draws]

    def _facets(self, kind: Primitives, chosen: Array, positions: Array, colors: Array, beyond: float) -> list[Node]:
        """A node for the chosen primitives, if there are any."""
        elements, is_used = kind.elements[chosen], np.zeros(len(positions), bool)
        if not len(elements):
            return []
        is_used[elements] = True
        mesh = Mesh(
            positions[is_used],
            (np.cumsum(is_used) - 1)[elements],
            colors=np.broadcast_to(colors, (len(positions), 3))[is_used],
            mode=_MODES[elements.shape[1]],
            attributes={"clip": self._measured.transformed.clip[is_used]},
        )
        is_filled = elements.shape[1] == 3 and kind.polygon_mode == "fill"
        material = Material(shader=_shader(), uniforms={"relief": 0.6 * is_filled, "beyond": float(beyond)})
        state = State(polygon_mode=kind.polygon_mode, point_size=3, polygon_offset=(is_filled * 1.0,) * 2)
        return [Node(mesh, material, state)]

    def _frustum(self, srgb: bool) -> list[Node]:
        nodes = _cage(self._near, self._far, srgb)[: 3 if self.shows_far_plane else 2]
        eye = self._unprojected(np.array([[0.0, 0, -1, 0]]))
        if self._measured.scene.camera.projection[3, :3].any() and np.isfinite(eye).all():
            rays = np.stack([np.broadcast_to(eye, (4, 3)), self._near], axis=1)
            nodes += [_drawn(rays, "lines", palette.SLATE, srgb), _drawn(eye, "points", palette.WHITE, srgb)]
        return [*nodes, *(dataclasses.replace(node, state=_HIDDEN) for node in nodes)]

    def _world_orbit(self, size: tuple[int, int], turn: float) -> Orbit:
        """From the side of the frustum. If it holds nothing, the picture takes in the nodes too, to show why."""
        measured = self._measured
        framed = [*self._frustum(False), *([] if measured.stats.drawn else measured.resolved.nodes)]
        own = Orbit.from_camera(measured.scene.camera, framed)
        camera = frame_camera(framed, size, azimuth=own.azimuth - 68 + turn, elevation=24, up=own.up, fov=25)
        return Orbit.from_camera(camera, framed, up=own.up)

    def _render(self, nodes: Sequence[Node], orbit: Orbit, size: tuple[int, int], srgb: bool = False) -> Array:
        camera, background = orbit.camera(nodes, size), _color(palette.BACKDROP, srgb)
        scene = Scene(nodes, camera, size, background, self._measured.scene.lights, samples=4, srgb=srgb)
        picture = array_of(self._measured.renderer.render(scene), "color")
        picture[..., 3] = 255
        return picture

    def _unprojected(self, clip: Array) -> Array:
        with np.errstate(all="ignore"):
            points = clip.astype(np.float64) @ self._to_world.T
            return points[:, :3] / points[:, 3:]

    def _section(self, z: float) -> Array:
        """The frustum's four corners at a normalised depth."""
        return self._unprojected(np.column_stack([_SQUARE, np.full(4, z), np.ones(4)]))

    def _far_end(self) -> tuple[Array, bool]:
        """The corners at which the frustum's drawing ends, and whether those are the far plane's."""
        with np.errstate(all="ignore"):
            rays, far = self._section(0) - self._near, self._section(1)
            axis = rays.mean(axis=0) / np.square(rays.mean(axis=0)).sum()  # measures in lengths of the rays
            used = [self._world[kind.elements.ravel()] for kind in self._measured.transformed.kinds]
            depths = np.abs((np.concatenate([*used, self._near + rays]) - self._near.mean(axis=0)) @ axis)
            reach, length = depths[np.isfinite(depths)].max(initial=1), (far - self._near).mean(axis=0) @ axis
            if 0 < length <= _LONGEST * reach:
                return far, True
            return np.nan_to_num(self._near + rays * reach * 1.15, posinf=0, neginf=0), False


def _cage(near: Array, far: Array, srgb: bool) -> list[Node]:
    """The four long edges, the near face's outline and the far face's."""
    return [
        _drawn(np.stack([near, far], axis=1), "lines", palette.SILVER, srgb),
        _drawn(near, "line_loop", palette.CYAN, srgb),
        _drawn(far, "line_loop", palette.PINK, srgb),
    ]


def _drawn(points: Array, mode: str, color: Rgb, srgb: bool) -> Node:
    state = State(line_width=1.6, point_size=7)
    return Node(Mesh(points.reshape(-1, 3), mode=mode), Material("unlit", _color(color, srgb)), state)


def _color(color: Rgb, srgb: bool) -> tuple[float, ...]:
    shown = np.divide(color, 255)
    return (*(decode_srgb(shown) if srgb else shown), 1.0)


@functools.cache
def _shader() -> Shader:
    return Shader.from_file(Path(__file__).with_name("observer_shader.py"))
