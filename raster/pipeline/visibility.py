"""The visibility buffer holds one id for each sample: which primitive passed the tests there, its part and its facing.

That is enough to shade the sample later. Ids increase in drawing order.
"""

from typing import NamedTuple

import numpy as np

from raster.pipeline.coverage import Point
from raster.pipeline.records import LANES, DrawCall, Job
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, gather
from raster.runtime.pointers import array_at, prefetch
from raster.runtime.records import Array, i64, u32
from raster.runtime.transposes import load_records

NO_PRIMITIVE = -1
# Part 0 is the whole primitive. In the polygon modes "line" and "point", parts 1 to 3 are its edges or corners.
_PART_MASK, _BACK_BIT, _PRIMITIVE_SHIFT = 3, 4, 3


@kernel(inline=True)
def visibility_id(primitive: int, front: bool, part: int) -> int:
    return (primitive << _PRIMITIVE_SHIFT) | (0 if front else _BACK_BIT) | part


@kernel(inline=True)
def id_range(draw: DrawCall) -> tuple[int, int]:
    """A draw's lowest id, and the first one above its own."""
    first = i64(draw.first_primitive)
    return first << _PRIMITIVE_SHIFT, first + draw.primitive_count << _PRIMITIVE_SHIFT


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


class Elements(NamedTuple):
    """A draw's index buffer, and its first vertex and primitive in the frame."""

    indices: Array
    corners: int
    first_vertex: int
    first_primitive: int


@kernel(inline=True)
def elements_of(draw: DrawCall) -> Elements:
    indices = array_at(draw.elements, i64(draw.corners) * draw.primitive_count, np.int32)
    return Elements(indices, i64(draw.corners), i64(draw.first_vertex), i64(draw.first_primitive))


@kernel(inline=True)
def corners_in(elements: Elements, primitive: int) -> tuple[int, int, int]:
    """The frame's numbers of the vertices of a primitive, or of lanes of them. A line or a point repeats its last."""
    indices, corners, base, first_primitive = elements
    first = (primitive - first_primitive) * corners
    middle, last = first + (corners >> 1), first + (corners - 1)
    return base + gather(indices, first), base + gather(indices, middle), base + gather(indices, last)


@kernel(inline=True)
def corners_of(draw: DrawCall, primitive: int) -> tuple[int, int, int]:
    return corners_in(elements_of(draw), primitive)


@kernel(inline=True)
def gather_windows(job: Job, draw: DrawCall, primitives: Lanes) -> tuple[Point, Point, Point, Lanes, Lanes]:
    """The corners of 16 primitives in window coordinates, and the AND and the OR of their outcodes."""
    corners = corners_of(draw, primitives)
    (a, first), (b, second), (c, third) = (
        window_of(job, corners[0]),
        window_of(job, corners[1]),
        window_of(job, corners[2]),
    )
    return a, b, c, first & second & third, first | second | third


@kernel(inline=True)
def window_of(job: Job, vertices: Lanes) -> tuple[Point, Lanes]:
    """16 vertices in window coordinates, and their outcodes."""
    x, y, z, outcodes = load_records(job.windows, vertices)
    return Point(x, y, z), outcodes


@kernel(inline=True)
def prefetch_indices(draw: DrawCall, first: int) -> None:
    """Prefetch the indices of 16 primitives."""
    elements = array_at(draw.elements, 0, np.uint32)
    for line in range(4):
        prefetch(elements, (first - draw.first_primitive) * draw.corners + line * LANES)
