"""The details of a fragment's history: its vertices, what clipping left, its edge functions, and the texels it read."""

import numpy as np

from raster.compiler.program import Sampler
from raster.compiler.vector import graph
from raster.geometry.primitives import assemble
from raster.pipeline.inspection import PIXEL, BinnedScene, Point, includes_edge, records
from raster.scene.camera import Camera
from raster.scene.texture import WRAPS, Texture, mip_chain, wraps_of
from raster.scene.values import Array
from raster.shading.sampling import with_border, wrapped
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
    stored = setups["a"].astype(np.int64) * x + setups["b"].astype(np.int64) * y + setups["c"]
    holder = stored.min(axis=1).argmax()
    edges = []
    for a, b, value in zip(*(column[holder].tolist() for column in (setups["a"], setups["b"], stored)), strict=True):
        if a or b:  # The function rises towards (a, b), so that is where the inside is.
            owns = bool(includes_edge(Point(0, 0, 0), Point(b, -a, 0), tie))
            side = ("left" if a > 0 else "right") if a else ("bottom" if b > 0 else "top")
            edges.append(Edge(value=value + (not owns), side=side, owns_ties=owns))  # Undo the fill rule's bias.
    return tuple(edges)


def describe_lookup(sampler: Sampler, texture: Texture, numbers: Array) -> Lookup:
    """`numbers` are u, v, the mip level and the four channels, as float32."""
    u, v, level, *color = numbers.tolist()
    levels, finer = mip_chain(texture, sampler.format == "srgb"), int(level)
    wrap_u, wrap_v = wraps_of(texture)
    texels = []
    for number, share in ((finer, 1 - (level - finer)), (finer + 1, level - finer)):
        if share == 0:
            continue
        image = levels[number]
        for up, row_weight in _neighbours(v, len(image), wrap_v, texture.filter):
            for x, column_weight in _neighbours(u, image.shape[1], wrap_u, texture.filter):
                y, weight = len(image) - 1 - up, share * row_weight * column_weight
                texels.append(Texel(level=number, x=x, y=y, value=tuple(np.ravel(image[y, x]).tolist()), weight=weight))
    return Lookup(
        name=sampler.name,
        size=(texture.image.shape[1], texture.image.shape[0]),
        filter=texture.filter,
        uv=(u, v),
        level=level,
        texels=tuple(texels),
        color=tuple(color),
    )


def _neighbours(coordinate: float, side: int, wrap: str, filter: str) -> list[tuple[int, float]]:
    """Along one axis: the texel that holds the point, or the two whose centres lie around it, with their weights."""
    within = wrapped(graph.constant(coordinate), graph.constant(WRAPS.index(wrap), graph.INT)).detail
    place, texels = float(within * np.float32(side)), with_border(side, wrap).tolist()
    if filter == "nearest":
        return [(texels[int(place) + 1], 1.0)]
    first, share = divmod(place + 0.5, 1)
    return [(texels[int(first)], 1 - share), (texels[int(first) + 1], share)]
