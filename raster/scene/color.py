"""Conversions between the ways to store a colour."""

import numpy as np

from raster.scene.values import Array


def decode_srgb(stored: Array) -> Array:
    """sRGB values in 0..1 to linear light."""
    return np.where(stored <= 0.04045, stored / 12.92, ((stored + 0.055) / 1.055) ** 2.4)


def encode_srgb(light: Array) -> Array:
    """Linear light in 0..1 to sRGB values."""
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055)


def to_straight_alpha(color: Array, matte: tuple[float, ...], srgb: bool) -> Array:
    """RGBA uint8 that was blended or averaged over the transparent background `matte`, as an image file holds it.

    The background's share is taken out and the rest divided by alpha. Without that, edges would show a fringe.
    """
    result = color.copy()
    partial = (color[..., 3] > 0) & (color[..., 3] < 255)
    mixed, alpha = np.split(color[partial] / 255, [3], axis=1)
    light = ((decode_srgb(mixed) if srgb else mixed) - (1 - alpha) * matte[:3]) / alpha
    result[partial, :3] = _to_bytes(light, srgb)
    return result


def from_straight_alpha(color: Array, matte: tuple[float, ...], srgb: bool) -> Array:
    """The inverse of `to_straight_alpha`, to within rounding."""
    result = color.copy()
    partial = color[..., 3] < 255
    straight, alpha = np.split(color[partial] / 255, [3], axis=1)
    light = (decode_srgb(straight) if srgb else straight) * alpha + (1 - alpha) * matte[:3]
    result[partial, :3] = _to_bytes(light, srgb)
    return result


def _to_bytes(light: Array, srgb: bool) -> Array:
    light = light.clip(0, 1)
    return np.rint(255 * (encode_srgb(light) if srgb else light))
