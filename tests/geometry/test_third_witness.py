"""Both backends against ray casting, which would show a mistake that the two share."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raster
from raster import Mesh, Node, Scene, rays, shapes

SIZE = (96, 72)
OUTPUTS = ("view_depth", "normals", "ids", "mask", "barycentric")
SKEWED = raster.translate(3, 1, -2) @ raster.rotate(25, (1, 0, 1)) @ raster.scale(-1.5, 1, 0.7)


@pytest.fixture(scope="module", params=["cpu", "gl"])
def renderer(request):
    with raster.Renderer(request.param) as renderer:
        yield renderer


def cast(solid, camera, transform, *arguments):
    """The hits of the pixels' rays, followed in the solid's own space, with normals in the world's."""
    origins, directions = rays.through_pixels(camera, SIZE)
    inverse = np.linalg.inv(transform)
    hit = solid(origins @ inverse[:3, :3].T + inverse[:3, 3], directions @ inverse[:3, :3].T, *arguments)
    normals = hit.normal @ inverse[:3, :3]
    return hit._replace(normal=normals / np.linalg.norm(normals, axis=2, keepdims=True).clip(1e-30))


@pytest.mark.parametrize("orthographic", [False, True])
def test_a_mesh_is_drawn_where_rays_meet_its_triangles(renderer, orthographic):
    node = Node(shapes.torus(segments=12), transform=SKEWED)
    camera = raster.frame_camera([node], SIZE, fov=70, elevation=50, orthographic=orthographic)
    frame = renderer.render(Scene([node], camera, SIZE), outputs=OUTPUTS)
    hit = cast(rays.mesh, camera, SKEWED, node.mesh)

    # Snapping moves a corner by up to 1/512 pixel, which decides a few samples on edges the other way.
    differs = frame.primitive_ids != hit.primitive
    assert differs.sum() < 0.005 * frame.mask.sum()
    same = frame.mask & ~differs
    assert same.sum() > 1000
    for drawn, expected in (
        (frame.view_depth, hit.t),
        (frame.normals, hit.normal),
        (frame.barycentric, hit.barycentric),
    ):
        errors = np.abs(drawn - expected)[same]
        assert np.median(errors) < 1e-4
        assert np.quantile(errors, 0.99) < 2e-3


@pytest.mark.parametrize("name", ["sphere", "cylinder", "tapered_cylinder", "cone"])
def test_the_error_falls_with_the_square_of_the_tessellation(renderer, name):
    camera = raster.frame_camera([Node(shapes.cylinder(), transform=SKEWED)], SIZE)
    hit = cast(getattr(rays, name), camera, SKEWED)
    errors = []
    for segments in (8, 16, 32, 64):
        node = Node(getattr(shapes, name)(segments=segments, rings=segments // 2), transform=SKEWED)
        frame = renderer.render(Scene([node], camera, SIZE), outputs=OUTPUTS)
        both = frame.mask & np.isfinite(hit.t)
        depth_errors, normal_errors = (
            np.abs(frame.view_depth - hit.t),
            np.linalg.norm(frame.normals - hit.normal, axis=2),
        )
        errors.append([np.quantile(error[both], 0.75) for error in (depth_errors, normal_errors)])
    errors = np.array(errors)
    assert (errors[1:] < errors[:-1] / 2.8).all()
    assert (errors[-1] < 0.004).all()
    assert (frame.mask != np.isfinite(hit.t)).sum() < 0.01 * frame.mask.sum()


def test_a_floor_that_passes_the_eye_has_the_depth_worked_out_on_paper(renderer):
    # From 2 above the floor, with a focal length of 36 pixels, row r sees it at a depth of 2 * 36 / (r + 0.5 - 36).
    camera = raster.Camera(raster.translate(0, -2, 0), raster.perspective(90, 4 / 3, 0.5, 100))
    frame = renderer.render(Scene([Node(shapes.plane(size=120, facing="y"))], camera, SIZE), outputs=OUTPUTS)
    rows = np.arange(42, 72)
    assert_allclose(frame.view_depth[rows, 48], 72 / (rows + 0.5 - 36), rtol=1e-3)
    assert_allclose(frame.normals[rows, 48], [(0, 1, 0)] * 30, atol=1e-6)


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (1e-25, 0), (1e25, 0), (1, 3000)])
def test_a_framed_mesh_looks_the_same_at_any_scale_and_offset(renderer, scale, offset):
    def picture(positions):
        nodes = [Node(dataclasses.replace(Mesh(torus.positions, torus.indices), positions=positions))]
        return renderer.render(Scene(nodes, raster.frame_camera(nodes, SIZE), SIZE)).color.astype(int)

    torus = shapes.torus(segments=16)
    errors = np.abs(picture(torus.positions * scale + offset) - picture(torus.positions)).max(axis=2)
    assert (errors > 2).mean() < 0.003
