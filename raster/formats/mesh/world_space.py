"""Nodes as plain arrays in world space, ready to be written to a file."""

from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from raster import limits
from raster.formats.mesh.arrays import FARTHEST
from raster.geometry.primitives import assemble
from raster.geometry.vertices import unit
from raster.scene.material import Material
from raster.scene.scene import Node
from raster.scene.texture import Texture
from raster.scene.values import IDENTITY, Array

_ROWS_AT_A_TIME = 16_384
_FLOAT32_SIZES = (1e-30, 1e30)


class WorldMesh(NamedTuple):
    """A node's used vertices. Its other attributes are those of `node.mesh`, at the rows `vertices`."""

    node: Node
    vertices: Array
    positions: Array  # (N, 3) float64
    normals: Array | None
    primitives: Array  # (P, 1..3)
    needs_double: bool  # whether float32 would spoil its shape

    @property
    def name(self) -> str:
        """On one line, and free of what would begin a comment or continue the line."""
        return " ".join(
            "".join(one if one.isprintable() and one not in "#\\" else " " for one in self.node.name).split()
        )

    @property
    def number_format(self) -> str:
        return "%.17g" if self.needs_double else "%.9g"

    def rows(self, buffer: Array | None) -> Array | None:
        return None if buffer is None else buffer[self.vertices]


def to_world_space(nodes: Sequence[Node]) -> list[WorldMesh]:
    """The nodes that draw something. Primitives that are not finite are left out, as they are from a picture."""
    limits.check(sum(len(node.mesh.positions) for node in nodes), limits.VERTICES, "vertices")
    limits.check(sum(len(assemble(node.mesh)) for node in nodes), limits.PRIMITIVES, "primitives")
    return [part for part in map(_to_world_space, nodes) if len(part.primitives)]


def _to_world_space(node: Node) -> WorldMesh:
    mesh, transform = node.mesh, node.transform
    positions, normals, primitives = mesh.positions.astype(np.float64), mesh.normals, assemble(mesh)
    if positions.shape[1] == 4 or (transform != IDENTITY).any():
        moved = positions[:, :3] @ transform[:, :3].T
        moved += transform[:, 3] * (positions[:, 3:] if positions.shape[1] == 4 else 1)
        positions = moved[:, :3] / moved[:, 3:]
        normals = None if normals is None else unit(normals @ _normal_matrix(transform).T)
    if is_mirror(transform) and primitives.shape[1] == 3:  # In a file, only the winding marks the outside.
        primitives = primitives[:, [1, 0, 2]]
    if not np.isfinite(positions).all():
        primitives = primitives[np.isfinite(positions.sum(axis=1))[primitives].all(axis=1)]

    is_used = np.zeros(len(positions), bool)
    is_used[primitives] = True
    vertices, primitives = np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[primitives]
    positions, normals = positions[vertices], None if normals is None else normals[vertices]
    return WorldMesh(node, vertices, positions, normals, primitives, _needs_double(positions))


def _axes(transform: Array) -> Array:
    """The linear part, scaled so that its products neither underflow nor overflow."""
    return transform[:3, :3] / (np.abs(transform[:3, :3]).max() or 1)


def is_mirror(transform: Array) -> bool:
    return bool(np.linalg.det(_axes(transform)) < 0)


def _normal_matrix(transform: Array) -> Array:
    """The inverse transpose up to a positive factor, from cofactors, which also exist for a singular matrix."""
    axes = _axes(transform)
    return np.cross(axes[[1, 2, 0]], axes[[2, 0, 1]]) * (-1 if is_mirror(transform) else 1)


def _needs_double(positions: Array) -> bool:
    farthest = np.abs(positions).max(initial=0)
    if farthest == 0 or np.array_equal(positions, positions.astype(np.float32)):
        return False
    size = max(np.ptp(column) for column in positions.T)
    return bool(farthest > FARTHEST * size or not _FLOAT32_SIZES[0] < farthest < _FLOAT32_SIZES[1])


def write_rows(file: BinaryIO, template: str, rows: Array) -> None:
    """A line of text for each row, made with a `%` template."""
    line = template.encode() + b"\n"
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        block = rows[start : start + _ROWS_AT_A_TIME]
        file.write(line * len(block) % tuple(block.ravel().tolist()))


def storable_texture(material: Material, name: str = "texture") -> Texture | None:
    """One of the material's maps, unless it is a rendered pass or holds floats."""
    texture = getattr(material, name)
    return (
        texture
        if isinstance(texture, Texture) and texture.image.ndim == 3 and texture.image.dtype == np.uint8
        else None
    )


def is_opaque(material: Material) -> bool:
    """Whether the alpha of its texture means nothing."""
    return material.opaque and material.alpha_cutoff is None


def write_png(texture: Texture, file: BinaryIO, opaque: bool) -> None:
    from PIL import Image

    image = texture.image
    Image.fromarray(image[..., :3] if opaque or image[..., 3].min() == 255 else image).save(
        file, "PNG", compress_level=3
    )
