"""PyOpenGL and pygame, without shaders: a textured floor, and a lit ball from GLU in a display list."""

import numpy as np
import pygame
from OpenGL import GL as gl
from OpenGL import GLU as glu

pygame.display.init()
pygame.display.set_mode((240, 160), pygame.DOUBLEBUF | pygame.OPENGL)

gl.glMatrixMode(gl.GL_PROJECTION)
glu.gluPerspective(45, 1.5, 0.5, 50)
gl.glMatrixMode(gl.GL_MODELVIEW)
glu.gluLookAt(2, 2.5, 5, 0, 0.5, 0, 0, 1, 0)
gl.glEnable(gl.GL_DEPTH_TEST)
gl.glEnable(gl.GL_LIGHT0)
gl.glLightfv(gl.GL_LIGHT0, gl.GL_POSITION, (3, 4, 2, 1))

stripes = (np.indices((32, 32)).sum(axis=0) // 8 % 2)[..., None] * [120, 100, 60] + 100
gl.glBindTexture(gl.GL_TEXTURE_2D, gl.glGenTextures(1))
glu.gluBuild2DMipmaps(gl.GL_TEXTURE_2D, gl.GL_RGB, 32, 32, gl.GL_RGB, gl.GL_UNSIGNED_BYTE, stripes.astype(np.uint8))

ball = gl.glGenLists(1)
gl.glNewList(ball, gl.GL_COMPILE)
gl.glMaterialfv(gl.GL_FRONT, gl.GL_AMBIENT_AND_DIFFUSE, (0.9, 0.2, 0.2, 1))
gl.glMaterialfv(gl.GL_FRONT, gl.GL_SPECULAR, (1, 1, 1, 1))
gl.glMaterialf(gl.GL_FRONT, gl.GL_SHININESS, 30)
gl.glPushMatrix()
gl.glTranslatef(0, 1, 0)
glu.gluSphere(glu.gluNewQuadric(), 1, 20, 12)
gl.glPopMatrix()
gl.glEndList()

while not any(event.type == pygame.QUIT for event in pygame.event.get()):
    gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
    gl.glEnable(gl.GL_TEXTURE_2D)
    gl.glBegin(gl.GL_QUADS)
    for x, z, color in [(-3, 3, (1, 1, 1)), (3, 3, (1, 1, 0.5)), (3, -3, (0.5, 1, 1)), (-3, -3, (1, 0.5, 1))]:
        gl.glColor3fv(color)
        gl.glTexCoord2f(x / 3, z / 3)
        gl.glVertex3f(x, 0, z)
    gl.glEnd()
    gl.glDisable(gl.GL_TEXTURE_2D)

    gl.glEnable(gl.GL_LIGHTING)
    gl.glCallList(ball)
    gl.glDisable(gl.GL_LIGHTING)

    gl.glRotatef(1, 0, 1, 0)
    pygame.display.flip()
    pygame.time.wait(10)
