"""Small scenes and backends for the tests of the comparison."""

from dataclasses import replace

import numpy as np

import raster
from raster import Frame, Material, Mesh, Node, Scene, State


def rectangle(left, bottom, right, top, color, *, z=0.0, state=State(), name=""):  # noqa: B008
    corners = [(left, bottom, z), (right, bottom, z), (right, top, z), (left, top, z)]
    return Node(Mesh(corners, [0, 1, 2, 0, 2, 3]), Material("unlit", color), state, name=name)


def card(name="card"):
    """40x20 and black, with the columns 10..29 of the rows 5..14 in (255, 102, 51)."""
    return Scene([rectangle(-0.5, -0.5, 0.5, 0.5, (1, 0.4, 0.2), name=name)], size=(40, 20))


def card_picture():
    picture = np.zeros((20, 40, 4), np.uint8)
    picture[5:15, 10:30, :3] = 255, 102, 51
    picture[..., 3] = 255
    return picture


CARD_FILE = """
size = [40, 20]
background = "black"
camera = { view = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], projection = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]] }
nodes = [{ name = "card", mesh = { shape = "plane", size = 1 }, material = { shading = "unlit", color = "#ff6633" } }]
"""  # noqa: E501


class Altered:
    """The CPU backend, with `change(frame, scene)` applied to each frame."""

    def __init__(self, change=lambda frame, scene: frame):
        self.change, self.closed = change, False

    def render(self, scene, outputs):
        return self.change(raster.render(scene, outputs=outputs), scene)

    def close(self):
        self.closed = True


class ColorOnly(Altered):
    def __init__(self):
        super().__init__(lambda frame, scene: Frame(frame.color))


class Spotted(Altered):
    """Draws a white pixel at (12, 7)."""

    def __init__(self):
        super().__init__(lambda frame, scene: with_pixel(frame, "color", 12, 7, 255))


def with_pixel(frame, field, x, y, value):
    array = getattr(frame, field).copy()
    array[y, x] = value
    return replace(frame, **{field: array})
