"""The data of the search for a witness. Positions are window coordinates in pixels, with y up."""

from typing import NamedTuple

import numpy as np

from raster.pipeline.records import LANES, MOST_SAMPLES, SHAPES_PER_PRIMITIVE, f32, f64, i32, i64, record
from raster.runtime.bundles import bundle
from raster.scene.values import Array

MOST_CORNERS = SHAPES_PER_PRIMITIVE + 2
MOST_SHADES = 12
PROBES = LANES  # evaluations of a shader in one round
FIGURES_PER_PRIMITIVE = 3 + MOST_CORNERS

# How an aliased line may leave its strip at a pixel.
FREE, PINNED, PRESENT, ABSENT = range(4)

# One primitive, or one edge or corner of it, unsnapped: a convex polygon, or an aliased line between two corners.
FIGURE = record(
    x=(f64, (MOST_CORNERS,)), y=(f64, (MOST_CORNERS,)),
    z=f64, dzdx=f64, dzdy=f64,  # the plane of its depths
    depth_slack=f64, offset=f64, offset_slack=f64,
    reach=f64,  # how far its corners may move
    height=f64,  # of its triangle, across the longest side
    half_width=f64,
    keys=(i64, (MOST_CORNERS,)), depth_key=i64,  # equal keys stray alike
    corners=i32, owner=i32, draw=i32, left=i32, bottom=i32, right=i32, top=i32, shift=i32,
    is_filled=np.bool_, is_strip=np.bool_,
    is_cut=np.bool_,  # by the near or the far plane
    is_sliver=np.bool_,  # its triangle may face either way
    is_optional=np.bool_,  # it may not be drawn at all
    is_pinned=np.bool_,
)  # fmt: skip

# The colours that a shader gives while it takes the same branches: a box in RGBA.
SHADE = record(low=(f32, (4,)), high=(f32, (4,)), signature=i32, discards=np.bool_)

# A figure that may cover a sample of the pixel. Its first shade is the one without any straying. The
# `comes_next` of all candidates, read in order, give the order in which they are drawn.
CANDIDATE = record(shades=(SHADE, (MOST_SHADES,)), shade_count=i32, figure=i32, comes_next=i32)

# The pixel that is being judged, and what has been learnt about it.
PIXEL = record(
    x=i32, y=i32, figures=i32, candidates=i32,
    color=i32, depth=f32, primitive=i32,  # as observed
    needs_color=np.bool_, is_hasty=np.bool_,
    level_low=f32, level_high=f32,  # the errors of the mip level that are being tried
    doubtful_edges=i32, has_close_depths=np.bool_, has_thin=np.bool_, has_texture=np.bool_, has_mipmap=np.bool_,
    blends=np.bool_, span=i32,
    strays_anyway=np.bool_,  # Even the world without freedom differs from the reference: it snapped or cut otherwise.
    lows=(i32, (MOST_SAMPLES, LANES)), highs=(i32, (MOST_SAMPLES, LANES)),
    polygons=(f64, (2, LANES, 4)),
)  # fmt: skip

TERMS = record(step=f64, depth_step=f64, mip_error=f64, channels=i32, margin=i32, survey_step=i32)

# What is known about each program besides its probing routine.
PROGRAM = record(has_texture=np.bool_, has_mipmap=np.bool_)

UNKNOWN_PRIMITIVE = -2  # for ids that name no primitive of the scene


@bundle
class Evidence(NamedTuple):
    """The two pictures, with row 0 on top. An array that the observed frame lacks has no rows."""

    terms: Array  # (1,) TERMS
    programs: Array  # PROGRAM
    reference_color: Array  # (H, W) int32, RGBA bytes
    reference_depth: Array
    reference_owners: Array
    color: Array
    depth: Array
    primitives: Array  # (H, W) int32, numbered through the frame


@bundle
class Desk(NamedTuple):
    """One thread's work space."""

    pixel: Array  # (1,) PIXEL
    nearby: Array  # (N, 3) int32: the band's primitives, each with its first and last column
    figures: Array  # FIGURE
    candidates: Array  # CANDIDATE
    scratch: Array  # the pipeline's
    inputs: Array
    outputs: Array
