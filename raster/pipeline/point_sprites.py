"""What a shader has to do with a point: it may set its size, and read where a fragment lies within it (section 3.4)."""

from raster import limits
from raster.pipeline.records import PIXEL, DrawCall, Job, Queue, ShaderRecord
from raster.pipeline.visibility import corners_of, part_of, primitive_of, window_of
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, broadcast, lane, largest, load, select, store, to_float, truncate
from raster.runtime.records import Array, i64
from raster.runtime.transposes import load_columns

_LARGEST = float(limits.POINT_SIZE)


@kernel(inline=True)
def point_sizes(job: Job, draw: DrawCall, vertices: Lanes) -> Lanes:
    """The sides of the vertices' points, in subpixels: their gl_PointSize, or else the state's."""
    column = job.shaders[draw.shader].point_size_column
    if column == 0:
        return broadcast(job.states[draw.state].point_size)
    sizes = load_columns(job.vertices, vertices, column & -4)[column & 3]
    return 2 * truncate(min(max(sizes, 1.0), _LARGEST) * (PIXEL / 2) + 0.5)


@kernel(inline=True)
def point_size(job: Job, draw: DrawCall, vertex: int) -> int:
    return i64(lane(point_sizes(job, draw, broadcast(vertex)), 0))


@on_demand
def put_point_inputs(
    job: Job, draw: DrawCall, shader: ShaderRecord, queue: Queue, first: int, count: int, inputs: Array
) -> None:
    """For gl_PointCoord: the centre and the size of each pixel's point, in `count` blocks of the queue."""
    for block in range(count):
        ids, row = load(queue.ids, first + block), block * shader.input_rows + shader.point_row
        ids = select(ids >= 0, ids, largest(ids))
        a, b, c = corners_of(draw, primitive_of(ids))
        vertices = select(part_of(ids) <= 1, a, select(part_of(ids) == 2, b, c))
        centre = window_of(job, vertices)[0]
        store(inputs, row, to_float(centre.x) * (1 / PIXEL))
        store(inputs, row + 1, to_float(centre.y) * (1 / PIXEL))
        store(inputs, row + 2, to_float(point_sizes(job, draw, vertices)) * (1 / PIXEL))
