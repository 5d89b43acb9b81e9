"""The material and the state that a mesh from a file is drawn with."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from raster.scene import values
from raster.scene.material import MAPS, Material, maps_of
from raster.scene.mesh import MODES, Mesh
from raster.scene.scene import Node
from raster.scene.state import State
from raster.scene.texture import Texture
from raster.scene.values import IDENTITY, Array

PLAIN = Material(color=(0.8, 0.79, 0.76))  # for what has no colour of its own
WHITE = Material()  # for what has vertex colours, which then come out as they are
POINTS = dataclasses.replace(PLAIN, emissive=0.15)  # A point that is lit from the side must not vanish.
COLORED_POINTS = Material("unlit")  # Scanned colours include their lighting.
MIN_ALPHA = 1 / 255  # Texels with less alpha are discarded, so that they hide nothing behind them.
# The maps that hold sRGB colours. The others hold data.
COLOR_MAPS = (
    "texture",
    "emissive_texture",
    "specular_color_texture",
    "specular_glossiness_texture",
    "sheen_color_texture",
)


def plain_material(mesh: Mesh) -> Material:
    if mesh.mode == "points" and mesh.normals is not None:
        return POINTS if mesh.colors is None else COLORED_POINTS
    return PLAIN if mesh.colors is None else WHITE


def textured_material(texture: Texture, material: Material = WHITE) -> Material:
    """The material with a texture, for formats that do not say what its alpha means.

    Alpha that is nearly all 0 or 255, as in foliage, is alpha-tested, so that the drawing order does not matter.
    """
    alpha = texture.image[..., 3]
    if alpha.min() == 255:
        return dataclasses.replace(material, texture=texture)
    if alpha.max() == 0:  # The channel was never filled in.
        return dataclasses.replace(material, texture=dataclasses.replace(texture, image=texture.image[..., :3]))
    return dataclasses.replace(material, texture=texture, alpha_cutoff=material.color[3] * _cutoff(alpha))


def _cutoff(alpha: Array) -> float:
    partial = np.count_nonzero((alpha > 16) & (alpha < 240))
    return 0.5 if partial < np.count_nonzero(alpha <= 16) / 4 else MIN_ALPHA


def display_colors(colors: Array, full: float | None = None) -> Array:
    """(N, 3 or 4) colours as float32 in 0..1, without alpha if that is all 0 or all 1.

    Without `full`, the value of a full channel, they run to 1 or to 255, whichever their largest value suggests.
    """
    colors = np.nan_to_num(colors.astype(np.float32), copy=False)
    if full is None:
        full = 255 if colors[:, :3].max(initial=0) > 2 else 1
        if colors.shape[1] == 4:
            colors[:, 3] *= full / (255 if colors[:, 3].max(initial=0) > 1 else 1)
    colors /= np.float32(full)
    colors.clip(0, 1, out=colors)
    if colors.shape[1] == 4 and (not colors[:, 3].any() or colors[:, 3].min() == 1):
        return colors[:, :3].copy()
    return colors


def unpacked_colors(packed: Array) -> Array:
    """(N,) colours that are packed as 0xAARRGGBB, as the Point Cloud Library has them, as `display_colors`.

    That library keeps the 32 bits in a float. Floats that are all whole numbers are taken as such.
    """
    is_whole = packed.dtype.kind != "f" or ((packed == np.floor(packed)) & (packed >= 0)).all()
    words = packed.astype(np.int64) if is_whole else packed.astype(np.float32).view(np.uint32)
    return display_colors(np.column_stack([words >> shift & 255 for shift in (16, 8, 0)]), 255)


def make_node(mesh: Mesh, material: Material | None = None, transform: Array = IDENTITY, name: str = "") -> Node:
    """A node that blends if anything about it is transparent. A cut-out does not: what is left of it is opaque."""
    material = material or plain_material(mesh)
    if mesh.uvs is None and maps_of(material):
        changes: dict[str, Any] = dict.fromkeys((*MAPS, "alpha_cutoff"))
        material = dataclasses.replace(
            material, **changes, emissive=0 if material.emissive_texture else material.emissive
        )
    has_alpha = mesh.colors is not None and mesh.colors.shape[1] == 4
    blends = has_alpha or material.color[3] < 1 or material.alpha_cutoff == MIN_ALPHA
    if material.alpha_cutoff is not None and not blends:
        material = _cut_out(material)
    return Node(mesh, material, state_for(mesh, blends), transform, name=name, depth_sort=blends)


@values.derived
def _cut_out(material: Material) -> Material:
    return dataclasses.replace(material, opaque=True)


def offset_faces(nodes: list[Node]) -> list[Node]:
    """Give the faces a polygon offset if there are lines, which often lie on them and would z-fight."""
    if not any(MODES[node.mesh.mode] == 2 for node in nodes):
        return nodes
    stepped = {state: dataclasses.replace(state, polygon_offset=(1, 1)) for state in {node.state for node in nodes}}
    return [
        dataclasses.replace(node, state=stepped[node.state]) if MODES[node.mesh.mode] == 3 else node for node in nodes
    ]


def state_for(mesh: Mesh, blends: bool, cull: str = "none", front_face: str = "ccw") -> State:
    point_size = 1
    if mesh.mode == "points":  # About as large as the gaps between them, if they were spread over a surface.
        point_size = min(max(round(400 / math.sqrt(len(mesh.positions) or 1)), 2), 6)
    return _state(MODES[mesh.mode] == 3, point_size, blends, cull, front_face)


@functools.cache
def _state(is_surface: bool, point_size: int, blends: bool, cull: str, front_face: str) -> State:
    depth_test = "less" if is_surface else "lequal"  # Lines and points often lie on a file's own faces.
    return State(cull, depth_test, blend="alpha" if blends else "off", front_face=front_face, point_size=point_size)
