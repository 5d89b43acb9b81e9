"""Faces that are stored twice with opposite winding, one for each side, as in ModelNet and ShapeNet.

Such a file expects back faces to be culled. Without that, the two sides fight for each pixel.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from raster.formats.mesh import sampling
from raster.geometry.normals import area_vectors
from raster.geometry.primitives import assemble
from raster.geometry.vertices import bit_columns, first_equal, pick
from raster.scene.mesh import MODES
from raster.scene.scene import Node
from raster.scene.values import Array

_ACCIDENTAL = 0.005  # of a mesh's area; scans have a few doubled faces, which no one sees
Part = tuple[Array, Array]  # positions (N, 3) and triangles (T, 3)


def place_keys(positions: Array) -> Array:
    """(N,) uint64: a hash of each position."""
    keys = np.zeros(len(positions), np.uint64)
    for column in bit_columns(positions.astype(np.float32, copy=False)):
        keys = (keys + column + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(32)
    return keys


def find_doubled(parts: Sequence[Part], *, seek_large: bool = True) -> list[Array] | None:
    """For each part, (T,) flags of the triangles whose reverse is in any of the parts; or None if there are none.

    seek_large: whether the sample of a large mesh includes its largest triangles, which takes most of the time.
    """
    rate = sampling.pair_rate(sum(len(triangles) for _, triangles in parts))
    if rate < 1:
        corners = np.concatenate(
            [part[0].take(part[1].take(_sample(part, rate, seek_large), axis=0).ravel(), axis=0) for part in parts]
        )
        if not _has_reverse(place_keys(corners).reshape(-1, 3)).any():
            return None
    flags = _has_reverse(np.concatenate([place_keys(positions).take(triangles) for positions, triangles in parts]))
    if not flags.any():
        return None
    ends = np.cumsum([len(triangles) for _, triangles in parts])
    found = np.split(flags, ends[:-1])
    return found if any(own.any() and _matters(part, own) for part, own in zip(parts, found, strict=True)) else None


def cull_doubled(nodes: list[Node]) -> list[Node]:
    """The nodes with back faces culled where faces are doubled. A node that also has single faces becomes two."""
    by_place = defaultdict(list)
    for node in nodes:
        if MODES[node.mesh.mode] == 3 and node.state.cull == "none" and node.mesh.positions.shape[1] == 3:
            by_place[node.transform.tobytes()].append(node)
    replaced, known = {}, {}
    for group in by_place.values():
        meshes = tuple(node.mesh for node in group)
        if meshes not in known:  # Instances are examined once.
            known[meshes] = find_doubled([(mesh.positions, assemble(mesh)) for mesh in meshes])
        for node, flags in zip(group, known[meshes] or (), strict=False):
            if flags.any():
                replaced[node] = _divided(node, flags)
    return [part for node in nodes for part in replaced.get(node, (node,))]


def _sample(part: Part, rate: float, seek_large: bool) -> Array:
    positions, triangles = part
    chosen = sampling.scattered(len(triangles), rate)
    if seek_large and len(triangles) > sampling.WHOLE and len(large := sampling.outsized(positions, triangles)):
        return sampling.distinct(chosen, sampling.with_neighbours(large, len(triangles)))
    return chosen


def _has_reverse(keys: Array) -> Array:
    """(T,) flags from the (T, 3) keys of the corners. A triangle without area has no winding."""
    a, b, c = keys.T
    rises, falls = (a < b).astype(np.int8) + (b < c) + (c < a), (a > b).astype(np.int8) + (b > c) + (c > a)
    first = first_equal([a + b + c, a ^ b ^ c])
    windings = np.zeros((2, len(first)), bool)
    windings[0, first[(rises == 2) & (falls == 1)]] = windings[1, first[(rises == 1) & (falls == 2)]] = True
    return (windings[0] & windings[1]).take(first)


def _matters(part: Part, flags: Array) -> bool:
    areas = np.linalg.norm(area_vectors(np.array(part[0].T, np.float64, order="C"), part[1]), axis=0)
    return bool(areas[flags].sum() > _ACCIDENTAL * areas.sum())


def _divided(node: Node, flags: Array) -> list[Node]:
    mesh, triangles = node.mesh, assemble(node.mesh)
    faces = area_vectors(np.array(mesh.positions.T, np.float64, order="C"), triangles).T
    # The two sides may share their normals. One side then needs vertices of its own, with the opposite ones.
    is_opposed = np.zeros(len(triangles), bool)
    if mesh.normals is not None:
        is_opposed = np.einsum("tcx,tx->t", mesh.normals[triangles], faces) < 0

    def part(chosen: Array, cull: str) -> Node:
        flipped, own = (is_opposed & flags)[chosen], mesh
        if not chosen.all() or flipped.any():
            used, indices = np.unique(2 * triangles[chosen].astype(np.int64) + flipped[:, None], return_inverse=True)
            normals = None if mesh.normals is None else mesh.normals[used // 2] * (1 - 2 * (used[:, None] % 2))
            own = pick(mesh, used // 2, indices.ravel(), "triangles", normals)
        return dataclasses.replace(node, mesh=own, state=dataclasses.replace(node.state, cull=cull))

    return [part(chosen, cull) for chosen, cull in ((flags, "back"), (~flags, "none")) if chosen.any()]
