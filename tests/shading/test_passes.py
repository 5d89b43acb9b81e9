"""Passes and shadows."""

import dataclasses
import gc
import weakref

import numpy as np
import pytest
from shader_probes import SQUARE, picture, shaded, sheet

import raster
from raster import AmbientLight, Camera, DirectionalLight, Material, Mesh, Node, Pass, RasterError, Scene, Shader, State
from raster.geometry import shapes
from raster.planning.passes import Passes
from raster.planning.plan import Planner

SCREEN = sheet(uvs=(np.array(SQUARE) + 1) / 2)
ABOVE = Camera(projection=raster.orthographic(-4, 4, -4, 4, -5, 5))
SUN = DirectionalLight((0.6, 0, -0.8), shadows=True, shadow_size=256)
LIT, SHADED = 255, 51  # an ambient 0.2, and 0.8 from the sun


def showing(source, size=(4, 4)):
    return Scene([Node(SCREEN, Material("unlit", texture=source))], size=size)


def corner_scene():
    corner = Node(sheet(), Material("unlit", (1, 0.2, 0)), transform=raster.translate(1, 1, -0.2))
    return Scene([corner], size=(4, 4), background=(0, 0, 1, 1))


def test_a_colour_pass_is_the_right_way_up_and_may_be_nested(backend):
    expected = np.full((4, 4, 4), (0, 0, 255, 255))
    expected[2:, 2:] = 255, 51, 0, 255
    assert (picture(showing(Pass(showing(Pass(corner_scene())))), backend) == expected).all()


def test_a_depth_pass_as_a_uniform(backend):
    source = "def fragment(uv: vec2, depths: Sampler) -> vec4: return texture(depths, uv)"
    result = picture(shaded(source, mesh=SCREEN, depths=Pass(corner_scene(), "depth")), backend)
    assert [result[3, 3].tolist(), result[0, 0].tolist()] == [[102, 0, 0, 255], [255, 0, 0, 255]]


def test_nesting_is_bounded_and_the_renderer_survives():
    scene = corner_scene()
    for _ in range(raster.limits.NESTING + 1):
        scene = showing(Pass(scene))
    with raster.Renderer() as renderer:
        with pytest.raises(RasterError, match="passes are nested more than 64 deep"):
            renderer.render(scene)
        assert renderer.render(scene.nodes[0].material.texture.scene).color[0, 3].tolist() == [255, 51, 0, 255]


def test_a_backend_refuses_what_has_not_been_drawn_first():
    with pytest.raises(RasterError, match="cannot draw a Pass"):
        Planner().plan(showing(Pass(corner_scene())))
    with pytest.raises(RasterError, match="cannot draw shadows"):
        Planner().plan(courtyard())


class Counting:
    def __init__(self):
        self.passes, self.count = Passes(), 0

    def resolve(self, scene):
        return self.passes.resolve(scene, self._render)

    def _render(self, scene, output):
        self.count += 1
        return raster.render(self.resolve(scene), outputs=output)


def test_a_plain_scene_is_left_as_it_is():
    scene = corner_scene()
    assert Counting().resolve(scene) is scene


def test_a_pass_is_drawn_once_and_goes_with_its_scene():
    counting, scene = Counting(), showing(Pass(corner_scene()))
    first = counting.resolve(scene)
    assert counting.resolve(dataclasses.replace(scene, camera=ABOVE)).nodes is first.nodes
    texture = weakref.ref(counting.resolve(showing(scene.nodes[0].material.texture)).nodes[0].material.texture)
    assert (counting.count, texture()) == (1, first.nodes[0].material.texture)
    del scene, first
    counting.resolve(corner_scene())
    gc.collect()
    assert texture() is None


def courtyard(floor=None, roof=None, state=None, lights=(SUN,)):
    """A roof over -1..1 at the height 8/3, whose shadow is moved by 2 along x. A pixel is a quarter of a unit."""
    nodes = [
        Node(sheet(), floor or Material(specular=0), transform=raster.scale(4)),
        Node(SCREEN, roof or Material(specular=0), state or State(), raster.translate(0, 0, 8 / 3)),
    ]
    return Scene(nodes, ABOVE, (32, 32), lights=[AmbientLight(intensity=0.2), *lights])


def shadow_in(columns, rows):
    expected = np.full((32, 32), LIT)
    expected[rows, columns] = SHADED
    return expected


def assert_shadow(scene, backend, expected):
    """Only the ring of pixels just inside and outside the shadow's edge may be in between."""
    result = picture(scene, backend)[..., 0]
    neighbours = [np.roll(expected, step, axis) for step in (1, -1) for axis in (0, 1)]
    clear = np.all([expected == other for other in neighbours], axis=0)
    assert (result[clear] == expected[clear]).all()
    assert ((result > (LIT + SHADED) / 2) == (expected == LIT)).all()


WHOLE_SHADOW = shadow_in(slice(20, 28), slice(12, 20))


@pytest.mark.parametrize("shading", ["phong", "gouraud", "flat"])
def test_a_shadow_falls_where_it_should(backend, shading):
    assert_shadow(courtyard(Material(shading, specular=0)), backend, WHOLE_SHADOW)


@pytest.mark.parametrize("side", [100, 3000])
def test_a_vast_floor_leaves_the_shadow_sharp(backend, side):
    floor, roof = courtyard().nodes
    nodes = [dataclasses.replace(floor, transform=raster.scale(side)), roof]
    assert_shadow(dataclasses.replace(courtyard(), nodes=nodes), backend, WHOLE_SHADOW)


def test_a_users_shader_receives_shadows(backend):
    source = (
        "def fragment(view_position: vec3, normal: vec3): return vec4(0.2 + 0.8 * shadow(0, view_position, normal))"
    )
    assert_shadow(courtyard(Material(shader=Shader(source))), backend, WHOLE_SHADOW)


def test_cut_outs_and_vertex_shaders_shape_the_shadow(backend):
    upper_half = raster.Texture(np.array([[[255, 255]], [[255, 0]]], np.uint8), "nearest")
    expected = shadow_in(slice(20, 28), slice(16, 20))
    assert_shadow(courtyard(roof=Material(texture=upper_half, alpha_cutoff=0.5, specular=0)), backend, expected)
    source = """
def vertex(position: vec4, model_view_projection: Uniform[mat4]):
    return model_view_projection * vec4(position.x, max(position.y, 0.0), 0, 1)
def fragment(): return vec4(1.0)
"""
    assert_shadow(courtyard(roof=Material(shader=Shader(source))), backend, expected)


def test_culled_faces_cast_shadows_and_what_writes_no_depth_does_not(backend):
    assert_shadow(courtyard(state=State(cull="front")), backend, WHOLE_SHADOW)
    assert_shadow(courtyard(state=State(depth_write=False)), backend, np.full((32, 32), LIT))


def test_each_light_has_its_own_shadow(backend):
    ways = {(0, 0.6, -0.8): ((0, 0, 1), False), (0.6, 0, -0.8): ((1, 0, 0), True), (-0.6, 0, -0.8): ((0, 1, 0), True)}
    lights = [DirectionalLight(way, color, shadows=shadows) for way, (color, shadows) in ways.items()]
    result = picture(courtyard(lights=lights), backend)[..., :3]
    assert [result[16, 24].tolist(), result[16, 8].tolist()] == [[SHADED, LIT, LIT], [LIT, SHADED, LIT]]
    assert result[24, 16].tolist() == [LIT] * 3


@pytest.mark.parametrize("direction", [(0, 0, -1), (1, 0.3, -1), (1, 1, -0.1)])
def test_a_convex_shape_does_not_shadow_itself(backend, direction):
    for mesh in (sheet(), shapes.sphere(), shapes.cube()):
        node = Node(mesh, Material(specular=0), transform=raster.scale(2.5) @ raster.rotate(20, (1, 2, 0)))
        lights = [[DirectionalLight(direction, shadows=shadows)] for shadows in (True, False)]
        with_map, without = (picture(Scene([node], ABOVE, (64, 64), lights=some), backend) for some in lights)
        assert np.abs(with_map - without).max() <= 1


@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_shadows_at_any_scale(backend, size):
    scene = courtyard()
    nodes = [dataclasses.replace(node, transform=raster.scale(size) @ node.transform) for node in scene.nodes]
    camera = Camera(projection=ABOVE.projection @ raster.scale(1 / size))
    assert_shadow(dataclasses.replace(scene, nodes=nodes, camera=camera), backend, WHOLE_SHADOW)


def test_a_shadow_map_is_drawn_again_only_when_it_would_change():
    counting, scene = Counting(), courtyard()
    turned = Camera(raster.rotate(30, (0, 1, 0)))
    following = [dataclasses.replace(SUN, follow_camera=True)]
    for changes, count in [
        ({}, 1),
        ({"camera": turned, "nodes": list(scene.nodes)}, 1),
        ({"lights": [dataclasses.replace(SUN, intensity=0.5)]}, 1),
        ({"lights": following, "camera": turned}, 2),
        ({"lights": following, "camera": turned, "nodes": scene.nodes[:1]}, 3),
    ]:
        counting.resolve(dataclasses.replace(scene, **changes))
        assert counting.count == count


def test_shadows_with_nothing_to_fall_on(backend):
    nowhere = Mesh(np.full((3, 3), np.nan))
    for nodes in ([], [Node(nowhere)], [Node(Mesh(np.zeros((0, 3))))], [Node(sheet(), transform=raster.scale(0))]):
        assert not picture(Scene(nodes, size=(2, 2), lights=[SUN]), backend)[..., :3].any()


def test_too_many_lights_with_shadows():
    with pytest.raises(RasterError, match="5 lights with shadows are more than the limit of 4"):
        raster.render(courtyard(lights=[SUN] * 5))
