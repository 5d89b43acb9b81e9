"""The visibility buffer holds one id for each sample: which primitive passed the tests there, its part and its facing.

That is enough to shade the sample later. Ids increase in drawing order.
"""

import numpy as np

from raster.pipeline.records import LANES, DrawCall, Job
from raster.runtime.jit import kernel
from raster.runtime.pointers import array_at, prefetch
from raster.runtime.records import u32
from raster.scene.values import Array

NO_PRIMITIVE = -1
# Part 0 is the whole primitive. In the polygon modes "line" and "point", parts 1 to 3 are its edges or corners.
_PART_MASK, _BACK_BIT, _PRIMITIVE_SHIFT = 3, 4, 3


@kernel(inline=True)
def visibility_id(primitive: int, front: bool, part: int) -> int:
    return (primitive << _PRIMITIVE_SHIFT) | (0 if front else _BACK_BIT) | part


@kernel(inline=True)
def primitive_of(id: int) -> int:
    return id >> _PRIMITIVE_SHIFT


@kernel(inline=True)
def part_of(id: int) -> int:
    return id & _PART_MASK


@kernel(inline=True)
def is_front(id: int) -> bool:
    return id & _BACK_BIT == 0


@kernel(inline=True)
def with_other_facing(id: int) -> int:
    return id ^ _BACK_BIT


@kernel(inline=True)
def draw_of(job: Job, id: int) -> int:
    return job.group_draws[u32(primitive_of(id)) // LANES]


@kernel(inline=True)
def corners_of(draw: DrawCall, primitive: int) -> tuple[int, int, int]:
    """The frame's numbers of a primitive's vertices. A line or a point repeats its last one."""
    corners, base = np.uint64(draw.corners), draw.first_vertex
    elements = array_at(draw.elements, corners * draw.primitive_count, np.uint32)
    first = u32(primitive - draw.first_primitive) * corners
    middle, last = first + (corners >> np.uint64(1)), first + corners - np.uint64(1)
    return base + elements[first], base + elements[middle], base + elements[last]


@kernel(inline=True)
def prefetch_vertices(job: Job, draw: DrawCall, primitives: Array, count: int) -> None:
    """Prefetch all these primitives' vertices at once, so that their cache misses overlap."""
    for index in range(count):
        for vertex in corners_of(draw, primitives[u32(index)]):
            prefetch(job.windows, vertex)
            prefetch(job.vertices, vertex * job.vertices.shape[1])


@kernel(inline=True)
def prefetch_indices(draw: DrawCall, first: int) -> None:
    """Prefetch the indices of 16 primitives."""
    elements = array_at(draw.elements, 0, np.uint32)
    for line in range(4):
        prefetch(elements, (first - draw.first_primitive) * draw.corners + line * LANES)
