"""Wide lines, against the specification's rule written out slowly in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from gl_scenes import ALL_OUTPUTS, BLUE, GREEN, RED, SIDE, at, block, lit, node, pixels, scene, sheet

from raster import Stencil

HAIR = Fraction(1, 10**9)
HALF = Fraction(1, 2)
TRIANGLE = [(2.5, 2.5), (13.5, 2.5), (2.5, 13.5)]


def exits_diamond(a, b, centre):
    """Whether the segment meets the open diamond round `centre`, and does not end in it."""
    enters, leaves = Fraction(0), Fraction(1)
    ends_inside = True
    for sx, sy in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        start, end = (HALF - sx * (p[0] - centre[0]) - sy * (p[1] - centre[1]) for p in (a, b))
        if start <= 0 and end <= 0:
            return False
        enters = max(enters, start / (start - end)) if start < 0 else enters
        leaves = min(leaves, start / (start - end)) if end < 0 else leaves
        ends_inside &= end > 0
    return enters < leaves and not ends_inside


def specified_pixels(a, b, width):
    """OpenGL 3.3, sections 3.5.1 and 3.5.2."""
    minor = np.array((0, 1) if abs(b[0] - a[0]) >= abs(b[1] - a[1]) else (1, 0), object)
    a, b = (np.array([Fraction(x) - HAIR, Fraction(y) - HAIR**2]) - minor * HALF * (width - 1) for x, y in (a, b))
    near = block(*(range(int(min(ends)) - 2, int(max(ends)) + 2) for ends in zip(a, b, strict=True)))
    thin = [(x, y) for x, y in near if exits_diamond(a, b, (x + HALF, y + HALF))]
    return {tuple(pixel + minor * step) for pixel in thin for step in range(width)} & block(range(SIDE), range(SIDE))


@pytest.mark.parametrize("steps", [2, 4, 256])
def test_random_lines_cover_the_specified_pixels_once(backend, steps):
    """On a coarse grid, most lines begin, end or pass exactly on a diamond's edge."""
    random = np.random.default_rng(steps)
    for _ in range(120):
        a, b = random.integers(0, SIDE * steps + 1, (2, 2)) / steps
        width = int(random.integers(2, 6))
        line = node([a, b], "lines", (0.2, 0, 0, 1), line_width=width, blend="additive", depth_test="off")
        frame = backend.render(scene(line), ("color", "ids"))
        assert lit(frame) == pixels(frame.object_ids == 0) == specified_pixels(a, b, width), (a, b, width)
        assert frame.color[..., 0].max() <= 52


def test_a_long_line_stays_exact(backend):
    """The line rises one pixel in 1,000, and passes between two rows at x = 1000.5, where it counts as above."""
    line = node([(0.5, 9), (2000.5, 11)], "lines", line_width=3, side=2048)
    frame = backend.render(scene(line, side=2048), ("color",))
    assert lit(frame) == block(range(1000), range(8, 11)) | block(range(1000, 2000), range(9, 12))


@pytest.mark.parametrize(("width", "rows"), [(1.4, 1), (1.5, 2), (3.4, 3)])
def test_the_width_is_rounded(backend, width, rows):
    frame = backend.render(scene(node([(2.5, 8.3), (12.5, 8.3)], "lines", line_width=width)), ("color",))
    assert len(lit(frame)) == 10 * rows


def test_values_are_perspective_correct_and_constant_across(backend):
    """Halfway on the screen, between w = 1 and w = 3, is a quarter of the way."""
    ends = [(2.5, 4.5, 0.25, 1), (10.5, 8.5, 0.75, 3)]
    for interpolation, blue in {"smooth": 64, "screen": 128, "flat": 255}.items():
        line = node(
            ends, "lines", mesh={"colors": [RED, BLUE]}, material={"interpolation": interpolation}, line_width=3
        )
        frame = backend.render(scene(line), ALL_OUTPUTS)
        for y in (5, 6, 7):
            assert at(frame.color, 6, y)[2] == pytest.approx(blue, abs=1)
            assert at(frame.depth, 6, y) == pytest.approx(0.5, abs=1e-5)
            assert at(frame.barycentric, 6, y) == pytest.approx([0.75, 0.25, 0], abs=1e-5)


def test_past_its_end_a_line_runs_on_in_depth_but_not_in_colour(backend):
    """The line starts a quarter of a pixel after the centre of the first column that it draws."""
    line = node([(2.75, 8.5, 0.25), (6.75, 8.5, 0.75)], "lines", line_width=3)
    frame = backend.render(scene(line), ALL_OUTPUTS)
    assert at(frame.depth, 2, 8) == pytest.approx(0.25 - 1 / 32, abs=1e-5)
    assert at(frame.barycentric, 2, 8) == pytest.approx([1, 0, 0], abs=1e-5)


def test_a_line_is_clipped_before_it_is_widened(backend):
    """Depth runs from -1 to 2, so the middle third is left."""
    line = node([(0.5, 8.5, -1), (15.5, 8.5, 2)], "lines", line_width=3, depth_test="always")
    frame = backend.render(scene(line), ALL_OUTPUTS)
    assert lit(frame) == block(range(5, 10), range(7, 10))
    assert at(frame.barycentric, 6, 8) == pytest.approx([0.6, 0.4, 0], abs=1e-5)
    outside = node([(2, -0.5), (12, -0.5)], "lines", line_width=9)
    assert lit(backend.render(scene(outside), ("color",))) == set()


def test_nothing_is_drawn_outside_the_viewport(backend):
    line = node([(-9, 1.5), (99, 1.5)], "lines", line_width=5, viewport=(4, 4, 8, 8))
    assert lit(backend.render(scene(line), ("color",))) == block(range(4, 12), range(4, 7))


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("front_face", ["ccw", "cw"])
@pytest.mark.parametrize("direction", [1, -1])
def test_lines_face_front_and_are_never_culled(backend, width, front_face, direction):
    sides = {"stencil": Stencil("always"), "stencil_back": Stencil("never"), "front_face": front_face, "cull": "both"}
    line = node([(2.5, 8.5), (12.5, 8.5)][::direction], "lines", line_width=width, **sides)
    point = node([(8.5, 2.5)], "points", **sides)
    back_face = sheet((0, 0, 0, 1), 0.9, front_face="cw")
    assert len(lit(backend.render(scene(back_face, line, point), ("color",)))) == 10 * width + 1


@pytest.mark.parametrize(("provoking", "expected"), [("first", [RED, GREEN]), ("last", [GREEN, BLUE])])
def test_a_strip_takes_flat_values_from_the_provoking_vertex(backend, provoking, expected):
    flat = {"mesh": {"colors": [RED, GREEN, BLUE]}, "material": {"interpolation": "flat"}}
    strip = node(TRIANGLE, "line_strip", line_width=3, provoking_vertex=provoking, **flat)
    frame = backend.render(scene(strip), ALL_OUTPUTS)
    assert [at(frame.color, 6, 2), at(frame.color, 8, 7)] == (255 * np.array(expected)).tolist()
    assert [at(frame.primitive_ids, 6, 2), at(frame.primitive_ids, 8, 7)] == [0, 1]


@pytest.mark.parametrize(("provoking", "expected"), [("first", RED), ("last", BLUE)])
def test_a_wireframe_is_its_edges_in_the_triangles_flat_colour(backend, provoking, expected):
    flat = {"mesh": {"colors": [RED, GREEN, BLUE]}, "material": {"interpolation": "flat"}}
    wires = node(TRIANGLE, polygon_mode="line", line_width=2, provoking_vertex=provoking, **flat)
    frame = backend.render(scene(wires), ("color",))
    edges = [specified_pixels(TRIANGLE[index - 1], TRIANGLE[index], 2) for index in range(3)]
    assert pixels((frame.color == 255 * np.array(expected)).all(axis=2)) == lit(frame) == set.union(*edges)


@pytest.mark.parametrize("winding", [1, -1])
@pytest.mark.parametrize("front_face", ["ccw", "cw"])
def test_a_wireframe_faces_as_its_triangle_does(backend, winding, front_face):
    is_front = (winding == 1) == (front_face == "ccw")
    for only_front in ({"cull": "back"}, {"stencil_back": Stencil("never")}):
        wires = node(TRIANGLE[::winding], polygon_mode="line", line_width=2, front_face=front_face, **only_front)
        assert bool(lit(backend.render(scene(wires), ("color",)))) == is_front


def test_a_wireframe_is_offset_by_its_triangles_slope(backend):
    """Depth rises by 1/32 a pixel across the edge that is looked at. Floats from 0.5 to 1 are 2**-24 apart."""
    ramp = [(2.5, 2.5, 0.5, 1), (13.5, 2.5, 0.5, 2), (2.5, 10.5, 0.75, 4)]
    wires = node(ramp, polygon_mode="line", line_width=3, polygon_offset=(-2, 2**14))
    depth = backend.render(scene(wires), ("depth",)).depth
    assert [at(depth, 7, y) for y in (1, 2, 3)] == pytest.approx([0.5 - 2 / 32 + 2**-10] * 3, abs=1e-6)


def test_with_multisampling_a_line_is_a_rectangle_of_its_true_width(multisampled):
    a, b, width = np.array([3.2, 2.9]), np.array([11.2, 8.9]), 2.6
    frame = multisampled(scene(node([a, b], "lines", line_width=width), samples=4))
    if frame:
        samples = np.indices((SIDE, SIDE)).T[:, :, None] + np.array([(3, 1), (7, 3), (1, 5), (5, 7)]) / 8 - a
        along, across = samples @ (0.8, 0.6), samples @ (-0.6, 0.8)
        covered = ((along > 0) & (along < 10) & (abs(across) < width / 2)).sum(axis=2)
        np.testing.assert_array_equal(np.rint(frame.color[::-1, :, 0] / 255 * 4), covered)
