"""Samples of a large mesh, which tell cheaply whether it needs a closer look. Smaller meshes are examined whole."""

import math

import numpy as np

from raster.scene.values import Array

WHOLE = 20_000  # rows; up to this many, the sample is all of them
_BOX = 12  # triangles; at least one in so many is measured
_OUTSIZED, _MOST_OUTSIZED = 2.5, 128  # times the median length of an edge; triangles
_CHUNK = 32_768


def pair_rate(count: int) -> float:
    """The share of `count` rows in which pairs show up: about 128 of them, if each row is one of a pair."""
    return 1.0 if count <= WHOLE else 16 / math.sqrt(count)


def scattered(count: int, rate: float) -> Array:
    """About that share of the numbers below `count`, but at least 64, in order. They look random and never vary."""
    wanted = max(math.ceil(count * rate), 64)
    if wanted >= count:
        return np.arange(count)
    steps = np.arange(wanted, dtype=np.uint64)
    bits = (steps + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(32)
    firsts = np.arange(wanted + 1) * count // wanted
    return firsts[:-1] + bits.astype(np.int64) % np.diff(firsts)


def outsized(positions: Array, triangles: Array) -> Array:
    """Some of the largest triangles, if they are far larger than most. They are few, but may be much of the picture."""
    stride = min(len(triangles) // WHOLE + 1, _BOX)
    measured = triangles[::stride]
    lengths = np.empty(len(measured), np.float32)
    for start in range(0, len(measured), _CHUNK):
        some = measured[start : start + _CHUNK]
        edges = positions.take(some[:, 0], axis=0)
        edges -= positions.take(some[:, 1], axis=0)
        edges *= edges
        lengths[start : start + _CHUNK] = edges[:, 0] + edges[:, 1] + edges[:, 2]
    typical = np.sort(lengths[:: len(lengths) // 509 + 1])
    large = np.flatnonzero(lengths > _OUTSIZED**2 * typical[len(typical) // 2])
    if len(large) > _MOST_OUTSIZED:
        large = large[np.argpartition(lengths[large], -_MOST_OUTSIZED)[-_MOST_OUTSIZED:]]
    return stride * large


def with_neighbours(numbers: Array, count: int) -> Array:
    """Some triangles and those stored next to them, which usually belong to the same part."""
    return distinct((numbers[:, None] + np.arange(-_BOX, _BOX)).clip(0, count - 1).ravel())


def distinct(*numbers: Array) -> Array:
    """As `np.union1d`, which is slower."""
    ordered = np.sort(np.concatenate(numbers))
    return ordered[np.diff(ordered, prepend=-1) != 0]
