"""PyOpenGL and glfw, in a core context: instanced, textured cubes in an endless loop."""

import ctypes

import glfw
import numpy as np
from OpenGL import GL as gl
from OpenGL.GL.shaders import compileProgram, compileShader

VERTEX = """#version 330 core
layout(location = 0) in vec3 aPos;
layout(location = 1) in vec2 aTexCoord;
layout(location = 2) in vec3 aOffset;
uniform mat4 model, projection;
out vec2 texCoord;

void main() {
    gl_Position = projection * (model * vec4(aPos, 1.0) + vec4(aOffset, 0.0));
    texCoord = aTexCoord;
}
"""
FRAGMENT = """#version 330 core
in vec2 texCoord;
uniform sampler2D tiles;
uniform vec3 tint;
out vec4 FragColor;

void main() {
    FragColor = vec4(tint * texture(tiles, texCoord).rgb, 1.0);
}
"""

glfw.init()
glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, 3)
glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, 3)
glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
window = glfw.create_window(240, 160, "cubes", None, None)
glfw.make_context_current(window)

gl.glBindVertexArray(gl.glGenVertexArrays(1))
program = compileProgram(compileShader(VERTEX, gl.GL_VERTEX_SHADER), compileShader(FRAGMENT, gl.GL_FRAGMENT_SHADER))
square = [(0, 0), (1, 0), (1, 1), (0, 1)]
vertices = [[*np.roll([u - 0.5, v - 0.5, z], axis), u, v] for axis in range(3) for z in (-0.5, 0.5) for u, v in square]
indices = np.array([4 * face + np.array([0, 1, 2, 0, 2, 3]) for face in range(6)], np.uint8)

gl.glBindBuffer(gl.GL_ARRAY_BUFFER, gl.glGenBuffers(1))
gl.glBufferData(gl.GL_ARRAY_BUFFER, np.array(vertices, np.float32), gl.GL_STATIC_DRAW)
gl.glVertexAttribPointer(0, 3, gl.GL_FLOAT, False, 20, None)
gl.glVertexAttribPointer(1, 2, gl.GL_FLOAT, False, 20, ctypes.c_void_p(12))
gl.glBindBuffer(gl.GL_ARRAY_BUFFER, gl.glGenBuffers(1))
gl.glBufferData(gl.GL_ARRAY_BUFFER, np.array([[-1.5, 0, -4], [0, 0, -3], [2, 0.5, -6]], np.float32), gl.GL_STATIC_DRAW)
gl.glVertexAttribPointer(2, 3, gl.GL_FLOAT, False, 0, None)
gl.glVertexAttribDivisor(2, 1)
for location in range(3):
    gl.glEnableVertexAttribArray(location)
gl.glBindBuffer(gl.GL_ELEMENT_ARRAY_BUFFER, gl.glGenBuffers(1))
gl.glBufferData(gl.GL_ELEMENT_ARRAY_BUFFER, indices, gl.GL_STATIC_DRAW)

row, column = np.indices((64, 64))
tiles = np.stack([4 * row, 4 * column, 255 * ((row // 16 + column // 16) % 2)], axis=2).astype(np.uint8)
gl.glBindTexture(gl.GL_TEXTURE_2D, gl.glGenTextures(1))
gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGB, 64, 64, 0, gl.GL_RGB, gl.GL_UNSIGNED_BYTE, tiles)
gl.glGenerateMipmap(gl.GL_TEXTURE_2D)

gl.glUseProgram(program)
projection = np.array([[1.4, 0, 0, 0], [0, 2.1, 0, 0], [0, 0, -1.1, -2.1], [0, 0, -1, 0]], np.float32)
gl.glUniformMatrix4fv(gl.glGetUniformLocation(program, "projection"), 1, True, projection)
gl.glUniform3f(gl.glGetUniformLocation(program, "tint"), 1.0, 0.9, 0.8)
gl.glEnable(gl.GL_DEPTH_TEST)
gl.glClearColor(0.1, 0.2, 0.3, 1.0)

angle = 0.6
while not glfw.window_should_close(window):
    c, s = np.cos(angle), np.sin(angle)
    model = np.array([[c, 0, s, 0], [s * s, c, -s * c, 0], [-s * c, s, c * c, 0], [0, 0, 0, 1]], np.float32)
    gl.glUniformMatrix4fv(gl.glGetUniformLocation(program, "model"), 1, True, model)
    gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
    gl.glDrawElementsInstanced(gl.GL_TRIANGLES, indices.size, gl.GL_UNSIGNED_BYTE, None, 3)
    glfw.swap_buffers(window)
    glfw.poll_events()
    angle += 0.02
glfw.terminate()
