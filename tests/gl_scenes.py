"""Scenes for the OpenGL backend's tests, given in window coordinates so that results can be worked out on paper."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

from raster import Material, Mesh, Node, Scene, State

SIDE = 16
ALL_OUTPUTS = ("color", "depth", "ids", "view_depth", "normals", "barycentric")
RED, GREEN, BLUE, WHITE = (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1), (1, 1, 1, 1)
WHOLE = [(0, 0), (SIDE, 0), (0, SIDE), (SIDE, SIDE)]
DRIVER_VARIABLES = ("LIBGL_ALWAYS_SOFTWARE", "GALLIUM_DRIVER", "MESA_LOADER_DRIVER_OVERRIDE")


def clip_positions(points, side=SIDE):
    """(x, y), (x, y, depth) or (x, y, depth, w), with y up and in pixels, as clip coordinates."""
    rows = np.array([(*point, *(0.5, 1)[len(point) - 2 :]) for point in points], float)
    return np.column_stack([2 * rows[:, :3] / (side, side, 1) - 1, np.ones(len(rows))]) * rows[:, 3:]


def node(points, mode="triangles", color=WHITE, *, mesh=None, material=None, side=SIDE, **state):
    geometry = Mesh(clip_positions(points, side), mode=mode, **mesh or {})
    return Node(geometry, Material("unlit", color, **material or {}), State(**state))


def sheet(color=WHITE, depth=0.5, **options):
    """Two counter-clockwise triangles that cover the image."""
    return node([(x, y, depth) for x, y in WHOLE], "triangle_strip", color, **options)


def scene(*nodes, side=SIDE, **options):
    return Scene(nodes, size=(side, side), **options)


def at(array, x, y):
    """The pixel that is `y` rows above the bottom."""
    return array[len(array) - 1 - y, x].tolist()


def pixels(mask):
    return {(int(x), int(y)) for y, x in np.argwhere(mask[::-1])}


def lit(frame):
    return pixels(frame.color[..., :3].any(axis=2))


def block(columns, rows):
    return {(x, y) for x in columns for y in rows}


def run_python(code, *, prefix=(), **variables):
    """What a script prints in a fresh process, which has no display unless the command `prefix` gives it one."""
    removed = ("DISPLAY", "WAYLAND_DISPLAY", "RASTER_GL", *(DRIVER_VARIABLES if prefix else ()))
    environment = {name: value for name, value in os.environ.items() if name not in removed}
    path = os.pathsep.join([str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])])
    result = subprocess.run(
        [*prefix, sys.executable, "-c", textwrap.dedent(code)],
        env=environment | {"PYTHONPATH": path} | variables,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()
