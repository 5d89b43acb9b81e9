"""The program of the guide's chapter 12. It should draw a red square in front of a blue one."""

import glfw
from OpenGL import GL as gl


def square(x, y, z, color):
    gl.glColor3fv(color)
    gl.glBegin(gl.GL_QUADS)
    for dx, dy in [(-1, -1), (1, -1), (1, 1), (-1, 1)]:
        gl.glVertex3f(x + dx, y + dy, z)
    gl.glEnd()


glfw.init()
window = glfw.create_window(240, 160, "two squares", None, None)
glfw.make_context_current(window)
gl.glEnable(gl.GL_DEPTH_TEST)
gl.glMatrixMode(gl.GL_PROJECTION)
gl.glOrtho(-3, 3, -2, 2, 10, -10)

while not glfw.window_should_close(window):
    gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
    square(0.5, 0.4, -2, (0.2, 0.4, 1))
    square(-0.5, -0.4, 2, (1, 0.2, 0.2))
    glfw.swap_buffers(window)
    glfw.poll_events()
