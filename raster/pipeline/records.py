"""The data that passes between the stages.

Inside the pipeline, positions are OpenGL's window coordinates: y points up. The picture is drawn in horizontal
bands, and a band is stored in blocks of 4x4 pixels, one pixel to a lane.
"""

from typing import Any, NamedTuple

import numpy as np

from raster.runtime.bundles import bundle
from raster.scene.values import Array

Record = Any  # for annotations: one element of a structured array

LANES = 16
ALL_LANES = (1 << LANES) - 1
BLOCK = 4  # pixels along a block's side
SUBPIXEL_BITS = 8
PIXEL = 1 << SUBPIXEL_BITS  # in subpixels
MOST_SAMPLES = 4

# How much each stage takes at a time: enough to spread the cost of a call, and little enough to stay in the cache.
VERTEX_BLOCKS = 16
PRIMITIVE_BATCH = 64
QUEUE_BLOCKS = 16
PIECE_BATCH = 24
WEIGHT_ROWS = 4
SHAPES_PER_PRIMITIVE = 7  # Six planes cut a triangle down to nine corners at most.

# An outcode has a bit for each plane that a vertex lies outside of.
LEFT, RIGHT, BOTTOM, TOP, NEAR, FAR, BEHIND, OUTSIDE_GUARD_BAND, NOT_FINITE = (1 << bit for bit in range(9))
VIEW_VOLUME = LEFT | RIGHT | BOTTOM | TOP | NEAR | FAR | BEHIND
NEEDS_CLIPPING = NEAR | FAR | BEHIND | OUTSIDE_GUARD_BAND

# What becomes of a primitive. The first three are drawn.
FATES = ("whole", "cut", "missed", "culled", "outside", "behind", "too_near", "too_far")
WHOLE, CUT, MISSED, CULLED, OUTSIDE, IS_BEHIND, TOO_NEAR, TOO_FAR, PADDING = range(len(FATES) + 1)

FILL, LINE, POINT = range(3)
CULL_BACK, CULL_FRONT = 1, 2

# The columns of a transformed vertex: its clip position, then its varyings.
CLIP_X, CLIP_Y, CLIP_Z, CLIP_W, FIRST_VARYING = range(5)
# The rows of a fragment shader's inputs for one block, and of its outputs.
ROW_X, ROW_Y, ROW_FRONT, FIRST_VARYING_ROW = range(4)
ROW_RED, ROW_GREEN, ROW_BLUE, ROW_ALPHA, ROW_DISCARD = range(5)


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# Types for the fields of records, and conversions in kernels.
i32: Any = np.int32
i64: Any = np.int64
u32: Any = np.uint32
f32: Any = np.float32
f64: Any = np.float64

# A vertex in window coordinates, with x and y in whole subpixels.
WINDOW = record(x=i32, y=i32, z=f32, outcode=i32)

STENCIL = record(test=i32, ref=i32, read_mask=i32, write_mask=i32, on_fail=i32, on_depth_fail=i32, on_pass=i32)
BLEND_FUNCTION = record(src=i32, dst=i32, equation=i32)

# A `State`, for one size of picture. Choices are indices into the lists in `raster.scene.state`.
STATE = record(
    # The viewport, and the guard band as a multiple of it.
    centre_x=f32, centre_y=f32, half_width=f32, half_height=f32, guard_band=f32,
    ndc_per_column=f32, ndc_per_row=f32,
    # The pixels that may be drawn, inclusive: those of the picture, the viewport and the scissor at once.
    left=i32, bottom=i32, right=i32, top=i32,
    cull=i32, front_is_ccw=np.bool_, provoking_first=np.bool_, polygon_mode=i32,
    has_offset=np.bool_, offset_factor=f64, offset_units=f64,
    point_size=i32, line_width=i32,  # The last two are in subpixels.
    depth_test=i32, depth_write=np.bool_,
    has_stencil=np.bool_, stencil_front=STENCIL, stencil_back=STENCIL,
    blends=np.bool_, blends_over=np.bool_, blend_color=BLEND_FUNCTION, blend_alpha=BLEND_FUNCTION,
    blend_constant=(f32, (4,)), channel_mask=i32,
)  # fmt: skip

# A program's routines, and how many varyings it has: first the smooth ones, of which the first `derived` are needed
# at the neighbouring pixels too, then the flat ones.
SHADER = record(
    vertex_routine=i64, fragment_routine=i64, attribute_rows=i32, columns=i32, smooth=i32, derived=i32, flat=i32,
    input_rows=i32, output_rows=i32, discards=np.bool_,
)  # fmt: skip

# One node. Vertices and primitives are numbered through the whole frame, and each draw's start at a multiple of 16.
DRAW = record(
    first_vertex=u32, vertex_count=u32, first_primitive=u32, primitive_count=u32, corners=u32,
    state=u32, shader=u32, first_texture=u32, first_uniform=i64,
    attributes=i64, elements=i64,  # the addresses of the mesh's arrays
    set_up=i64, scan=i64, merge=i64, in_order=np.bool_,  # the addresses of the stages that suit it
)  # fmt: skip

# What is rasterized: the samples of a box of pixels (inclusive) that three edge functions a x + b y + c leave at zero
# or above, with x and y in subpixels. Depth is a `Plane`.
SHAPE = record(
    c=(i64, (3,)), a=(i32, (3,)), b=(i32, (3,)), left=i32, bottom=i32, right=i32, top=i32, owner=i32,
    x=f32, y=f32, z=f32, dzdx=f32, dzdy=f32, offset=f32,
)  # fmt: skip

# What holds for the whole frame.
SETTINGS = record(
    width=i32, height=i32, band_shift=i32, samples=i32,
    sample_x=(i32, (MOST_SAMPLES,)), sample_y=(i32, (MOST_SAMPLES,)), sample_reach=i32,
    snap_step=i32, tie_x=i32, tie_y=i32,
    clear_color=i32, clear_depth=f32, clear_stencil=i32, srgb=np.bool_,
    shade_visible=i64, resolve=i64,  # the addresses of stages; 0 for one that is not needed
)  # fmt: skip

# Where a thread has got to in its band.
CURSOR = record(
    bottom=i32, top=i32, next_groups=i32, draw=i32, primitives=i32, shapes=i32,
    # The queue's length and draw, that draw's range of owners, and the inputs of its shader.
    queued=i32, queued_draw=i32, first_queued=i32, end_queued=i32, input_rows=i32,
    # Owners below this one have been shaded. Those from it on lie within these pixels, inclusive.
    first_unshaded=i32, dirty_left=i32, dirty_bottom=i32, dirty_right=i32, dirty_top=i32,
    effort=i64,
)  # fmt: skip


@bundle
class Job(NamedTuple):
    """One frame, as all threads see it."""

    settings: Array  # (1,) SETTINGS
    draws: Array  # DRAW
    states: Array  # STATE
    shaders: Array  # SHADER
    uniforms: Array  # float32
    textures: Array  # int64 addresses
    vertices: Array  # (vertices, columns) float32
    windows: Array  # (vertices,) WINDOW
    group_draws: Array  # int32: the draw of each 16 primitives
    srgb_tables: Array  # float32


@bundle
class Bins(NamedTuple):
    """Which bands each primitive reaches, as first | last << 16, and the same for each group of 16 together."""

    primitives: Array  # int32
    groups: Array  # int32
    fates: Array  # uint8


@bundle
class Band(NamedTuple):
    """A thread's piece of the framebuffer, and its work space. Each sample of each block is a row of lanes."""

    cursor: Array  # (1,) CURSOR
    color: Array  # int32, RGBA bytes
    depth: Array  # float32
    owners: Array  # int32
    stencil: Array  # int32
    scratch: Array  # (1,) SCRATCH
    shapes: Array  # SHAPE
    inputs: Array  # float32, for a shader
    outputs: Array  # float32, from it


PIECE = record(row=u32, owner=i32, lanes=i32, corners=(u32, (3,)))

SCRATCH = record(
    # Blocks that wait for the fragment shader: whose fragments they hold, and which samples those cover.
    queue_owners=(i32, (QUEUE_BLOCKS, LANES)),
    queue_depths=(f32, (QUEUE_BLOCKS * MOST_SAMPLES, LANES)),
    queue_coverage=(i32, (QUEUE_BLOCKS, MOST_SAMPLES)),
    queue_rows=(i32, (QUEUE_BLOCKS,)),
    # The queue's blocks by owner: the lanes of each piece, and its corners' weights there.
    pieces=(PIECE, (PIECE_BATCH + LANES,)),
    weights=(f32, (PIECE_BATCH + LANES, WEIGHT_ROWS, LANES)),
    # The edge functions at the corner of the box that is being scanned, for each sample.
    edges=(i32, (MOST_SAMPLES, 4)),
    # Primitives that wait for set-up.
    primitives=(u32, (PRIMITIVE_BATCH,)),
    # A polygon that is being clipped, twice; then by coordinate, and in window coordinates.
    polygons=(f64, (2, LANES, 4)),
    clipped=(f32, (4, LANES)),
    corner_x=(i32, (LANES,)), corner_y=(i32, (LANES,)), corner_z=(f32, (LANES,)),
)  # fmt: skip


@bundle
class Images(NamedTuple):
    """Where finished bands go, row 0 on top. An image that is not wanted has no rows."""

    color: Array  # (H, W) int32
    depth: Array  # (H, W) float32
    owners: Array  # (H, W) int32
