"""Helpers for vertex buffers: Cartesian positions, selecting vertices, and finding equal ones."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.values import Array

_CHUNK = 32_768
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 divided by the golden ratio


def coordinates(positions: Array) -> Array:
    """(N, 2..4) positions as (3, N) float64 rows of x, y and z. Homogeneous ones are divided by w."""
    rows = np.zeros((3, len(positions)))
    with np.errstate(all="ignore"):
        rows[: positions.shape[1]] = positions.T[:3]
        if positions.shape[1] == 4:
            rows /= positions[:, 3]
    return rows


def unit(vectors: Array, fallback: Array | Sequence[float] = (0.0, 0.0, 0.0)) -> Array:
    """(..., 3) vectors at length one, with `fallback` for those that have no direction."""
    with np.errstate(all="ignore"):
        lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
        result = vectors / lengths
    has_direction = (lengths > 0) & (lengths < np.inf)
    return result if has_direction.all() else np.where(has_direction, result, fallback)


def pick(mesh: Mesh, vertices: Array, indices: Array | None, mode: str, normals: Array | None = None) -> Mesh:
    """A mesh made of the given vertices of `mesh`, with all their attributes, or with new `normals`."""

    def rows(buffer: Array | None) -> Array | None:
        if buffer is None:
            return None
        picked = buffer.take(vertices, axis=0)
        picked.flags.writeable = False  # The mesh then shares it instead of copying it.
        return picked

    changes: dict = {name: rows(getattr(mesh, name)) for name in ("positions", "uvs", "colors")}
    changes["normals"] = rows(mesh.normals) if normals is None else normals
    changes["attributes"] = {name: rows(buffer) for name, buffer in mesh.attributes.items()}
    return dataclasses.replace(mesh, indices=indices, mode=mode, **changes)


def bit_columns(*buffers: Array) -> list[Array]:
    """The columns of float32 buffers as integers that are equal where the numbers are. -0 counts as 0."""
    with np.errstate(invalid="ignore"):
        return [(column + np.float32(0)).view(np.uint32) for buffer in buffers for column in buffer.T]


def first_equal(columns: Sequence[Array], salt: int = 0) -> Array:
    """For each row of the given columns of integers, the number of the first row that is equal to it.

    Each row's hash and number are packed into one word, so that a plain sort brings equal rows together in order.
    The few rows that share only their hash with the first of their run are hashed again with another salt.
    """
    count = len(columns[0])
    keys = np.full(count, salt, np.uint64)
    for column in columns:
        np.add(keys, column, out=keys, dtype=np.uint64, casting="unsafe")
        keys *= _MIXER
        keys ^= keys >> np.uint64(32)
    number_mask = np.uint64((1 << count.bit_length()) - 1)
    keys *= _MIXER
    keys &= ~number_mask
    keys |= np.arange(count, dtype=np.uint64)
    keys.sort()

    order = (keys & number_mask).view(np.int64)
    starts = np.flatnonzero(np.append(True, (keys[1:] ^ keys[:-1]) > number_mask)[:count])
    first = np.empty(count, np.int32)
    first[order] = np.repeat(order[starts].astype(np.int32), np.diff(starts, append=count))

    unequal = np.zeros(count, bool)
    for column in columns:
        unequal |= column != column.take(first)
    again = np.flatnonzero(unequal)
    if len(again):
        first[again] = again[first_equal([column[again] for column in columns], salt + 1)]
    return first


def renumber(first: Array) -> tuple[Array, Array]:
    """From `first_equal`: the rows that are the first of their kind, and each row's place among those."""
    is_first = first == np.arange(len(first), dtype=first.dtype)
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1).take(first)


@values.derived
def same_place(mesh: Mesh) -> Array:
    """For each vertex, the first one with the same position."""
    return first_equal(bit_columns(mesh.positions))


def used_vertices(corners: Array, count: int) -> tuple[Array | None, Array]:
    """The vertices that `corners` use (None for all), and the corners renumbered to index those."""
    if 16 * len(corners) < count:  # One of a file's many small parts must not cost as much as all its vertices.
        return np.unique(corners, return_inverse=True)
    is_used = np.zeros(count, bool)
    for start in range(0, len(corners), _CHUNK):  # NumPy is far faster with indices of its own type.
        is_used[corners[start : start + _CHUNK].astype(np.intp)] = True
    if is_used.all():
        return None, corners
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[corners]
