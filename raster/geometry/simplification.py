"""Generating levels of detail: a simplified mesh, or a picture of the mesh on a billboard."""

import dataclasses
import threading
from collections.abc import Sequence

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.geometry import transforms
from raster.geometry.bounds import bounding_sphere, box_corners, used_points
from raster.geometry.edges import NEXT, repeats_vertex
from raster.geometry.normals import triangles_of, with_normals
from raster.geometry.representations import weld
from raster.geometry.vertices import coordinates, first_equal, pick, renumber, same_place
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.detail import Level
from raster.scene.light import DEFAULT_LIGHTS, Light
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node, Scene
from raster.scene.texture import Pass
from raster.scene.values import Array

_CREASE_ANGLE = 60.0
_FEWEST = 4  # triangles
_LIBRARY_LOCK = threading.Lock()  # It keeps the mesh in global variables.
_BORDER = 2  # empty texels around an impostor's picture


def simplify(mesh: Mesh, ratio: float) -> Mesh:
    """Indexed triangles, about `ratio` times as many, by collapsing the edges whose loss changes the shape least.

    Each corner takes its colour and texture coordinates from the nearest of the vertices that were merged into it,
    on its own side of any seam. A mesh that had normals gets new ones.
    """
    triangles_of(mesh)
    if not 0 < values.number("ratio", ratio) <= 1:
        raise RasterError(f"ratio must be more than 0 and at most 1, not {ratio:g}")
    return _simplified(mesh, float(ratio))


@values.derived
def _simplified(mesh: Mesh, ratio: float) -> Mesh:
    """Kept with the mesh, so that nodes which differ only in their materials share their levels too."""
    try:
        import fast_simplification
    except ImportError:
        raise RasterError("simplifying needs fast-simplification: pip install 'rastertwin[simplify]'") from None

    bare = weld(dataclasses.replace(mesh, normals=None))
    # The library needs a surface without seams, and its thresholds suit one of about unit size.
    *centre, radius = bounding_sphere(bare)
    points = (coordinates(bare.positions).T - centre) / (radius or 1)
    is_finite = np.all(np.isfinite(points), axis=1)
    points[~is_finite] = 0
    places, place_of = renumber(same_place(bare))
    triangles = triangles_of(bare)
    triangles = triangles[~repeats_vertex(place_of[triangles]) & is_finite[triangles].all(axis=1)]
    target = max(_FEWEST, round(ratio * len(triangles)))
    if target >= len(triangles):
        return weld(mesh)
    with _LIBRARY_LOCK:
        moved, faces, collapses = fast_simplification.simplify(
            points[places], place_of[triangles], target_count=target, return_collapses=True
        )

    # The triangles whose corners were not merged with each other are the library's faces, in the same order.
    cluster = _components(len(places), *collapses.reshape(-1, 2).T)[place_of]
    survivors = triangles[~repeats_vertex(cluster[triangles])]
    destinations = np.zeros((len(places), 3))
    destinations[cluster[survivors]] = moved[faces]
    destinations = destinations[cluster]
    corners = _nearest_on_same_side(triangles, cluster, np.linalg.norm(points - destinations, axis=1))[survivors]
    result = weld(
        pick(dataclasses.replace(bare, positions=destinations * radius + centre), corners.ravel(), None, "triangles")
    )
    return result if mesh.normals is None else with_normals(result, crease_angle=_CREASE_ANGLE)


def _nearest_on_same_side(triangles: Array, cluster: Array, distances: Array) -> Array:
    """For each vertex, the one with the least distance among those that edges within its cluster join it to."""
    tails, heads = triangles.ravel(), triangles[:, NEXT].ravel()
    is_inner = cluster[tails] == cluster[heads]
    side = _components(len(cluster), tails[is_inner], heads[is_inner])
    order = np.argsort(distances, kind="stable")
    nearest = np.empty_like(order)
    nearest[order] = order[first_equal([side[order]])]
    return nearest


def _components(count: int, one: Array, other: Array) -> Array:
    """For each of `count` items, the lowest that a chain of the pairs (one, other) links it to."""
    lowest = np.arange(count)
    while not np.array_equal(a := lowest[one], b := lowest[other]):
        np.minimum.at(lowest, np.maximum(a, b), np.minimum(a, b))
        while not np.array_equal(further := lowest[lowest], lowest):
            lowest = further
    return lowest


def impostor(
    mesh: Mesh,
    below: float,
    *,
    material: Material | None = None,
    lights: Sequence[Light] = DEFAULT_LIGHTS,
    resolution: int = 128,
    srgb: bool = False,
) -> Level:
    """A level of two triangles: an upright billboard with a picture of `mesh`, seen from +z under `lights`.

    The picture is `resolution` texels square, and is rendered once by the backend that draws the scene. `srgb`
    should be the scene's.
    """
    node = Node(mesh, Material() if material is None else material)
    resolution = values.integer("resolution", resolution, 4 * _BORDER, limits.TEXTURE_SIDE)
    low, high = box_corners(mesh)[:, [0, -1]].T if used_points(mesh).size else np.zeros((2, 3))
    if (low[:2] == high[:2]).any():
        raise RasterError("an impostor needs a mesh that has a width and a height")
    margin = (high - low) * _BORDER / (resolution - 2 * _BORDER)
    (left, bottom, _), (right, top, _) = low - margin, high + margin
    padding = (high - low).max()
    camera = Camera(projection=transforms.orthographic(left, right, bottom, top, -high[2] - padding, padding - low[2]))
    picture = Scene([node], camera, (resolution, resolution), (*_fringe_color(node), 0), lights, srgb=srgb)

    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    quad = Mesh(corners, np.array([0, 1, 2, 0, 2, 3]), uvs=np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))
    cutout = Material("unlit", texture=Pass(picture, filter="trilinear"), alpha_cutoff=0.5)
    return Level(quad, below, material=cutout, billboard="cylindrical")


def _fringe_color(node: Node) -> Array:
    """Filtering mixes the empty texels into the outline, so they get about the colour of the half-lit mesh."""
    color = 0.6 * np.array(node.material.color[:3])
    if node.mesh.colors is not None:
        color *= np.median(np.nan_to_num(node.mesh.colors[:, :3]), axis=0)
    return color.clip(0, 1)
