"""What `explain` says about shading: each light's terms, a shader's variables, and one screen of them."""

from dataclasses import replace

import numpy as np
import pytest
from children import SCENES

import raster
from raster import Material, Mesh, Node, Scene, Shader, Texture, shapes
from raster.cli.app import run

LIGHTS = [
    raster.PointLight((1, 2, 3), (1, 0.5, 0.2), attenuation=(1, 0.1, 0.05)),
    raster.AmbientLight(intensity=0.1),
    raster.DirectionalLight((0.2, -0.5, -1), (0.3, 0.4, 0.5)),
    raster.SpotLight((0, 0, 4), intensity=0.3, inner_angle=1, outer_angle=30),
    raster.DirectionalLight((-0.3, -0.2, -1), intensity=0.2, shadows=True, shadow_size=64),
]


def test_the_terms_are_those_worked_out_on_paper():
    lights = [raster.AmbientLight(intensity=0.1), raster.DirectionalLight((-(3**0.5), 0, -1), (1, 1, 0), 0.5)]
    node = Node(shapes.plane(), Material(color=(0.8, 0.4, 0.2), specular=0.5, shininess=2))
    pixel = raster.explain(Scene([node], size=(4, 4), lights=lights), 0, 1)
    ambient, sun = pixel.fragments[0].lights
    assert (ambient.kind, ambient.index, sun.kind, sun.index) == ("ambient", None, "directional", 1)
    assert ambient.diffuse == pytest.approx((0.08, 0.04, 0.02))
    assert sun.factors["n_dot_l"] == pytest.approx((0.5,))  # 60 degrees, so the halfway vector is at 30
    assert sun.diffuse == pytest.approx((0.2, 0.1, 0))
    assert sun.specular == pytest.approx((0.1875, 0.1875, 0), rel=1e-4)
    assert "1 directional  0.500 0.500 0.000  0.500  0.200 0.100 0.000" in pixel.summary()


@pytest.mark.parametrize(
    "material",
    [
        Material("phong", (0.9, 0.5, 0.3), emissive=0.05, shininess=4),
        Material("gouraud", texture=Texture(np.array([[90, 200]], np.uint8)), emissive=0.05, shininess=4),
        Material("flat", shininess=4),
        Material("pbr", (0.9, 0.5, 0.3), metallic=0.4, emissive=0.05),
    ],
    ids=lambda material: material.shading,
)
def test_the_terms_add_up_to_the_colour_on_both_sides(material):
    ball = shapes.sphere(segments=6)
    nodes = [Node(replace(ball, colors=np.random.default_rng(0).uniform(0.2, 1, ball.positions.shape)), material)]
    camera = raster.Camera(raster.look_at((0.5, 0.5, 4)), raster.perspective(35, 1, 1, 9))
    scene = Scene(nodes, camera, (16, 16), lights=LIGHTS, srgb=True, tone_mapping="none")
    fragments = raster.explain(scene, 7, 6).fragments
    assert {fragment.front_facing for fragment in fragments} == {True, False}
    for fragment in fragments:
        named = [(light.index, light.kind) for light in fragment.lights if light.index is not None]
        assert named == [(0, "point"), (2, "directional"), (3, "spot"), (4, "directional")]
        total = sum(np.add(light.diffuse, light.specular) for light in fragment.lights)
        assert total.clip(0, 1) == pytest.approx(np.clip(fragment.color[:3], 0, 1), abs=1e-5)


def test_each_of_sixteen_lights_has_its_terms():
    lights = [raster.PointLight((n, 1, 3), intensity=0.05) for n in range(16)]
    node = Node(shapes.plane(), Material("pbr", metallic=0.5, clearcoat=1, sheen_color=0.3))
    pixel = raster.explain(Scene([node], size=(4, 4), lights=lights), 0, 1)
    found = pixel.fragments[0].lights
    assert [light.index for light in found] == list(range(16))
    cosines = [3 / np.linalg.norm((n + 0.75, 0.75, 3)) for n in range(16)]
    assert [light.factors["n_dot_l"][0] for light in found] == pytest.approx(cosines, abs=1e-5)
    assert len(pixel.summary().splitlines()) <= 30


def variables_of(shader, vertex=None, **uniforms):
    """At a pixel where uv is (0.125, 0.625)."""
    scene = Scene([Node(shapes.plane(), Material(shader=shader, uniforms=uniforms))], size=(4, 4))
    (fragment,) = raster.explain(scene, 0, 1).fragments
    own = [each for each in fragment.variables if each.vertex == vertex]
    return [(each.line, each.name, each.value) for each in own], fragment


PYTHON = """from raster.glsl import *
def doubled(x: float) -> float:
    twice = 2.0 * x
    return twice
def fragment(uv: vec2) -> vec4:
    total = doubled(uv.x)
    if uv.y > 0.5:
        total += 1.0
    else:
        total -= 1.0
    for step in range(2):
        total *= 2.0
    result = vec4(unit(vec3(0.0, 0.0, total)), 1.0)
    result.r = total
    return result
"""


def test_a_python_shaders_variables_come_with_their_lines_in_the_order_of_running():
    found, fragment = variables_of(Shader(PYTHON, filename="mine.py"))
    numbers = [(3, "twice", 0.25), (6, "total", 0.25), (8, "total", 1.25), (12, "total", 2.5), (12, "total", 5)]
    assert found[:5] == [(line, name, (value,)) for line, name, value in numbers]
    assert found[5:] == [(13, "result", pytest.approx((0, 0, 1, 1))), (14, "result", pytest.approx((5, 0, 1, 1)))]
    assert {each.file for each in fragment.variables} == {"mine.py"} and fragment.lights == ()
    assert [each.function for each in fragment.variables[:2]] == ["doubled", "fragment"]


VERTEX = """#version 330
in vec3 position; in vec2 uv; out vec2 at;
void main() {
    vec2 moved = position.xy * 2.0;
    at = uv;
    gl_Position = vec4(moved / 2.0, 0.0, 1.0);
}"""
FRAGMENT = """#version 330
in vec2 at; out vec4 color; uniform int rounds;
void main() {
    uint large = 4000000000u + uint(rounds);
    bool is_high = at.y > 0.5;
    float unused = dFdx(at.x);
    float total = 0.0;
    for (int i = 0; i < rounds; i++) {
        total += at.x;
    }
    color = vec4(total, is_high, large, 1.0);
}"""


def test_a_glsl_shader_shows_both_stages_and_what_a_loop_leaves():
    shader = Shader.from_glsl(vertex=VERTEX, fragment=FRAGMENT)
    found, fragment = variables_of(shader, rounds=5)
    assert found[:3] == [(4, "large", (4_000_000_005,)), (5, "is_high", (True,)), (7, "total", (0,))]
    assert [each for each in found if each[1] == "total"][1:] == [(9, "total", (0.125,)), (8, "total", (0.625,))]
    assert found[-1][:2] == (11, "color")
    assert [each.loop for each in fragment.variables if each.name == "total"] == [None, "first", "after"]
    for corner, vertex in enumerate(fragment.vertices):
        assert variables_of(shader, corner, rounds=5)[0][0] == (4, "moved", tuple(2 * x for x in vertex.object[:2]))


def test_the_command_gives_one_screen_and_the_rest_on_request(capsys):
    arguments = ["explain", str(SCENES / "toon.toml"), "160", "120"]
    assert run(arguments) == 0
    short = capsys.readouterr().out
    assert len(short.splitlines()) <= 24 and "--full" in short
    assert [name for name in ("n ", "light", "level", "glint") if f"  {name}" not in short] == []
    assert "toon.py:15  level" in short
    assert run([*arguments, "--full"]) == 0
    full = capsys.readouterr().out
    assert (
        full.startswith(short.split("\n\nAdd --full")[0]) and "the fragment stage:" in full and "model matrix" in full
    )


def test_a_crowded_pixel_still_takes_one_screen():
    layers = Mesh(np.tile([(-1, -1), (3, -1), (-1, 3)], (40, 1)))
    pixel = raster.explain(
        Scene([Node(layers, state=raster.State(blend="alpha", depth_test="off"))], size=(2, 2)), 0, 0
    )
    assert len(pixel.summary().splitlines()) <= 30 and "and 35 more" in pixel.summary()
    assert "Fragment 17  object 0" in str(pixel)
