"""The data of the search for a witness. Positions are window coordinates in pixels, with y up."""

from typing import Annotated, NamedTuple

from raster.pipeline.inspection import LANES, records
from raster.runtime.bundles import bundle
from raster.runtime.records import Array, Bool, Float32, Float64, Int32, Int64, Record, Table

MOST_CORNERS = records.MAX_FAN_TRIANGLES + 2
MOST_SHADES = 12
PROBES = LANES  # evaluations of a shader in one round
FIGURES_PER_PRIMITIVE = 3 + MOST_CORNERS
UNKNOWN_PRIMITIVE = -2  # for ids that name no primitive of the scene

# How an aliased line may leave its strip at a pixel.
FREE, PINNED, PRESENT, ABSENT = range(4)


class Figure(records.Bounded):
    """One primitive, or one edge or corner of it, unsnapped: a convex polygon, or an aliased line."""

    x: Annotated[Array, Float64, MOST_CORNERS]
    y: Annotated[Array, Float64, MOST_CORNERS]
    z: Float64  # the plane of its depths
    dzdx: Float64
    dzdy: Float64
    depth_slack: Float64
    offset: Float64
    offset_slack: Float64
    reach: Float64  # how far its corners may move
    height: Float64  # of its triangle, across the longest side
    half_width: Float64
    keys: Annotated[Array, Int64, MOST_CORNERS]  # equal keys stray alike
    depth_key: Int64
    corners: Int32
    id: Int32
    draw: Int32
    shift: Int32
    is_filled: Bool
    is_strip: Bool
    is_cut: Bool  # by the near or the far plane
    is_sliver: Bool  # its triangle may face either way
    is_optional: Bool  # it may not be drawn at all
    is_pinned: Bool


class Shade(Record):
    """The colours that a shader gives while it takes the same branches: a box in RGBA."""

    low: Annotated[Array, Float32, 4]
    high: Annotated[Array, Float32, 4]
    signature: Int32
    discards: Bool


class Candidate(Record):
    """A figure that may cover a sample of the pixel. Its first shade is the one without any straying."""

    shades: Annotated[Table[Shade], Shade, MOST_SHADES]
    shade_count: Int32
    figure: Int32
    comes_next: Int32  # Those of all candidates, read in order, give the order in which they are drawn.


class Pixel(Record):
    """The pixel that is being judged, and what has been learnt about it."""

    x: Int32
    y: Int32
    figures: Int32
    candidates: Int32
    color: Int32  # as observed
    depth: Float32
    primitive: Int32
    needs_color: Bool
    is_hasty: Bool
    level_low: Float32  # the errors of the mip level that are being tried
    level_high: Float32
    doubtful_edges: Int32
    has_close_depths: Bool
    has_thin: Bool
    has_texture: Bool
    has_mipmap: Bool
    blends: Bool
    span: Int32
    strays_anyway: Bool  # Even the world without freedom differs from the reference: it snapped or cut otherwise.
    lows: Annotated[Array, Int32, records.MAX_SAMPLES, LANES]
    highs: Annotated[Array, Int32, records.MAX_SAMPLES, LANES]
    polygons: Annotated[Array, Float64, 2, LANES, 4]


class Terms(Record):
    step: Float64
    depth_step: Float64
    mip_error: Float64
    channels: Int32
    margin: Int32
    survey_step: Int32


class ProgramTraits(Record):
    has_texture: Bool
    has_mipmap: Bool


@bundle
class Evidence(NamedTuple):
    """The two pictures, with row 0 on top. An array that the observed frame lacks has no rows."""

    terms: Table[Terms]  # one
    programs: Table[ProgramTraits]
    reference_color: Array  # (H, W) int32, RGBA bytes
    reference_depth: Array
    reference_visibility: Array
    color: Array
    depth: Array
    primitives: Array  # (H, W) int32, numbered through the frame


@bundle
class Desk(NamedTuple):
    """One thread's work space."""

    pixel: Table[Pixel]  # one
    nearby: Array  # (N, 3) int32: the band's primitives, each with its first and last column
    figures: Table[Figure]
    candidates: Table[Candidate]
    scratch: Table[records.Scratch]  # the pipeline's
    inputs: Array
    outputs: Array
