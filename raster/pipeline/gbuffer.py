"""The outputs that follow from who owns each pixel: ids, barycentric coordinates, metric depth and normals."""

from typing import NamedTuple

import numpy as np

from raster.pipeline.interpolation import Corners, Weights, barycentric, blend, normalised, to_ndc, within_primitive
from raster.pipeline.records import CLIP_W, CLIP_X, CLIP_Y, CLIP_Z, LANES, PIXEL, Job, Record, i64
from raster.pipeline.visibility import NOBODY, corners_of, draw_of, part_of, primitive_of
from raster.planning.plan import Plan
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, lane, lane_numbers, select, spread, sqrt, to_float
from raster.runtime.pointers import address_of, array_at, take_next
from raster.scene.values import Array

# What is read from each draw's mesh. An address of 0 means that it has no normals, or no w.
_SOURCE = np.dtype([("normals", np.int64), ("homogeneous", np.int64), ("normal_matrix", np.float32, (3, 3))])


class Surfaces(NamedTuple):
    """The images to fill, all zero at first. One that is not wanted has no rows."""

    barycentric: Array
    view_depth: Array
    normals: Array


@kernel
def split_owners(job: Job, owners: Array, object_ids: Array, primitive_ids: Array, counter: Array) -> None:
    row = take_next(counter)
    while row < len(owners):
        for column in range(owners.shape[1]):
            owner, draw, primitive = owners[row, column], NOBODY, NOBODY
            if owner != NOBODY:
                draw = draw_of(job, owner)
                primitive = primitive_of(owner) - job.draws[draw].first_primitive
            object_ids[row, column], primitive_ids[row, column] = draw, primitive
        row = take_next(counter)


def sources_of(plan: Plan, with_normals: bool) -> Array:
    sources = np.zeros(len(plan.draws), _SOURCE)
    meshes = [draw.mesh for draw in plan.draws]
    sources["homogeneous"] = [address_of(mesh.positions) if mesh.positions.shape[1] == 4 else 0 for mesh in meshes]
    if with_normals:
        sources["normals"] = [0 if mesh.normals is None else address_of(mesh.normals) for mesh in meshes]
        sources["normal_matrix"] = plan.normal_matrices()
    return sources


@kernel
def describe_surfaces(job: Job, owners: Array, sources: Array, depth_row: Array, out: Surfaces, counter: Array) -> None:
    """Each run of pixels with one owner, up to 16 long, is interpolated at once."""
    height, width = owners.shape
    row = take_next(counter)
    while row < height:
        start = 0
        while start < width:
            owner, length = owners[row, start], 1
            while length < LANES and start + length < width and owners[row, start + length] == owner:
                length += 1
            if owner != NOBODY:
                _describe_run(job, sources[draw_of(job, owner)], depth_row, owner, out, (row, start, length))
            start += length
        row = take_next(counter)


@kernel(inline=True)
def _describe_run(
    job: Job, source: Record, depth_row: Array, owner: int, out: Surfaces, run: tuple[int, int, int]
) -> None:
    row, start, length = run
    draw, settings = job.draws[draw_of(job, owner)], job.settings[0]
    state, corners = job.states[draw.state], corners_of(draw, primitive_of(owner))
    x = to_float(lane_numbers() + start) + settings.sample_x[0] / PIXEL
    x, y = to_ndc(state, x, spread(settings.height - 1 - row + settings.sample_y[0] / PIXEL))
    weights = barycentric(job.vertices, draw, state, corners, part_of(owner), x, y, settings.samples == 1)
    weights = normalised(within_primitive(weights))
    depth = zero = spread(0.0)
    for column in (CLIP_X, CLIP_Y, CLIP_Z, CLIP_W):
        depth += blend(job.vertices, corners, column, weights[1], weights[2]) * depth_row[column]
    if source.homogeneous:
        depth /= _attribute(source.homogeneous, 4, 3, draw, corners, weights)
    normal = _world_normal(source, draw, corners, weights) if source.normals else (zero, zero, zero)
    for pixel in range(length):
        if len(out.view_depth):
            out.view_depth[row, start + pixel] = lane(depth, pixel)
        for axis in range(3):
            if len(out.barycentric):
                out.barycentric[row, start + pixel, axis] = lane(weights[axis], pixel)
            if len(out.normals):
                out.normals[row, start + pixel, axis] = lane(normal[axis], pixel)


@kernel(inline=True)
def _attribute(address: int, width: int, axis: int, draw: Record, corners: Corners, weights: Weights) -> Lanes:
    numbers, total = array_at(address, draw.vertex_count * width, np.float32), spread(0.0)
    for corner in range(3):
        total += weights[corner] * numbers[i64(corners[corner] - draw.first_vertex) * width + axis]
    return total


@kernel(inline=True)
def _world_normal(source: Record, draw: Record, corners: Corners, weights: Weights) -> Weights:
    x = y = z = spread(0.0)
    for axis in range(3):
        component, matrix = _attribute(source.normals, 3, axis, draw, corners, weights), source.normal_matrix
        x, y, z = x + component * matrix[0, axis], y + component * matrix[1, axis], z + component * matrix[2, axis]
    length = sqrt(x * x + y * y + z * z)
    scale = select(length > 0.0, 1.0 / length, 0.0)
    return x * scale, y * scale, z * scale
