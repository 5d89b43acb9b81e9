"""Ray casting: an independent check of what a pixel should show, which shares no code with either rasterizer.

A ray is `origin + t * direction`. Origins and directions are (..., 3) arrays that broadcast against each other, and
a direction need not have length one. The solids are those of `raster.shapes`, with the same arguments.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raster.errors import RasterError
from raster.geometry.normals import triangles_of
from raster.geometry.patches import positive
from raster.geometry.transforms import Vector
from raster.geometry.vertices import coordinates, unit
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.mesh import Mesh
from raster.scene.scene import image_size
from raster.scene.values import Array

__all__ = [
    "Hit", "MeshHit", "barycentric", "cone", "cylinder", "mesh", "sphere", "tapered_cylinder", "through_pixels",
    "triangle",
]  # fmt: skip

_PAIRS = 1 << 18  # rays times triangles in one array
_ON_EDGE = 1e-12  # Neighbours overlap by this much, so that no ray slips between them.


class Hit(NamedTuple):
    """Where rays first meet a solid, at t >= 0.

    t: (...), infinite for a miss.
    normal: (..., 3) outward unit normals; 0 for a miss.
    """

    t: Array
    normal: Array


class MeshHit(NamedTuple):
    """Where rays first meet a mesh, at t >= 0, from either side.

    t: (...), infinite for a miss.
    normal: (..., 3) the mesh's normals, interpolated, or the face's if it has none; 0 for a miss.
    primitive: (...) the triangle's id; -1 for a miss.
    barycentric: (..., 3) the weights of its corners; 0 for a miss.
    """

    t: Array
    normal: Array
    primitive: Array
    barycentric: Array


def through_pixels(camera: Camera, size: Sequence[int]) -> tuple[Array, Array]:
    """(H, W, 3) origins and directions through the pixels' centres, row 0 on top, such that t is the view depth."""
    values.instance("camera", camera, Camera)
    width, height = image_size(size)
    x, y = np.meshgrid((2 * np.arange(width) + 1) / width - 1, 1 - (2 * np.arange(height) + 1) / height)
    # A pixel's ray is where the planes x_clip = x w_clip and y_clip = y w_clip meet. Solve at z = 0 and z = -1.
    planes = camera.projection[:2] - np.stack([x, y], axis=-1)[..., None] * camera.projection[3]
    try:
        across = np.linalg.solve(planes[..., :2], planes[..., 2:])
        to_world = np.linalg.inv(camera.view)
    except np.linalg.LinAlgError:
        raise RasterError("the camera's matrices cannot be inverted") from None
    origins = np.dstack([-across[..., 1], np.zeros_like(x)])
    directions = np.dstack([across[..., 0], -np.ones_like(x)])
    return origins @ to_world[:3, :3].T + to_world[:3, 3], directions @ to_world[:3, :3].T


def barycentric(point: Vector, a: Vector, b: Vector, c: Vector) -> Array:
    """(..., 3) weights of a, b and c that sum to one and give `point`, or its foot in their plane. 2D or 3D.

    Each is the signed area that the point spans with the opposite edge, as a share of the whole.
    """
    p, a, b, c = _vectors(widths=(2, 3), point=point, a=a, b=b, c=c)
    normal = np.cross(b - a, c - a)
    if not normal.any(axis=-1).all():
        raise RasterError("a triangle with no area has no barycentric coordinates")
    areas = [_dot(np.cross(end - start, p - start), normal) for start, end in ((b, c), (c, a), (a, b))]
    return np.stack(areas, axis=-1) / _dot(normal, normal)[..., None]


def triangle(origin: Vector, direction: Vector, a: Vector, b: Vector, c: Vector) -> MeshHit:
    """Rays against the triangle with these corners, which is primitive 0."""
    start, way = _vectors(origin=origin, direction=direction)
    corners = np.array([values.vector(name, corner) for name, corner in zip("abc", (a, b, c), strict=True)])
    return _nearest_triangle(start, way, corners[None], None)


def mesh(origin: Vector, direction: Vector, mesh: Mesh) -> MeshHit:
    """Rays against every triangle of a mesh, by brute force: the time goes with rays times triangles."""
    start, way = _vectors(origin=origin, direction=direction)
    triangles = triangles_of(mesh)
    normals = None if mesh.normals is None else mesh.normals[triangles]
    return _nearest_triangle(start, way, coordinates(mesh.positions).T[triangles], normals)


def sphere(origin: Vector, direction: Vector, *, radius: float = 1.0) -> Hit:
    """Rays against x² + y² + z² = radius²."""
    start, way = _vectors(origin=origin, direction=direction)
    with np.errstate(all="ignore"):
        roots = _roots(_dot(way, way), _dot(start, way), _dot(start, start) - positive("radius", radius) ** 2)
        return _nearest([(t, start + t[..., None] * way) for t in roots])


def cylinder(origin: Vector, direction: Vector, *, radius: float = 1.0, height: float = 2.0, caps: bool = True) -> Hit:
    """Rays against x² + z² = radius², for y within `height` about 0."""
    radius = positive("radius", radius)
    return tapered_cylinder(origin, direction, bottom_radius=radius, top_radius=radius, height=height, caps=caps)


def cone(origin: Vector, direction: Vector, *, radius: float = 1.0, height: float = 2.0, caps: bool = True) -> Hit:
    """Rays against a cone with its tip on top."""
    radius = positive("radius", radius)
    return tapered_cylinder(origin, direction, bottom_radius=radius, top_radius=0, height=height, caps=caps)


def tapered_cylinder(
    origin: Vector,
    direction: Vector,
    *,
    bottom_radius: float = 1.0,
    top_radius: float = 0.5,
    height: float = 2.0,
    caps: bool = True,
) -> Hit:
    """Rays against x² + z² = r(y)², where r changes evenly from bottom to top."""
    start, way = _vectors(origin=origin, direction=direction)
    bottom, top = values.number("bottom_radius", bottom_radius, 0), values.number("top_radius", top_radius, 0)
    half = positive("height", height) / 2
    middle, slope = (bottom + top) / 2, (top - bottom) / height
    flat_start, flat_way = start[..., ::2], way[..., ::2]
    r_start, r_way = middle + slope * start[..., 1], slope * way[..., 1]
    candidates = []
    with np.errstate(all="ignore"):
        for t in _roots(
            _dot(flat_way, flat_way) - r_way**2,
            _dot(flat_start, flat_way) - r_start * r_way,
            _dot(flat_start, flat_start) - r_start**2,
        ):
            x, y, z = np.moveaxis(start + t[..., None] * way, -1, 0)
            gradient = np.stack([x, -slope * (middle + slope * y), z], axis=-1)
            candidates.append((np.where(np.abs(y) <= half, t, np.nan), unit(gradient, (0, -np.sign(slope), 0))))
        for radius, side in [(bottom, -1), (top, 1)] if values.flag("caps", caps) else []:
            t = (side * half - start[..., 1]) / way[..., 1]
            flat = flat_start + t[..., None] * flat_way
            candidates.append((np.where(_dot(flat, flat) <= radius**2, t, np.nan), np.array([0.0, side, 0.0])))
        return _nearest(candidates)


def _vectors(widths: tuple[int, ...] = (3,), **given: Vector) -> Sequence[Array]:
    """The arguments as float64 arrays of one shape (..., 3)."""
    arrays = []
    for name, value in given.items():
        array = values.numeric(name, value).astype(np.float64)
        if array.ndim == 0 or array.shape[-1] not in widths:
            raise RasterError(f"{name} must have the shape (..., 3), not {array.shape}")
        arrays.append(np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, 3 - array.shape[-1])]))
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(given, arrays, strict=True))
        raise RasterError(f"these shapes do not go together: {shapes}") from None


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1)


def _roots(a: Array, half_b: Array, c: Array) -> tuple[Array, Array]:
    """The roots of a t² + 2 half_b t + c, or NaN. This form avoids cancellation, and also works for a = 0."""
    q = -(half_b + np.copysign(np.sqrt(half_b * half_b - a * c), half_b))
    return q / a, c / q


def _nearest(candidates: Sequence[tuple[Array, Array]]) -> Hit:
    """The first of several (t, normal) that lies ahead."""
    best, normal = np.array(np.inf), np.zeros(3)
    for t, candidate in candidates:
        is_nearer = (t >= 0) & (t < best)
        best, normal = np.where(is_nearer, t, best), np.where(is_nearer[..., None], candidate, normal)
    return Hit(best[()], unit(normal))


def _nearest_triangle(origins: Array, directions: Array, corners: Array, normals: Array | None) -> MeshHit:
    """Solve origin + t direction = a + beta (b - a) + gamma (c - a) for (T, 3, 3) corners, by Cramer's rule.

    Each determinant is written as a dot product of what belongs to the ray and what belongs to the triangle.
    """
    shape = origins.shape[:-1]
    origins, directions = origins.reshape(-1, 3), directions.reshape(-1, 3)
    t, primitive, weights = np.full(len(origins), np.inf), np.full(len(origins), -1, np.int32), np.zeros(origins.shape)
    if not len(corners):
        corners, normals = np.zeros((1, 3, 3)), None
    with np.errstate(all="ignore"):
        centre = np.median(np.nan_to_num(corners[:, 0]), axis=0)  # Recentring limits the rounding error.
        origins, a = origins - centre, corners[:, 0] - centre
        ab, ac = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        faces = np.cross(ab, ac)
        offsets = _dot(a, faces)
        lines = np.hstack([directions, np.cross(origins, directions)])
        for_beta, for_gamma = np.hstack([np.cross(a, ac), ac]).T, -np.hstack([np.cross(a, ab), ab]).T
        step = max(1, _PAIRS // len(corners))
        for first in range(0, len(origins), step):
            some = slice(first, first + step)
            scale = -1 / (directions[some] @ faces.T)
            beta, gamma = lines[some] @ for_beta * scale, lines[some] @ for_gamma * scale
            ts = (origins[some] @ faces.T - offsets) * scale
            ts[~((beta >= -_ON_EDGE) & (gamma >= -_ON_EDGE) & (beta + gamma <= 1 + _ON_EDGE) & (ts >= 0))] = np.inf
            at = np.arange(len(ts)), ts.argmin(axis=1)
            t[some], primitive[some] = ts[at], at[1]
            weights[some] = np.column_stack([1 - beta[at] - gamma[at], beta[at], gamma[at]])
        normal = faces[primitive] if normals is None else np.einsum("ni,nij->nj", weights, normals[primitive])
    missed = np.isinf(t)
    primitive[missed], weights[missed], normal[missed] = -1, 0, 0
    return MeshHit(
        t.reshape(shape)[()], unit(normal).reshape(*shape, 3), primitive.reshape(shape)[()], weights.reshape(*shape, 3)
    )
