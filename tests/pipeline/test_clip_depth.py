"""Projection matrices whose clip depth is 0..1."""

import pickle

import numpy as np
import pytest

import raster

RAMP = raster.Mesh([(-1, -1, -0.5), (1, -1, 1.5), (-1, 1, -0.5), (1, 1, 1.5)], mode="triangle_strip")


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_depth_is_z_over_w_and_is_clipped_at_0_and_1(backend):
    camera = raster.Camera(clip_depth="zero_to_one")
    scene = raster.Scene([raster.Node(RAMP)], camera, (16, 4))
    frame, z = raster.render(scene, backend, outputs=("depth", "mask")), (np.arange(16) + 0.5) / 8 - 0.5
    assert frame.mask[0].tolist() == [False] * 4 + [True] * 8 + [False] * 4
    np.testing.assert_allclose(frame.depth[0, 4:12], z[4:12], atol=1e-6)
    assert raster.compare(scene, backend).ok


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_reversed_z_with_an_infinite_far_plane(backend):
    near = 0.5
    camera = raster.Camera(
        projection=[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, near], [0, 0, -1, 0]], clip_depth="zero_to_one"
    )
    walls = [
        raster.Node(
            raster.shapes.plane(), state=raster.State(depth_test="greater"), transform=raster.translate(0, 0, z)
        )
        for z in (-4, -0.4, -2, -3)
    ]
    scene = raster.Scene(walls, camera, (33, 33), clear_depth=0)
    frame = raster.render(scene, backend, outputs=("depth", "ids", "view_depth"))
    assert frame.object_ids[16, 16] == 2
    assert (frame.depth[16, 16], frame.view_depth[16, 16]) == pytest.approx((near / 2, 2))


def test_the_camera_keeps_what_it_was_given():
    camera = pickle.loads(pickle.dumps(raster.Camera(clip_depth="zero_to_one")))
    assert (camera.clip_depth, camera.projection.tolist()) == ("zero_to_one", np.eye(4).tolist())
    with pytest.raises(raster.RasterError, match="did you mean 'zero_to_one'"):
        raster.Camera(clip_depth="zero-to-one")
