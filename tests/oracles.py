"""Slow and obvious versions of the rules, in exact arithmetic. Positions are window coordinates, with y up."""

from fractions import Fraction

import numpy as np

import raster
from raster.textbook.clipping import Viewport, WindowVertex
from raster.textbook.coverage import cover_polygon
from raster.textbook.rasterization import area

UNLIT = raster.Material("unlit")
HALF = Fraction(1, 2)


def in_window(points, size, **options):
    """A mesh whose vertices land on the given window positions; exactly so if the size is a power of two."""
    points = np.array(points, float)
    points[:, :2] = points[:, :2] / np.array(size) * 2 - 1
    return raster.Mesh(points, **options)


def covered_samples(triangle, size, sample=(128, 128), tie_rule="left-bottom"):
    """(H, W) bool, row 0 on top: the samples that a triangle of whole subpixels covers, by the textbook backend.

    That knows one fill rule. The others are its mirror images.
    """
    mirrored = np.array(["right" in tie_rule, "top" in tie_rule])
    corners = np.where(mirrored, np.multiply(size, 256) - triangle, triangle).astype(int).tolist()
    polygon = [WindowVertex(x, y, 0, 1, None) for x, y in corners]
    samples = np.where(mirrored, np.subtract(256, [sample]), [sample])
    viewport = Viewport(0, 0, *size, range(size[0]), range(size[1]), samples, 1)
    covered = np.zeros((*size[::-1], 1), bool)
    if area(polygon):
        covered[cover_polygon(polygon if area(polygon) > 0 else polygon[::-1], viewport).place] = True
    return covered[:: 1 if mirrored[1] else -1, :: -1 if mirrored[0] else 1, 0]


def diamond_exits(start, end, size):
    """The pixels (x, y) of a line between whole subpixels, by the words of OpenGL 3.3, section 3.5.1."""
    nudge = Fraction(1, 10**9)
    a, b = ((Fraction(int(x), 256) - nudge, Fraction(int(y), 256) - nudge**2) for x, y in (start, end))
    pixels = set()
    for x in range(max(int(min(a[0], b[0])) - 1, 0), min(int(max(a[0], b[0])) + 2, size[0])):
        for y in range(max(int(min(a[1], b[1])) - 1, 0), min(int(max(a[1], b[1])) + 2, size[1])):
            enter, leave = Fraction(0), Fraction(1)
            for sx, sy in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                at_a, at_b = (HALF - sx * (p[0] - x - HALF) - sy * (p[1] - y - HALF) for p in (a, b))
                if at_a <= 0 and at_b <= 0:
                    leave = -1
                elif at_a <= 0:
                    enter = max(enter, at_a / (at_a - at_b))
                elif at_b <= 0:
                    leave = min(leave, at_a / (at_a - at_b))
            if enter < leave < 1:
                pixels.add((x, y))
    return pixels


def hit_counts(mesh, size, backend="cpu", camera=None, samples=1):
    """(H, W): how often each pixel is drawn; with multisampling, the sum over its four samples."""
    counting = raster.Material("unlit", (4 / 255, 0, 0))
    node = raster.Node(mesh, counting, raster.State(depth_test="off", blend=raster.Blend("one", "one")))
    scene = raster.Scene([node], camera or raster.Camera(), size, samples=samples)
    red = raster.render(scene, backend).color[..., 0]
    return red // 4 if samples == 1 else red
