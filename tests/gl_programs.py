"""Helpers for tests that draw with OpenGL as a user's program would, and capture that."""

import contextlib

import numpy as np
from OpenGL import GL as gl

import raster
from gl_backend import egl
from raster.capture.running import record_block
from raster.capture.writing import write_folder

WIDTH, HEIGHT = SIZE = (96, 64)
EVERYTHING = gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT | gl.GL_STENCIL_BUFFER_BIT
PLAIN = """#version 330
layout(location = 0) in vec4 place;
layout(location = 1) in vec4 tint;
out vec4 value;
void main() { gl_Position = place; value = tint; }
"""
COLORED = "#version 330\nin vec4 value;\nout vec4 result;\nvoid main() { result = value; }\n"
TEXTURED = """#version 330
in vec4 value;
uniform sampler2D image;
out vec4 result;
void main() { result = texture(image, value.xy); }
"""
TRIANGLE = np.array([[-0.9, -0.8, 0.1], [0.85, -0.55, -0.3], [0.1, 0.9, 0.5]], np.float32)
COLORS = np.array([[1, 0, 0, 1], [0, 1, 0, 0.6], [0, 0, 1, 0.3]], np.float32)


@contextlib.contextmanager
def new_context(profile):
    """A context with a cleared framebuffer and a vertex array."""
    context = egl.EGLContext(profile)
    context.bind()
    try:
        if profile is egl.CORE:
            gl.glBindVertexArray(gl.glGenVertexArrays(1))
        framebuffer()
        yield
    finally:
        context.release()


def framebuffer(color=gl.GL_RGBA8, depth=gl.GL_DEPTH24_STENCIL8, samples=0):
    """Bind a new one. `color` and `depth` are formats, or None."""
    gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, name := gl.glGenFramebuffers(1))
    depth_at = gl.GL_DEPTH_STENCIL_ATTACHMENT if depth == gl.GL_DEPTH24_STENCIL8 else gl.GL_DEPTH_ATTACHMENT
    for attachment, storage in ((gl.GL_COLOR_ATTACHMENT0, color), (depth_at, depth)):
        if storage:
            gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, buffer := gl.glGenRenderbuffers(1))
            gl.glRenderbufferStorageMultisample(gl.GL_RENDERBUFFER, samples, storage, *SIZE)
            gl.glFramebufferRenderbuffer(gl.GL_FRAMEBUFFER, attachment, gl.GL_RENDERBUFFER, buffer)
    gl.glViewport(0, 0, *SIZE)
    gl.glClearColor(0.1, 0.2, 0.3, 1)
    if color or depth:
        gl.glClear(EVERYTHING)
    return name


def texture(storage=gl.GL_RGBA8, pixels=None, layout=gl.GL_RGBA, **parameters):
    """Bind a new one, with linear filters unless `parameters`, such as wrap_s, say otherwise."""
    gl.glBindTexture(gl.GL_TEXTURE_2D, name := gl.glGenTextures(1))
    size = SIZE if pixels is None else pixels.shape[1::-1]
    gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, storage, *size, 0, layout, gl.GL_UNSIGNED_BYTE, pixels)
    for key, value in ({"min_filter": gl.GL_LINEAR} | parameters).items():
        gl.glTexParameteri(gl.GL_TEXTURE_2D, getattr(gl, f"GL_TEXTURE_{key.upper()}"), value)
    return name


def noise(side=8, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (side, side, 4), np.uint8)


def use_program(vertex=PLAIN, fragment=COLORED, geometry=None, detach=True):
    program = gl.glCreateProgram()
    stages = {gl.GL_VERTEX_SHADER: vertex, gl.GL_FRAGMENT_SHADER: fragment, gl.GL_GEOMETRY_SHADER: geometry}
    for stage in filter(stages.get, stages):
        gl.glShaderSource(shader := gl.glCreateShader(stage), stages[stage])
        gl.glCompileShader(shader)
        assert gl.glGetShaderiv(shader, gl.GL_COMPILE_STATUS), gl.glGetShaderInfoLog(shader)
        gl.glAttachShader(program, shader)
        gl.glDeleteShader(shader)
    gl.glLinkProgram(program)
    for shader in gl.glGetAttachedShaders(program) if detach else ():
        gl.glDetachShader(program, shader)
    gl.glUseProgram(program)
    return program


def buffer(data, target=gl.GL_ARRAY_BUFFER):
    gl.glBindBuffer(target, name := gl.glGenBuffers(1))
    gl.glBufferData(target, np.frombuffer(np.ascontiguousarray(data).tobytes(), np.uint8), gl.GL_STATIC_DRAW)
    return name


def attribute(location, rows):
    buffer(rows := np.asarray(rows, np.float32))
    gl.glVertexAttribPointer(location, rows.shape[1], gl.GL_FLOAT, False, 0, None)
    gl.glEnableVertexAttribArray(location)


def triangle(positions=TRIANGLE, colors=COLORS):
    attribute(0, positions)
    attribute(1, colors)
    gl.glDrawArrays(gl.GL_TRIANGLES, 0, len(positions))


def cell(number, columns=4, rows=2):
    """Draw into one part of the picture from now on."""
    width, height = WIDTH // columns, HEIGHT // rows
    gl.glViewport(number % columns * width, number // columns * height, width, height)


def record(draw):
    with record_block() as recordings:
        draw()
    assert gl.glGetError() == gl.GL_NO_ERROR
    (recording,) = recordings
    return recording


def check_conforms(recording, folder):
    """The written folder is complete and passes, and its picture shows something."""
    assert recording.scene.incomplete == ()
    scene = raster.load(write_folder(recording, folder, "a test"))
    result = raster.compare(scene, image=folder / "observed.png")
    assert result.ok, str(result)
    assert (recording.observed != recording.observed[0, 0]).any(axis=2).mean() > 0.05
    return scene, result
