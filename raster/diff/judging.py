"""One picture against one plain scene: the reference is drawn, and each differing pixel gets its cause."""

from typing import NamedTuple

import numpy as np

from raster.diff.verdict.judge import judge
from raster.pipeline.driver import CpuBackend
from raster.scene.frame import Frame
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
        geometry = cpu.geometry(scene)
        images = cpu.draw(geometry, color=True, depth=True, owners=True)
        color = images.color.view(np.uint8).reshape(*images.color.shape, 4)
        reference = Frame(color, images.depth, *cpu.ids(geometry, images.owners))
        return Judgement(reference, *judge(cpu, geometry, images, observed, profile, channels))
    finally:
        cpu.close()
