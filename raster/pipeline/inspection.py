"""The pipeline's interface for code that inspects a frame: the comparison (`diff/`) and `explain` (`tracing/`).

They import from this module alone, so everything else in `pipeline/` can change without them.
"""
# ruff: noqa: F401, I001

# A binned scene, its data, and the ids in its visibility buffer.
from raster.pipeline import records
from raster.pipeline.backend import BinnedScene, CpuBackend
from raster.pipeline.records import LANES, PIXEL, Band, Bins, DrawState, Images, Job, Settings, ShaderRecord
from raster.pipeline.scheduling.linking import LinkedProgram
from raster.pipeline.scheduling.tables import scene_settings, state_record
from raster.pipeline.visibility import NO_PRIMITIVE, corners_of, draw_of, is_front, part_of, primitive_of
from raster.pipeline.visibility import visibility_id, with_other_facing

# The geometry rules.
from raster.pipeline.clipping import clip, clip_polygon
from raster.pipeline.coverage import Point, block_pixels, edge, includes_edge
from raster.pipeline.culling import culls, faces_front
from raster.pipeline.point_sprites import point_size
from raster.pipeline.triangles import depth_slopes, polygon_offset
from raster.pipeline.viewport import viewport_transform

# The fragment rules.
from raster.pipeline.blending import Color, blend, pack, saturate, unpack
from raster.pipeline.depth_stencil import compare, test_stencil
from raster.pipeline.fragments import run_fragment_shader
from raster.pipeline.framebuffer import average, sample_index
from raster.pipeline.barycentric import pixel_weights
from raster.pipeline.interpolation import interpolate
from raster.pipeline.parts import Batch

# Running single stages.
from raster.pipeline import stages
from raster.pipeline.mimicry import process_geometry, with_own_states
from raster.pipeline.scheduling.bands import begin_band
from raster.pipeline.scheduling.binning import NO_BANDS, overlapping
from raster.pipeline.scheduling.preparation import example_arguments, prepare_draw
from raster.pipeline.scheduling.threads import CANCELLED, is_cancelled, share
