"""One mesh drawn in three ways: immediate mode, client arrays and buffer objects.

The first two are gone from core OpenGL, so this runs in a compatibility context, with fixed-function lighting.

    python benchmarks/retained_mode.py [--triangles N] [--frames N]
"""

import argparse
import os
import statistics
import time

import numpy as np

os.environ["PYOPENGL_PLATFORM"] = "egl"
import OpenGL

OpenGL.ERROR_CHECKING = False
from OpenGL import GL  # noqa: E402

from gl_backend.egl import COMPATIBILITY, EGLContext  # noqa: E402
from raster.geometry import shapes  # noqa: E402

SIDE = 512


def immediate_mode(mesh):
    """Two calls for every corner of every triangle, on every frame."""
    corners = list(zip(mesh.normals[mesh.indices].tolist(), mesh.positions[mesh.indices].tolist(), strict=True))

    def draw():
        GL.glBegin(GL.GL_TRIANGLES)
        for normal, position in corners:
            GL.glNormal3f(*normal)
            GL.glVertex3f(*position)
        GL.glEnd()

    return draw, 2 * len(corners) + 2, 24 * len(corners)


def client_arrays(mesh):
    """A few calls, but the arrays stay in the program's memory, and the driver has to fetch them on every frame."""
    indices = mesh.indices.astype(np.uint32)

    def draw():
        GL.glVertexPointer(3, GL.GL_FLOAT, 0, mesh.positions)
        GL.glNormalPointer(GL.GL_FLOAT, 0, mesh.normals)
        GL.glDrawElements(GL.GL_TRIANGLES, len(indices), GL.GL_UNSIGNED_INT, indices)

    return draw, 3, mesh.positions.nbytes + mesh.normals.nbytes + indices.nbytes


def buffer_objects(mesh):
    """The arrays are handed over once, and a vertex array object remembers how to read them."""
    upload(GL.GL_ARRAY_BUFFER, mesh.positions)
    GL.glVertexPointer(3, GL.GL_FLOAT, 0, None)
    upload(GL.GL_ARRAY_BUFFER, mesh.normals)
    GL.glNormalPointer(GL.GL_FLOAT, 0, None)
    upload(GL.GL_ELEMENT_ARRAY_BUFFER, mesh.indices.astype(np.uint32))
    GL.glBindBuffer(GL.GL_ARRAY_BUFFER, 0)

    def draw():
        GL.glDrawElements(GL.GL_TRIANGLES, len(mesh.indices), GL.GL_UNSIGNED_INT, None)

    return draw, 1, 0


def upload(binding, array):
    GL.glBindBuffer(binding, GL.glGenBuffers(1))
    GL.glBufferData(binding, array, GL.GL_STATIC_DRAW)


def set_up():
    EGLContext(COMPATIBILITY).bind()
    GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
    for format, point in (GL.GL_RGBA8, GL.GL_COLOR_ATTACHMENT0), (GL.GL_DEPTH_COMPONENT24, GL.GL_DEPTH_ATTACHMENT):
        image = GL.glGenRenderbuffers(1)
        GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, image)
        GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, format, SIDE, SIDE)
        GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, point, GL.GL_RENDERBUFFER, image)
    GL.glViewport(0, 0, SIDE, SIDE)
    for capability in (GL.GL_DEPTH_TEST, GL.GL_LIGHTING, GL.GL_LIGHT0):
        GL.glEnable(capability)
    GL.glMatrixMode(GL.GL_PROJECTION)
    GL.glOrtho(-1.5, 1.5, -1.5, 1.5, -2, 2)
    GL.glMatrixMode(GL.GL_MODELVIEW)
    GL.glRotatef(50, 1, 0, 0)


def measure(draw, frames):
    """The median seconds per frame, and the picture."""
    times = []
    for _ in range(frames + 1):
        start = time.perf_counter()
        GL.glClear(GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT)
        draw()
        GL.glFinish()
        times.append(time.perf_counter() - start)
    pixels = np.empty((SIDE, SIDE, 4), np.uint8)
    GL.glReadPixels(0, 0, SIDE, SIDE, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pixels)
    return statistics.median(times[1:]), pixels


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--triangles", type=int, default=70_000)
    parser.add_argument("--frames", type=int, default=10)
    options = parser.parse_args()
    mesh = shapes.torus(segments=round(options.triangles**0.5), rings=round(options.triangles**0.5 / 2))
    set_up()
    print(f"{GL.glGetString(GL.GL_RENDERER).decode()}, {len(mesh.indices) // 3:,} triangles at {SIDE}x{SIDE}\n")
    print("| way | calls per frame | bytes handed over per frame | time |\n|---|---|---|---|")
    pictures = []
    for way in (immediate_mode, client_arrays, buffer_objects):
        GL.glBindVertexArray(GL.glGenVertexArrays(1))
        GL.glEnableClientState(GL.GL_VERTEX_ARRAY)
        GL.glEnableClientState(GL.GL_NORMAL_ARRAY)
        draw, calls, size = way(mesh)
        seconds, picture = measure(draw, options.frames)
        pictures.append(picture)
        print(f"| {way.__name__.replace('_', ' ')} | {calls:,} | {size:,} | {1000 * seconds:.1f} ms |")
    if not pictures[0].any() or any(not np.array_equal(picture, pictures[0]) for picture in pictures):
        raise SystemExit("the pictures are blank or differ")


if __name__ == "__main__":
    main()
