"""Khronos's sample models under a real environment, against the pictures that three.js, Babylon.js and Khronos drew."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import raster

LIST = Path(os.environ.get("RASTER_GLTF", ""), "scenes.json")
SCENES = {scene["name"]: scene for scene in json.loads(LIST.read_text())} if LIST.is_file() else {"absent": {}}
BACKGROUND = 128


def distance(first, second):
    """The mean difference of 2x2 averages, over the pixels where either picture shows the model."""
    first, second = (
        picture[..., :3].reshape(len(picture) // 2, 2, -1, 2, 3).mean((1, 3)) for picture in (first, second)
    )
    shown = (np.abs(np.stack([first, second]) - BACKGROUND) > 2).any(axis=(0, 3))
    return np.abs(first - second)[shown].mean()


def scene_of(entry, folder):
    options = {key: entry[key] for key in ("size", "eye", "target", "up", "fov", "near", "far", "time")}
    options |= {"environment": folder / entry["environment"], "background": (BACKGROUND / 255,) * 3}
    return raster.load(folder / entry["model"], samples=4, **options)


@pytest.mark.parametrize("name", SCENES)
def test_the_backends_agree(name, gltf_scenes):
    result = raster.compare(scene_of(SCENES[name], gltf_scenes))
    assert result.ok and result.likely_bug is None, str(result)


def test_the_models_look_as_in_other_engines(gltf_scenes):
    """A picture is right if it is as near to one engine's as those are to each other.

    All three engines are brighter than the integral of this environment, so an exact picture can just miss that.
    """
    excess = {}
    for name, entry in SCENES.items():
        ours = raster.render(scene_of(entry, gltf_scenes)).color
        others = [np.asarray(Image.open(gltf_scenes / f"pictures/{name}.{engine}.png")) for engine in entry["engines"]]
        excess[name] = min(distance(ours, other) for other in others) - entry["allowed"]
    assert sum(each > 0 for each in excess.values()) <= 2 and max(excess.values()) < 0.5, excess
