"""Colours as people write them: numbers, "#rrggbb", or a CSS name."""

import re
from typing import Any

import numpy as np

from raster.errors import RasterError, shown
from raster.scene.color import decode_srgb


def read_color(color: Any, srgb: bool = False) -> Any:
    """Text as RGB or RGBA in 0..1, and one number as a grey. Anything else is left for the scene's values to check.

    Text names a colour as it looks on a screen. For a scene with `srgb`, it is therefore decoded to linear light.
    """
    if isinstance(color, int | float) and not isinstance(color, bool):
        return (color,) * 3
    if not isinstance(color, str):
        return color
    channels = np.array(_bytes_of(color.strip().lower())) / 255
    if srgb:
        channels[:3] = decode_srgb(channels[:3]).clip(0, 1)
    return tuple(channels.tolist())


def _bytes_of(text: str) -> tuple[int, ...]:
    if text == "transparent":
        return (0, 0, 0, 0)
    # Without its "#", which begins a comment in a shell, a colour needs all of its digits.
    if re.fullmatch(r"#([0-9a-f]{3,4})|#?([0-9a-f]{6}|[0-9a-f]{8})", text):
        digits = text.removeprefix("#")
        return tuple(bytes.fromhex(digits if len(digits) > 4 else "".join(2 * digit for digit in digits)))

    import difflib

    from PIL import ImageColor

    if text in ImageColor.colormap:
        return ImageColor.getrgb(text)
    nearest = difflib.get_close_matches(text, ["transparent", *ImageColor.colormap], n=1)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    valid = "a CSS name, transparent, #rrggbb, #rrggbbaa, or 3 or 4 numbers in 0..1"
    raise RasterError(f"unknown colour {shown(text)}; {hint}valid: {valid}")
