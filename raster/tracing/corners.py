"""A fragment's geometry, read back from the pipeline: its vertices, what clipping left, and its edge functions."""

import numpy as np

from raster.geometry.primitives import assemble
from raster.pipeline import records
from raster.pipeline.backend import Geometry
from raster.pipeline.coverage import Snapped, owns_edge
from raster.pipeline.records import CLIP_W, PIXEL
from raster.scene.camera import Camera
from raster.scene.values import Array
from raster.tracing.explanation import Clipping, Edge, Matrix, Vertex
from raster.tracing.probe import clipped_corners
from raster.tracing.subject import locate

PLANES = {
    "left": records.LEFT, "right": records.RIGHT, "bottom": records.BOTTOM, "top": records.TOP,
    "near": records.NEAR, "far": records.FAR,
}  # fmt: skip


def rows(matrix: Array) -> Matrix:
    return tuple(map(tuple, (matrix + 0.0).tolist()))


def vertex_numbers(geometry: Geometry, primitive: int) -> tuple[Array, Array]:
    """A primitive's vertices: their indices in its mesh, and their numbers in the frame."""
    number, own = locate(geometry, primitive)
    draw = geometry.plan.draws[number]
    indices = assemble(draw.mesh, draw.state.provoking_vertex)[own]
    return indices, indices + int(geometry.job.draws["first_vertex"][number])


def describe_vertices(geometry: Geometry, camera: Camera, primitive: int) -> tuple[Vertex, ...]:
    draw, _ = locate(geometry, primitive)
    vertices = []
    for index, number in zip(*vertex_numbers(geometry, primitive), strict=True):
        position = np.append(geometry.plan.draws[draw].mesh.positions[index], 1.0)[:4]
        world = geometry.plan.models[draw] @ position
        clip = geometry.job.vertices[number, : CLIP_W + 1].astype(np.float64)
        x, y, depth, outcode = geometry.job.windows[number][["x", "y", "z", "outcode"]].item()
        vertex = Vertex(
            index=int(index),
            object=tuple(position.tolist()),
            world=tuple(world.tolist()),
            view=tuple((camera.view @ world).tolist()),
            clip=tuple(clip.tolist()),
            ndc=None if outcode & records.BEHIND else tuple((clip[:CLIP_W] / clip[CLIP_W]).tolist()),
            window=None if outcode & (records.BEHIND | records.OUTSIDE_GUARD_BAND) else (x / PIXEL, y / PIXEL, depth),
            outside=tuple(name for name, bit in PLANES.items() if outcode & bit),
        )
        vertices.append(vertex)
    return tuple(vertices)


def is_moved(vertices: tuple[Vertex, ...], camera: Camera, model: Array) -> bool:
    """Whether the clip positions differ from the matrices' product by more than float32 arithmetic explains."""
    positions, clips = np.array([v.object for v in vertices]), np.array([v.clip for v in vertices])
    matrix = camera.projection @ camera.view @ model
    rounding = 1e-5 * (np.abs(positions) @ np.abs(matrix).T).max()
    return bool((np.abs(positions @ matrix.T - clips) > rounding).any())


def describe_clipping(geometry: Geometry, primitive: int, kind: str, part: int) -> Clipping | None:
    """Lines are cut at every plane, triangles only at the near and far ones and the guard band, and points never."""
    if kind in ("point", "corner"):
        return None
    outcodes = geometry.job.windows["outcode"][vertex_numbers(geometry, primitive)[1]]
    outcodes = outcodes[[part - 1, part % 3]] if part else outcodes
    if not (outcodes & (records.NEEDS_CLIPPING if kind == "triangle" else records.VIEW_VOLUME)).any():
        return None
    clip, window = clipped_corners(geometry, primitive, part)
    return Clipping(clip=rows(clip), window=rows(window))


def describe_edges(geometry: Geometry, shapes: Array, x: int, y: int) -> tuple[Edge, ...]:
    """The edge functions of the shape that holds the sample at (x, y) in subpixels."""
    tie = int(geometry.job.settings["tie_x"][0]), int(geometry.job.settings["tie_y"][0])
    stored = shapes["a"].astype(np.int64) * x + shapes["b"].astype(np.int64) * y + shapes["c"]
    holder = stored.min(axis=1).argmax()
    edges = []
    for a, b, value in zip(*(column[holder].tolist() for column in (shapes["a"], shapes["b"], stored)), strict=True):
        if a or b:  # The function rises towards (a, b), so that is where the inside is.
            owns = bool(owns_edge(Snapped(0, 0, 0), Snapped(b, -a, 0), tie))
            side = ("left" if a > 0 else "right") if a else ("bottom" if b > 0 else "top")
            edges.append(Edge(value=value + (not owns), side=side, owns_ties=owns))  # Set-up takes one off lost ties.
    return tuple(edges)
