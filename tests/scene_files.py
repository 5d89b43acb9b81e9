"""Scenes from text, for tests."""

from pathlib import Path

import numpy as np

import raster

SCENES = Path(__file__).parent.parent / "scenes"
POINT = 'meshes.point = { mode = "points", positions = [[0, 0, 0]] }\n'


def load_text(folder, text, **overrides):
    path = folder / "scene.toml"
    path.write_text(text, encoding="utf-8")
    return raster.load(path, **overrides)


def pixel_of(scene, point):
    """Where a point lands in the image: (x, y) from the top left corner, with pixel centres at +0.5."""
    x, y, _, w = scene.camera.projection @ scene.camera.view @ np.array([*point, 1.0])
    return (1 + x / w) / 2 * scene.size[0], (1 - y / w) / 2 * scene.size[1]


def eye_of(scene):
    return np.linalg.inv(scene.camera.view)[:3, 3]
