"""Primitives, fixed-function state and textures in the OpenGL backend, against values worked out on paper."""

import numpy as np
import pytest
from gl_scenes import ALL_OUTPUTS, BLUE, GREEN, RED, WHITE, at, block, clip_positions, lit, node, pixels, scene, sheet

from gl_backend import describe
from raster import Blend, DirectionalLight, Material, Mesh, Node, Scene, State, Stencil, Texture

UVS = {"uvs": [(0, 0), (1, 0), (0, 1), (1, 1)]}
PRIMARIES = [RED, GREEN, BLUE, WHITE]


def centre(backend, *nodes, **options):
    return at(backend.render(scene(*nodes, **options), ("color",)).color, 8, 4)


@pytest.mark.parametrize("dtype", [np.int32, np.uint16])
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_restart_splits_a_strip(backend, dtype, interleaved):
    points = [(x, y) for y in (0, 4, 8, 12) for x in (0, 8)]
    indices = np.array([0, 1, 2, 3, -1, 4, 5, 6, 7]).astype(dtype)
    mesh = {"indices": indices, "colors": [RED] * 4 + [BLUE] * 4, "uvs": np.zeros((8, 2)), "interleaved": interleaved}
    frame = backend.render(scene(node(points, "triangle_strip", mesh=mesh, cull="back")), ALL_OUTPUTS)
    assert pixels(frame.color[..., 0] == 255) == block(range(8), range(4))
    assert pixels(frame.color[..., 2] == 255) == block(range(8), range(8, 12))
    assert [at(frame.primitive_ids, x, y) for x, y in [(0, 0), (7, 3), (0, 8), (7, 11), (4, 6)]] == [0, 1, 2, 3, -1]


def test_a_restart_closes_a_loop(backend):
    square = np.array([(0.4, 0.4), (4.6, 0.4), (4.6, 4.6), (0.4, 4.6)])
    loops = node([*square + 1, *square + 9], "line_loop", mesh={"indices": [0, 1, 2, 3, -1, 4, 5, 6, 7]})
    frame = backend.render(scene(loops), ALL_OUTPUTS)
    ring = block(range(5), range(5)) - block(range(1, 4), range(1, 4))
    assert lit(frame) == pixels(frame.object_ids == 0) == {(x + d, y + d) for x, y in ring for d in (1, 9)}
    assert [at(frame.primitive_ids, x, y) for x, y in [(3, 1), (1, 3), (11, 9), (9, 11)]] == [0, 3, 4, 7]


@pytest.mark.parametrize(
    ("mode", "points", "provoking", "colors", "heaviest"),
    [
        ("triangle_strip", [(0, 0), (16, 0), (0, 16), (16, 16)], "last", [BLUE, WHITE], 2),
        ("triangle_strip", [(0, 0), (16, 0), (0, 16), (16, 16)], "first", [RED, GREEN], 1),
        ("triangle_fan", [(0, 16), (0, 0), (16, 0), (16, 16)], "last", [BLUE, WHITE], 2),
        ("triangle_fan", [(0, 16), (0, 0), (16, 0), (16, 16)], "first", [GREEN, BLUE], 1),
    ],
)
def test_the_provoking_vertex_and_the_order_of_corners(backend, mode, points, provoking, colors, heaviest):
    """The specification's table 2.12. `heaviest` is the place of vertex 3, the top right, in the second triangle."""
    flat = {"interpolation": "flat"}
    quad = node(points, mode, mesh={"colors": PRIMARIES}, material=flat, provoking_vertex=provoking, cull="back")
    frame = backend.render(scene(quad), ALL_OUTPUTS)
    assert [at(frame.color, 1, 1), at(frame.color, 14, 14)] == (255 * np.array(colors)).tolist()
    assert np.argmax(at(frame.barycentric, 14, 14)) == heaviest


@pytest.mark.parametrize(
    ("cull", "front_face", "drawn"),
    [
        ("back", "ccw", True),
        ("front", "ccw", False),
        ("back", "cw", False),
        ("front", "cw", True),
        ("both", "cw", False),
    ],
)
def test_culling(backend, cull, front_face, drawn):
    assert centre(backend, sheet(cull=cull, front_face=front_face))[0] == 255 * drawn


@pytest.mark.parametrize(
    ("test", "passes"),
    {
        "never": "", "less": "<", "equal": "=", "lequal": "<=", "greater": ">", "notequal": "<>", "gequal": "=>",
        "always": "<=>", "off": "<=>",
    }.items(),
)  # fmt: skip
def test_depth_functions(backend, test, passes):
    for relation, depth in {"<": 0.25, "=": 0.5, ">": 0.75}.items():
        frame = backend.render(scene(sheet(depth=depth, depth_test=test), clear_depth=0.5), ("color", "depth"))
        assert bool(lit(frame)) == (relation in passes)
        assert (frame.depth == (depth if relation in passes and test != "off" else 0.5)).all()


def test_polygon_offset_follows_the_slope(backend):
    """Depth rises by 1/32 a pixel, and floats from 0.5 to 1 are 2**-24 apart. Zink doubles the units."""
    units = 2**-9 if "zink" in describe()["renderer"] else 2**-10
    ramp = node([(0, 0, 0.25), (16, 0, 0.75), (0, 16, 0.25)], polygon_offset=(2, 2**14))
    depth = backend.render(scene(ramp), ("depth",)).depth
    assert at(depth, 3, 3) == pytest.approx(0.25 + 3.5 / 32 + 2 / 32 + units, abs=1e-6)


@pytest.mark.parametrize(
    ("operation", "before", "after"),
    [
        ("keep", 7, 7), ("zero", 7, 0), ("replace", 7, 9), ("incr", 255, 255), ("incr", 7, 8), ("decr", 0, 0),
        ("invert", 7, 248), ("incr_wrap", 255, 0), ("decr_wrap", 0, 255),
    ],
)  # fmt: skip
def test_stencil_operations(backend, operation, before, after):
    write = sheet(RED, stencil=Stencil("always", 9, on_pass=operation))
    probes = [sheet(c, depth_test="off", stencil=Stencil(t, after)) for c, t in ((GREEN, "equal"), (BLUE, "notequal"))]
    assert centre(backend, write, *probes, clear_stencil=before) == [0, 255, 0, 255]


@pytest.mark.parametrize("polygon_mode", ["fill", "line", "point"])
@pytest.mark.parametrize(("front_face", "red"), [("ccw", 0), ("cw", 255)])
def test_back_faces_have_their_own_stencil_state(backend, polygon_mode, front_face, red):
    sides = {"stencil": Stencil("never"), "stencil_back": Stencil("always"), "front_face": front_face}
    triangle = node([(8.4, 4.4), (14.5, 4.4), (8.4, 12.5)], polygon_mode=polygon_mode, **sides)
    assert centre(backend, triangle)[0] == red


@pytest.mark.parametrize(("polygon_mode", "width"), [("fill", 1), ("line", 1), ("line", 3), ("point", 1)])
@pytest.mark.parametrize("order", [1, -1])
def test_the_side_that_is_seen_is_lit_in_every_polygon_mode(backend, polygon_mode, width, order):
    corners = clip_positions([(8.4, 4.4), (14.5, 4.4), (8.4, 12.5)][::order])
    mesh = Mesh(corners, normals=[(0, 0, order)] * 3)
    triangle = Node(mesh, Material(specular=0), State(polygon_mode=polygon_mode, line_width=width))
    assert centre(backend, triangle, lights=[DirectionalLight((0, 0, -1))]) == [255] * 4


@pytest.mark.parametrize(
    ("blend", "expected"),
    [
        ("alpha", (0.52, 0.4, 0.48, 0.92)),
        ("multiply", (0.12, 0.16, 0.32, 0.9)),
        (Blend("one", "one", "reverse_subtract"), (0.4, 0, 0, 0.7)),
        (Blend(equation="min", equation_alpha="max"), (0.2, 0.4, 0.4, 0.9)),
        (Blend("constant_color", "zero", constant=(1, 0.5, 0.25, 0)), (0.2, 0.2, 0.2, 0)),
    ],
)
def test_blending(backend, blend, expected):
    color = centre(backend, sheet((0.2, 0.4, 0.8, 0.2), blend=blend), background=(0.6, 0.4, 0.4, 0.9))
    assert color == pytest.approx(255 * np.array(expected), abs=1.5)


def test_no_state_lingers_into_the_next_draw_or_frame(backend):
    odd = {"color_mask": (False, True, False, False), "depth_write": False, "scissor": (0, 0, 2, 2), "cull": "front"}
    odd |= {"blend": "multiply", "polygon_mode": "line", "stencil": Stencil("never", write_mask=0)}
    for _ in range(2):
        frame = backend.render(scene(sheet(**odd), sheet(BLUE, 0.75), sheet(RED, 0.25, **odd)), ("color", "depth"))
        assert (frame.color == (0, 0, 255, 255)).all() and (frame.depth == 0.75).all()
    frame = backend.render(scene(sheet(**odd), background=RED), ("color", "depth"))
    assert (frame.color == (255, 0, 0, 255)).all() and (frame.depth == 1).all()


def test_viewport_and_scissor_count_from_the_top(backend):
    frame = backend.render(scene(sheet(viewport=(2, 1, 8, 4), scissor=(6, 0, 10, 3))), ("color",))
    assert lit(frame) == block(range(6, 10), range(13, 15))
    assert lit(backend.render(scene(sheet(viewport=(0, 0, 4, 4), scissor=(8, 8, 4, 4))), ("color",))) == set()


def test_the_scissor_cuts_whole_pixels_with_multisampling(multisampled):
    if frame := multisampled(scene(sheet(scissor=(3, 2, 6, 5)), samples=4), ALL_OUTPUTS):
        inside = block(range(3, 9), range(9, 14))
        assert lit(frame) == pixels(frame.color[..., 0] == 255) == pixels(frame.object_ids == 0) == inside


@pytest.mark.parametrize(("size", "side"), [(1, 1), (1.4, 1), (2.5, 3), (3.4, 3), (5, 5)])
def test_points_are_squares_of_a_whole_size(backend, size, side):
    frame = backend.render(scene(node([(8.4, 6.6)], "points", point_size=size, cull="both")), ALL_OUTPUTS)
    reach = range(-(side // 2), side // 2 + 1)
    assert lit(frame) == pixels(frame.object_ids == 0) == {(8 + x, 6 + y) for x, y in block(reach, reach)}


def test_a_point_is_kept_or_dropped_by_its_centre(backend):
    """In a viewport of 8 pixels, the first point is at (0.25, 4.25) and the others are just outside."""
    points = node([(0.5, 8.5), (16.5, 8.5), (8.5, -0.5)], "points", point_size=3, viewport=(4, 4, 8, 8))
    assert lit(backend.render(scene(points), ("color",))) == block(range(4, 6), range(7, 10))


@pytest.mark.parametrize("stencil_back", [None, Stencil("never")])
def test_a_cut_triangle_has_points_only_at_its_own_corners(backend, stencil_back):
    triangle = node([(2.5, 2.5), (24.5, 4.5), (4.5, 12.5)], polygon_mode="point", stencil_back=stencil_back)
    frame = backend.render(scene(triangle), ALL_OUTPUTS)
    assert lit(frame) == pixels(frame.object_ids == 0) == {(2, 2), (4, 12)}


def test_a_textures_first_row_is_on_top(backend):
    image = np.random.default_rng(3).integers(0, 256, (16, 16, 4), np.uint8)
    frame = backend.render(scene(sheet(mesh=UVS, material={"texture": Texture(image, "nearest")})), ("color",))
    np.testing.assert_array_equal(frame.color, image)


@pytest.mark.parametrize(
    ("wrap", "texels"), {"repeat": [0, 1, 0, 1], "clamp": [0, 1, 1, 1], "mirror": [0, 1, 1, 0]}.items()
)
def test_wrapping(backend, wrap, texels):
    texture = Texture(np.array([[0, 255]], np.uint8), "nearest", (wrap, "clamp"))
    twice = sheet(mesh={"uvs": 2 * np.array(UVS["uvs"])}, material={"texture": texture})
    assert (backend.render(scene(twice), ("color",)).color[5, 2::4, 0] // 255).tolist() == texels


@pytest.mark.parametrize(("srgb", "grey"), [(False, 128), (True, 188)])
def test_a_distant_checkerboard_is_grey(backend, srgb, grey):
    checks = Texture((np.indices((128, 128)).sum(axis=0) % 2 * 255).astype(np.uint8))
    color = centre(backend, sheet(mesh=UVS, material={"texture": checks}), srgb=srgb)
    assert color == pytest.approx([grey, grey, grey, 255], abs=1)


def test_a_float_texture_is_filtered_and_not_clamped(backend):
    """Pixel 8 lies 9/16 of the way between the texels' centres."""
    texture = Texture(np.array([[-1, 2]], np.float32), "linear", "clamp")
    assert centre(backend, sheet(mesh=UVS, material={"texture": texture})) == pytest.approx([175, 0, 0, 255], abs=1)


def test_each_draw_has_its_own_blend_constant(backend):
    def column(left, alpha):
        mesh = Mesh([[left, -1], [left + 1, -1], [left, 1], [left + 1, 1]], mode="triangle_strip")
        blend = Blend("constant_alpha", "zero", constant=(0, 0, 0, alpha))
        return Node(mesh, Material("unlit"), State(blend=blend))

    for first, second in ((0.2, 0.4), (0.6, 0.8)):
        picture = Scene([column(-1, first), column(0, second)], size=(2, 1))
        assert backend.render(picture, ("color",)).color[0, :, 0].tolist() == [round(255 * first), round(255 * second)]
