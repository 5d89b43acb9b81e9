"""Patches: the grids of vertices from which the shapes are built."""

from typing import NamedTuple

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.values import Array


class Patch(NamedTuple):
    """(rows, columns, 3) positions and normals, and (rows, columns, 2) texture coordinates.

    Seen from outside, columns count to the right and rows count upward.
    """

    positions: Array
    normals: Array
    uvs: Array


def join_patches(*patches: Patch) -> Mesh:
    """One mesh, with two triangles for each cell. Those with two corners in one place, as at a pole, are left out."""
    triangles, offset = [], 0
    for patch in patches:
        triangles.append(_triangles(patch.positions) + np.int32(offset))
        offset += patch.positions.size // 3
    positions, normals, uvs = (
        np.concatenate([grid.reshape(-1, grid.shape[2]) for grid in grids], dtype=np.float32)
        for grids in zip(*patches, strict=True)
    )
    return Mesh(positions, np.concatenate(triangles), normals, uvs)


def _triangles(positions: Array) -> Array:
    rows, columns = positions.shape[:2]
    lower_left = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)[:-1, :-1, None, None]
    triangles = lower_left + np.array([[0, 1, columns + 1], [0, columns + 1, columns]], np.int32)
    x, y, z = positions.transpose(2, 0, 1)
    across, upward = (np.logical_or.reduce([np.diff(part, axis=axis) != 0 for part in (x, y, z)]) for axis in (1, 0))
    has_area = np.stack([across[:-1] & upward[:, 1:], across[1:] & upward[:, :-1]], axis=2)
    return triangles.reshape(-1, 3).compress(has_area.ravel(), axis=0)


def components(*parts: Array | float) -> Array:
    """Grids of single numbers, broadcast to one grid of vectors."""
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def circle(turns: Array) -> tuple[Array, Array]:
    """Cosines and sines that are exact at each quarter turn, so that seams close and poles are points."""
    angles = 2 * np.pi * (turns % 1)
    cosines, sines = (np.where(np.abs(part) < 1e-15, 0.0, part) for part in (np.cos(angles), np.sin(angles)))
    return cosines, sines


def rectangle(centre: Array, right: Array, up: Array, columns: int, rows: int) -> Patch:
    """A flat patch that reaches `right` and `up` from its centre, and as far the other ways."""
    u, v = steps(columns)[None, :], steps(rows)[:, None]
    positions = centre + (2 * u[..., None] - 1) * right + (2 * v[..., None] - 1) * up
    normal = np.cross(np.sign(right), np.sign(up))
    return Patch(positions, np.broadcast_to(normal, positions.shape), components(u, v))


def lathe(profile: Array, normals: Array, v: Array, segments: int) -> Patch:
    """(K, 2) points (radius, y) and their normals, turned about y. The seam is at the back, on the side of -z."""
    u = np.tile(steps(segments), (len(profile), 1))
    # A point on the axis is the tip of one triangle in each segment, and faces the way that the segment's middle does.
    on_axis = np.flatnonzero(profile[:, 0] == 0)
    leads_out = (np.diff(profile[:, 0], append=0) > 0)[on_axis, None]
    cosines, sines = (np.tile(part, (len(profile), 1)) for part in circle(u[0] + 0.5))
    u[on_axis] += np.where(leads_out, 0.5, -0.5) / segments
    cosines[on_axis], sines[on_axis] = circle(u[on_axis] + 0.5)

    def turned(outline: Array) -> Array:
        return components(outline[:, :1] * sines, outline[:, 1:], outline[:, :1] * cosines)

    return Patch(turned(profile), turned(normals), components(u.clip(0, 1), v[:, None]))


def cap(radius: float, y: float, facing: int, segments: int) -> Patch:
    """A disc across the y axis that faces up (1) or down (-1), with the texture laid flat on it."""
    profile = np.array([[radius, y], [0, y]])[::facing]
    patch = lathe(profile, np.array([[0, facing]] * 2), np.zeros(2), segments)
    return patch._replace(uvs=0.5 + patch.positions[..., ::2] * (1, -facing) / (2 * radius))


def steps(count: int) -> Array:
    """0 to 1 in `count` steps."""
    return np.arange(count + 1) / count


def count(name: str, value: object, least: int = 1) -> int:
    return values.integer(name, value, least, limits.TESSELLATION)


def counts(name: str, value: object, length: int) -> tuple[int, ...]:
    """One count for all directions, or one for each."""
    return tuple(count(name, item) for item in each(name, value, length))


def each(name: str, value: object, length: int) -> tuple[object, ...]:
    return (value,) * length if np.isscalar(value) else values.items(name, value, length)


def check_cells(cells: int) -> None:
    limits.check(2 * cells, limits.TESSELLATION, "triangles in one shape")


def positive(name: str, value: object) -> float:
    number = values.number(name, value, high=float(np.finfo(np.float32).max))
    if number <= 0:
        raise RasterError(f"{name} must be positive, not {number:g}")
    return number
