"""An owner is one integer that says who drew a sample: which primitive, which part of it, and which side.

Knowing that is enough to shade the sample later. Owners grow in drawing order.
"""

import numpy as np

from raster.pipeline.records import LANES, Job, Record, u32
from raster.runtime.jit import kernel
from raster.runtime.pointers import array_at, prefetch
from raster.scene.values import Array

NOBODY = -1
# Part 0 is the whole primitive. In the polygon modes "line" and "point", parts 1 to 3 are its edges or corners.
_PART_MASK, _BACK_BIT, _PRIMITIVE_SHIFT = 3, 4, 3


@kernel(inline=True)
def owner_of(primitive: int, front: bool, part: int) -> int:
    return (primitive << _PRIMITIVE_SHIFT) | (0 if front else _BACK_BIT) | part


@kernel(inline=True)
def primitive_of(owner: int) -> int:
    return owner >> _PRIMITIVE_SHIFT


@kernel(inline=True)
def part_of(owner: int) -> int:
    return owner & _PART_MASK


@kernel(inline=True)
def is_front(owner: int) -> bool:
    return owner & _BACK_BIT == 0


@kernel(inline=True)
def turned_over(owner: int) -> int:
    return owner ^ _BACK_BIT


@kernel(inline=True)
def draw_of(job: Job, owner: int) -> int:
    return job.group_draws[u32(primitive_of(owner)) // LANES]


@kernel(inline=True)
def corners_of(draw: Record, primitive: int) -> tuple[int, int, int]:
    """The frame's numbers of a primitive's vertices. A line or a point repeats its last one."""
    corners, base = np.uint64(draw.corners), draw.first_vertex
    elements = array_at(draw.elements, corners * draw.primitive_count, np.uint32)
    first = u32(primitive - draw.first_primitive) * corners
    middle, last = first + (corners >> np.uint64(1)), first + corners - np.uint64(1)
    return base + elements[first], base + elements[middle], base + elements[last]


@kernel(inline=True)
def fetch_ahead(job: Job, draw: Record, primitives: Array, count: int) -> None:
    """Ask the memory for all these primitives' vertices at once, instead of waiting for each in turn."""
    for waiting in range(count):
        first, second, third = corners_of(draw, primitives[u32(waiting)])
        for vertex in (first, second, third):
            prefetch(job.windows, vertex)
            prefetch(job.vertices, vertex * job.vertices.shape[1])


@kernel(inline=True)
def fetch_elements_ahead(draw: Record, first: int) -> None:
    """Likewise for the vertex numbers of 16 primitives."""
    elements = array_at(draw.elements, 0, np.uint32)
    for line in range(4):
        prefetch(elements, (first - draw.first_primitive) * draw.corners + line * LANES)
