"""Each output of the OpenGL backend, against values worked out on paper."""

import dataclasses

import numpy as np
import pytest
from gl_scenes import ALL_OUTPUTS, BLUE, GREEN, RED, SIDE, at, block, lit, node, pixels, scene, sheet

import gl_backend
import raster
from raster import Camera, Material, Mesh, Node, Scene
from raster.scene.frame import arrays_of


def test_an_empty_scene_gives_the_clear_values(backend):
    frame = backend.render(Scene(size=(5, 3), background=(0.2, 0.4, 0.6, 0.8), clear_depth=0.25), ALL_OUTPUTS)
    assert frame.color.shape == (3, 5, 4)
    assert (frame.color == (51, 102, 153, 204)).all()
    assert (frame.depth == 0.25).all()
    assert (frame.object_ids == -1).all() and (frame.primitive_ids == -1).all()
    assert not frame.view_depth.any() and not frame.normals.any() and not frame.barycentric.any()


@pytest.mark.parametrize("reads_top_down", [True, False])
def test_row_0_is_on_top(reads_top_down, monkeypatch):
    with gl_backend.context.current() as driver:
        chosen = dataclasses.replace(driver, reads_top_down=reads_top_down and driver.reads_top_down)
        monkeypatch.setattr(gl_backend.context, "_driver", chosen)
        if driver.reads_top_down:
            gl_backend.gl.glPixelStorei(gl_backend.target.PACK_INVERT_MESA, False)
    top_left = node([(0, 14, 0.25), (3, 14, 0.25), (0, 16, 0.25), (3, 16, 0.25)], "triangle_strip")
    frame = gl_backend.GLBackend().render(scene(top_left), ALL_OUTPUTS)
    for covered in (frame.color[..., 0] == 255, frame.depth == 0.25, frame.object_ids == 0, frame.barycentric.any(2)):
        assert covered[:2, :3].all() and covered.sum() == 6
    assert all(array.flags.c_contiguous and array.flags.writeable for array in arrays_of(frame).values())


def test_a_later_frame_leaves_an_earlier_one_alone(backend):
    first = backend.render(scene(sheet(RED)), ("color",))
    backend.render(scene(sheet(GREEN)), ("color",))
    assert (first.color == (255, 0, 0, 255)).all()


@pytest.mark.parametrize("output", ALL_OUTPUTS)
def test_an_output_is_the_same_alone_as_among_all(backend, output):
    random = np.random.default_rng(1)
    mesh = Mesh(random.uniform(-1.2, 1.2, (60, 3)), normals=random.normal(size=(60, 3)), colors=random.random((60, 4)))
    soup = scene(Node(mesh, state=raster.State(blend="alpha")), side=48)
    alone, together = (arrays_of(backend.render(soup, outputs)) for outputs in ((output,), ALL_OUTPUTS))
    assert len(alone) == (2 if output == "ids" else 1)
    for name, array in alone.items():
        assert len(np.unique(array)) > 1
        np.testing.assert_array_equal(array, together[name])


def test_depth_keeps_more_than_24_bits(backend):
    frame = backend.render(scene(sheet(depth=2.0**-25)), ("depth",))
    assert (frame.depth == 2.0**-25).all()


def test_weights_are_perspective_correct(backend):
    """At (3.5, 3.5) the weights on the screen are (9, 3.5, 3.5) / 16. Divided by w, they are as 9 : 1.75 : 0.875."""
    frame = backend.render(scene(node([(0, 0, 0.5, 1), (16, 0, 0.5, 2), (0, 16, 0.5, 4)])), ("barycentric",))
    assert at(frame.barycentric, 3, 3) == pytest.approx(np.array([9, 1.75, 0.875]) / 11.625, abs=1e-5)


@pytest.mark.parametrize("w", [1, 3])
@pytest.mark.parametrize(
    "projection", [raster.perspective(60, 1, 0.5, 20), raster.orthographic(-1, 1, -1, 1, -2, 20)], ids=["near", "far"]
)
def test_view_depth_is_the_distance_along_the_axis(backend, projection, w):
    wall = Mesh(w * np.array([(-1, -1, 0, 1), (1, -1, 0, 1), (0, 1, 0, 1)]))
    camera = Camera(raster.translate((0, 0, -3.5)), projection)
    frame = backend.render(scene(Node(wall), camera=camera), ("view_depth", "ids"))
    assert (frame.object_ids == 0).any()
    np.testing.assert_allclose(frame.view_depth, np.where(frame.object_ids == 0, 3.5, 0), atol=1e-5)


@pytest.mark.parametrize(("polygon_mode", "width"), [("fill", 1), ("line", 1), ("line", 3), ("point", 1)])
def test_normals_are_in_world_space_and_never_flipped(backend, polygon_mode, width):
    """Stretching x by 2 halves that part of a normal: (6, 0, -4) becomes (3, 0, -4) / 5."""
    mesh = Mesh([(-0.3, -0.6), (0.3, -0.6), (0.1, 0.6)], normals=[(6, 0, -4)] * 3)
    state = raster.State(polygon_mode=polygon_mode, line_width=width)
    frame = backend.render(scene(Node(mesh, state=state, transform=np.diag([2, 1, 1, 1]))), ALL_OUTPUTS)
    drawn = frame.object_ids == 0
    assert drawn.sum() >= 3 and (frame.primitive_ids[drawn] == 0).all()
    np.testing.assert_allclose(frame.normals[drawn] - (0.6, 0, -0.8), 0, atol=1e-5)
    np.testing.assert_allclose(frame.barycentric[drawn].sum(axis=1), 1, atol=1e-5)


def test_lines_and_points_have_weights_but_no_normals(backend):
    frame = backend.render(scene(node([(0.5, 2.5), (8.5, 2.5)], "lines"), node([(4.5, 9.5)], "points")), ALL_OUTPUTS)
    assert at(frame.barycentric, 2, 2) == pytest.approx([0.75, 0.25, 0], abs=1e-5)
    assert at(frame.barycentric, 4, 9) == pytest.approx([1, 0, 0], abs=1e-6)
    assert not frame.normals.any()


def test_ids_are_those_of_the_last_fragment_that_passed(backend):
    frame = backend.render(
        scene(
            sheet(RED, 0.5),
            sheet(GREEN, 0.4, color_mask=(False,) * 4, depth_write=False, scissor=(0, 0, 8, 16)),
            sheet((0, 0, 1, 0), 0.45, blend="alpha", depth_write=False, scissor=(0, 0, 4, 16)),
            sheet(BLUE, 0.6),
            sheet((1, 1, 1, 0.25), 0.1, material={"alpha_cutoff": 0.5}),
        ),
        ALL_OUTPUTS,
    )
    assert (frame.object_ids == [2] * 4 + [1] * 4 + [0] * 8).all()
    assert (frame.color == (255, 0, 0, 255)).all() and (frame.depth == 0.5).all()


def test_ids_count_on_through_a_large_mesh(backend):
    side = 300
    corners = np.argwhere(np.ones((side, side)))[:, None, ::-1] + np.array([(0.2, 0.2), (0.9, 0.2), (0.4, 0.9)])
    mesh = Mesh(corners.reshape(-1, 2) * 2 / side - 1)
    frame = backend.render(scene(Node(mesh, Material("unlit")), side=side), ("ids",))
    np.testing.assert_array_equal(frame.primitive_ids[::-1].ravel(), np.arange(side * side))


def test_an_srgb_scene_is_encoded_and_blends_in_linear_light(backend):
    """Light of 0.5 is stored as 188, and of 0.2 as 124."""
    veil = sheet((1, 1, 1, 0.5), blend="alpha", scissor=(0, 0, 8, 16))
    frame = backend.render(scene(veil, background=(0, 0.2, 1, 1), srgb=True), ("color",))
    assert at(frame.color, 12, 3) == pytest.approx([0, 124, 255, 255], abs=1)
    assert at(frame.color, 3, 3) == pytest.approx([188, 203, 255, 255], abs=1)


@pytest.mark.parametrize(("srgb", "levels"), [(False, [64, 128, 191]), (True, [137, 188, 225])])
def test_multisampled_colour_is_the_mean(multisampled, srgb, levels):
    """The samples lie at x = 0.125, 0.375, 0.625 and 0.875."""
    bars = [node([(0, y), (x, y), (0, y + 1), (x, y + 1)], "triangle_strip") for y, x in enumerate((4.25, 4.5, 4.75))]
    if frame := multisampled(scene(*bars, samples=4, srgb=srgb)):
        assert [at(frame.color, 4, y)[0] for y in range(3)] == pytest.approx(levels, abs=1)


@pytest.mark.parametrize("stencil", [None, raster.Stencil()])
def test_multisampled_ids_and_depth_are_those_of_sample_0(multisampled, stencil):
    """Sample 0 lies at (0.375, 0.125), the lowest. Each bar ends a quarter of the way into a row."""
    bars = [(0, 2.25), (5.25, 8)]
    nodes = [node([(x, y, 0.25) for y in rows for x in (0, 16)], "triangle_strip", stencil=stencil) for rows in bars]
    if frame := multisampled(scene(*nodes, samples=4), ALL_OUTPUTS):
        assert frame.object_ids[::-1, 3].tolist() == [0, 0, 0, -1, -1, -1, 1, 1] + [-1] * 8
        np.testing.assert_array_equal(frame.depth, np.where(frame.object_ids < 0, 1, 0.25))
        np.testing.assert_allclose(frame.barycentric.sum(axis=2), frame.object_ids >= 0, atol=1e-5)


def test_multisampled_depth_and_weights_are_taken_at_the_sample(multisampled):
    triangle = node([(0, 0, 0, 1), (16, 0, 0.5, 2), (0, 16, 1, 4)])
    if frame := multisampled(scene(triangle, samples=4), ("depth", "barycentric")):
        weights = np.array([10.5, 2.375 / 2, 3.125 / 4])
        assert at(frame.barycentric, 2, 3) == pytest.approx(weights / weights.sum(), abs=1e-5)
        assert at(frame.depth, 2, 3) == pytest.approx(2.375 / 32 + 3.125 / 16, abs=1e-6)


@pytest.mark.parametrize("mode", ["points", "lines", "triangles"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("width", [1, 3])
def test_a_primitive_that_is_not_finite_is_not_drawn(backend, mode, bad, width):
    corners = {"points": 1, "lines": 2, "triangles": 3}[mode]
    positions = np.array([[(-0.5, -0.5, 0), (0.5, -0.3, 0), (0, 0.5, 0)][:corners]] * 3)
    positions[range(3), 0, range(3)] = bad
    state = raster.State(line_width=width, polygon_mode="line" if width > 1 else "fill")
    broken = Node(Mesh(positions.reshape(-1, 3), mode=mode), Material("unlit"), state)
    frame = backend.render(scene(broken), ALL_OUTPUTS)
    assert lit(frame) == pixels(frame.object_ids >= 0) == set()


def test_huge_triangles_and_empty_meshes_are_harmless(backend):
    huge = Node(Mesh(np.random.default_rng(2).normal(size=(90, 4)) * 1e37), Material("unlit"))
    empty = [Node(Mesh(np.empty((0, 3)), indices), Material("unlit")) for indices in (None, np.empty(0, int))]
    wide = dataclasses.replace(huge, state=raster.State(polygon_mode="line", line_width=5))
    frame = backend.render(scene(huge, wide, *empty, sheet(GREEN, depth_test="off")), ALL_OUTPUTS)
    assert pixels(frame.object_ids == 4) == lit(frame) == block(range(SIDE), range(SIDE))
