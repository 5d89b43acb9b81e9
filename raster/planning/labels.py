"""Where in its pixel a frame's depth, ids, normals and mask were taken, and how to take them at the centre."""

import dataclasses
from collections.abc import Callable, Sequence

from raster.scene.frame import Frame
from raster.scene.scene import SAMPLE_POSITIONS, Scene

Render = Callable[[Scene, Sequence[str]], Frame]


def label_offset(scene: Scene, centered: bool) -> tuple[float, float]:
    """From the pixel's centre, in pixels to the right and down."""
    x, y = SAMPLE_POSITIONS[1 if centered else scene.samples][0]
    return x - 0.5, 0.5 - y


def render_centered(render: Render, scene: Scene, outputs: Sequence[str]) -> Frame:
    """The colour with the scene's samples, and the other outputs from a second frame with one."""
    labels = [output for output in outputs if output != "color"]
    if scene.samples == 1 or not labels:
        return render(scene, outputs)
    frame = render(dataclasses.replace(scene, samples=1), labels)
    if "color" not in outputs:
        return frame
    picture = render(scene, ("color",))
    return dataclasses.replace(frame, color=picture.color, matte=picture.matte)
