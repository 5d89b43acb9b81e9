"""Comparing what a backend draws, or a picture from anywhere, with the reference."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator

import numpy as np

from raster.backends import Backend, checked_render, close_backend, name_of, open_backend
from raster.diff import metrics
from raster.diff.comparison import Comparison, Criterion, build_comparison, criterion_of, has_ids
from raster.diff.diagnosis import diagnose
from raster.diff.observed import Observed, Picture, as_buffer, read_picture
from raster.errors import BackendUnavailableError, MissingOutputError, RasterError
from raster.planning.passes import Passes
from raster.planning.resolve import resolve_nodes
from raster.renderer import Renderer, with_opengl_camera
from raster.scene import values
from raster.scene.frame import Frame, array_of, straight_color
from raster.scene.profile import Profile
from raster.scene.scene import Scene, matte_of
from raster.scene.values import Array

Draw = Callable[[Scene, tuple[str, ...]], Frame]  # draws a resolved scene; unsupported outputs are None


def compare(
    scene: Scene,
    backend: str | Backend | Renderer | None = None,
    *,
    image: Picture | None = None,
    mode: str | None = None,
    threshold: int | None = None,
    outliers: float | None = None,
    profile: Profile | None = None,
    flip: bool = False,
) -> Comparison:
    """Judge a picture of a scene against what the CPU backend draws.

    backend: what draws the picture; "gl" unless an image is given. The caller closes an object that it passes.
    image: a finished picture: an array with row 0 on top, an image file, an `.npz` file or a frame.
    mode: "explain" gives each differing pixel a cause, "exact" wants equal colours, and "threshold" close ones.
        The default is "explain", or "threshold" if one of the next two is given.
    threshold: by how many levels of 255 a channel may be off; 3 if omitted.
    outliers: the share of pixels, in 0..1, that may be off by more; none if omitted.
    profile: the choices and the precision of the rasterizer that is judged.
    flip: also measure the perceptual error FLIP.
    """
    values.instance("scene", scene, Scene)
    values.instance("profile", profile, Profile, type(None))
    values.flag("flip", flip)
    criterion, profile = criterion_of(mode, threshold, outliers, default="explain"), profile or Profile()
    is_file_name = isinstance(backend, str) and "." in backend and ":" not in backend
    if is_file_name or isinstance(backend, Frame | np.ndarray | os.PathLike):
        raise RasterError("the second argument is a backend; give a picture as image=")
    if image is None:
        with _open_draw("gl" if backend is None else backend) as draw:
            result = _compare_backend(scene, draw, criterion, profile)
    elif backend is None:
        result = _compare_picture(scene, read_picture(image), criterion, profile)
    else:
        raise RasterError("give a backend or an image to compare with, not both")
    return _with_flip(result) if flip else result


def compare_images(
    reference: Picture,
    observed: Picture,
    *,
    mode: str | None = None,
    threshold: int | None = None,
    outliers: float | None = None,
    flip: bool = False,
) -> Comparison:
    """Compare the colours of two pictures. The arguments are those of `compare`; the default mode is "exact"."""
    values.flag("flip", flip)
    criterion = criterion_of(mode, threshold, outliers, default="exact")
    if criterion.mode == "explain":
        raise RasterError("explaining a difference takes the scene; two images allow the modes exact and threshold")
    first, second = read_picture(reference, "the reference"), read_picture(observed, "the observed image")
    second.check_size(first.color.shape[1::-1], first.name)
    expected, color = first.color, second.color
    if first.is_buffer != second.is_buffer:  # A frame equals the file that it was saved to.
        expected, color = straight_color(first.frame), straight_color(second.frame)
    if first.channels == 3:
        expected = _with_alpha(expected, color)
    elif second.channels == 3:
        color = _with_alpha(color, expected)
    result = diagnose(build_comparison(criterion, Frame(expected), Frame(color)), min(first.channels, second.channels))
    return _with_flip(result) if flip else result


@contextlib.contextmanager
def _open_draw(backend: str | Backend | Renderer) -> Iterator[Draw]:
    """A function that draws at least the colour of resolved scenes."""
    opened = None if isinstance(backend, Renderer) else open_backend(backend)

    def draw(resolved: Scene, outputs: tuple[str, ...]) -> Frame:
        if opened is None:
            assert isinstance(backend, Renderer)
            return _render_supported(backend, resolved, outputs)
        frame = checked_render(opened, resolved, outputs)
        if frame.color is None:
            raise BackendUnavailableError(f"the backend {name_of(opened)!r} gave no color")
        return frame

    try:
        yield draw
    finally:
        if isinstance(backend, str):
            close_backend(opened)


def _render_supported(renderer: Renderer, resolved: Scene, outputs: tuple[str, ...]) -> Frame:
    """A renderer raises if its backend lacks a requested output, so retry with fewer."""
    for dropped in ((), ("ids",), ("depth",)):
        with contextlib.suppress(MissingOutputError):
            return renderer.render(resolved, [output for output in outputs if output not in dropped])
    return renderer.render(resolved)


def _compare_backend(scene: Scene, draw: Draw, criterion: Criterion, profile: Profile) -> Comparison:
    """Each pass is judged alone. Both sides then sample what the backend drew, so no difference is counted twice."""
    passes, judged = Passes(), list[Comparison]()

    def draw_and_judge(scene: Scene, output: str) -> Frame:
        resolved, origins = resolve_nodes(with_opengl_camera(scene))
        resolved = passes.resolve(resolved, draw_and_judge)
        outputs = ("color", "depth", "ids") if criterion.mode == "explain" else tuple(sorted({"color", output}))
        frame = draw(resolved, outputs)
        if getattr(frame, output) is None:
            raise BackendUnavailableError(f"the backend gave no {output}, which the scene's shadows or passes need")
        judged.append(_judge(scene, resolved, origins, [frame], 4, criterion, profile))
        return dataclasses.replace(frame, matte=matte_of(resolved), srgb=scene.srgb)

    draw_and_judge(scene, "color")
    *earlier, last = judged
    return dataclasses.replace(last, ok=all(judged), passes=tuple(earlier))


def _compare_picture(scene: Scene, observed: Observed, criterion: Criterion, profile: Profile) -> Comparison:
    observed.check_size(scene.size, "the scene")
    resolved, origins = resolve_nodes(with_opengl_camera(scene))
    frame, matte = observed.frame, matte_of(resolved)
    with Renderer(profile=profile) as renderer:
        resolved = Passes().resolve(resolved, renderer.render)
        if matte is not None and not observed.is_buffer:
            frame = Frame(as_buffer(observed.color, array_of(renderer.render(resolved), "color"), matte, scene.srgb))
    readings = _readings(frame, origins, len(scene.nodes))
    return _judge(scene, resolved, origins, readings, observed.channels, criterion, profile)


def _readings(frame: Frame, origins: Array | None, count: int) -> list[Frame]:
    """The frame with the resolved scene's object ids.

    A node that changes its level of detail or is depth-sorted is drawn again, so its id can be read in two ways.
    """
    if origins is None or frame.object_ids is None:
        return [frame]
    ids = frame.object_ids
    if len(origins) and origins[0] == -1 and frame.primitive_ids is not None:  # The background is drawn as a triangle.
        frame = dataclasses.replace(frame, primitive_ids=np.where(ids == -1, 0, frame.primitive_ids))
    known = np.where((ids >= -1) & (ids < count), ids, count)
    readings = []
    for backwards in (False, True) if len(np.unique(origins)) < len(origins) else (False,):
        places = np.arange(len(origins))[:: -1 if backwards else 1]
        nodes, first = np.unique(origins[places], return_index=True)
        table = np.full(count + 2, len(origins), np.int32)  # An id that was not drawn names no resolved node.
        table[-1] = -1
        table[nodes] = places[first]
        readings.append(dataclasses.replace(frame, object_ids=table[known]))
    return readings


def _judge(
    scene: Scene,
    resolved: Scene,
    origins: Array | None,
    readings: list[Frame],
    channels: int,
    criterion: Criterion,
    profile: Profile,
) -> Comparison:
    """Compare one frame, whose ids are those of `resolved`. A pixel is explained if either reading of its id is."""
    frame, causes, unsharp = readings[0], None, None
    if criterion.mode == "explain":
        from raster.diff.verdict.frame import judge_readings

        reference, causes, unsharp = judge_readings(resolved, readings, profile, channels)
    else:
        with Renderer(profile=profile) as renderer:
            reference = renderer.render(resolved, ("color", "depth", "ids"))
    if channels == 3:
        color = _with_alpha(array_of(frame, "color"), array_of(reference, "color"))
        frame = dataclasses.replace(frame, color=color)
    frames = (_with_original_ids(each, origins) for each in (reference, frame))
    result = build_comparison(criterion, *frames, causes=causes, unsharp=unsharp, nodes=scene.nodes)
    return diagnose(result, channels, resolved, profile, reference.object_ids)


def _with_original_ids(frame: Frame, origins: Array | None) -> Frame:
    if origins is None or not has_ids(frame):
        return frame
    ids = array_of(frame, "object_ids")
    table = np.append(origins, -1).astype(np.int32)
    return dataclasses.replace(frame, object_ids=table[ids.clip(-1, len(origins))])


def _with_alpha(color: Array, source: Array) -> Array:
    """Copy the alpha of `source` into a picture that had none, so that only RGB can differ."""
    result = color.copy()
    result[..., 3] = source[..., 3]
    return result


def _with_flip(result: Comparison) -> Comparison:
    return dataclasses.replace(result, flip=metrics.mean_flip(result.reference, result.observed))
