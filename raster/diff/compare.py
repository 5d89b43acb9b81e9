"""Comparing what a backend draws, or a picture from anywhere, with the reference."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from raster.backends import Backend, checked_render, close_backend, driver_of, name_of, notes_of, open_backend
from raster.diff import metrics
from raster.diff.comparison import Comparison, Criterion, build_comparison, criterion_of, has_ids
from raster.diff.diagnosis import diagnose
from raster.diff.observed import Observed, Picture, as_buffer, read_picture
from raster.diff.profile_files import stated_profile
from raster.errors import BackendUnavailableError, MissingOutputError, RasterError
from raster.formats.files import PathLike
from raster.planning.passes import Passes
from raster.planning.resolve import resolve_nodes
from raster.renderer import Renderer, with_opengl_camera
from raster.scene import values
from raster.scene.captured import CapturedScene, check_complete, observed_profile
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
    profile: Profile | PathLike | None = None,
    flip: bool = False,
    strict: bool = False,
) -> Comparison:
    """Judge a picture of a scene against what the CPU backend draws.

    backend: what draws the picture; "gl" unless an image is given. The caller closes an object that it passes.
    image: a finished picture: an array with row 0 on top, an image file, an `.npz` file or a frame.
    mode: "explain" gives each differing pixel a cause, "exact" wants equal colours, and "threshold" close ones.
        The default is "explain", or "threshold" if one of the next two is given.
    threshold: by how many levels of 255 a channel may be off; 3 if omitted.
    outliers: the share of pixels, in 0..1, that may be off by more; none if omitted.
    profile: the choices of the rasterizer that is judged, a file with them, or a fill rule's name.
        What is not given is found.
    flip: also measure the perceptual error FLIP.
    strict: also fail a systematic deviation that OpenGL's text allows, which else is only named in `likely_bug`.
    """
    values.instance("scene", scene, Scene)
    profile = stated_profile(profile) if isinstance(profile, str | os.PathLike) else profile
    values.instance("profile", profile, Profile, type(None))
    values.flag("flip", flip)
    criterion = criterion_of(mode, threshold, outliers, default="explain", strict=strict)
    is_file_name = isinstance(backend, str) and "." in backend and ":" not in backend
    if is_file_name or isinstance(backend, Frame | np.ndarray | os.PathLike):
        raise RasterError("the second argument is a backend; give a picture as image=")
    if image is None:
        with _open_draw("gl" if backend is None else backend) as (draw, opened):
            result = _compare_backend(scene, draw, opened, criterion, profile)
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
    ignore_transparent: bool = False,
) -> Comparison:
    """Compare the colours of two pictures. The arguments are those of `compare`; the default mode is "exact".

    ignore_transparent: where alpha is 0 in both pictures, the colour beneath it does not count.
    """
    values.flag("ignore_transparent", ignore_transparent)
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
    if ignore_transparent and first.channels == second.channels == 4:
        color = np.where((expected[..., 3:] == 0) & (color[..., 3:] == 0), expected, color)
    result = diagnose(build_comparison(criterion, Frame(expected), Frame(color)), min(first.channels, second.channels))
    result = dataclasses.replace(result, driver=second.driver)
    return _with_flip(result) if flip else result


@contextlib.contextmanager
def _open_draw(backend: str | Backend | Renderer) -> Iterator[tuple[Draw, Backend | Renderer]]:
    """A function that draws at least the colour of resolved scenes, and what it draws them with."""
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
        yield draw, backend if isinstance(backend, Renderer) else cast(Backend, opened)
    finally:
        if isinstance(backend, str):
            close_backend(opened)


def _render_supported(renderer: Renderer, resolved: Scene, outputs: tuple[str, ...]) -> Frame:
    """A renderer raises if its backend lacks a requested output, so retry with fewer."""
    for dropped in ((), ("ids",), ("depth",)):
        with contextlib.suppress(MissingOutputError):
            return renderer.render(resolved, [output for output in outputs if output not in dropped])
    return renderer.render(resolved)


def _compare_backend(
    scene: Scene, draw: Draw, backend: Backend | Renderer, criterion: Criterion, profile: Profile | None
) -> Comparison:
    """Each pass is judged alone. Both sides then sample what the backend drew, so no difference is counted twice."""
    passes, judged = Passes(), list[Comparison]()

    def draw_and_judge(scene: Scene, output: str) -> Frame:
        resolved, origins = resolve_nodes(with_opengl_camera(scene))
        resolved = passes.resolve(resolved, draw_and_judge)
        outputs = ("color", "depth", "ids") if criterion.mode == "explain" else tuple(sorted({"color", output}))
        frame = draw(resolved, outputs)
        if getattr(frame, output) is None:
            raise BackendUnavailableError(f"the backend gave no {output}, which the scene's shadows or passes need")
        subject = {"driver": driver_of(backend), "notes": notes_of(backend)}
        result = _judge(scene, resolved, origins, [frame], 4, criterion, profile)
        judged.append(dataclasses.replace(result, **subject))  # type: ignore[arg-type]
        return dataclasses.replace(frame, matte=matte_of(resolved), srgb=scene.srgb)

    draw_and_judge(scene, "color")
    *earlier, last = judged
    named = next((each for each in judged[::-1] if each.likely_bug), last) if all(judged) else last
    return dataclasses.replace(
        last, ok=all(judged), passes=tuple(earlier), likely_bug=named.likely_bug, hint=named.hint
    )


def _compare_picture(scene: Scene, observed: Observed, criterion: Criterion, profile: Profile | None) -> Comparison:
    """Where a capture holds what the driver drew in a pass, that is judged too, and both sides then sample it."""
    check_complete(scene)
    observed.check_size(scene.size, "the scene")
    if isinstance(scene, CapturedScene):
        profile = observed_profile(scene, profile or Profile())
    judged = dict[Scene, Comparison]()

    def draw_pass(inner: Scene, output: str) -> Frame:
        drawn = inner.observed if isinstance(inner, CapturedScene) else None
        if drawn is None or drawn.color is None or getattr(drawn, output) is None:
            return renderer.render(inner, output)
        if inner not in judged:
            judged[inner] = _compare_picture(inner, read_picture(drawn), criterion, profile)
        return drawn

    resolved, origins = resolve_nodes(with_opengl_camera(scene))
    frame, matte = observed.frame, matte_of(resolved)
    with Renderer(profile=profile) as renderer:
        resolved = Passes().resolve(resolved, draw_pass)
        if matte is not None and not observed.is_buffer:
            frame = Frame(as_buffer(observed.color, array_of(renderer.render(resolved), "color"), matte, scene.srgb))
    readings = _readings(frame, origins, len(scene.nodes))
    result = _judge(scene, resolved, origins, readings, observed.channels, criterion, profile)
    earlier = tuple(each for last in judged.values() for each in (*last.passes, dataclasses.replace(last, passes=())))
    return dataclasses.replace(result, ok=result.ok and all(earlier), passes=earlier, driver=observed.driver)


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
    profile: Profile | None,
) -> Comparison:
    """Compare one frame, whose ids are those of `resolved`. A pixel is explained if either reading of its id is."""

    def diagnosed(expected: Frame, profile: Profile | None, **verdict: Any) -> Comparison:
        frame = readings[0]
        if channels == 3:
            color = _with_alpha(array_of(frame, "color"), array_of(expected, "color"))
            frame = dataclasses.replace(frame, color=color)
        frames = (_with_original_ids(each, origins) for each in (expected, frame))
        result = build_comparison(criterion, *frames, nodes=scene.nodes, **verdict)
        return diagnose(result, channels, resolved, profile, expected.object_ids, scene.camera.clip_depth)

    if criterion.mode != "explain":
        with Renderer(profile=profile) as renderer:
            return diagnosed(renderer.render(resolved, ("color", "depth", "ids")), profile)

    from raster.diff.approximate_bugs import approximate_finding
    from raster.diff.judging import rule_on
    from raster.diff.reference import Reference

    with contextlib.closing(Reference(resolved, array_of(readings[0], "color"), channels)) as reference:
        profile, judgement, finding = rule_on(reference, readings, profile)
        result = diagnosed(judgement.reference, profile, causes=judgement.causes, unsharp=judgement.unsharp)
        result = dataclasses.replace(result, profile=profile)
        if result.likely_bug or not (
            finding := finding or approximate_finding(reference, judgement, profile, readings[0])
        ):
            return result
    return dataclasses.replace(
        result, ok=result.ok and not criterion.strict, likely_bug=finding.name, hint=finding.hint
    )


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
