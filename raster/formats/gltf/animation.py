"""Keyframes: the translation, rotation, scale and morph weights of nodes at a given time."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raster.errors import RasterError
from raster.formats.gltf import records as gltf
from raster.formats.gltf.buffers import Buffers
from raster.formats.gltf.document import parse
from raster.formats.gltf.hierarchy import Changes
from raster.formats.gltf.records import choose, entry
from raster.formats.parsing.errors import quoted
from raster.scene.values import Array

EVERY_ANIMATION = "all"
_WIDTHS = {"translation": 3, "rotation": 4, "scale": 3, "weights": 1}
_NODE_POINTER = re.compile(rf"/nodes/([0-9]{{1,9}})/({'|'.join(_WIDTHS)})")


class Track(NamedTuple):
    """One property of one node. `keys` is (times, width), or (times, 3, width) with a cubic spline's two tangents."""

    node: int
    path: str
    interpolation: str
    times: Array
    keys: Array


def read_tracks(
    document: gltf.Document, buffers: Buffers, wanted: str | int | None, warn: Callable[[str], None]
) -> list[Track]:
    """The tracks of one animation, the first unless another is `wanted`, or of all together."""
    animations = parse(document.animations, tuple[gltf.Animation, ...])
    names = [animation.label for animation in animations]
    if wanted is None or (wanted == EVERY_ANIMATION and wanted not in names):
        chosen = list(range(len(names)))[: 1 if wanted is None else None]
    else:
        chosen = [choose("animation", wanted, names)]
    tracks, skipped = [], []
    for index in chosen:
        animation = animations[index]
        for number, channel in enumerate(animation.channels):
            node, path, pointer = channel.target.node, channel.target.path, channel.target.extensions.pointer.pointer
            if match := _NODE_POINTER.fullmatch(pointer):
                node, path = int(match[1]), match[2]
            if path not in _WIDTHS:
                skipped.append(pointer or path)
            elif node is not None:  # The specification says to skip a channel without one.
                try:
                    entry(document.nodes, node, "node")
                    tracks += _track(node, path, entry(animation.samplers, channel.sampler, "sampler"), buffers)
                except RasterError as error:
                    raise RasterError(f"animation {index}, channel {number}: {error}") from None
    if skipped:
        others = f" and {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        warn(f"KHR_animation_pointer moves only nodes and morph weights here; {quoted(skipped[0])}{others} stay still")
    return tracks


def changes_at(tracks: list[Track], time: float) -> Changes:
    changes: dict[int, dict[str, Array]] = {}
    for track in tracks:
        changes.setdefault(track.node, {})[track.path] = sample(track, time)
    return changes


def sample(track: Track, time: float) -> Array:
    """The track's value. Before the first keyframe and after the last, it rests."""
    is_cubic = track.interpolation == "CUBICSPLINE"
    points = track.keys[:, 1] if is_cubic else track.keys
    # Times are stored as float32, so that a keyframe at 0.1 has to be sought as float32 too.
    before = int(np.searchsorted(track.times, np.float32(time), side="right")) - 1
    if before < 0 or before == len(points) - 1 or track.interpolation == "STEP":
        return points[max(before, 0)]
    span = float(track.times[before + 1]) - float(track.times[before])
    t = (time - float(track.times[before])) / span
    start, end = points[before], points[before + 1]
    if is_cubic:  # A Hermite spline. A rotation is normalised when it becomes a matrix.
        leaving, arriving = span * track.keys[before, 2], span * track.keys[before + 1, 0]
        return start + (3 - 2 * t) * t * t * (end - start) + t * (1 - t) * ((1 - t) * leaving - t * arriving)
    return _slerp(start, end, t) if track.path == "rotation" else start + t * (end - start)


def _slerp(start: Array, end: Array, t: float) -> Array:
    """Between two quaternions at a constant speed, the shorter way round. The result is not of unit length."""
    start, end = (one / (np.linalg.norm(one) or 1) for one in (start, end))
    cosine = start @ end
    turns = np.arccos(min(abs(cosine), 1.0)) / np.pi
    return (1 - t) * np.sinc((1 - t) * turns) * start + t * np.sinc(t * turns) * (end if cosine >= 0 else -end)


def _track(node: int, path: str, sampler: gltf.AnimationSampler, buffers: Buffers) -> list[Track]:
    """The track, unless it has no keyframes."""
    times = buffers.floats(sampler.input, "keyframe times", 1)[:, 0]
    keys = buffers.floats(sampler.output, path, _WIDTHS[path]).astype(np.float64)
    if not len(times):
        return []
    if not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise RasterError("the keyframes' times must be finite and must not fall")
    shape = (len(times), 3) if sampler.interpolation == "CUBICSPLINE" else (len(times),)
    each, rest = divmod(len(keys), int(np.prod(shape)))
    if rest or not each or (each > 1 and path != "weights"):
        raise RasterError(f"{len(keys):,} values of {path} do not fit {len(times):,} {sampler.interpolation} keyframes")
    return [Track(node, path, sampler.interpolation, times, keys.reshape(*shape, -1))]
