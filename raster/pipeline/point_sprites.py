"""What a shader has to do with a point: it may set its size, and read where a fragment lies within it (section 3.4)."""

from raster import limits
from raster.pipeline.records import PIXEL, DrawCall, Job
from raster.runtime.jit import kernel
from raster.runtime.records import i64

_LARGEST = float(limits.POINT_SIZE)


@kernel(inline=True)
def point_size(job: Job, draw: DrawCall, vertex: int) -> int:
    """The side of a vertex's point, in subpixels: its gl_PointSize, or else the state's."""
    column = job.shaders[draw.shader].point_size_column
    if column == 0:
        return i64(job.states[draw.state].point_size)
    size = job.vertices[vertex, column]
    return 2 * i64((min(size, _LARGEST) if size > 1.0 else 1.0) * (PIXEL / 2) + 0.5)
