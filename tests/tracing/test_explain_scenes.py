"""Over the shipped scenes, an explanation ends in exactly what was rendered."""

from pathlib import Path

import numpy as np
import pytest

import raster

SCENES = sorted((Path(__file__).parents[2] / "scenes").glob("*.toml"))


def chosen_pixels(frame, count):
    """Random pixels: anywhere, where something was drawn, and where one object meets another."""
    ids, random = frame.object_ids, np.random.default_rng(6)
    for mask in (np.ones_like(ids), ids >= 0, ids != np.roll(ids, 1, axis=1)):
        if mask.any():
            yield from random.choice(np.argwhere(mask), count).tolist()


@pytest.mark.parametrize("path", SCENES, ids=lambda path: path.stem)
def test_the_explanation_ends_in_the_rendered_pixel(path):
    scene = raster.load(path)
    frame = raster.render(scene, outputs=("color", "depth", "ids", "barycentric"))
    for y, x in chosen_pixels(frame, 4):
        pixel = raster.explain(scene, x, y)
        assert pixel.color == tuple(frame.color[y, x]), (x, y)
        assert pixel.depth == frame.depth[y, x], (x, y)
        assert (pixel.object, pixel.primitive) == (frame.object_ids[y, x], frame.primitive_ids[y, x]), (x, y)
        assert str(pixel.color) in str(pixel)

        # Each fragment starts from what the one before it left, and the last leaves the result.
        samples = [pixel.cleared] * scene.samples
        for fragment in pixel.fragments:
            for sample in fragment.samples:
                assert sample.before == samples[sample.index]
                assert all(edge.value > 0 or (edge.value == 0 and edge.owns_ties) for edge in sample.edges)
                assert (sample.outcome == "passed") <= (sample.after.object == fragment.object)
                samples[sample.index] = sample.after
        assert tuple(samples) == pixel.samples
        if scene.samples == 1 and pixel.object >= 0:
            last = [fragment for fragment in pixel.fragments if fragment.passed][-1]
            assert last.barycentric == pytest.approx(frame.barycentric[y, x], abs=1e-6)
