"""The verdict's records. Positions are window coordinates in pixels, with y up."""

from typing import Annotated, NamedTuple

from raster.pipeline.inspection import LANES, records
from raster.runtime.records import Array, Bool, Float32, Float64, Int32, Int64, Record, Table, bundle

MAX_CORNERS = records.MAX_FAN_TRIANGLES + 2
MAX_BOUNDS = 12
PROBES = LANES  # evaluations of a shader in one batch
SETUPS_PER_PRIMITIVE = 3 + MAX_CORNERS
OFF_LEVEL = 128  # a flag in the map of causes
UNKNOWN_PRIMITIVE = -2  # for ids that name no primitive of the scene

# Whether an aliased line may shift sideways at a pixel: freely, not at all, or so that it has or lacks the pixel.
FREE, PINNED, PRESENT, ABSENT = range(4)


class Setup(records.Bounded):
    """A set-up primitive, unsnapped: a convex polygon or an aliased line. Polygon modes give one per edge or vertex."""

    x: Annotated[Array, Float64, MAX_CORNERS]
    y: Annotated[Array, Float64, MAX_CORNERS]
    # A corner lies at (x, y) plus or minus its `either`, and within its `error` of there. On a coarse grid, `either`
    # is half a step if the corner may snap both ways, and `error` is 0.
    either_x: Annotated[Array, Float64, MAX_CORNERS]
    either_y: Annotated[Array, Float64, MAX_CORNERS]
    error: Annotated[Array, Float64, MAX_CORNERS]
    vertex_errors: Annotated[Array, Float64, 3]  # of its triangle's snapped vertices, if varyings come from those
    z: Float64  # the depth plane
    dzdx: Float64
    dzdy: Float64
    depth_error: Float64
    offset: Float64
    offset_error: Float64
    xy_error: Float64  # the farthest that any corner may move
    height: Float64  # of its triangle, across the longest side
    half_width: Float64
    keys: Annotated[Array, Int64, MAX_CORNERS]  # equal keys get equal perturbations
    depth_key: Int64
    corners: Int32
    id: Int32
    draw: Int32
    shift: Int32
    is_filled: Bool
    is_aliased_line: Bool
    is_clipped: Bool  # by the near or the far plane
    is_sliver: Bool  # its triangle may face either way
    is_optional: Bool  # it may not be drawn at all
    is_pinned: Bool
    interpolates_snapped: Bool


class ColorBounds(Record):
    """The colours that a shader gives while it takes the same branches: a box in RGBA."""

    low: Annotated[Array, Float32, 4]
    high: Annotated[Array, Float32, 4]
    signature: Int32
    discards: Bool


class Candidate(Record):
    """A primitive that may cover a sample of the pixel. Its first colour bounds are the unperturbed colour."""

    bounds: Annotated[Table[ColorBounds], ColorBounds, MAX_BOUNDS]
    bounds_count: Int32
    setup: Int32
    draw_order: Int32  # Candidate n holds the index of the candidate that is drawn n-th.


class Pixel(Record):
    """The pixel that is being judged, and what has been learnt about it."""

    x: Int32
    y: Int32
    setup_count: Int32
    candidate_count: Int32
    color: Int32  # as observed
    depth: Float32
    primitive: Int32
    needs_color: Bool
    quick_only: Bool  # Skip the long search.
    is_thorough: Bool  # No pixel of the band has failed yet, so this one may decide the verdict.
    probe_batches: Int32  # the most in a long search
    checks_level: Bool  # Look for a single mip level at which all channels match.
    level_low: Float32  # the errors of the mip level that are being tried
    level_high: Float32
    is_off_level: Bool  # It is explained, but not at a mip level close to the profile's.
    uncertain_edges: Int32
    has_close_depths: Bool
    has_line_or_point: Bool
    has_texture: Bool
    has_mipmap: Bool
    blends: Bool
    span: Int32
    differs_unperturbed: Bool  # Even the unperturbed trial differs from the reference, in snapping or clipping.
    lows: Annotated[Array, Int32, records.MAX_SAMPLES, LANES]
    highs: Annotated[Array, Int32, records.MAX_SAMPLES, LANES]
    polygons: Annotated[Array, Float64, 2, LANES, 4]


class Params(Record):
    step: Float64  # of the subpixel grid, in pixels, or `vertex_error` if that is larger
    vertex_error: Float64
    rounding_x: Float64  # added before snapping, in steps
    rounding_y: Float64
    interpolates_snapped: Bool
    offscreen_points: Bool
    stops_early: Bool  # at the first unexplained pixel
    has_mipmap: Bool
    texel_error: Float64
    depth_step: Float64
    mip_error: Float64
    channels: Int32
    margin: Int32
    survey_step: Int32


class ProgramTraits(Record):
    has_texture: Bool
    has_mipmap: Bool


@bundle
class Frames(NamedTuple):
    """The reference and the observed frame, with row 0 on top. An array that the observed frame lacks has no rows."""

    params: Table[Params]  # one
    programs: Table[ProgramTraits]
    reference_color: Array  # (H, W) int32, RGBA bytes
    reference_depth: Array
    reference_visibility: Array
    color: Array
    depth: Array
    primitives: Array  # (H, W) int32, numbered through the frame


@bundle
class Scratch(NamedTuple):
    """One thread's scratch space."""

    pixel: Table[Pixel]  # one
    nearby: Array  # (N, 3) int32: the band's primitives, each with its first and last column
    setups: Table[Setup]
    candidates: Table[Candidate]
    pipeline: Table[records.Scratch]
    inputs: Array
    outputs: Array
