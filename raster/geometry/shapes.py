"""The shapes of a graphics course: counter-clockwise from outside, with exact normals and texture coordinates.

Each is centred on the origin, and the round ones stand along y. `segments` go around, and `rings` from bottom to top.
"""

import math
from collections.abc import Sequence

import numpy as np

from raster import limits
from raster.errors import RasterError, shown
from raster.geometry import patches
from raster.geometry.patches import count, join_patches, positive, steps
from raster.geometry.surfaces import implicit, parametric
from raster.geometry.vertices import unit
from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.values import Array

__all__ = [
    "axes", "cone", "cube", "cylinder", "disc", "grid", "implicit", "parametric", "plane", "revolve", "sphere",
    "tapered_cylinder", "torus",
]  # fmt: skip

_X, _Y, _Z = np.eye(3)
# Right, up and out, for someone who looks at a face from each axis.
_FACING = {"x": np.array([-_Z, _Y, _X]), "y": np.array([_X, -_Z, _Y]), "z": np.array([_X, _Y, _Z])}


def plane(*, size: float | Sequence[float] = 2.0, segments: int | Sequence[int] = 1, facing: str = "z") -> Mesh:
    """A rectangle of `size`, one number or (width, height), that faces along +x, +y (a floor) or +z."""
    width, height = (positive("size", side) for side in patches.each("size", size, 2))
    columns, rows = patches.counts("segments", segments, 2)
    patches.check_cells(columns * rows)
    right, up, _ = _FACING[values.choice("facing", facing, _FACING)]
    return join_patches(patches.rectangle(np.zeros(3), right * width / 2, up * height / 2, columns, rows))


def disc(*, radius: float = 1.0, segments: int = 48, facing: str = "z") -> Mesh:
    """A filled circle that faces along +x, +y or +z."""
    patches.check_cells(count("segments", segments, 3))
    turn = _FACING["y"].T @ _FACING[values.choice("facing", facing, _FACING)]
    return join_patches(_turned(patches.cap(positive("radius", radius), 0, 1, segments), turn))


def cube(*, size: float | Sequence[float] = 2.0, segments: int = 1) -> Mesh:
    """A box of `size`, one number or three, with the whole texture on each face."""
    half = np.array([positive("size", side) for side in patches.each("size", size, 3)]) / 2
    patches.check_cells(6 * count("segments", segments) ** 2)
    opposite = {"x": (-1, 1, -1), "y": (1, -1, -1), "z": (-1, 1, -1)}
    faces = [*_FACING.values(), *(_FACING[axis] * np.array(signs)[:, None] for axis, signs in opposite.items())]
    return join_patches(
        *(patches.rectangle(out * half, right * half, up * half, segments, segments) for right, up, out in faces)
    )


def sphere(*, radius: float = 1.0, segments: int = 48, rings: int | None = None) -> Mesh:
    """A globe of 2 * segments * (rings - 1) triangles, textured as a map. `rings` is half of `segments` by default."""
    rings = _rings(segments, rings, least=2)
    normals = np.column_stack(patches.circle(steps(rings) / 2 - 0.25))
    return join_patches(patches.lathe(positive("radius", radius) * normals, normals, steps(rings), segments))


def torus(*, radius: float = 1.0, tube_radius: float = 0.35, segments: int = 48, rings: int | None = None) -> Mesh:
    """A ring of `radius` in the xz plane, with 2 * segments * rings triangles. `rings` go around the tube."""
    rings = _rings(segments, rings, least=3)
    if positive("tube_radius", tube_radius) > positive("radius", radius):
        raise RasterError(f"tube_radius ({tube_radius:g}) must not be more than radius ({radius:g})")
    normals = np.column_stack(patches.circle(steps(rings) + 0.5))
    return join_patches(patches.lathe(tube_radius * normals + (radius, 0), normals, steps(rings), segments))


def cylinder(
    *, radius: float = 1.0, height: float = 2.0, segments: int = 48, rings: int = 1, caps: bool = True
) -> Mesh:
    """A cylinder, with or without the discs at its ends."""
    return _tube(positive("radius", radius), radius, height, segments, rings, caps)


def tapered_cylinder(
    *,
    bottom_radius: float = 1.0,
    top_radius: float = 0.5,
    height: float = 2.0,
    segments: int = 48,
    rings: int = 1,
    caps: bool = True,
) -> Mesh:
    """A cylinder whose radius changes evenly from bottom to top."""
    radii = values.number("bottom_radius", bottom_radius, 0), values.number("top_radius", top_radius, 0)
    positive("bottom_radius or top_radius", max(radii))
    return _tube(*radii, height, segments, rings, caps)


def cone(*, radius: float = 1.0, height: float = 2.0, segments: int = 48, rings: int = 8, caps: bool = True) -> Mesh:
    """A cone with its tip on top. No one normal is right at the tip, and more `rings` keep that from showing."""
    return _tube(positive("radius", radius), 0.0, height, segments, rings, caps)


def revolve(
    profile: Sequence[Sequence[float]],
    *,
    axis: Sequence[float] = (0.0, 1.0, 0.0),
    segments: int = 48,
    crease_angle: float = 30.0,
) -> Mesh:
    """A polyline of points (distance from the axis, distance along it), turned about `axis`.

    It stays sharp where it bends by more than `crease_angle` degrees. The texture's v runs along its length.
    """
    points = _profile(profile)
    patches.check_cells(count("segments", segments, 3) * (len(points) - 1))
    least_cosine = math.cos(math.radians(values.number("crease_angle", crease_angle, 0, 180))) - 1e-12
    up = unit(np.array(values.vector("axis", axis)))
    if not up.any():
        raise RasterError("axis must not be (0, 0, 0)")

    edges = np.diff(points, axis=0)
    lengths = np.hypot(*edges.T)
    outward = edges[:, ::-1] * (1, -1) / lengths[:, None]
    # Each point's normals on the edges before and after it. An end on the axis is met by its own mirror image.
    ends = np.where(points[[0, -1], :1] == 0, (-1, 1), 1) * outward[[0, -1]]
    first, last = outward[[-1, 0]] if (points[0] == points[-1]).all() else ends
    before, after = np.vstack([first, outward]), np.vstack([outward, last])
    is_sharp = (before * after).sum(axis=1) < least_cosine
    normals = np.where(is_sharp[:, None, None], np.stack([before, after], axis=1), unit(before + after, after)[:, None])
    is_needed = np.column_stack([is_sharp, np.ones_like(is_sharp)])
    is_needed[0], is_needed[-1] = (False, True), (True, False)
    row = np.nonzero(is_needed)[0]
    v = np.append(0, lengths.cumsum()) / lengths.sum()

    right = unit(np.cross(up, _Z), _X)
    patch = patches.lathe(points[row], normals[is_needed], v[row], segments)
    return join_patches(_turned(patch, np.array([right, up, np.cross(right, up)])))


def axes(*, length: float = 1.0) -> Mesh:
    """Three lines from the origin: x in red, y in green and z in blue."""
    directions = np.repeat(np.eye(3), 2, axis=0)
    positions = directions * np.tile([0, positive("length", length)], 3)[:, None]
    return Mesh(positions, colors=directions, mode="lines")


def grid(*, size: float = 2.0, segments: int = 10) -> Mesh:
    """Lines that divide a square in the xz plane into `segments` cells each way."""
    limits.check(4 * (count("segments", segments) + 1), limits.TESSELLATION, "grid points in one shape")
    along_z = patches.components(2 * steps(segments)[:, None] - 1, 0, np.array([-1, 1])).reshape(-1, 3)
    return Mesh(np.vstack([along_z, along_z[:, ::-1]]) * positive("size", size) / 2, mode="lines")


def _rings(segments: int, rings: int | None, least: int) -> int:
    segments = count("segments", segments, 3)
    rings = max(least, segments // 2) if rings is None else count("rings", rings, least)
    patches.check_cells(segments * rings)
    return rings


def _tube(bottom: float, top: float, height: float, segments: int, rings: int, caps: bool) -> Mesh:
    v = steps(_rings(segments, count("rings", rings), least=1))
    height = positive("height", height)
    profile = np.column_stack([np.interp(v, (0, 1), (bottom, top)), height * (v - 0.5)])
    side = patches.lathe(profile, np.tile(unit(np.array([height, bottom - top])), (len(v), 1)), v, segments)
    ends = [(bottom, -1), (top, 1)] if values.flag("caps", caps) else []
    return join_patches(
        side, *(patches.cap(radius, way * height / 2, way, segments) for radius, way in ends if radius > 0)
    )


def _profile(profile: object) -> Array:
    """(K, 2) points without repeats, in the order that has the outside on the right."""
    points = values.numeric("profile", profile).astype(np.float64)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise RasterError(f"profile must be a list of finite points (radius, height), not {shown(profile)}")
    if (points[:, 0] < 0).any():
        raise RasterError(f"a profile's radii must not be negative, but one is {points[:, 0].min():g}")
    points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
    if len(points) < 2 or not points[:, 0].any():
        raise RasterError("a profile needs two different points, and one that is off the axis")
    radii, heights = points.T
    area = (radii[1:] + radii[:-1]) @ np.diff(heights)
    return points if area >= 0 else points[::-1]


def _turned(patch: patches.Patch, rows: Array) -> patches.Patch:
    """The patch with its x, y and z along the three `rows`."""
    return patch._replace(positions=patch.positions @ rows, normals=patch.normals @ rows)
