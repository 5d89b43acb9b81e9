"""Linear blend skinning: each vertex moves by the weighted sum of its joints' matrices."""

from typing import NamedTuple

import numpy as np

from raster.errors import RasterError
from raster.formats.parsing.errors import first_out_of_range, out_of_range
from raster.geometry.vertices import unit
from raster.scene.values import Array

_CHUNK = 65_536  # vertices, each of which gets a matrix


class Influences(NamedTuple):
    """(N, K) joint numbers, and their weights, which add up to 1."""

    joints: Array
    weights: Array


def influences(joints: Array, weights: Array) -> Influences:
    """A vertex without any weight follows its first joint. A joint without weight may have any number."""
    weights = np.nan_to_num(weights, posinf=0, neginf=0).clip(min=0).astype(np.float64)
    weights[~weights.any(axis=1), 0] = 1
    used = weights.any(axis=0)
    joints = np.where(weights > 0, joints, 0).astype(np.int64)
    return Influences(joints[:, used], (weights / weights.sum(axis=1, keepdims=True))[:, used])


def skin(attributes: dict[str, Array], bound: Influences, matrices: Array) -> tuple[dict[str, Array], bool]:
    """The attributes in world space under (J, 4, 4) joint matrices, and whether most vertices were mirrored."""
    if (wrong := first_out_of_range(bound.joints.ravel(), len(matrices))) is not None:
        raise RasterError(out_of_range("a vertex", "joint", bound.joints.ravel()[wrong], len(matrices)))
    moved = {name: attributes[name].copy() for name in ("POSITION", "NORMAL", "TANGENT") if name in attributes}
    mirrored = 0
    for start in range(0, len(bound.joints), _CHUNK):
        rows = slice(start, start + _CHUNK)
        columns = zip(bound.joints[rows].T, bound.weights[rows].T, strict=True)
        blended = np.asarray(sum(matrices[joints, :3] * weights[:, None, None] for joints, weights in columns))
        axes = blended[:, :, :3]
        moved["POSITION"][rows] = _apply(axes, moved["POSITION"][rows]) + blended[:, :, 3]
        # The cofactors are the inverse transpose times the determinant, and exist for a singular matrix too.
        cofactors = np.cross(axes[:, [1, 2, 0]], axes[:, [2, 0, 1]])
        handedness = np.where((axes[:, 0] * cofactors[:, 0]).sum(axis=1, keepdims=True) < 0, -1, 1)
        mirrored += int((handedness < 0).sum())
        if "NORMAL" in moved:
            moved["NORMAL"][rows] = unit(_apply(cofactors, moved["NORMAL"][rows])) * handedness
        if "TANGENT" in moved:
            moved["TANGENT"][rows, :3] = unit(_apply(axes, moved["TANGENT"][rows, :3]))
            moved["TANGENT"][rows, 3:] *= handedness
    return attributes | moved, bool(2 * mirrored > len(bound.joints))


def _apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)
