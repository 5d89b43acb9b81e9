"""Each part of an explanation, against arithmetic done on paper."""

import dataclasses

import numpy as np
import pytest

import raster
from raster import Material, Mesh, Node, Scene, State, Stencil

RED, GREEN, BLACK = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 0, 255)
# In an 8x8 picture, the window corners are (0, 0), (8, 0) and (0, 8).
CORNER = np.array([[-1, -1], [1, -1], [-1, 1]], float)


def triangle(color=(1, 0, 0, 1), z=0.0, corners=CORNER, **state):
    return Node(Mesh(np.column_stack([corners, np.full(3, z)])), Material("unlit", color), State(**state))


def explained(nodes, x=1, y=5, **scene):
    """The default pixel's centre is (1.5, 2.5) in window coordinates."""
    return raster.explain(Scene(nodes, size=(8, 8), **scene), x, y)


def outcomes(pixel):
    return [fragment.samples[0].outcome for fragment in pixel.fragments]


def test_a_vertex_in_every_space():
    camera = raster.Camera(raster.translate(0, 0, -4), raster.frustum(-1, 1, -1, 1, 2, 6))
    node = dataclasses.replace(triangle(), transform=raster.translate(0.5, 0, 0))
    pixel = explained([node], 3, 4, camera=camera)
    (fragment,) = pixel.fragments
    vertex = fragment.vertices[1]
    assert (vertex.index, vertex.object, vertex.world) == (1, (1, -1, 0, 1), (1.5, -1, 0, 1))
    assert (vertex.view, vertex.clip) == ((1.5, -1, -4, 1), (3, -2, 2, 4))
    assert (vertex.ndc, vertex.window) == ((0.75, -0.5, 0.5), (7, 2, 0.75))
    chain = np.linalg.multi_dot([fragment.viewport, pixel.projection, pixel.view, fragment.model, vertex.object])
    assert chain[:3] / chain[3] == pytest.approx(vertex.window)
    assert fragment.clipping is None and not fragment.moved_by_shader


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]], ids=["counter-clockwise", "clockwise"])
def test_each_edge_lies_opposite_its_vertex(order):
    (fragment,) = explained([triangle(corners=CORNER[order])]).fragments
    areas, sides = np.array([32, 12, 20])[order], np.array(["right", "left", "bottom"])[order]
    assert [(edge.value, edge.side) for edge in fragment.samples[0].edges] == list(
        zip(areas * 256**2, sides, strict=True)
    )
    assert fragment.barycentric == fragment.screen_barycentric == pytest.approx(areas / 64)
    assert fragment.front_facing == (order == [0, 1, 2])


def test_a_sample_on_a_shared_edge_goes_to_the_triangle_whose_left_edge_it_is():
    pixel = explained([triangle(), triangle(corners=-CORNER)], 3, 3)
    (fragment,) = pixel.fragments
    edge = fragment.samples[0].edges[0]
    assert (fragment.object, edge.value, edge.side, edge.owns_ties) == (1, 0, "left", True)
    assert "a tie! It is a left edge, which keeps ties" in str(pixel)


def test_perspective_divides_the_screen_weights_by_w():
    w = np.array([1.0, 2, 4])
    positions = np.column_stack([CORNER, np.zeros(3), np.ones(3)]) * w[:, None]
    (fragment,) = explained([Node(Mesh(positions, colors=np.eye(3)), Material("unlit"))]).fragments
    assert fragment.screen_barycentric == pytest.approx(np.array([32, 12, 20]) / 64)
    weights = np.array([32, 6, 5]) / 43
    for found in (fragment.barycentric, fragment.attributes["color"], fragment.varyings["color"][:3]):
        assert found == pytest.approx(weights)


def test_the_near_plane_cuts_a_corner_off():
    mesh = Mesh([[-1, -1, 0], [1, -1, 0], [-1, 1, -2]])
    (fragment,) = explained([Node(mesh, Material("unlit"))]).fragments
    assert [vertex.outside for vertex in fragment.vertices] == [(), (), ("near",)]
    assert set(fragment.clipping.window) == {(0, 0, 0.5), (8, 0, 0.5), (4, 4, 0), (0, 4, 0)}
    assert fragment.depth == pytest.approx(0.5 - 2.5 / 8)


def test_fragments_come_in_drawing_order_with_their_depth_tests():
    pixel = explained([triangle(z=0), triangle((0, 0, 1), z=0.5), triangle((0, 1, 0), z=-0.5)])
    summary = [(fragment.object, fragment.depth, fragment.passed) for fragment in pixel.fragments]
    assert summary == [(0, 0.5, True), (1, 0.75, False), (2, 0.25, True)]
    assert pixel.fragments[1].color == (0, 0, 1, 1)
    assert "its 0.75000000 < stored 0.50000000? fails" in str(pixel)
    assert (pixel.color, pixel.depth, pixel.object) == (GREEN, 0.25, 2)


def test_a_culled_triangle_is_listed_only_where_it_would_have_been_drawn():
    nodes = [triangle(cull="front")]
    pixel = explained(nodes)
    assert (pixel.fragments, pixel.color, pixel.object) == ((), BLACK, -1)
    assert [(culled.passed, culled.depth, culled.color) for culled in pixel.culled] == [(False, 0.5, (1, 0, 0, 1))]
    assert explained(nodes, 6, 1).culled == ()


def test_the_stencil_and_the_depth_test_are_told_apart():
    counting = {"on_fail": "zero", "on_depth_fail": "incr", "on_pass": "replace"}
    pixel = explained(
        [
            triangle(stencil=Stencil("always", 5, **counting)),
            triangle(z=0.5, stencil=Stencil("equal", 5, **counting)),
            triangle(z=-0.5, stencil=Stencil("equal", 5, **counting)),
        ]
    )
    samples = [fragment.samples[0] for fragment in pixel.fragments]
    assert outcomes(pixel) == ["passed", "failed_depth", "failed_stencil"]
    assert [(s.stencil_passed, s.depth_passed, s.after.stencil) for s in samples] == [
        (True, True, 5), (True, False, 6), (False, None, 0),
    ]  # fmt: skip
    assert 'reference 5 == stored 6? fails; on_fail = "zero" leaves 0' in str(pixel)


def test_the_scissor_and_discarding_stop_a_fragment():
    cut_out = dataclasses.replace(triangle(), material=Material("unlit", (1, 1, 1, 0.2), alpha_cutoff=0.5))
    pixel = explained([triangle(scissor=(4, 0, 4, 8)), cut_out])
    assert outcomes(pixel) == ["failed_scissor", "discarded"]
    assert (pixel.color, pixel.depth) == (BLACK, 1)


@pytest.mark.parametrize(("srgb", "mixed"), [(False, (191, 64, 0, 255)), (True, (225, 137, 0, 255))])
def test_the_colour_before_and_after_blending(srgb, mixed):
    fragment = explained([triangle(), triangle((0, 1, 0, 0.25), z=-0.5, blend="alpha")], srgb=srgb).fragments[1]
    assert (fragment.color, fragment.state.blend["dst"]) == ((0, 1, 0, 0.25), "one_minus_src_alpha")
    assert (fragment.samples[0].before.color, fragment.samples[0].after.color) == (RED, mixed)


def test_each_sample_has_its_own_history():
    pixel = explained([triangle(), triangle((0, 1, 0), corners=-CORNER)], 3, 3, samples=4)
    assert [[sample.index for sample in fragment.samples] for fragment in pixel.fragments] == [[0, 2], [1, 3]]
    assert pixel.fragments[1].samples[0].position == (3.875, 4.375)
    assert [sample.color for sample in pixel.samples] == [RED, GREEN, RED, GREEN]
    assert pixel.color == (128, 128, 0, 255)


def test_two_edges_of_one_triangle_are_two_fragments():
    node = triangle(
        (0.2, 0, 0), corners=CORNER * 0.875, polygon_mode="line", line_width=3, depth_test="off", blend="additive"
    )
    pixel = explained([node], 1, 6)
    assert [(fragment.kind, fragment.part) for fragment in pixel.fragments] == [("edge", 2), ("edge", 0)]
    assert [fragment.samples[0].after.color[0] for fragment in pixel.fragments] == [51, 102]


def test_lines_and_points():
    line, point = Mesh([[-1, -0.375], [1, -0.375]], mode="lines"), Mesh([[-0.625, -0.375]], mode="points")
    first, second = explained([Node(line), Node(point)]).fragments
    assert (first.kind, first.barycentric) == ("line", pytest.approx((6.5 / 8, 1.5 / 8, 0)))
    assert (second.kind, second.barycentric, second.passed) == ("point", (1, 0, 0), False)


def textured(texture, uvs):
    return Node(Mesh(CORNER, uvs=uvs), Material("unlit", texture=texture))


def test_four_texels_to_a_pixel_is_level_two():
    texture = raster.Texture(np.zeros((32, 32, 3), np.uint8))
    (lookup,) = explained([textured(texture, CORNER / 2 + 0.5)]).fragments[0].textures
    assert (lookup.level, lookup.uv, lookup.size) == (2, (1.5 / 8, 2.5 / 8), (32, 32))
    assert [(texel.level, texel.x, texel.y) for texel in lookup.texels if texel.weight] == [(2, 1, 5)]


@pytest.mark.parametrize("wrap", ["repeat", "clamp", "mirror"])
@pytest.mark.parametrize("filter", ["nearest", "linear", "trilinear"])
def test_the_texels_add_up_to_the_colour_that_the_shader_got(filter, wrap):
    random = np.random.default_rng(1)
    texture = raster.Texture(random.integers(0, 256, (7, 10, 4), np.uint8), filter, wrap)
    for _ in range(12):
        (lookup,) = explained([textured(texture, random.uniform(-1.5, 2.5, (3, 2)))]).fragments[0].textures
        total = sum(texel.weight * np.array(texel.value) for texel in lookup.texels)
        assert total / 255 == pytest.approx(lookup.color, abs=1e-5)


def test_a_users_shader():
    shader = raster.Shader("""
def vertex(position: vec4) -> VertexOutput:
    return position + vec4(0.0, 0.0, 0.5, 0.0), {"height": position.y, "side": int(position.x)}

def fragment(height: float, side: Flat[int]) -> vec4:
    return vec4(-height, float(side), 0.0, 1.0)
""")
    (fragment,) = explained([Node(Mesh(CORNER), Material(shader=shader))]).fragments
    assert fragment.moved_by_shader and fragment.depth == 0.75
    assert fragment.varyings == {"height": (-0.375,), "side": (-1,)}
    assert fragment.color == (0.375, -1, 0, 1)


def test_objects_keep_their_ids_when_they_are_sorted():
    nodes = [triangle((1, 0, 0, 0.5), z=z, blend="alpha") for z in (-0.5, 0.5)]
    assert [fragment.object for fragment in explained(nodes, sort_transparent=True).fragments] == [1, 0]


def random_node(random):
    def pick(*options):
        return options[random.integers(len(options))]

    positions = np.column_stack([random.uniform(-1.6, 1.6, (6, 3)), random.uniform(-0.2, 1.6, 6)])
    mesh = Mesh(positions, colors=random.random((6, 4)), mode=pick(*["triangle_strip"] * 4, "lines", "points"))
    operations = {name: pick("keep", "incr", "invert") for name in ("on_fail", "on_depth_fail", "on_pass")}
    state = State(
        cull=pick("none", "none", "back"),
        depth_test=pick("less", "lequal", "greater", "off"),
        depth_write=pick(True, False),
        blend=pick("off", "alpha", "additive"),
        polygon_mode=pick("fill", "fill", "line", "point"),
        front_face=pick("ccw", "cw"),
        line_width=3,
        point_size=4,
        stencil=pick(None, Stencil(pick("always", "less", "gequal"), 1, **operations)),
        scissor=pick(None, None, (2, 1, 5, 4)),
        viewport=pick(None, None, (1, 1, 9, 4)),
        color_mask=(True, pick(True, True, False), True, True),
    )
    return Node(mesh, Material("unlit", alpha_cutoff=pick(None, 0.4)), state)


@pytest.mark.parametrize("seed", range(8))
def test_every_pixel_of_a_scene_with_random_states(seed):
    random = np.random.default_rng(seed)
    nodes = [random_node(random) for _ in range(14)]
    scene = Scene(nodes, size=(9, 7), samples=(1, 4)[seed % 2], srgb=seed % 4 > 1, clear_depth=0.8)
    frame = raster.render(scene, outputs=("color", "depth", "ids"))
    assert (frame.object_ids >= 0).mean() > 0.3
    for y, x in np.ndindex(7, 9):
        pixel = raster.explain(scene, x, y)
        rendered = tuple(frame.color[y, x]), frame.depth[y, x], frame.object_ids[y, x], frame.primitive_ids[y, x]
        assert (pixel.color, pixel.depth, pixel.object, pixel.primitive) == rendered
        assert str(pixel).count("-- Fragment") == len(pixel.fragments)


def test_an_empty_scene():
    pixel = explained([], background=(0, 1, 0, 1))
    assert (pixel.color, pixel.depth, pixel.object, pixel.fragments) == (GREEN, 1, -1, ())
    assert "No primitive covers it" in str(pixel)


@pytest.mark.parametrize(("x", "y"), [(8, 0), (0, 8), (-1, 0), (0, -1), (10**30, 0)])
def test_a_pixel_outside_the_image(x, y):
    with pytest.raises(raster.RasterError, match="outside the 8x8 image: x runs from 0 to 7"):
        explained([], x, y)


@pytest.mark.parametrize("x", [1.5, "1", None, True])
def test_a_pixel_that_is_no_whole_number(x):
    with pytest.raises(raster.RasterError, match="x must be a whole number"):
        explained([], x, 0)
