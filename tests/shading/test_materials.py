"""The built-in materials against values worked out on paper. Both backends run one source, so only paper can tell."""

import dataclasses
import math

import numpy as np
import pytest
from shader_probes import SQUARE, picture, sheet

import raster
from raster import AmbientLight, Camera, DirectionalLight, Material, Mesh, Node, PointLight, Scene, State, Texture

LIT = ("phong", "gouraud", "flat")
HEAD_ON = DirectionalLight((0, 0, -1))
SLANTED = DirectionalLight((0, -0.6, -0.8))
PARALLEL = Camera(projection=raster.orthographic(-1, 1, -1, 1, -5, 5))
UP = [(0, 0, 1)] * 4


def centre(backend, material, lights, mesh=None, camera=PARALLEL, **node):
    scene = Scene([Node(mesh or sheet(), material, **node)], camera, (3, 3), (1, 0, 1, 1), lights)
    return picture(scene, backend)[1, 1]


def levels(*channels):
    return pytest.approx(255 * np.array([*(channels * 3 if len(channels) == 1 else channels), 1][:4]), abs=0.6)


def matte(shading="phong", **options):
    return Material(shading, specular=0, **options)


def test_unlit_is_material_times_vertex_colour_times_texture(backend):
    material = Material("unlit", (1, 0.5, 0.8, 0.5), Texture(np.array([[[51, 255, 255, 204]]], np.uint8)))
    assert centre(backend, material, [], sheet(colors=[(1, 0.8, 0.5)] * 4)) == levels(0.2, 0.4, 0.4, 0.4)


@pytest.mark.parametrize("shading", LIT)
def test_every_term(backend, shading):
    material = Material(shading, (0.5, 0.25, 1, 0.6), specular=(0.2, 0.4, 0), shininess=10, emissive=(0, 0.1, 0.05))
    lights = [
        AmbientLight((1, 1, 0), 0.1),
        AmbientLight(intensity=0.1),
        DirectionalLight((0, -3, -4), (1, 1, 0.5), 0.5),
    ]
    gloss = 0.9**5  # n.l = 0.8, so (n.h)^2 = (1 + 0.8) / 2
    expected = levels(0.5 * 0.6 + 0.1 * gloss, 0.25 * 0.6 + 0.2 * gloss + 0.1, 0.3 + 0.05, 0.6)
    assert centre(backend, material, lights) == expected


@pytest.mark.parametrize("shading", LIT)
@pytest.mark.parametrize("interpolation", ["smooth", "flat"])
def test_a_texture_and_vertex_colours_tint_all_but_the_highlight(backend, shading, interpolation):
    texture = Texture(np.array([[[255, 102, 0]]], np.uint8))
    material = Material(shading, texture=texture, specular=0.2, shininess=0, interpolation=interpolation)
    assert centre(backend, material, [SLANTED], sheet(colors=[(0.5, 0.5, 1)] * 4)) == levels(0.6, 0.36, 0.2)


@pytest.mark.parametrize("shading", LIT)
def test_no_light_and_light_from_behind_leave_it_black(backend, shading):
    assert centre(backend, Material(shading), []) == levels(0)
    assert centre(backend, Material(shading, specular=1, shininess=1), [DirectionalLight((0, -1, 0.1))]) == levels(0)


def test_a_point_light_per_pixel_per_vertex_and_per_face(backend):
    light = PointLight((0, 0, 0.5), attenuation=(0.5, 1, 2))
    assert centre(backend, matte(), [light]) == levels(1 / 1.5)
    corner = (0.5 / 1.5) / (0.5 + 1.5 + 4.5)  # every corner is 1.5 from the light
    assert centre(backend, matte("gouraud"), [light]) == levels(corner)
    triangle = Mesh([(-4, -4), (4, -4), (0, 3)])
    assert centre(backend, matte("flat"), [PointLight((0, 0, 4))], triangle) == levels(0.8)
    first = State(provoking_vertex="first")
    assert centre(backend, matte("flat"), [PointLight((0, 0, 4))], triangle, state=first) == levels(4 / math.sqrt(48))


def test_directional_and_point_lights_add_up(backend):
    lights = [
        PointLight((0, 3, 4), (1, 0, 0)),
        DirectionalLight((0, -0.8, -0.6), (0, 1, 0)),
        PointLight((0, 0, 2), (0, 0, 0.2)),
    ]
    assert centre(backend, matte(), lights) == levels(0.8, 0.6, 0.2)


def test_the_eye_vector_varies_only_in_perspective(backend):
    material = Material(color=(0, 0, 0), specular=1, shininess=2)
    wall = {"transform": raster.translate(0, 0, -4) @ raster.scale(9)}
    # The picture's centre looks along (3, 0, -4).
    sideways = Camera(projection=raster.frustum(0.5, 1, -0.25, 0.25, 1, 9))
    assert centre(backend, material, [HEAD_ON], camera=sideways, **wall) == levels(0.9)
    assert centre(backend, dataclasses.replace(material, shading="flat"), [HEAD_ON], camera=sideways, **wall) == levels(
        1
    )
    assert centre(
        backend, material, [HEAD_ON], camera=Camera(projection=raster.orthographic(2, 4, -1, 1, 1, 9)), **wall
    ) == levels(1)


def test_lights_stay_in_the_world_or_follow_the_camera(backend):
    camera = Camera(raster.look_at((3, 0, 4)), raster.perspective(10, 1, 1, 9))
    for light in (HEAD_ON, PointLight((0, 0, 2))):
        assert centre(backend, matte(), [light], camera=camera) == levels(1)
    for light in (DirectionalLight(follow_camera=True), PointLight(follow_camera=True)):
        assert centre(backend, matte(), [light], camera=camera) == levels(0.8)


def test_normals_under_a_stretch_and_a_flattening(backend):
    tilted = sheet(normals=[(0, 3, 3)] * 4)
    assert centre(backend, matte(), [HEAD_ON], tilted, transform=raster.scale(1, 4, 3)) == levels(0.8)
    assert centre(backend, matte(), [HEAD_ON], tilted, transform=raster.scale(1, 1, 0)) == levels(1)


@pytest.mark.parametrize("shading", LIT)
def test_a_zero_normal_leaves_the_ambient_light(backend, shading):
    mesh = Mesh([(-1, 0), (1, 0)], normals=[(0, 0, 0)] * 2, mode="lines")
    assert centre(backend, Material(shading), [AmbientLight(intensity=0.4), SLANTED], mesh) == levels(0.4)


@pytest.mark.parametrize("shading", LIT)
@pytest.mark.parametrize("normals", [None, UP, [(0, 0, -1)] * 4], ids=["derived", "along", "opposed"])
def test_the_side_that_is_seen_is_lit(backend, shading, normals):
    mirror = raster.scale(-1, 1, 1)
    cameras = [PARALLEL, Camera(mirror, PARALLEL.projection), Camera(projection=mirror @ PARALLEL.projection)]
    for transform in (np.eye(4), mirror, raster.rotate(180, (0, 1, 0)), raster.scale(1, 1, -1)):
        for camera in cameras:
            for front_face in ("ccw", "cw"):
                node = {"transform": transform, "state": State(front_face=front_face)}
                assert centre(backend, matte(shading), [SLANTED], sheet(normals=normals), camera, **node) == levels(0.8)


@pytest.mark.parametrize("shading", LIT)
def test_one_sided_light_follows_the_normals(backend, shading):
    material, turned = matte(shading, two_sided=False), raster.rotate(180, (0, 1, 0))
    assert centre(backend, material, [SLANTED], sheet(normals=UP), transform=raster.scale(-1, 1, 1)) == levels(0.8)
    assert centre(backend, material, [SLANTED], sheet(normals=UP), transform=turned) == levels(0)
    # Clockwise triangles whose normals, or whose state, say that this side is the outside.
    clockwise = Mesh(SQUARE, [1, 0, 3, 2], UP, mode="triangle_strip")
    assert centre(backend, material, [SLANTED], clockwise) == levels(0.8)
    bare = dataclasses.replace(clockwise, normals=None)
    assert centre(backend, material, [SLANTED], bare, state=State(front_face="cw")) == levels(0.8)
    assert centre(backend, material, [SLANTED], bare) == levels(0)


def test_flat_shading_takes_the_faces_normal(backend):
    assert centre(backend, matte("flat"), [SLANTED], sheet(normals=[(1, 0, 0.1)] * 4)) == levels(0.8)


@pytest.mark.parametrize("shading", LIT)
def test_points_are_lit_only_if_they_have_normals(backend, shading):
    material = matte(shading, color=(0.5, 0.5, 0.5))
    assert centre(backend, material, [SLANTED], Mesh([(0, 0)], mode="points")) == levels(0.5)
    for z in (1, -1):
        assert centre(backend, material, [SLANTED], Mesh([(0, 0)], normals=[(0, 0, z)], mode="points")) == levels(0.4)


def test_homogeneous_positions(backend):
    weights = np.array([[1], [2], [4], [0.5]])
    mesh = Mesh(np.array([(x, y, 0, 1) for x, y in SQUARE]) * weights, mode="triangle_strip")
    assert centre(backend, matte(), [PointLight((0, 0.3, 0.4))], mesh) == levels(0.8)
    assert centre(
        backend, matte(), [PointLight((0, 0.3, 0.4))], transform=5 * raster.translate(1, 0, 0) @ raster.scale(3)
    ) == levels(0.8)


@pytest.mark.parametrize(("interpolation", "level"), [("smooth", 0.1), ("screen", 0.25), ("flat", 1)])
def test_interpolation_of_colours(backend, interpolation, level):
    mesh = Mesh([(-1, -1, 0, 1), (-1, 3, 0, 1), (9, -3, 0, 3)], colors=[(0, 0, 0), (0, 0, 0), (1, 1, 1)])
    assert centre(backend, Material("unlit", interpolation=interpolation), [], mesh, Camera()) == levels(level)


def test_the_cut_off_applies_to_any_shader(backend):
    shader = raster.Shader("def fragment(material_color: Uniform[vec4]) -> vec4: return material_color")
    for options in ({"shading": "unlit"}, {"shader": shader}):
        assert centre(backend, Material(color=(0, 1, 0, 0.4), alpha_cutoff=0.5, **options), []) == levels(1, 0, 1)
        assert centre(backend, Material(color=(0, 1, 0, 0.4), alpha_cutoff=0.4, **options), []) == levels(0, 1, 0, 0.4)


@pytest.mark.parametrize("size", [1e-30, 1e-12, 1, 1e12, 1e30])
@pytest.mark.parametrize("in_mesh", [True, False])
@pytest.mark.parametrize("perspective", [True, False])
def test_any_scale_looks_the_same(backend, size, in_mesh, perspective):
    mesh = Mesh(np.array(SQUARE) * (size if in_mesh else 1), mode="triangle_strip")
    node = Node(mesh, Material(color=(0.5,) * 3, shininess=2), transform=raster.scale(1 if in_mesh else size))
    box = np.array([-0.1, 0.1, -0.1, 0.1, 1, 9]) * size
    camera = Camera(raster.translate(0, 0, -4 * size), (raster.frustum if perspective else raster.orthographic)(*box))
    light = PointLight((0, 3 * size, 4 * size), attenuation=(0.5, 0.1 / size, 0.04 / size**2))
    frame = raster.render(
        Scene([node], camera, (3, 3), lights=[light]), backend=backend, outputs=("color", "view_depth")
    )
    assert frame.color[1, 1] == levels((0.5 * 0.8 + 0.2 * 0.9) / 2)
    assert frame.view_depth[1, 1] / size == pytest.approx(4, rel=1e-5)
