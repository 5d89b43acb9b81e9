"""One picture against one plain scene: the reference is drawn, and each differing pixel gets its cause."""

import dataclasses
from typing import NamedTuple

import numpy as np

from raster.diff.causes import UNEXPLAINED
from raster.diff.verdict.judge import judge
from raster.pipeline.inspection import CpuBackend
from raster.renderer import Renderer
from raster.scene.frame import Frame, array_of
from raster.scene.profile import Profile
from raster.scene.scene import Scene
from raster.scene.values import Array


class Judgement(NamedTuple):
    reference: Frame  # with colour, depth and ids
    causes: Array  # (H, W) uint8, as in `raster.diff.causes`
    unsharp: float


def judge_frame(scene: Scene, observed: Frame, profile: Profile, channels: int = 4) -> Judgement:
    """Judge the first `channels` of the observed colour, and its depth and ids if it has them."""
    cpu = CpuBackend(profile=profile)
    try:
        geometry = cpu.bin(scene)
        images = geometry.rasterize(color=True, depth=True, visibility=True)
        reference = Frame(images.rgba, images.depth, *geometry.ids(images.visibility))
        return Judgement(reference, *judge(geometry, images, observed, profile, channels))
    finally:
        cpu.close()


def judge_readings(scene: Scene, readings: list[Frame], profile: Profile, channels: int) -> Judgement:
    """Judge a frame that is given once, or twice with different object ids, of which each pixel may take either.

    Each pixel first takes the reference's id, and the other only if that fails. Judged whole, each reading would be
    wrong at many pixels, and the search is cut short in a band that has many unexplained ones.
    """
    if len(readings) == 1:
        return judge_frame(scene, readings[0], profile, channels)
    first, second = (array_of(reading, "object_ids") for reading in readings)

    def judged(takes_second: Array) -> Judgement:
        frame = dataclasses.replace(readings[0], object_ids=np.where(takes_second, second, first))
        return judge_frame(scene, frame, profile, channels)

    with Renderer(profile=profile) as renderer:
        takes_second = second == renderer.render(scene, "ids").object_ids
    result = judged(takes_second)
    doubtful = (result.causes == UNEXPLAINED) & (first != second)
    if doubtful.any():
        result.causes[doubtful] = judged(takes_second ^ doubtful).causes[doubtful]
    return result
