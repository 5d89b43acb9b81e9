"""What a caller may change about a scene while it is loaded."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raster.formats.colors import read_color
from raster.formats.environments import read_photograph, with_environment
from raster.formats.files import as_path
from raster.formats.mesh.color_spaces import as_blinn_phong, as_pbr, is_linear
from raster.formats.model import Pose, check_choice
from raster.scene import values
from raster.scene.color import decode_srgb
from raster.scene.light import EnvironmentLight, Light
from raster.scene.material import SHADINGS, Material
from raster.scene.mesh import MODES, Mesh
from raster.scene.scene import Node, Scene, image_size
from raster.scene.state import State
from raster.scene.texture import size_of

WIRE_BRIGHTNESS = 0.3
CAMERA_OPTIONS = ("eye", "target", "up", "azimuth", "elevation", "distance", "fov", "orthographic", "near", "far")
# By option, the keyword of `EnvironmentLight`.
_ENVIRONMENT_OPTIONS = {
    "environment_intensity": "intensity", "environment_rotation": "rotation", "show_environment": "background",
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """None leaves a setting alone. `camera` holds keyword arguments of `frame_camera`."""

    size: tuple[int, int] | None = None
    camera: Mapping[str, Any] = field(default_factory=dict)
    file_camera: str | int | None = None
    shading: str | None = None
    background: str | Sequence[float] | None = None
    samples: int | None = None
    wireframe: bool = False
    environment: Any = None
    environment_settings: dict[str, Any] = field(default_factory=dict)
    exposure: float | None = None
    tone_mapping: str | None = None
    pose: Pose = field(default=Pose())
    color: str | Sequence[float] | None = None
    cull: str | None = None
    point_size: float | None = None
    background_image: Any = None

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Overrides":
        """From the keyword arguments of `load`."""
        rest = {name: value for name, value in options.items() if value is not None}
        camera = {name: rest.pop(name) for name in CAMERA_OPTIONS if name in rest}
        settings = {keyword: rest.pop(name) for name, keyword in _ENVIRONMENT_OPTIONS.items() if name in rest}
        pose = Pose(**{name: rest.pop(name, None) for name in ("time", "animation", "variant")})
        return cls(
            file_camera=rest.pop("camera", None), camera=camera, environment_settings=settings, pose=pose, **rest
        )

    def __post_init__(self) -> None:
        """Report a bad option before a large file is read."""
        if self.size is not None:
            object.__setattr__(self, "size", image_size(self.size))
        if self.shading is not None:
            values.choice("shading", self.shading, SHADINGS)
        values.flag("wireframe", self.wireframe)
        check_choice("camera", self.file_camera)
        EnvironmentLight(**self.environment_settings)
        if isinstance(self.background_image, str | os.PathLike):
            object.__setattr__(self, "background_image", read_photograph(as_path(self.background_image)))
        object.__setattr__(self, "background_image", Scene(**_picture_settings(self, srgb=False)).background_image)
        State(**_state_settings(self))
        if self.color is not None:
            values.rgba("color", read_color(self.color))

    def mesh_size(self) -> tuple[int, int] | None:
        """The size of a mesh's picture, if the options decide it."""
        return self.size or (None if self.background_image is None else image_size(size_of(self.background_image)))

    def lights(self, lights: Sequence[Light]) -> Sequence[Light]:
        return with_environment(lights, self.environment, self.environment_settings)


def apply_overrides(scene: Scene, overrides: Overrides) -> Scene:
    """The scene with the overrides, except those of the camera, the lights and the pose: its builder applies them."""
    nodes = scene.nodes
    if overrides.size not in (None, scene.size):
        nodes = _with_scaled_rectangles(nodes, scene.size, overrides.size or scene.size)
    if overrides.color is not None:
        nodes = _painted(nodes, overrides.color, scene.srgb)
    if settings := _state_settings(overrides):
        states = {state: dataclasses.replace(state, **settings) for state in {node.state for node in nodes}}
        nodes = [dataclasses.replace(node, state=states[node.state]) for node in nodes]
    if overrides.shading == "pbr":
        nodes = as_pbr(nodes, scene.srgb)
    elif overrides.shading is not None:
        nodes = _with_shading(as_blinn_phong(nodes, scene.srgb), overrides.shading)
    if overrides.wireframe:
        nodes = _with_wireframe(nodes, scene.srgb)
    return dataclasses.replace(scene, nodes=nodes, **_picture_settings(overrides, scene.srgb))


def _picture_settings(overrides: Overrides, srgb: bool) -> dict[str, Any]:
    settings = {
        name: getattr(overrides, name) for name in ("size", "samples", "exposure", "tone_mapping", "background_image")
    }
    settings["background"] = read_color(overrides.background, srgb)
    return {name: value for name, value in settings.items() if value is not None}


def _state_settings(overrides: Overrides) -> dict[str, Any]:
    return {name: value for name in ("cull", "point_size") if (value := getattr(overrides, name)) is not None}


def _painted(nodes: Sequence[Node], color: str | Sequence[float], srgb: bool) -> list[Node]:
    """One colour for all surfaces. It is a colour on the screen, unless it is numbers in a scene with `srgb`."""
    rgba = values.rgba("color", read_color(color, srgb))
    light = rgba if srgb else (*decode_srgb(np.array(rgba[:3])).clip(0, 1).tolist(), rgba[3])
    is_translucent = rgba[3] < 1

    @functools.cache
    def material_of(material: Material) -> Material:
        changes: dict[str, Any] = {"texture": None, "alpha_cutoff": None, "opaque": False}
        return dataclasses.replace(material, color=light if is_linear(material) else rgba, **changes)

    @functools.cache
    def mesh_of(mesh: Mesh) -> Mesh:
        return mesh if mesh.colors is None else dataclasses.replace(mesh, colors=None)

    def painted(node: Node) -> Node:
        state = dataclasses.replace(node.state, blend="alpha") if is_translucent else node.state
        changes: dict[str, Any] = {"mesh": mesh_of(node.mesh), "material": material_of(node.material), "state": state}
        return dataclasses.replace(node, depth_sort=node.depth_sort or is_translucent, **changes)

    return list(map(painted, nodes))


def _with_scaled_rectangles(nodes: Sequence[Node], size: tuple[int, int], new_size: tuple[int, int]) -> list[Node]:
    """Viewports and scissors keep their share of the picture, and those that touched still touch."""

    def scaled(rectangle: tuple[int, ...] | None, smallest: int) -> tuple[int, ...] | None:
        if rectangle is None:
            return None
        x, y, width, height = rectangle
        left, right = (round(edge * new_size[0] / size[0]) for edge in (x, x + width))
        top, bottom = (round(edge * new_size[1] / size[1]) for edge in (y, y + height))
        return left, top, max(right - left, smallest), max(bottom - top, smallest)

    @functools.cache
    def resized(state: State) -> State:
        return dataclasses.replace(state, viewport=scaled(state.viewport, 1), scissor=scaled(state.scissor, 0))

    return [
        dataclasses.replace(node, state=resized(node.state)) if node.state.viewport or node.state.scissor else node
        for node in nodes
    ]


def _with_shading(nodes: Sequence[Node], shading: str) -> list[Node]:
    @functools.cache
    def shaded(material: Material) -> Material:
        return dataclasses.replace(material, shading=shading, shader=None, uniforms={})

    return [dataclasses.replace(node, material=shaded(node.material)) for node in nodes]


def _with_wireframe(nodes: Sequence[Node], srgb: bool) -> list[Node]:
    """The filled triangles are pushed back a little, and drawn again as lines after all the other nodes."""

    @functools.cache
    def pushed_back(state: State) -> State:
        factor, units = state.polygon_offset
        return dataclasses.replace(state, polygon_offset=(factor + 1, units + 1))

    @functools.cache
    def outlined(state: State) -> State:
        kept: dict[str, Any] = {name: getattr(state, name) for name in ("cull", "front_face", "viewport", "scissor")}
        return State(polygon_mode="line", depth_test="lequal", depth_write=False, **kept)

    @functools.cache
    def darkened(material: Material) -> Material:
        """Lines that are lit like their surface still show its form where they cover all of it."""
        *color, _ = material.color
        if material.shader is not None or max(color) < WIRE_BRIGHTNESS:
            return Material("unlit", (WIRE_BRIGHTNESS,) * 3)
        darker = tuple(WIRE_BRIGHTNESS * channel for channel in color)
        return dataclasses.replace(material, color=darker, specular=0, emissive=0)

    surfaces, wires = [], []
    for node, plain in zip(nodes, as_blinn_phong(nodes, srgb), strict=True):
        if MODES[node.mesh.mode] == 3 and node.state.polygon_mode == "fill" and any(node.state.color_mask):
            material, state = darkened(plain.material), outlined(node.state)
            wires.append(dataclasses.replace(plain, material=material, state=state, depth_sort=False))
            node = dataclasses.replace(node, state=pushed_back(node.state))
        surfaces.append(node)
    return surfaces + wires
