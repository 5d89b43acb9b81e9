"""The pipeline's interface for code that inspects a frame: the comparison (`diff/`) and `explain` (`tracing/`).

They import from this module alone, so everything else in `pipeline/` can change without them. It offers a binned
scene and its records, and the rules that they must apply exactly as the pipeline does.
"""

from raster.pipeline import records, stages
from raster.pipeline.backend import BinnedScene, CpuBackend
from raster.pipeline.blending import Color, blend, pack, saturate, unpack
from raster.pipeline.clipping import clip, clip_polygon
from raster.pipeline.coverage import Point, block_pixels, edge, includes_edge
from raster.pipeline.culling import culls, faces_front
from raster.pipeline.depth_stencil import compare, test_stencil
from raster.pipeline.fragments import run_fragment_shader
from raster.pipeline.framebuffer import average, sample_index
from raster.pipeline.interpolation import interpolate, pixel_weights
from raster.pipeline.records import LANES, PIXEL, Band, Bins, DrawState, Images, Job, Settings, ShaderRecord
from raster.pipeline.scheduling.bands import begin_band
from raster.pipeline.scheduling.binning import clip_cull_and_bin, overlapping
from raster.pipeline.scheduling.linking import LinkedProgram
from raster.pipeline.scheduling.states import state_record
from raster.pipeline.scheduling.threads import is_cancelled, share
from raster.pipeline.triangles import depth_slopes, polygon_offset
from raster.pipeline.viewport import viewport_transform
from raster.pipeline.visibility import (
    NO_PRIMITIVE,
    corners_of,
    draw_of,
    is_front,
    part_of,
    primitive_of,
    visibility_id,
    with_other_facing,
)

__all__ = [  # noqa: RUF022
    # A frame and its data.
    "CpuBackend", "BinnedScene", "LinkedProgram", "records", "state_record", "LANES", "PIXEL",
    "Job", "Band", "Bins", "Images", "Settings", "DrawState", "ShaderRecord",
    # Visibility ids.
    "NO_PRIMITIVE", "visibility_id", "primitive_of", "part_of", "is_front", "with_other_facing",
    "draw_of", "corners_of",
    # Geometry rules.
    "clip", "clip_polygon", "viewport_transform", "faces_front", "culls", "Point", "edge", "includes_edge",
    "depth_slopes", "polygon_offset",
    # Fragment rules.
    "pixel_weights", "interpolate", "run_fragment_shader", "compare", "test_stencil",
    "Color", "blend", "saturate", "pack", "unpack", "average",
    # Running stages.
    "stages", "clip_cull_and_bin", "overlapping", "begin_band", "block_pixels", "sample_index",
    "share", "is_cancelled",
]  # fmt: skip
