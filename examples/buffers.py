"""A turning square from a VBO, an EBO and a VAO, in PyOpenGL: python examples/buffers.py"""

import ctypes

import glfw
import numpy as np
from OpenGL import GL as gl
from OpenGL.GL.shaders import compileShader

VERTEX = """#version 330 core
layout(location = 0) in vec2 position;
layout(location = 1) in vec3 color;
uniform float angle;
out vec3 mixed;
void main() {
    gl_Position = vec4(mat2(cos(angle), sin(angle), -sin(angle), cos(angle)) * position, 0.0, 1.0);
    mixed = color;
}"""
FRAGMENT = """#version 330 core
in vec3 mixed;
out vec4 result;
void main() { result = vec4(mixed, 1.0); }"""

# Each vertex is x, y, red, green, blue: a stride of 20 bytes, with the colour at offset 8.
vertices = np.array([(-0.6, -0.6, 1, 0, 0), (0.6, -0.6, 0, 1, 0), (0.6, 0.6, 0, 0, 1), (-0.6, 0.6, 1, 1, 0)], "f4")
indices = np.array([0, 1, 2, 0, 2, 3], np.uint16)

glfw.init()
glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, 3)
glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, 3)
glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
glfw.window_hint(glfw.OPENGL_FORWARD_COMPAT, True)  # macOS needs this.
window = glfw.create_window(400, 400, "buffers", None, None)
if not window:
    raise SystemExit("this needs a display with OpenGL 3.3")
glfw.make_context_current(window)

program = gl.glCreateProgram()
gl.glAttachShader(program, compileShader(VERTEX, gl.GL_VERTEX_SHADER))
gl.glAttachShader(program, compileShader(FRAGMENT, gl.GL_FRAGMENT_SHADER))
gl.glLinkProgram(program)

# Once. The vertex array object (VAO) records what follows while it is bound.
vao = gl.glGenVertexArrays(1)
gl.glBindVertexArray(vao)
vbo, ebo = gl.glGenBuffers(2)
gl.glBindBuffer(gl.GL_ARRAY_BUFFER, vbo)  # the vertex buffer object (VBO)
gl.glBufferData(gl.GL_ARRAY_BUFFER, vertices.nbytes, vertices, gl.GL_STATIC_DRAW)
gl.glBindBuffer(gl.GL_ELEMENT_ARRAY_BUFFER, ebo)  # the element buffer object (EBO), which holds the indices
gl.glBufferData(gl.GL_ELEMENT_ARRAY_BUFFER, indices.nbytes, indices, gl.GL_STATIC_DRAW)
for location, floats, offset in ((0, 2, 0), (1, 3, 8)):
    gl.glVertexAttribPointer(location, floats, gl.GL_FLOAT, False, vertices.strides[0], ctypes.c_void_p(offset))
    gl.glEnableVertexAttribArray(location)

# On each frame. No vertex is sent again.
while not glfw.window_should_close(window):
    gl.glViewport(0, 0, *glfw.get_framebuffer_size(window))
    gl.glClear(gl.GL_COLOR_BUFFER_BIT)
    gl.glUseProgram(program)
    gl.glUniform1f(gl.glGetUniformLocation(program, "angle"), glfw.get_time())
    gl.glBindVertexArray(vao)
    gl.glDrawElements(gl.GL_TRIANGLES, len(indices), gl.GL_UNSIGNED_SHORT, None)
    glfw.swap_buffers(window)
    glfw.poll_events()
glfw.terminate()
