"""The data that passes between the stages.

Inside the pipeline, positions are OpenGL's window coordinates: y points up. The picture is drawn in horizontal
bands, and a band is stored in blocks of 4x4 pixels, one pixel to a SIMD lane. 4x4 blocks are a tile.
"""

from typing import Annotated, NamedTuple

import numpy as np

from raster import limits
from raster.runtime.records import Array, Bool, Float32, Float64, Int32, Int64, Record, Table, UInt16, UInt32, bundle

LANES = 16
BLOCK = 4  # pixels along a block's side
TILE = 16  # and along a tile's
SUBPIXEL_BITS = 8
PIXEL = 1 << SUBPIXEL_BITS  # in subpixels
MAX_SAMPLES = 4
MAX_BAND_ROWS = 32
MAX_FAN_TRIANGLES = 7  # Six planes clip a triangle to at most nine vertices.

# Batch sizes: large enough to amortise a call, and small enough to stay in the cache.
VERTEX_BLOCKS = 16
GROUP_BATCH = 256
PRIMITIVE_BATCH = 128
QUEUE_BLOCKS = 128
SHADER_BLOCKS = 32
PART_BATCH = 128
TILE_BATCH = 96
_MOST_TILES = (
    TILE_BATCH + LANES + (limits.IMAGE_SIDE // TILE + 1) * (MAX_BAND_ROWS // TILE)
)  # The last may fill a band.

# An outcode has a bit for each plane that a vertex lies outside of.
LEFT, RIGHT, BOTTOM, TOP, NEAR, FAR, BEHIND, OUTSIDE_GUARD_BAND, NOT_FINITE = (1 << bit for bit in range(9))
VIEW_VOLUME = LEFT | RIGHT | BOTTOM | TOP | NEAR | FAR | BEHIND
NEEDS_CLIPPING = NEAR | FAR | BEHIND | OUTSIDE_GUARD_BAND

# The outcome of clipping and culling a primitive. The first three go on to the rasterizer.
OUTCOMES = ("whole", "cut", "missed", "culled", "outside", "behind", "too_near", "too_far")
UNCLIPPED, CLIPPED, MISSED, CULLED, OUTSIDE, BEHIND_EYE, TOO_NEAR, TOO_FAR, PADDING = range(len(OUTCOMES) + 1)

FILL, LINE, POINT = range(3)
CULL_BACK, CULL_FRONT = 1, 2
FIRST_SWEEP, BY_FACING, SECOND_SWEEP = range(3)  # when a draw's groups are drawn: see scheduling/occlusion.py
# The columns of a transformed vertex: its clip position, then its varyings.
CLIP_X, CLIP_Y, CLIP_Z, CLIP_W, FIRST_VARYING = range(5)
# The rows of a fragment shader's inputs for one block, and of its outputs.
ROW_X, ROW_Y, ROW_FRONT, FIRST_VARYING_ROW = range(4)
ROW_RED, ROW_GREEN, ROW_BLUE, ROW_ALPHA, ROW_DISCARD = range(5)


class WindowVertex(Record):
    x: Int32  # in subpixels
    y: Int32
    z: Float32
    outcode: Int32


class Bounded(Record):
    """A record with a box of pixels, inclusive."""

    left: Int32
    bottom: Int32
    right: Int32
    top: Int32


class StencilState(Record):
    test: Int32
    ref: Int32
    read_mask: Int32
    write_mask: Int32
    on_fail: Int32
    on_depth_fail: Int32
    on_pass: Int32


class BlendFunction(Record):
    src: Int32
    dst: Int32
    equation: Int32


class DrawState(Bounded):
    """A `State`, for one size of picture. Choices are indices into the lists in `raster.scene.state`.

    Its box is the intersection of the picture, the viewport and the scissor.
    """

    centre_x: Float32  # of the viewport
    centre_y: Float32
    half_width: Float32
    half_height: Float32
    guard_band: Float32  # as a multiple of the viewport
    ndc_per_column: Float32
    ndc_per_row: Float32
    cull: Int32
    front_is_ccw: Bool
    provoking_first: Bool
    polygon_mode: Int32
    has_offset: Bool
    offset_factor: Float64
    offset_units: Float64
    point_size: Int32  # in subpixels
    line_width: Int32
    depth_test: Int32
    depth_write: Bool
    has_stencil: Bool
    stencil_front: StencilState
    stencil_back: StencilState
    blends: Bool
    blends_over: Bool  # with the "over" operator, which has a fast path
    blend_color: BlendFunction
    blend_alpha: BlendFunction
    blend_constant: Annotated[Array, Float32, 4]
    channel_mask: Int32


class ShaderRecord(Record):
    """A program's machine code, and the layout of its inputs and outputs."""

    vertex_routine: Int64  # addresses
    fragment_routine: Int64
    attribute_rows: Int32
    columns: Int32  # of a transformed vertex
    smooth: Int32  # The smooth varyings come first, then the flat ones.
    differentiated: Int32  # how many of the smooth ones, from the first on, are needed for derivatives
    flat: Int32
    point_size_column: Int32  # of gl_PointSize in a transformed vertex, or 0
    point_row: Int32  # the first of three inputs for gl_PointCoord: the point's centre and size in pixels; or 0
    input_rows: Int32
    output_rows: Int32
    reads_built_ins: Bool  # whether it needs `ROW_FRONT` or the position
    reads_position: Bool
    discards: Bool
    has_loops: Bool  # in its fragment stage. They leave out the lanes whose `ROW_FRONT` is negative.


class DrawCall(Record):
    """One node. Vertices and primitives are numbered through the frame, and each draw's start at a multiple of 16."""

    first_vertex: UInt32
    vertex_count: UInt32
    first_primitive: UInt32
    primitive_count: UInt32
    corners: UInt32  # vertices per primitive
    state: UInt32  # indices into the job's tables
    shader: UInt32
    first_texture: UInt32
    sweep: Int32
    first_uniform: Int64
    attributes: Int64  # the addresses of the mesh's arrays
    elements: Int64
    is_filled: Bool  # whether its primitives are filled triangles
    is_forward: Bool  # shaded as it is rasterized, since it blends, masks channels or discards; else deferred


class SetupPrimitive(Bounded):
    """What the rasterizer scans: the samples in a box where three edge functions a x + b y + c are not negative."""

    c: Annotated[Array, Float64, 3]  # whole numbers
    a: Annotated[Array, Int32, 3]  # per subpixel
    b: Annotated[Array, Int32, 3]
    id: Int32  # for the visibility buffer
    x: Float32  # the fields of its depth `Plane`
    y: Float32
    z: Float32
    dzdx: Float32
    dzdy: Float32
    offset: Float32


class Settings(Record):
    """What holds for the whole frame."""

    width: Int32
    height: Int32
    band_shift: Int32  # log2 of a band's height
    samples: Int32
    sample_x: Annotated[Array, Int32, MAX_SAMPLES]  # in subpixels, from the pixel's corner
    sample_y: Annotated[Array, Int32, MAX_SAMPLES]
    sample_offsets: Annotated[Array, Float32, MAX_SAMPLES, 2]  # the same in pixels
    sample_radius: Int32  # the largest distance of a sample from the pixel's centre, along an axis
    snap_step: Int32
    fill_x: Int32  # the fill rule: see `includes_edge`
    fill_y: Int32
    diamond_lines: Bool  # whether lines follow the diamond-exit rule; else they are rectangles
    clear_color: Int32
    clear_depth: Float32
    clear_stencil: Int32
    srgb: Bool
    has_color: Bool  # whether colour is among the outputs


class Cursor(Record):
    """A thread's progress through its band."""

    left: Int32  # the columns that wait for deferred shading, inclusive
    right: Int32
    clean_left: Int32  # how many columns from the left are as they were cleared, and how many from the right
    clean_right: Int32
    first_row: Int32  # of the band, inclusive
    last_row: Int32
    is_open: Bool  # whether a band has been begun and not finished
    is_second_sweep: Bool
    next_bin_row: Int32
    next_group: Int32  # in `Scratch.groups`, and how many are there
    groups: Int32
    draw: Int32  # of the current batch
    primitives: Int32
    setups: Int32
    first_unshaded: Int32  # Lower visibility ids have been shaded.
    cost: Int64  # of the work since Python last had control, roughly in pixels


class Tiles(Record):
    """16 tiles, one to a lane. A tile is the part of a set-up primitive in 4x4 blocks, numbered column by column."""

    setups: Annotated[Array, UInt32, LANES]
    left: Annotated[Array, Int32, LANES]
    bottom: Annotated[Array, Int32, LANES]
    touched: Annotated[Array, UInt16, 2 * LANES]  # a bit for each block that may be covered, and then padding
    is_covered: Annotated[Array, UInt32, LANES]  # whether the primitive covers all of it
    # By block and tile:
    rows: Annotated[Array, UInt32, LANES, LANES]  # its place in the band's buffers
    in_box: Annotated[Array, UInt32, LANES, LANES]  # a bit for each of its pixels in the primitive's box
    x: Annotated[Array, Float32, LANES, LANES]  # its corner, from the point of the depth plane
    y: Annotated[Array, Float32, LANES, LANES]
    highest: Annotated[Array, Int32, 3, LANES, LANES]  # each edge function's highest value in it
    # How far below that it is in any block. By sample, edge, tile and pixel; and for the first pixel, by tile.
    shortfall: Annotated[Array, Int32, LANES * MAX_SAMPLES * 3, LANES]
    first_shortfall: Annotated[Array, Int32, MAX_SAMPLES * 3, LANES]
    increments: Annotated[Array, Int32, 3, 4, LANES]  # by edge: for one and two pixels to the right, and up
    in_lines: Annotated[Array, Int32, BLOCK, LANES]  # `in_box` for each line of blocks, by its rows alone


class Queue(Record):
    """Blocks of one draw that wait for the fragment shader."""

    ids: Annotated[Array, Int32, QUEUE_BLOCKS, LANES]  # for the visibility buffer; `NO_PRIMITIVE` in an empty lane
    depths: Annotated[Array, Float32, QUEUE_BLOCKS * MAX_SAMPLES, LANES]  # for late tests
    coverage: Annotated[Array, Int64, QUEUE_BLOCKS]  # 16 bits for each sample
    rows: Annotated[Array, UInt32, QUEUE_BLOCKS]  # their places in the band's buffers
    x: Annotated[Array, Float32, QUEUE_BLOCKS]  # the centres of their first pixels
    y: Annotated[Array, Float32, QUEUE_BLOCKS]


class Parts(Record):
    """A batch of parts. A part is the pixels of a block that show one primitive."""

    # For the weights' sum, the second and the third: the value at the block, and its change per column and per row.
    planes: Annotated[Array, Float32, 3, 3, PART_BATCH]
    corners: Annotated[Array, UInt32, 3, PART_BATCH]
    ids: Annotated[Array, Int32, PART_BATCH]
    blocks: Annotated[Array, UInt32, PART_BATCH]  # in the queue
    x: Annotated[Array, Float32, PART_BATCH]
    y: Annotated[Array, Float32, PART_BATCH]
    pixels: Annotated[Array, Int32, (SHADER_BLOCKS + 1) * LANES]  # one of each part, of this batch and those to come


class Scratch(Record):
    tiles: Tiles
    queue: Queue
    parts: Parts
    # The blocks with samples that deferred shading has yet to queue: their rows, and 16 bits for each sample.
    unshaded_rows: Annotated[Array, UInt32, QUEUE_BLOCKS]
    unshaded: Annotated[Array, Int64, QUEUE_BLOCKS]
    groups: Annotated[Array, Int32, GROUP_BATCH + 2 * LANES]  # the next that overlap the band
    primitives: Annotated[Array, Int32, PRIMITIVE_BATCH + LANES]  # the current batch
    # The clipper's two polygons; then its result by coordinate, and in window coordinates.
    polygons: Annotated[Array, Float64, 2, LANES, 4]
    clipped: Annotated[Array, Float32, 4, LANES]
    corner_x: Annotated[Array, Int32, LANES]
    corner_y: Annotated[Array, Int32, LANES]
    corner_z: Annotated[Array, Float32, LANES]
    tile_list: Annotated[Array, Int32, 3, _MOST_TILES]  # for each tile, its set-up primitive, its left and its bottom


@bundle
class Job(NamedTuple):
    """One frame, as all threads see it."""

    settings: Table[Settings]  # one
    draws: Table[DrawCall]
    states: Table[DrawState]
    shaders: Table[ShaderRecord]
    uniforms: Array  # float32
    textures: Array  # int64 addresses
    vertices: Array  # (vertices, columns) float32
    positions: Array  # what clipping reads: `vertices`, unless a profile has moved those
    windows: Table[WindowVertex]
    group_draws: Array  # int32: the draw of each group of 16 primitives
    srgb_tables: Array  # float32


@bundle
class Bins(NamedTuple):
    """The bands that each primitive overlaps, as first | last << 16, and the same for each group of 16."""

    primitives: Array  # int32
    groups: Array  # int32
    nearest: Array  # int32, by group: 0 in the first sweep; else the bits of its lowest depth, or -1 if unknown
    boxes: Table[Bounded]  # of the groups that have such a depth
    outcomes: Array  # uint8


@bundle
class Band(NamedTuple):
    """A thread's part of the framebuffer, and its scratch space. Each sample of each block is a row of lanes."""

    cursor: Table[Cursor]  # one
    color: Array  # int32, RGBA bytes
    depth: Array  # float32
    visibility: Array  # int32
    stencil: Array  # int32
    scratch: Table[Scratch]  # one
    setups: Table[SetupPrimitive]
    inputs: Array  # float32, for a shader
    outputs: Array  # float32, from it


@bundle
class Images(NamedTuple):
    """Where finished bands go, row 0 on top. An image that is not wanted has no rows."""

    color: Array  # (H, W) int32
    depth: Array  # (H, W) float32
    visibility: Array  # (H, W) int32

    @property
    def rgba(self) -> Array:
        """The colour as (H, W, 4) uint8."""
        return np.ndarray((*self.color.shape, 4), np.uint8, self.color)


NO_IMAGES = Images(*(np.empty((0, 0), dtype) for dtype in (np.int32, np.float32, np.int32)))
