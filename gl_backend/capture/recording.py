"""One recorded frame, as it is handed over."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from gl_backend.capture.targets import Remark, Target
from raster.scene.captured import CapturedScene
from raster.scene.frame import array_of
from raster.scene.state import blend_functions, blend_of
from raster.scene.values import Array


class Recording(NamedTuple):
    """observed: what the driver drew, (H, W, 4), or (H, W, 3) for a window or a target without alpha.

    notes: what may be a bug in the program, and what is not judged. has_draws: whether there was more than clears.
    """

    scene: CapturedScene
    observed: Array
    notes: tuple[str, ...]
    frame: int
    has_draws: bool
    is_window: bool


def recording_of(target: Target, frame: int, has_draws: bool) -> Recording:
    scene, observed = target.scene(), array_of(target.observe(), "color")
    if not target.framebuffer.name or not target.framebuffer.channels[3]:
        observed = observed[..., :3]
        if not _reads_alpha(scene):  # A window shows no alpha, so its background is not transparent.
            scene = replace(scene, background=(*scene.background[:3], 1))
    scene = replace(scene, observed=None, incomplete=_sentences(target.omissions))
    return Recording(scene, observed, _sentences(target.notes), frame, has_draws, not target.framebuffer.name)


def _reads_alpha(scene: CapturedScene) -> bool:
    blends = filter(None, (blend_of(node.state) for node in scene.nodes))
    return any("dst_alpha" in name or "saturate" in name for blend in blends for name in blend_functions(blend)[0])


def _sentences(remarks: Iterable[Remark]) -> tuple[str, ...]:
    """One for each text, with the first call that it is about."""
    calls = defaultdict(list)
    for call, text in dict.fromkeys(remarks):
        calls[text].append(call)
    return tuple(f"{first}{f' and {len(rest):,} more' * bool(rest)}: {text}" for text, (first, *rest) in calls.items())
