"""Slow and obvious versions of the rules, in exact arithmetic. Positions are window coordinates, with y up."""

from fractions import Fraction

import numpy as np

import raster

UNLIT = raster.Material("unlit")
HALF = Fraction(1, 2)


def in_window(points, size, **options):
    """A mesh whose vertices land on the given window positions; exactly so if the size is a power of two."""
    points = np.array(points, float)
    points[:, :2] = points[:, :2] / np.array(size) * 2 - 1
    return raster.Mesh(points, **options)


def covered_samples(triangle, size, sample=(128, 128), tie_rule="left-bottom"):
    """(H, W) bool, row 0 on top: the samples that a triangle of whole subpixels covers."""
    a, b, c = ((int(x), int(y)) for x, y in triangle)
    area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    y, x = np.mgrid[: size[1], : size[0]][:, ::-1].astype(np.int64) * 256
    x, y, inside = x + sample[0], y + sample[1], np.full(x.shape, area != 0)
    for p, q in ((a, b), (b, c), (c, a)) if area > 0 else ((a, c), (c, b), (b, a)):
        side = (q[0] - p[0]) * (y - p[1]) - (q[1] - p[1]) * (x - p[0])
        # Counter-clockwise, a left edge runs down and a bottom edge runs to the right.
        name = ("left" if q[1] < p[1] else "right") if q[1] != p[1] else ("bottom" if q[0] > p[0] else "top")
        inside &= (side > 0) | ((side == 0) & (name in tie_rule))
    return inside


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
