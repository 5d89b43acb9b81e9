"""The smallest case of each fault of softpipe. The comparison reports it there, and finds nothing on other drivers."""

import numpy as np
import pytest
from oracles import UNLIT, in_window

import gl_backend
import raster

SIZE = (16, 16)
QUAD = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])


def shifted_point():
    return raster.Scene([raster.Node(in_window([[3.9, 4.1]], SIZE, mode="points"), UNLIT)], size=SIZE)


def two_pixels_in_a_row_of_a_steep_line():
    return raster.Scene([raster.Node(in_window([[1.7, 0.25], [13.01, 11.9]], SIZE, mode="lines"), UNLIT)], size=SIZE)


def shared_edge_through_pixel_centres():
    mesh = in_window([[1.77, 14.23], [15.88, 0.12], [14.2, 12.7], [1.2, 4.1]], SIZE, indices=[0, 1, 2, 0, 1, 3])
    state = raster.State(depth_test="off", blend="additive")
    return raster.Scene([raster.Node(mesh, raster.Material("unlit", (0.25, 0, 0)), state)], size=SIZE)


def offset_of_one_unit():
    mesh = in_window([[0, 0, -0.3], [16, 1, 0.7], [3, 16, 0.2]], SIZE)
    behind = raster.Node(mesh, UNLIT, raster.State(polygon_offset=(0, 1)))
    return raster.Scene([behind, raster.Node(mesh, raster.Material("unlit", (1, 0, 0)))], size=SIZE)


def bilinear_across_the_seam():
    texture = raster.Texture(np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8), "linear")
    mesh = raster.Mesh(QUAD, uvs=(QUAD + 1) / 2 + 0.4 / 256, mode="triangle_strip")
    return raster.Scene([raster.Node(mesh, raster.Material("unlit", texture=texture))], size=(256, 256))


def overbright_blend():
    bright = raster.Node(raster.Mesh([[-1, -1], [3, -1], [-1, 3]]))
    veil = raster.Node(
        bright.mesh, raster.Material("unlit", (0, 0, 0, 0.75)), raster.State(blend="alpha", depth_test="off")
    )
    return raster.Scene([bright, veil], size=SIZE, lights=[raster.AmbientLight(intensity=2)])


def bilinear_across_a_cube_edge():
    """The middle columns look along the edge between the faces +x and +y."""
    faces = np.random.default_rng(0).integers(0, 256, (6, 256, 256), np.uint8)
    shader = raster.Shader.from_glsl(
        "#version 330\nin vec4 position; out vec2 p; void main() { gl_Position = position; p = position.xy; }",
        """#version 330
        uniform samplerCube cube; in vec2 p; out vec4 color;
        void main() { color = textureLod(cube, vec3(1, 1 + p.x / 64, 0.95 * p.y), 0); }""",
    )
    material = raster.Material(shader=shader, uniforms={"cube": raster.CubeMap(faces, "linear")})
    return raster.Scene([raster.Node(raster.Mesh(QUAD, mode="triangle_strip"), material)], size=(16, 64))


@pytest.mark.parametrize(
    "case",
    [
        shifted_point,
        two_pixels_in_a_row_of_a_steep_line,
        shared_edge_through_pixel_centres,
        offset_of_one_unit,
        bilinear_across_the_seam,
        overbright_blend,
        bilinear_across_a_cube_edge,
    ],
)
def test_softpipe_alone_has_this_fault(case):
    result = raster.compare(case(), "gl")
    assert result.ok == (gl_backend.describe()["renderer"] != "softpipe"), result
