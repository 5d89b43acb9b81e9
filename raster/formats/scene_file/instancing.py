"""A node's own transform, and the instances that a grid, a scatter or a repeat makes of it."""

import itertools
import math
import random

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.scene_file.tables import AxisAngle, Grid, Node, Repeat, Scatter
from raster.geometry import transforms
from raster.scene import values
from raster.scene.values import IDENTITY, Array


def transform_of(table: Node | Repeat) -> Array:
    """The matrix is applied first, then scale, rotate and translate."""
    matrix = IDENTITY if table.matrix is None else values.matrix("matrix", table.matrix)
    if table.scale is not None:
        matrix = transforms.scale(table.scale) @ matrix
    if isinstance(table.rotate, AxisAngle):
        matrix = transforms.rotate(table.rotate.angle, table.rotate.axis) @ matrix
    elif table.rotate is not None:
        matrix = _turns(np.array([values.vector("rotate", table.rotate)]))[0] @ matrix
    if table.translate is not None:
        matrix = transforms.translate(table.translate) @ matrix
    return matrix


def count_copies(table: Node) -> int:
    if sum(pattern is not None for pattern in (table.grid, table.scatter, table.repeat)) > 1:
        raise RasterError("a node takes one of grid, scatter and repeat; put the other on a node among its children")
    pattern = table.grid or table.scatter or table.repeat
    counts = () if pattern is None else pattern.count if isinstance(pattern, Grid) else (pattern.count,)
    return math.prod(values.integer("count", count, 0, limits.NODES) for count in counts)


def placements(table: Node) -> Array:
    """(copies, 4, 4): from the node's space to its parent's. A pattern acts after the node's own transform."""
    if table.grid is not None:
        copies = _grid(table.grid)
    elif table.scatter is not None:
        copies = _scatter(table.scatter)
    elif table.repeat is not None:
        copies = _repeat(table.repeat)
    else:
        copies = IDENTITY[None]
    return copies @ transform_of(table)


def _grid(grid: Grid) -> Array:
    """Centred on the origin, with x running fastest."""
    spacing = (grid.spacing,) * 3 if isinstance(grid.spacing, float) else grid.spacing
    cells = np.indices(grid.count[::-1]).reshape(3, -1)[::-1].T
    copies = np.tile(IDENTITY, (len(cells), 1, 1))
    copies[:, :3, 3] = (cells - (np.array(grid.count) - 1) / 2) * values.vector("spacing", spacing)
    return copies


def _scatter(scatter: Scatter) -> Array:
    """Seven random numbers for each copy, from `random.random`, whose sequence is the same in every Python."""
    generator = random.Random(scatter.seed)
    draws = np.array([generator.random() for _ in range(7 * scatter.count)]).reshape(-1, 7)
    place, turn, size = np.split(draws, [3, 6], axis=1)
    low, high = np.array([values.vector("a corner of the box", corner) for corner in scatter.box])
    smallest, largest = values.vector("scale", scatter.scale, 2)
    copies = _turns(turn * values.vector("rotate", scatter.rotate))
    copies[:, :3, :3] *= (smallest + size * (largest - smallest))[..., None]
    copies[:, :3, 3] = low + place * (high - low)
    return copies


def _repeat(repeat: Repeat) -> Array:
    """The powers of one step, beginning with no step at all."""
    steps = itertools.repeat(transform_of(repeat), repeat.count - 1)
    return np.array(list(itertools.accumulate(steps, np.matmul, initial=IDENTITY)))


def _turns(angles: Array) -> Array:
    """(N, 4, 4) from (N, 3) degrees: about x first, then y, then z."""
    result = np.tile(IDENTITY, (len(angles), 1, 1))
    for axis, radians in enumerate(np.radians(angles).T):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        turn = np.tile(IDENTITY, (len(angles), 1, 1))
        turn[:, a, a] = turn[:, b, b] = np.cos(radians)
        turn[:, b, a], turn[:, a, b] = np.sin(radians), -np.sin(radians)
        result = turn @ result
    return result
