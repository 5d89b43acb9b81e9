"""What a shader has to do with a point: it may set its size, and read where a fragment lies within it (section 3.4)."""

from raster import limits
from raster.pipeline.records import PIXEL, DrawCall, Job, Scratch, ShaderRecord
from raster.pipeline.visibility import corners_of, part_of, primitive_of
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import bits_of, first_lane, load, store_where
from raster.runtime.records import Array, i64

_LARGEST = float(limits.POINT_SIZE)


@kernel(inline=True)
def point_size(job: Job, draw: DrawCall, vertex: int) -> int:
    """The side of a vertex's point, in subpixels: its gl_PointSize, or else the state's."""
    column = job.shaders[draw.shader].point_size_column
    if column == 0:
        return i64(job.states[draw.state].point_size)
    size = job.vertices[vertex, column]
    return 2 * i64((min(size, _LARGEST) if size > 1.0 else 1.0) * (PIXEL / 2) + 0.5)


@on_demand
def put_point_inputs(
    job: Job, draw: DrawCall, shader: ShaderRecord, scratch: Scratch, count: int, inputs: Array
) -> None:
    """For gl_PointCoord: the centre and the size of each pixel's point, in the first `count` blocks of the queue."""
    for block in range(count):
        ids, row = load(scratch.queue_ids, block), block * shader.input_rows + shader.point_row
        remaining = bits_of(ids >= 0)
        while remaining:
            id = scratch.queue_ids[block, first_lane(remaining)]
            vertex = corners_of(draw, primitive_of(id))[max(part_of(id) - 1, 0)]
            numbers = i64(job.windows[vertex].x), i64(job.windows[vertex].y), point_size(job, draw, vertex)
            for number in range(3):
                store_where(inputs, row + number, numbers[number] / PIXEL, ids == id)
            remaining &= ~bits_of(ids == id)
