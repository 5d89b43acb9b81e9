"""What the neighbours of a cloud's points tell: how far apart they are, and the surface that they lie on."""

import itertools
import math

import numpy as np

from raster.geometry.bounds import used_points
from raster.geometry.vertices import first_equal, renumber, unit
from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.values import Array

_QUERIES, _CANDIDATES, _NEIGHBOURS = 48, 16_384, 8
_MAX_CELLS = 16_000  # about; past this, the cells grow with the number of points
_PER_CELL = 3  # points
_MAX_FITTED = 100_000  # points that the planes are fitted to
_BITS = 20  # of a cell's number along each axis
_PAIRS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))


@values.derived
def spacing(mesh: Mesh) -> float:
    """The side of the square that a typical point has to itself, if the points lie on a surface; 0 if none has."""
    points = used_points(mesh)
    count = points.shape[1]
    if count < 2:
        return 0.0
    order = np.random.default_rng(0).choice(count, min(count, _CANDIDATES), replace=False)
    some, rank = points.take(order, axis=1).astype(np.float64), min(_NEIGHBOURS, len(order) - 1)
    squares = [np.partition(((some - one[:, None]) ** 2).sum(axis=0), rank)[rank] for one in some.T[:_QUERIES]]
    # A disc that reaches the nth neighbour holds n points.
    return math.sqrt(math.pi * float(np.median(squares)) / rank * len(order) / count)


def estimated_normals(mesh: Mesh) -> Array:
    """(N, 3) float32, of either sign: the direction in which the points in the grid cells around vary least."""
    points, count = used_points(mesh), len(mesh.positions)
    side = (spacing(mesh) or 1) * math.sqrt(max(_PER_CELL, count / _MAX_CELLS))
    centre = np.median(points[:, :: points.shape[1] // 1024 + 1], axis=1)
    keys, reach = np.zeros(count, np.int64), (1 << _BITS - 1) - 2
    with np.errstate(all="ignore"):
        scaled = np.nan_to_num((mesh.positions[:, :3] - centre) / np.float32(side), copy=False, nan=reach)
        for axis in scaled.clip(-reach, reach, out=scaled).T:
            keys = (keys << _BITS) + np.floor(axis).astype(np.int64)
    cells, cell_of = _distinct(keys)

    step = count // _MAX_FITTED + 1
    fitted, owners = scaled[::step].T.astype(np.float64), cell_of[::step]
    terms = [None, *fitted, *(fitted[i] * fitted[j] for i, j in _PAIRS)]
    own = np.column_stack([np.bincount(owners, term, len(cells)) for term in terms])
    sums = np.zeros_like(own)
    for x, y, z in itertools.product((-1, 0, 1), repeat=3):
        wanted = cells + ((x << 2 * _BITS) + (y << _BITS) + z)
        found = np.searchsorted(cells, wanted).clip(max=len(cells) - 1)
        exists = np.flatnonzero(cells[found] == wanted)
        sums[exists] += own[found[exists]]

    means = sums[:, 1:] / np.maximum(sums[:, :1], 1)
    covariances = np.zeros((len(cells), 3, 3))
    for column, (i, j) in enumerate(_PAIRS, 3):
        covariances[:, j, i] = means[:, column] - means[:, i] * means[:, j]
    normals = unit(np.linalg.eigh(covariances).eigenvectors[:, :, 0], (0, 0, 1))
    return values.frozen(normals.astype(np.float32).take(cell_of, axis=0), np.float32)


def _distinct(keys: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and the place of each key among them."""
    kept, places = renumber(first_equal([keys]))
    cells, ranks = np.unique(keys[kept], return_inverse=True)
    return cells, ranks.take(places)
