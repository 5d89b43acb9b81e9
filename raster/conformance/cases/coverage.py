"""Which samples a triangle covers."""

import itertools
from collections.abc import Iterator

import numpy as np

from raster.conformance.case import SIDE, Case, Points, box, case, draw, joined, per_triangle, scatter
from raster.conformance.colors import BLUE, GREEN, GREY, RAINBOW, RED, WHITE
from raster.scene.scene import Node
from raster.scene.values import Array


def fill_rule() -> Iterator[Case]:
    yield case(
        "fill-pixel-centers", "3.6.1", "A triangle covers the pixels whose centres lie within it.",
        _boxes_off_center(1 / 4), exact=True,
    )  # fmt: skip
    yield case(
        "fill-subpixel-precision", "6.2", "Window positions keep at least four bits below the pixel.",
        _boxes_off_center(1 / 16), exact=True,
    )  # fmt: skip
    # Only the edge from the first corner to the second runs through centres. All slopes of such edges are exact floats.
    ties: dict[str, tuple[str, Points]] = {
        "vertical": ("vertical edge", [(0, -2.25), (0, 2.25), (-2.75, 0.125)]),
        "horizontal": ("horizontal edge", [(-2.25, 0), (2.25, 0), (0.125, 2.75)]),
        "diagonal": ("diagonal edge", [(-2.25, -2.25), (2.25, 2.25), (-2.25, 2.25)]),
        "steep": ("steep edge", [(-1.25, -2.5), (1.25, 2.5), (-1.25, 2.5)]),
        "shallow": ("shallow edge", [(-2.5, -1.25), (2.5, 1.25), (-2.5, 1.25)]),
        "corners": ("corner", [(-2, -2), (2, 0), (-2, 2)]),
    }
    for name, (what, triangle) in ties.items():
        rule = f"A centre on a {what} follows the fill rule, on every side and in both windings."
        shapes: list[Points] = [triangle, [(-2, -2), (2, -2), (0, 2)]] if name == "corners" else [triangle]
        yield case(f"fill-rule-{name}", "3.6.1", rule, _in_every_pose(shapes), exact=True)
    flat = [(8.5, 8.5), (40.5, 8.5), (20.5, 8.5), (8.5, 16.5), (8.5, 50.5), (8.5, 30.5)]
    flat += [(16.5, 16.5), (48.5, 48.5), (32.5, 32.5), *[(50.5, 20.5)] * 3]
    yield case(
        "fill-zero-area", "3.6.1", "A triangle without area covers nothing, even where it runs through centres.",
        draw(flat), draw(box(20, 44, 32, 56), GREEN), exact=True,
    )  # fmt: skip
    tiny = np.array([(-0.25, -0.125), (0.25, -0.125), (0, 0.25)])
    places = itertools.product(np.arange(4.5, 60, 4.5), repeat=2)
    yield case(
        "fill-tiny", "3.6.1", "A triangle smaller than a pixel is drawn if it holds a centre, and only then.",
        draw(joined(tiny + place for place in places)), exact=True,
    )  # fmt: skip
    slivers = np.array(joined([(3.3, 4.1 + 6 * n), (60.6, 6.2 + 6.7 * n), (60.2, 6.9 + 6.7 * n)] for n in range(8)))
    yield case(
        "fill-slivers", "3.6.1", "A triangle thinner than a pixel covers the centres within it, with gaps between.",
        draw(slivers, GREEN), draw(slivers[:, ::-1], RED),
    )  # fmt: skip


def watertightness() -> Iterator[Case]:
    """Each mesh fills a rectangle of whole pixels with one colour, so the picture is the same under any fill rule."""
    squares = joined(box(x, y, x + 24, y + 24) for x, y in itertools.product((4, 36), repeat=2))
    meshes = (
        ("edges", "the edges of a mesh", _mesh(), box(4, 4, 60, 60)),
        ("fans", "the hub of a fan", _fans(), squares),
    )
    for name, what, triangles, filled in meshes:
        shows = [draw(filled, GREY)]
        yield case(
            f"watertight-{name}", "3.6.1", f"No centre on {what} is left out.", draw(triangles, GREY), shows=shows
        )
        yield case(
            f"watertight-{name}-once", "3.6.1", f"Each centre on {what} is drawn exactly once.",
            draw(triangles, GREY, blend="additive"), shows=shows,
        )  # fmt: skip
    mesh = _mesh()
    yield case(
        "watertight-clipped", "2.19", "Triangles that share an edge still do when the near plane clips them.",
        draw(np.column_stack([mesh, (mesh[:, 0] - 20) / 64 - 1]), GREY, blend="additive"),
        shows=[draw(box(20, 4, 60, 60), GREY)],
    )  # fmt: skip


def multisampling() -> Iterator[Case]:
    yield case(
        "multisample-edges", "3.3.1", "A pixel is the mean of its four samples, each covered or not.",
        draw([(5.3, 6.1), (58.4, 13.7), (24.2, 59.6)]), draw([(40.2, 58.3), (60.7, 22.4), (57.1, 60.8)], RED),
        samples=4,
    )  # fmt: skip
    yield case(
        "multisample-watertight", "3.6.5", "Every sample on the edges of a mesh is drawn exactly once.",
        draw(_mesh(sample=(0.375, 0.125)), GREY, blend="additive"), shows=[draw(box(4, 4, 60, 60), GREY)],
        samples=4,
    )  # fmt: skip
    yield case(
        "multisample-depth", "3.3.1", "Each sample has its own depth, so an intersection is smoothed too.",
        draw(box(4, 4, 60, 60), BLUE, depth_test="less"),
        draw([(4, 4, -0.8), (60, 4, 0.5), (60, 60, 0.8)], WHITE, depth_test="less"),
        samples=4,
    )  # fmt: skip


def _boxes_off_center(distance: float) -> Node:
    """Sixteen boxes, whose sides pass the centres at this distance in every way."""
    shifts = itertools.product((-distance, distance), repeat=4)
    places = itertools.product(np.arange(4.5, SIDE, 15), repeat=2)
    sides = (np.add((x, y, x + 8, y + 8), shift) for (x, y), shift in zip(places, shifts, strict=True))
    return draw(joined(box(*each) for each in sides))


def _in_every_pose(shapes: list[Points]) -> Node:
    """Each triangle mirrored in four ways, with its corners in all six orders, round a centre of its own."""
    mirrors, orders = list(itertools.product((1, -1), repeat=2)), list(itertools.permutations(range(3)))
    poses = [np.array(shape)[list(order)] * mirror for shape in shapes for mirror in mirrors for order in orders]
    centers = [(7.5 + 10 * column, 4.5 + 7 * row * (2 // len(shapes))) for row in range(8) for column in range(6)]
    return draw(joined(pose + center for pose, center in zip(poses, centers, strict=False)), per_triangle(*RAINBOW))


def _mesh(sample: tuple[float, float] = (0.5, 0.5)) -> Array:
    """An uneven grid over 4..60, in both windings. Most inner vertices lie on a sample, and the others anywhere."""
    grid = np.stack(np.meshgrid(*[np.arange(4.0, 61, 8)] * 2), axis=2)
    shifts = 4 * scatter(36) - 2
    on_sample = np.arange(36) % 4 > 0
    shifts[on_sample] = np.floor(shifts[on_sample]) + sample
    grid[1:-1, 1:-1] += shifts.reshape(6, 6, 2)
    triangles: list[Points] = []
    for row, column in itertools.product(range(7), repeat=2):
        ring = grid[[row, row, row + 1, row + 1], [column, column + 1, column + 1, column]]
        a, b, c, d = np.roll(ring, row + column, axis=0)
        triangles += [(a, b, c), (a, c, d) if column % 3 else (a, d, c)]
    return np.array(joined(triangles))


def _fans() -> Array:
    """Four squares, cut into wedges that meet on a centre. Their rims have 4, 8, 16 and 32 vertices."""
    triangles: list[Points] = []
    for steps, corner in zip((1, 2, 4, 8), itertools.product((4, 36), repeat=2), strict=True):
        side = np.column_stack([np.arange(steps) * 24 / steps - 12, np.full(steps, -12)])
        rim = np.vstack([side, side[:, ::-1] * (-1, 1), -side, side[:, ::-1] * (1, -1)]) + corner + 12
        hub = np.add(corner, 12.5)
        triangles += [np.array([hub, rim[end - 1], rim[end]]) for end in range(len(rim))]
    return np.array(joined(triangles))
