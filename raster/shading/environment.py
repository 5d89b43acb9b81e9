"""Image-based lighting by the split-sum approximation: the environment is filtered once for each roughness.

A panorama is an equirectangular (H, 2 H, 3) array. The direction (x, y, z) is at u = 0.5 + atan2(z, x) / 2 pi across
it, and v = 0.5 - asin(y) / pi down it.
"""

import functools
import hashlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster.runtime import cache
from raster.scene import values
from raster.scene.light import EnvironmentLight
from raster.scene.texture import CubeMap, Texture
from raster.scene.values import Array
from raster.shading.cube_maps import texel_directions

# `environment_specular` in shaders/library.py depends on these. Level 0 is a mirror, and level n is for the GGX
# width alpha = 2**n / 64. For alpha = 1 the lobe is the cosine, which is what a matte surface sees.
_SIDE, _LEVELS, _IRRADIANCE_SIDE = 256, 6, 64
_TABLE_SIDE = 32


class Prefiltered(NamedTuple):
    radiance: CubeMap
    irradiance: CubeMap  # divided by pi: the colour of a white matte surface


def panorama_of(light: EnvironmentLight) -> Texture:
    return studio() if light.image is None else light.image


@values.derived
def prefiltered(panorama: Texture) -> Prefiltered:
    *levels, irradiance = _cached("environment", panorama.image, lambda: _prefilter(panorama.image[..., :3]))
    return Prefiltered(CubeMap(levels[0], mipmaps=levels[1:]), CubeMap(irradiance, "linear"))


def _prefilter(image: Array) -> list[Array]:
    """The faces of each level of the radiance, then those of the irradiance."""
    sharp = _resized(image, min(max(len(image), 128), 2 * _SIDE))  # Finer detail would only alias in the cube.
    fine, coarse = _resized(sharp, 128), _resized(sharp, 64)
    # Narrow lobes need the finer grid, and so does the sharp edge of a sun's cosine.
    blurred = [
        _convolved(fine if level in (1, 2, _LEVELS) else coarse, 2**level / 64) for level in range(1, _LEVELS + 1)
    ]
    sides = [*(_SIDE >> level for level in range(_LEVELS)), _IRRADIANCE_SIDE]
    return [_as_cube(panorama, side) for panorama, side in zip([sharp, *blurred], sides, strict=True)]


def _resized(image: Array, rows: int) -> Array:
    """Each new texel is the mean over its solid angle, so a small sun keeps its power."""
    edges = [-np.cos(np.linspace(0, np.pi, count + 1)) for count in (len(image), rows)]
    down = _overlaps(*edges) @ image.reshape(len(image), -1)
    across = _overlaps(*(np.linspace(0, 1, count + 1) for count in (image.shape[1], 2 * rows)))
    return np.tensordot(down.reshape(rows, -1, 3), across, (1, 1)).swapaxes(1, 2)


def _overlaps(old: Array, new: Array) -> Array:
    """For each new interval, the share of it that each old interval covers."""
    lengths = np.minimum(new[1:, None], old[1:]) - np.maximum(new[:-1, None], old[:-1])
    return (lengths.clip(0) / np.diff(new)[:, None]).astype(np.float32)


def _convolved(image: Array, alpha: float) -> Array:
    """The mean of a panorama over a GGX lobe about each direction, taking the normal and the view to be that direction.

    The lobe's weights between two rows depend only on the difference in longitude, so an FFT convolves along the rows.
    """
    rows, columns, _ = image.shape
    polar = (np.arange(rows) + 0.5) * np.pi / rows
    spectrum, result = np.fft.rfft(image.astype(np.float64), axis=1), np.empty_like(image)
    around = np.sin(polar)[:, None] * np.cos(np.arange(columns) * 2 * np.pi / columns)
    for row in range(rows // 2):
        cosine = np.cos(polar[row]) * np.cos(polar)[:, None] + np.sin(polar[row]) * around
        weights = cosine.clip(0) * np.sin(polar)[:, None] / ((1 + cosine) / 2 * (alpha**2 - 1) + 1) ** 2
        kernel = np.fft.rfft(weights / weights.sum()).real
        for place, mirrored in ((row, kernel), (-1 - row, kernel[::-1])):
            result[place] = np.fft.irfft(np.einsum("rf,rfc->fc", mirrored, spectrum), columns, axis=0)
    return result.clip(0)


def _as_cube(image: Array, side: int) -> Array:
    """(6, side, side, 3), sampled bilinearly from a panorama."""
    x, y, z = np.moveaxis(texel_directions(side), -1, 0)
    rows, columns, _ = image.shape
    across, right = np.modf((0.5 + np.arctan2(z, x) / (2 * np.pi)) * columns + 0.5)
    down, below = np.modf((0.5 - np.arctan2(y, np.hypot(x, z)) / np.pi) * rows + 0.5)
    # Past a pole lies the same row, half a turn on.
    padded = np.concatenate([np.roll(image[:1], columns // 2, 1), image, np.roll(image[-1:], columns // 2, 1)])
    texels = np.pad(padded, ((0, 0), (1, 1), (0, 0)), "wrap").reshape(-1, 3)
    index, across, down = (
        below.astype(np.intp) * (columns + 2) + right.astype(np.intp),
        across[..., None],
        down[..., None],
    )
    upper, lower = (
        texels.take(i, 0) * (1 - across) + texels.take(i + 1, 0) * across for i in (index, index + columns + 2)
    )
    return upper * (1 - down) + lower * down


@functools.cache
def studio() -> Texture:
    """A grey photographic studio: a light ceiling, a darker floor, and four soft boxes."""
    polar, azimuth = np.meshgrid(
        (np.arange(256) + 0.5) * np.pi / 256, (np.arange(512) - 255.5) * np.pi / 256, indexing="ij", sparse=True
    )
    up = np.cos(polar)
    image = 0.36 + 0.2 * np.tanh(4 * up) + 0.08 * up + 0 * azimuth
    # Each box's azimuth from +z towards +x, elevation, half width and half height in degrees, and radiance.
    for turn, elevation, width, height, radiance in (
        (-35, 35, 20, 14, 7.0), (70, 15, 9, 22, 3.5), (-150, 25, 14, 16, 4.0), (130, 72, 22, 16, 3.0),
    ):  # fmt: skip
        sideways, tilt = azimuth - np.radians(90 - turn), np.radians(elevation)
        level, right = np.sin(polar) * np.cos(sideways), np.sin(polar) * np.sin(sideways)
        ahead, above = level * np.cos(tilt) + up * np.sin(tilt), up * np.cos(tilt) - level * np.sin(tilt)
        margins = (
            np.radians(half) - np.abs(np.arctan2(offset, ahead)) for half, offset in ((width, right), (height, above))
        )
        image = image + radiance * np.prod([(margin / 0.05 + 0.5).clip(0, 1) for margin in margins], axis=0)
    return Texture(image[..., None], wrap=("repeat", "clamp"))


@functools.cache
def albedo_table() -> Texture:
    """The directional albedos of the specular and the sheen lobe, by cos(view angle) in u and roughness in v.

    The specular albedo is f0 x red + green, and the sheen's is blue. The first and last texels are at 0 and 1.
    """
    return Texture(_cached("albedo", np.zeros(0), lambda: [_albedos()[::-1]])[0], "linear", "clamp", is_color=False)


def _albedos() -> Array:
    steps = np.linspace(0, 1, _TABLE_SIDE)
    view_z, alpha = steps.clip(1e-3)[:, None], (steps**2).clip(1e-4)[:, None, None]
    view_x, count = np.sqrt(1 - view_z**2), 1024
    even, turn = (np.arange(count) + 0.5) / count, np.cos(2 * np.pi * np.arange(count) * 0.6180339887)

    # Half vectors, importance-sampled from GGX's distribution.
    half_z = np.sqrt((1 - even) / (1 + (alpha**2 - 1) * even))
    view_half = (view_x * np.sqrt(1 - half_z**2) * turn + view_z * half_z).clip(0)
    light_z = (2 * view_half * half_z - view_z).clip(0)
    masking = light_z * np.sqrt(view_z**2 * (1 - alpha**2) + alpha**2) + view_z * np.sqrt(
        light_z**2 * (1 - alpha**2) + alpha**2
    )
    weight, fresnel = 2 * light_z * view_half / (half_z * masking), (1 - view_half) ** 5

    # Light directions, spread evenly over the hemisphere, for `sheen_brdf` in shaders/pbr.py.
    half_z = (view_z + even) / np.sqrt(2 + 2 * (view_x * np.sqrt(1 - even**2) * turn + view_z * even))
    inverse = 1 / alpha.clip(0.005)
    sheen = (2 + inverse) * (1 - half_z**2).clip(0) ** (inverse / 2) * even / (4 * (even + view_z - even * view_z))
    return np.stack([each.mean(axis=2) for each in (weight * (1 - fresnel), weight * fresnel, sheen)], axis=2).clip(
        0, 1
    )


def _cached(name: str, source: Array, compute: Callable[[], list[Array]]) -> list[Array]:
    """Arrays that depend only on `source` and on this file, kept in the cache beside the kernels."""
    digest = hashlib.sha256(Path(__file__).read_bytes() + repr(source.shape).encode())
    digest.update(source.data)
    key = f"{name}-{digest.hexdigest()[:32]}"
    if (payload := cache.read(key)) is None:
        archive = io.BytesIO()
        np.savez(archive, *(array.astype(np.float32) for array in compute()))
        cache.write(key, payload := archive.getvalue())
    return list(np.load(io.BytesIO(payload)).values())
