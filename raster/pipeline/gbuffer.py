"""The outputs that are derived from the visibility buffer: ids, barycentric coordinates, metric depth and normals."""

from typing import Annotated, NamedTuple

import numpy as np

from raster.pipeline.barycentric import Corners, Weights, mix, pixel_weights
from raster.pipeline.records import CLIP_W, CLIP_X, CLIP_Y, CLIP_Z, LANES, PIXEL, DrawCall, Job
from raster.pipeline.visibility import NO_PRIMITIVE, corners_of, draw_of, part_of, primitive_of
from raster.planning.plan import Plan
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, broadcast, lane, lane_numbers, select, sqrt, to_float
from raster.runtime.pointers import address_of, array_at, take_next
from raster.runtime.records import Float32, Int64, Record, Table, i64
from raster.scene.values import Array


class MeshSource(Record):
    """What is read from a draw's mesh."""

    normals: Int64  # addresses; 0 if it has no normals, or no w
    homogeneous: Int64
    normal_matrix: Annotated[Array, Float32, 3, 3]


class GBuffer(NamedTuple):
    """The images to fill, all zero at first. One that is not wanted has no rows."""

    barycentric: Array
    view_depth: Array
    normals: Array


@kernel
def split_ids(job: Job, visibility: Array, object_ids: Array, primitive_ids: Array, counter: Array) -> None:
    row = take_next(counter)
    while row < len(visibility):
        for column in range(visibility.shape[1]):
            id, draw, primitive = visibility[row, column], NO_PRIMITIVE, NO_PRIMITIVE
            if id != NO_PRIMITIVE:
                draw = draw_of(job, id)
                primitive = primitive_of(id) - job.draws[draw].first_primitive
            object_ids[row, column], primitive_ids[row, column] = draw, primitive
        row = take_next(counter)


def mesh_sources(plan: Plan, with_normals: bool) -> Table[MeshSource]:
    sources = MeshSource.zeros(len(plan.draws))
    meshes = [draw.mesh for draw in plan.draws]
    sources["homogeneous"] = [address_of(mesh.positions) if mesh.positions.shape[1] == 4 else 0 for mesh in meshes]
    if with_normals:
        sources["normals"] = [0 if mesh.normals is None else address_of(mesh.normals) for mesh in meshes]
        sources["normal_matrix"] = plan.normal_matrices()
    return sources


@kernel
def fill_gbuffer(
    job: Job, visibility: Array, sources: Table[MeshSource], depth_row: Array, out: GBuffer, counter: Array
) -> None:
    """Each run of pixels with one id, up to 16 long, is interpolated at once."""
    height, width = visibility.shape
    row = take_next(counter)
    while row < height:
        start = 0
        while start < width:
            id, length = visibility[row, start], 1
            while length < LANES and start + length < width and visibility[row, start + length] == id:
                length += 1
            if id != NO_PRIMITIVE:
                _fill_run(job, sources[draw_of(job, id)], depth_row, id, out, (row, start, length))
            start += length
        row = take_next(counter)


@kernel(inline=True)
def _fill_run(job: Job, source: MeshSource, depth_row: Array, id: int, out: GBuffer, run: tuple[int, int, int]) -> None:
    row, start, length = run
    draw, settings = job.draws[draw_of(job, id)], job.settings[0]
    corners = corners_of(draw, primitive_of(id))
    x = to_float(lane_numbers() + start) + settings.sample_x[0] / PIXEL
    y = broadcast(settings.height - 1 - row + settings.sample_y[0] / PIXEL)
    weights = pixel_weights(job, draw, corners, part_of(id), x, y, True)
    depth = zero = broadcast(0.0)
    for column in (CLIP_X, CLIP_Y, CLIP_Z, CLIP_W):
        values = job.vertices[corners[0], column], job.vertices[corners[1], column], job.vertices[corners[2], column]
        depth += mix(values, weights[1], weights[2]) * depth_row[column]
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
def _attribute(address: int, width: int, axis: int, draw: DrawCall, corners: Corners, weights: Weights) -> Lanes:
    numbers, total = array_at(address, draw.vertex_count * width, np.float32), broadcast(0.0)
    for corner in range(3):
        total += weights[corner] * numbers[i64(corners[corner] - draw.first_vertex) * width + axis]
    return total


@kernel(inline=True)
def _world_normal(source: MeshSource, draw: DrawCall, corners: Corners, weights: Weights) -> Weights:
    x = y = z = broadcast(0.0)
    for axis in range(3):
        component, matrix = _attribute(source.normals, 3, axis, draw, corners, weights), source.normal_matrix
        x, y, z = x + component * matrix[0, axis], y + component * matrix[1, axis], z + component * matrix[2, axis]
    length = sqrt(x * x + y * y + z * z)
    scale = select(length > 0.0, 1.0 / length, 0.0)
    return x * scale, y * scale, z * scale
