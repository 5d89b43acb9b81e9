"""Random GLSL programs give the same bits on the CPU and, from their original text, on the OpenGL driver.

RASTER_GLSL_SEEDS sets how many are tried.
"""

import ctypes
import os

import numpy as np
import pytest
from random_glsl import SIDE, program

import raster
from gl_backend import context, gl, programs, state
from gl_backend.objects import check_errors, create
from raster import Material, Mesh, Node, Scene, Shader


def on_the_driver(vertex, fragment):
    """Nothing of the compiler is involved."""
    with context.current() as driver:
        stages = {"vertex": vertex, "fragment": fragment}
        name = programs._link("random", {stage: [text.partition("\n")[2]] for stage, text in stages.items()})
        texture, framebuffer, vertex_array = create("Texture"), create("Framebuffer"), create("VertexArray")
        gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, SIDE, SIDE, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, None)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, framebuffer)
        gl.glFramebufferTexture(gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, texture, 0)
        state.reset()
        gl.glViewport(0, 0, SIDE, SIDE)
        gl.glClearBufferfv(gl.GL_COLOR, 0, (ctypes.c_float * 4)())
        gl.glUseProgram(name)
        gl.glBindVertexArray(vertex_array)
        gl.glPointSize(1)
        gl.glDrawArrays(gl.GL_POINTS, 0, SIDE * SIDE)
        pixels = np.zeros((SIDE, SIDE, 4), np.uint8)
        gl.glReadPixels(0, 0, SIDE, SIDE, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes)
        check_errors("draw the program")
    return pixels if driver.reads_top_down else pixels[::-1]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RASTER_GLSL_SEEDS", 10))))
def test_a_random_program(seed):
    vertex, fragment = program(seed)
    points = Mesh(np.zeros((SIDE * SIDE, 3)), mode="points")
    node = Node(points, Material(shader=Shader.from_glsl(vertex, fragment)), raster.State(blend="off"))
    scene = Scene([node], size=(SIDE, SIDE), background=(0, 0, 0, 0))
    pictures = {backend: raster.render(scene, backend).color for backend in ("cpu", "gl")}
    for backend, picture in pictures.items():
        np.testing.assert_array_equal(picture, on_the_driver(vertex, fragment), backend)
