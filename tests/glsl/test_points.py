"""gl_PointSize and gl_PointCoord."""

import numpy as np
import pytest
from shader_probes import picture

import raster
from raster import Material, Mesh, Node, Scene, Shader, State

SIZED = "attribute float size; void main() { gl_Position = gl_Vertex; gl_PointSize = size; }"
COORDINATES = "#version 120\nvoid main() { gl_FragColor = vec4(gl_PointCoord, 1, 1); }"


def sprites(vertex, samples=1, **state):
    mesh = Mesh([(-0.5, 0), (0.5, 0.5)], mode="points", attributes={"size": [40, 4]})
    node = Node(mesh, Material(shader=Shader.from_glsl(vertex, COORDINATES)), State(**state))
    return Scene([node], size=(96, 96), background=(0, 0, 0, 0), samples=samples)


def squares(*points):
    image = np.zeros((96, 96, 4))
    for x, y, size in points:
        along = (np.arange(size) + 0.5) / size
        square = image[y - size // 2 :, x - size // 2 :][:size, :size]
        square[..., 0], square[..., 1], square[..., 2:] = along, 1 - along[:, None], 1
    return image * 255


@pytest.mark.parametrize("samples", [1, 4])
def test_each_point_has_its_own_size(backend, samples):
    found = picture(sprites(SIZED, samples, point_size=9), backend)
    # With multisampling, llvmpipe takes gl_PointCoord from half a pixel away. Blue and alpha still show the coverage.
    channels = slice(2 if (backend, samples) == ("gl", 4) else 0, 4)
    np.testing.assert_allclose(found[..., channels], squares((24, 48, 40), (72, 72, 4))[..., channels], atol=1)


def test_without_a_size_from_the_shader_the_state_has_one(backend):
    found = picture(sprites("void main() { gl_Position = gl_Vertex; }", point_size=6), backend)
    np.testing.assert_allclose(found, squares((24, 48, 6), (72, 72, 6)), atol=1)


def test_compare_knows_each_points_size():
    scene = sprites(
        SIZED.replace("gl_Vertex", "gl_Vertex + vec4(0.003, 0.006, 0, 0)").replace("= size", "= size + 0.7")
    )
    assert raster.compare(scene).ok
    smaller = raster.render(sprites(SIZED.replace("= size", "= size - 2.0")), "gl")
    assert not raster.compare(scene, image=smaller.color).ok
