"""A scene as draw calls: the meshes, programs, textures and uniform bytes that both backends get."""

from dataclasses import dataclass
from typing import NamedTuple

from raster.scene.mesh import Mesh
from raster.scene.scene import Scene
from raster.scene.state import State
from raster.scene.texture import Texture
from raster.scene.values import Array
from raster.shading.program import Program

UNIFORM_ALIGNMENT = 64  # words; OpenGL binds a range of a buffer at multiples of at most 256 bytes


class Draw(NamedTuple):
    """One node, ready to be drawn.

    mesh: the node's own, or one derived from it once (with smooth or face normals) that has the same primitives.
    textures: one for each of the program's samplers.
    uniform_offset: where its block starts in the plan's uniforms, in words.
    """

    mesh: Mesh
    state: State
    program: Program
    textures: tuple[Texture, ...]
    uniform_offset: int


@dataclass(frozen=True, eq=False)
class Plan:
    """draws: one for each node, in order. While only the camera, the size or the lights' values change, this is the
        very same tuple, so a backend can keep what it derives from it.
    uniforms: float32 words, with integers stored bit for bit.
    depth_row: dot(depth_row, clip) / position.w is a point's distance along the view axis.
    """

    draws: tuple[Draw, ...]
    uniforms: Array
    depth_row: Array

    def normal_matrices(self) -> Array:
        """(draws, 3, 3) float32, from each mesh's space to world space, up to a positive factor."""
        raise NotImplementedError


class Planner:
    """Turns plain scenes into plans, and keeps what the next frame can use again."""

    def plan(self, scene: Scene, normals: bool = False) -> Plan:
        """With `normals`, every mesh of triangles has normals, whether or not its program reads them."""
        raise NotImplementedError
