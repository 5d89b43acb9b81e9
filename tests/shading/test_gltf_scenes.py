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


@pytest.mark.parametrize("name", SCENES)
def test_a_model_looks_as_in_other_engines_and_the_backends_agree(name, gltf_scenes):
    entry = SCENES[name]
    options = {key: entry[key] for key in ("size", "eye", "target", "up", "fov", "near", "far", "time")}
    options |= {"environment": gltf_scenes / entry["environment"], "background": (BACKGROUND / 255,) * 3}
    result = raster.compare(raster.load(gltf_scenes / entry["model"], samples=4, **options))
    others = [np.asarray(Image.open(gltf_scenes / f"pictures/{name}.{engine}.png")) for engine in entry["engines"]]
    assert result.ok and result.likely_bug is None, str(result)
    assert min(distance(result.reference, other) for other in others) <= entry["allowed"]
