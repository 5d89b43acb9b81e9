import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raster
from raster import Camera, Mesh, RasterError, rays, shapes

CORNERS = (0, 0, 0), (4, 0, 0), (0, 2, 0)


def test_the_ray_from_two_two_two_meets_the_unit_sphere():
    hit = rays.sphere((2, 2, 2), (-1, -1, -1))
    assert hit.t == pytest.approx((12 - math.sqrt(12)) / 6, rel=1e-14)
    assert_allclose(hit.normal, [3**-0.5] * 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("solid", "options", "origin", "direction", "t", "normal"),
    [
        (rays.sphere, {"radius": 2}, (0, 0, 0), (0, 4, 0), 0.5, (0, 1, 0)),
        (rays.sphere, {}, (0, 0, 2), (0, 0, 1), math.inf, (0, 0, 0)),
        (rays.sphere, {}, (0, 2, 2), (0, 0, -1), math.inf, (0, 0, 0)),
        (rays.sphere, {}, (0, 0, 2), (0, 0, 0), math.inf, (0, 0, 0)),
        (rays.cylinder, {}, (0.6, 0.9, 5), (0, 0, -1), 4.2, (0.6, 0, 0.8)),
        (rays.cylinder, {}, (0, 1.1, 5), (0, 0, -1), math.inf, (0, 0, 0)),
        (rays.cylinder, {}, (0.5, 5, 0), (0, -1, 0), 4, (0, 1, 0)),
        (rays.cylinder, {"caps": False}, (0.5, 5, 0), (0, -1, 0), math.inf, (0, 0, 0)),
        (rays.cylinder, {"caps": False}, (0, 1.5, 0), (1, -1, 0), 1, (1, 0, 0)),
        (rays.cone, {"radius": 3, "height": 4}, (5, 0, 0), (-1, 0, 0), 3.5, (0.8, 0.6, 0)),
        (rays.cone, {}, (5, 1.5, 0), (-1, 0, 0), math.inf, (0, 0, 0)),  # the other half of the double cone
        (rays.cone, {}, (0, 3, 0), (0, -1, 0), 2, (0, 1, 0)),
        (rays.cone, {"height": 1}, (1, 1, 0), (-1, -1, 0), 0.75, (0.5**0.5, 0.5**0.5, 0)),  # parallel to the far side
        (rays.tapered_cylinder, {"top_radius": 4, "height": 4}, (0, 0, 9), (0, 0, -2), 3.25, (0, -0.6, 0.8)),
        (rays.tapered_cylinder, {}, (0.9, -3, 0), (0, 1, 0), 2, (0, -1, 0)),
    ],
)  # fmt: skip
def test_hits_worked_out_on_paper(solid, options, origin, direction, t, normal):
    hit = solid(origin, direction, **options)
    assert hit.t == pytest.approx(t)
    assert_allclose(hit.normal, normal, atol=1e-12)


def test_barycentric_coordinates():
    assert_allclose(rays.barycentric((1, 1, 0), *CORNERS), (0.25, 0.25, 0.5))
    assert_allclose(rays.barycentric([(8, 0, 7), (0, 0, 0)], *CORNERS), [(-1, 2, 0), (1, 0, 0)])
    assert_allclose(rays.barycentric((1, 1), (0, 0), (0, 2), (4, 0)), (0.25, 0.5, 0.25))


def test_a_triangle_is_hit_from_either_side_and_only_ahead():
    origins = [(1, 1, 3), (1, 1, -3), (1, 1, 3), (3, 1, 3), (1, 1, 3)]
    hit = rays.triangle(origins, [(0, 0, -2), (0, 0, 1), (0, 0, 1), (0, 0, -1), (1, 0, 0)], *CORNERS)
    assert hit.t.tolist() == [1.5, 3, math.inf, math.inf, math.inf]
    assert hit.primitive.tolist() == [0, 0, -1, -1, -1]
    assert_allclose(hit.barycentric, [(0.25, 0.25, 0.5)] * 2 + [(0, 0, 0)] * 3)
    assert_allclose(hit.normal, [(0, 0, 1)] * 2 + [(0, 0, 0)] * 3)


def test_no_ray_slips_through_an_edge_or_a_corner():
    sphere = shapes.sphere(segments=16)
    corners = sphere.positions[sphere.indices].reshape(-1, 3, 3).astype(float)
    assert_allclose(rays.mesh((0, 0, 0), [corners[:, 0], corners[:, :2].mean(axis=1)], sphere).t, 1)


def test_an_empty_or_broken_mesh_is_missed():
    for mesh in (Mesh(np.zeros((0, 3))), Mesh(np.full((3, 3), np.nan))):
        assert rays.mesh((0, 0, 1), (0, 0, -1), mesh).t == math.inf


def test_rays_through_pixels():
    origins, directions = rays.through_pixels(
        Camera(raster.translate(0, 0, -5), raster.perspective(90, 2, 1, 9)), (4, 2)
    )
    assert_allclose(origins[0, 0], (0, 0, 5))
    assert_allclose(directions[0, 0], (-1.5, 0.5, -1))
    origins, directions = rays.through_pixels(Camera(projection=raster.orthographic(0, 4, 0, 2, -1, 1)), (4, 2))
    assert_allclose(origins[1, 3], (3.5, 0.5, 0))
    assert_allclose(directions[1, 3], (0, 0, -1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rays.sphere((0, 0), (0, 0, 1)), "origin must have the shape"),
        (lambda: rays.sphere(np.ones((2, 3)), np.ones((5, 3))), "do not go together"),
        (lambda: rays.cone((0, 0, 0), (0, 0, 1), height=0), "height must be positive"),
        (lambda: rays.barycentric((0, 0), (0, 0), (1, 1), (2, 2)), "no area"),
        (lambda: rays.through_pixels(Camera(np.zeros((4, 4))), (2, 2)), "cannot be inverted"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(RasterError, match=message):
        make()
