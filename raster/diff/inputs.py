"""Comparing files: scenes one after another on one renderer, or two pictures."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from raster.diff.compare import compare, compare_images
from raster.diff.comparison import JSON_VERSION, Comparison, criterion_of
from raster.errors import RasterError
from raster.formats.image import images
from raster.formats.loading import load
from raster.renderer import Renderer
from raster.scene.profile import Profile

_PICTURE_EXTENSIONS = {*images.WRITABLE, images.ARRAYS_EXTENSION, ".pgm", ".pbm", ".pnm", ".qoi", ".avif"}


class Outcome(NamedTuple):
    name: str
    result: Comparison | RasterError


def are_pictures(paths: Sequence[Path]) -> bool:
    return all(path.suffix.lower() in _PICTURE_EXTENSIONS for path in paths)


def compare_files(
    paths: Sequence[Path],
    backend: str | None,
    image: Path | None,
    profile: Profile | None,
    overrides: Mapping[str, Any],
    strict: bool = False,
    ignore_transparent: bool = False,
    **options: Any,
) -> Iterator[Outcome]:
    """The outcome for each input. If one of several is bad, its outcome is the error, and the rest still run.

    overrides: for `load`. options: for `compare`.
    """
    criterion_of(options["mode"], options["threshold"], options["outliers"], default="explain", strict=strict)
    if backend is not None and image is not None:
        raise RasterError("give --backend or --image, not both")
    if any(are_pictures([path]) for path in paths):
        pictures = [*paths, image] if image else paths
        if len(pictures) != 2 or not are_pictures(paths):
            raise RasterError("pictures are compared two at a time; to judge one against its scene, use --image")
        used = {"backend": backend is not None, "strict": strict}
        used |= {
            "subpixel-bits" if profile and profile.subpixel_bits < 8 else "profile": profile not in (None, Profile())
        }
        if flags := [*overrides, *filter(used.get, used)]:
            raise RasterError(f"--{flags[0]} needs a scene, but two pictures were given")
        yield Outcome(str(pictures[1]), compare_images(*pictures, ignore_transparent=ignore_transparent, **options))
        return
    if ignore_transparent:
        raise RasterError("--ignore-transparent is for two pictures, but a scene was given")
    if image is not None and len(paths) > 1:
        raise RasterError(f"--image shows one scene, but {len(paths)} were given")

    with contextlib.ExitStack() as stack:
        scene = load(paths[0], **overrides) if len(paths) == 1 else None  # Report bad input before a missing driver.
        renderer = None if image else stack.enter_context(Renderer("gl" if backend is None else backend))
        for path in paths:
            try:
                loaded = scene or load(path, **overrides)
                yield Outcome(
                    str(path), compare(loaded, renderer, image=image, profile=profile, strict=strict, **options)
                )
            except RasterError as error:
                if len(paths) == 1:
                    raise
                yield Outcome(str(path), error)


def as_json(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """`results` has an entry for each input. The keys of a single one are repeated at the top."""
    results = [
        {"input": name} | (result.to_dict() if isinstance(result, Comparison) else {"ok": False, "error": str(result)})
        for name, result in outcomes
    ]
    single = results[0] if len(results) == 1 else {}
    return {"version": JSON_VERSION, "ok": all(each["ok"] for each in results), **single, "results": results}
