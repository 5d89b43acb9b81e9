"""PyOpenGL and GLUT: a teapot in a single-buffered window, which is drawn once."""

import sys

from OpenGL import GL as gl
from OpenGL import GLUT as glut


def display():
    gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
    gl.glLoadIdentity()
    gl.glRotatef(-30, 1, 1, 0)
    glut.glutSolidTeapot(0.5)
    gl.glFlush()


glut.glutInit(sys.argv)
glut.glutInitDisplayMode(glut.GLUT_SINGLE | glut.GLUT_RGB | glut.GLUT_DEPTH)
glut.glutInitWindowSize(160, 160)
glut.glutCreateWindow(b"teapot")
for switch in (gl.GL_DEPTH_TEST, gl.GL_LIGHTING, gl.GL_LIGHT0):
    gl.glEnable(switch)
gl.glLightfv(gl.GL_LIGHT0, gl.GL_POSITION, (-1, 1, -1, 0))
glut.glutDisplayFunc(display)
glut.glutMainLoop()
