"""Why a picture shows nothing."""

from collections.abc import Callable

import numpy as np

from raster.errors import BackendUnavailableError
from raster.scene.color import encode_srgb
from raster.scene.frame import Frame, Stats, array_of
from raster.scene.scene import Scene

GLANCE = 16  # The first look is at every 16th row and column.


def explain_blank(scene: Scene, frame: Frame, render: Callable[[Scene, tuple[str, ...]], Frame]) -> str | None:
    """The likely reason why the frame is empty, or None if it is not. Only an empty one is rendered again."""
    if _shows_something(scene, frame):
        return None
    try:
        evidence = render(scene, ("mask", "stats"))
    except (BackendUnavailableError, ImportError):  # The backend gives no ids, or Numba is not there to count.
        return "the picture has only the background's colour"
    if array_of(evidence, "mask").any():
        return None if frame.color is None else _why_unseen(scene)
    assert evidence.stats is not None
    return _why_undrawn(scene, evidence.stats)


def _shows_something(scene: Scene, frame: Frame) -> bool:
    background = np.array(scene.background)
    if scene.srgb:
        background[:3] = encode_srgb(background[:3])
    # The first array that the frame has is judged against the value that it holds where nothing was drawn.
    empty_values = {"color": 255 * background, "mask": 0, "object_ids": -1, "depth": scene.clear_depth}
    for name, empty in (empty_values | {"view_depth": 0, "normals": 0, "barycentric": 0}).items():
        if (array := getattr(frame, name)) is not None:
            rounding = 0.75 if name == "color" else 1e-7
            return any((np.abs(part - np.float32(empty)) > rounding).any() for part in _glance_then_rows(array))
    return False


def _glance_then_rows(array: np.ndarray) -> list[np.ndarray]:
    return [array[::GLANCE, ::GLANCE], *(array[first::GLANCE] for first in range(GLANCE))]


def _why_unseen(scene: Scene) -> str:
    if not any(any(node.state.color_mask) for node in scene.nodes):
        return "color_mask switches off every channel"
    if not scene.lights and any(node.material.shading != "unlit" for node in scene.nodes):
        return "the scene has no lights; add one, or use unlit shading"
    return "what was drawn has the background's colour; check the lights, the colours and their alpha"


def _why_undrawn(scene: Scene, stats: Stats) -> str:
    if not scene.nodes:
        return "the scene has no nodes"
    if not stats.submitted:
        vanishing = any(node.detail for node in scene.nodes)
        return "every node is too small for its levels of detail" if vanishing else "the meshes have no primitives"
    outside = stats.clipped - stats.behind - stats.too_near - stats.too_far
    outcomes = [
        (stats.behind, "behind the camera", "check the eye and the target"),
        (stats.too_near, "before the near plane", "lower near, or move the camera back"),
        (stats.too_far, "beyond the far plane", "raise far, or move the camera closer"),
        (outside, "outside the field of view, or not finite", "check the target, or widen the field of view"),
        (stats.culled, "culled", "check cull, front_face and the winding"),
        (stats.missed, "too small or thin to cover a pixel, or cut away", "move closer, or look from another side"),
        (stats.drawn - stats.missed, "rejected pixel by pixel", "check the depth, stencil, scissor and alpha tests"),
    ]
    count, outcome, advice = max(outcomes, key=lambda entry: entry[0])
    if stats.submitted == 1:
        return f"the only primitive is {outcome}; {advice}"
    share = "all" if count == stats.submitted else f"{count:,} of"
    return f"{share} {stats.submitted:,} primitives {'is' if count == 1 else 'are'} {outcome}; {advice}"
