"""What the planner hands to the backends, and what it keeps."""

import dataclasses
import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from shader_probes import shaded, sheet

import raster
from raster import Camera, DirectionalLight, Material, Mesh, Node, PointLight, RasterError, Scene, Shader
from raster.compiler.std140 import UNIFORM_ALIGNMENT
from raster.compiler.vector import graph
from raster.planning.plan import Planner

PERSPECTIVE = Camera(raster.look_at((1, 2, 3)), raster.perspective(40, 1, 0.1, 10))
TINTED = "def fragment(tint: Uniform[vec4]): return tint"


def program(scene):
    return Planner().plan(scene).draws[0].program


def lit(material, **options):
    return program(Scene([Node(sheet(), material)], **options))


def test_new_values_give_the_same_program():
    first = program(shaded(TINTED, tint=(1, 0, 0, 1)))
    other = shaded(TINTED, tint=(0, 0.5, 0, 1), lights=[PointLight()], mesh=sheet(colors=np.ones((4, 3))))
    assert program(other) is first
    dim = lit(Material(color=(1, 0, 0), shininess=3), lights=[DirectionalLight((1, 0, 0), intensity=0.1)])
    assert dim is lit(Material(specular=0.9), lights=[DirectionalLight(follow_camera=True)])
    assert dim is not lit(Material(specular=0), lights=[DirectionalLight()])


def test_threads_get_one_program():
    scenes = [shaded(TINTED + "  # for threads", tint=(1, 1, 1, 1)) for _ in range(16)]
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(program, scenes))) == 1


def test_programs_that_nothing_uses_are_dropped_in_the_end():
    first = weakref.ref(program(shaded("def fragment(): return vec4(-1)")))
    for number in range(300):
        program(shaded(f"def vertex(position: vec4): return position\ndef fragment(): return vec4({number})"))
    gc.collect()
    assert first() is None


@pytest.mark.parametrize(
    ("material", "camera", "attributes", "varyings"),
    [
        (Material("unlit"), PERSPECTIVE, ["position"], []),
        (Material(), PERSPECTIVE, ["position", "normal"], ["position", "normal"]),
        (Material(), Camera(), ["position", "normal"], ["normal"]),
        (Material(specular=0), PERSPECTIVE, ["position", "normal"], ["normal"]),
        (Material("gouraud", two_sided=False), PERSPECTIVE, ["position", "normal"], ["front_added"]),
    ],
)
def test_the_built_in_materials_carry_nothing_that_they_do_not_read(material, camera, attributes, varyings):
    result = program(Scene([Node(sheet(uvs=np.zeros((4, 2))), material)], camera))
    assert [attribute.name for attribute in result.attributes] == attributes
    assert [varying.name for varying in result.varyings] == varyings
    assert "uv" not in "".join(result.glsl())
    assert result.discard.is_constant


def test_what_is_the_same_at_every_vertex_is_not_interpolated():
    source = """
        def vertex(position: vec4, color: vec4, model: Uniform[mat4]):
            return position, {"color": color, "origin": model[3]}
        def fragment(color: vec4, origin: vec4): return color * origin
    """
    result = program(shaded(source, mesh=sheet(colors=np.ones((4, 3)))))
    inputs = {value.detail[:3] for value in graph.in_order(result.color) if value.operation == "input"}
    assert inputs == {("varying", "color", component) for component in range(3)}


def test_each_node_gets_its_own_block_and_a_new_camera_keeps_the_draws():
    materials = [Material(), Material("unlit", (0, 1, 0)), Material(color=(1, 0, 0))]
    mesh, planner = sheet(), Planner()
    scene = Scene([Node(mesh, materials[i % 3], transform=raster.translate(i, 0, 0)) for i in range(7)], PERSPECTIVE)
    first = planner.plan(scene)
    kept = first.uniforms.copy()
    camera = dataclasses.replace(PERSPECTIVE, view=raster.look_at((3, 0, 1)))
    brighter = [dataclasses.replace(light, intensity=1) for light in scene.lights]
    plan = planner.plan(dataclasses.replace(scene, camera=camera, size=(9, 9), lights=brighter))
    assert plan.draws is first.draws
    assert (first.uniforms == kept).all()
    for node, draw in zip(scene.nodes, plan.draws, strict=True):
        assert draw.uniform_offset % UNIFORM_ALIGNMENT == 0
        block, offsets = plan.uniforms[draw.uniform_offset :], draw.program.offsets
        expected = camera.projection @ camera.view @ node.transform
        assert block[offsets["model_view_projection"] :][:16] == pytest.approx(expected.T.ravel(), abs=1e-6)
        assert tuple(block[offsets["material_color"] :][:4]) == node.material.color


def test_matrices_are_multiplied_before_they_are_rounded():
    far = 1e9 + 0.25
    scene = Scene([Node(sheet(), transform=raster.translate(far, 0, 0))], Camera(raster.translate(-1e9, 0, 0)))
    plan = Planner().plan(scene)
    assert plan.uniforms[plan.draws[0].program.offsets["model_view_projection"] + 12] == 0.25


@pytest.mark.parametrize(
    "projection",
    [
        PERSPECTIVE.projection,
        raster.orthographic(0, 2, 0, 1, -3, 7),
        raster.rotate(20, (1, 1, 0)) @ PERSPECTIVE.projection,
    ],
)
def test_the_depth_row_undoes_the_projection(projection):
    row = Planner().plan(Scene(camera=Camera(projection=projection))).depth_row
    assert row @ projection @ (0.3, -0.2, -2.5, 1) == pytest.approx(2.5)


def test_normal_matrices_are_inverse_transposes():
    transforms = [raster.rotate(40, (1, 2, 3)) @ raster.scale(*sides) for sides in ((1, 2, 3), (-1e-20, 4e-20, 1e-20))]
    matrices = Planner().plan(Scene([Node(sheet(), transform=transform) for transform in transforms])).normal_matrices()
    for matrix, transform in zip(matrices, transforms, strict=True):
        expected = np.linalg.inv(transform[:3, :3]).T
        assert matrix / np.linalg.norm(matrix) == pytest.approx(expected / np.linalg.norm(expected), abs=1e-6)


def test_normals_are_derived_once_and_only_when_needed():
    scene = Scene([Node(sheet(), Material("unlit"))])
    assert Planner().plan(scene).draws[0].mesh is scene.nodes[0].mesh
    derived = Planner().plan(scene, normals=True).draws[0].mesh
    assert derived.normals.tolist() == [[0, 0, 1]] * 4
    assert Planner().plan(Scene([Node(scene.nodes[0].mesh)])).draws[0].mesh is derived


def test_only_the_last_scene_is_held():
    planner, scene = Planner(), Scene([Node(sheet(), Material(shader=Shader(TINTED), uniforms={"tint": (1,) * 4}))])
    held = [weakref.ref(scene.nodes[0].mesh), weakref.ref(scene.nodes[0].material)]
    planner.plan(scene)
    del scene
    planner.plan(Scene([Node(sheet())]))
    gc.collect()
    assert [reference() for reference in held] == [None, None]


def test_every_placement_counts_towards_the_limits():
    points = Node(Mesh(np.zeros((100_001, 3)), mode="points"))
    with pytest.raises(RasterError, match="100,001,000 vertices, with each instance"):
        Planner().plan(Scene([points] * 1000))
    lines = Node(Mesh(np.eye(2), np.zeros(400_002, int), mode="lines"))
    with pytest.raises(RasterError, match="200,001,000 primitives, with each instance"):
        Planner().plan(Scene([lines] * 1000))
