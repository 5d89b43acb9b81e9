"""The environment light and the background image that the options of `load` ask for."""

import dataclasses
import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from raster.formats.files import as_path, read_bytes
from raster.scene.light import DEFAULT_LIGHTS, EnvironmentLight, Light
from raster.scene.texture import Texture

STUDIO = "studio"  # the name of the built-in environment
STUDIO_LIGHT = EnvironmentLight()


def with_environment(lights: Sequence[Light], source: Any, settings: dict[str, Any]) -> Sequence[Light]:
    """The lights with `source` in the place of their environment, or of the default lights.

    source: `STUDIO`, a path, an image or an `EnvironmentLight`. None keeps the one that there is, or takes the studio.
    settings: keywords of `EnvironmentLight` that replace the source's.
    """
    if source is None and not settings:
        return lights
    others = [] if lights == DEFAULT_LIGHTS else [light for light in lights if not isinstance(light, EnvironmentLight)]
    if source is None:
        source = next((light for light in lights if isinstance(light, EnvironmentLight)), STUDIO)
    if isinstance(source, str) and source == STUDIO:
        source = STUDIO_LIGHT
    if isinstance(source, str | os.PathLike):
        light = read_environment(as_path(source), **settings)
    elif isinstance(source, EnvironmentLight):
        light = dataclasses.replace(source, **settings) if settings else source
    else:
        light = EnvironmentLight(source, **settings)
    return (light, *others)


def read_environment(path: Path, **settings: Any) -> EnvironmentLight:
    """An equirectangular `.hdr` file, or an ordinary image, as a light."""
    EnvironmentLight(**settings)  # Only valid settings can be a key of the cache.
    key = {name: tuple(value) if isinstance(value, list) else value for name, value in settings.items()}
    return _decoded(read_bytes(path), str(path), **key)


@functools.lru_cache(maxsize=1)  # The inputs of a batch share the light, which is then prefiltered once.
def _decoded(data: bytes, name: str, **settings: Any) -> EnvironmentLight:
    from raster.formats.image.decoding import decode_texels

    return EnvironmentLight(decode_texels(data, name), **settings)


def read_photograph(path: Path) -> Texture:
    """An image file, turned upright as its EXIF data says."""
    return _photograph(read_bytes(path), str(path))


@functools.lru_cache(maxsize=1)  # The inputs of a batch share it.
def _photograph(data: bytes, name: str) -> Texture:
    from raster.formats.image.decoding import decode_upright

    return Texture(decode_upright(data, name), wrap="clamp")
