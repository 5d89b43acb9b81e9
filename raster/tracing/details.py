"""The details of a fragment's history: its vertices, what clipping left, its edge functions, and the texels it read."""

import itertools

import numpy as np

from raster.compiler.program import Sampler
from raster.compiler.vector import graph
from raster.geometry.primitives import assemble
from raster.pipeline.inspection import PIXEL, BinnedScene, Point, includes_edge, records
from raster.scene.camera import Camera
from raster.scene.texture import Texture, size_of, wraps_of
from raster.scene.values import Array
from raster.shading.sampling import stored_level, with_border, wrapped
from raster.tracing.probe import clipped_corners
from raster.tracing.records import Clipping, Edge, Lookup, Matrix, Texel, Vertex

PLANES = {
    "left": records.LEFT, "right": records.RIGHT, "bottom": records.BOTTOM, "top": records.TOP,
    "near": records.NEAR, "far": records.FAR,
}  # fmt: skip


def rows(matrix: Array) -> Matrix:
    return tuple(map(tuple, (matrix + 0.0).tolist()))


def vertex_numbers(binned: BinnedScene, primitive: int) -> tuple[Array, Array]:
    """A primitive's vertices: their indices in its mesh, and their numbers in the frame."""
    number, own = binned.locate(primitive)
    draw = binned.plan.draws[number]
    indices = assemble(draw.mesh, draw.state.provoking_vertex)[own]
    return indices, indices + int(binned.job.draws["first_vertex"][number])


def describe_vertices(binned: BinnedScene, camera: Camera, primitive: int) -> tuple[Vertex, ...]:
    draw, _ = binned.locate(primitive)
    vertices = []
    for index, number in zip(*vertex_numbers(binned, primitive), strict=True):
        position = np.append(binned.plan.draws[draw].mesh.positions[index], 1.0)[:4]
        world = binned.plan.models[draw] @ position
        clip = binned.job.vertices[number, : records.CLIP_W + 1].astype(np.float64)
        x, y, depth, outcode = binned.job.windows[number][["x", "y", "z", "outcode"]].item()
        vertex = Vertex(
            index=int(index),
            object=tuple(position.tolist()),
            world=tuple(world.tolist()),
            view=tuple((camera.view @ world).tolist()),
            clip=tuple(clip.tolist()),
            ndc=None if outcode & records.BEHIND else tuple((clip[: records.CLIP_W] / clip[records.CLIP_W]).tolist()),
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


def describe_clipping(binned: BinnedScene, primitive: int, kind: str, part: int) -> Clipping | None:
    """Lines are clipped at every plane, triangles only at near, far and the guard band, and points never."""
    if kind in ("point", "corner"):
        return None
    outcodes = binned.job.windows["outcode"][vertex_numbers(binned, primitive)[1]]
    outcodes = outcodes[[part - 1, part % 3]] if part else outcodes
    if not (outcodes & (records.NEEDS_CLIPPING if kind == "triangle" else records.VIEW_VOLUME)).any():
        return None
    clip, window = clipped_corners(binned, primitive, part)
    return Clipping(clip=rows(clip), window=rows(window))


def describe_edges(binned: BinnedScene, setups: Array, x: int, y: int) -> tuple[Edge, ...]:
    """The edge functions of the set-up primitive that holds the sample at (x, y) in subpixels."""
    tie = int(binned.job.settings["fill_x"][0]), int(binned.job.settings["fill_y"][0])
    stored = setups["a"].astype(np.int64) * x + setups["b"].astype(np.int64) * y + setups["c"].astype(np.int64)
    holder = stored.min(axis=1).argmax()
    edges = []
    for a, b, value in zip(*(column[holder].tolist() for column in (setups["a"], setups["b"], stored)), strict=True):
        if a or b:  # The function rises towards (a, b), so that is where the inside is.
            owns = bool(includes_edge(Point(0, 0, 0), Point(b, -a, 0), tie))
            side = ("left" if a > 0 else "right") if a else ("bottom" if b > 0 else "top")
            edges.append(Edge(value=value + (not owns), side=side, owns_ties=owns))  # Undo the fill rule's bias.
    return tuple(edges)


def describe_lookup(sampler: Sampler, texture: Texture, numbers: Array) -> Lookup:
    """`numbers` are the look-up's own colour and details. This finds the texels behind them."""
    *color, u, v, face, level, is_nearest = numbers.tolist()
    texels = []
    for number, share in ((int(level), 1 - level % 1), (int(level) + 1, level % 1)):
        if share == 0:
            continue
        stored = stored_level(texture, sampler.is_srgb, number)[int(face)]
        rows, columns = (
            _neighbours(*axis, bool(is_nearest))
            for axis in zip((v, u), stored.shape, wraps_of(texture)[::-1], strict=False)
        )
        for (row, y, row_weight), (column, x, column_weight) in itertools.product(rows, columns):
            y, value = y if sampler.is_cube else len(stored) - 3 - y, tuple(stored[row, column].tolist())
            texels.append(Texel(level=number, x=x, y=y, value=value, weight=share * row_weight * column_weight))
    width, height = size_of(texture)
    name = f"{sampler.name}, face {'+-'[int(face) % 2]}{'xyz'[int(face) // 2]}" if sampler.is_cube else sampler.name
    return Lookup(
        name=name,
        size=(width, height),
        filter=texture.filter,
        uv=(u, v),
        level=level,
        texels=tuple(texels),
        color=tuple(color),
    )


def _neighbours(coordinate: float, stored: int, wrap: str, is_nearest: bool) -> list[tuple[int, int, float]]:
    """Along one axis, the texels that are read: each one's stored position, its index in the image and its weight."""
    within = wrapped(graph.constant(coordinate), wrap).detail
    place, texels = float(within * np.float32(stored - 2)), with_border(stored - 2, wrap).tolist()
    first, share = divmod(place + 0.5, 1)
    found = [(int(place) + 1, 1.0)] if is_nearest else [(int(first), 1 - share), (int(first) + 1, share)]
    return [(position, texels[position], weight) for position, weight in found]
