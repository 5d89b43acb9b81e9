"""The texels behind a look-up. Its coordinates, level and colour are the shader's own; this names the texels."""

import math

import numpy as np

from raster.compiler.program import Sampler
from raster.scene.texture import Texture, mip_chain, wraps_of
from raster.scene.values import Array
from raster.tracing.explanation import Lookup, Texel


def describe_lookup(sampler: Sampler, texture: Texture, numbers: Array) -> Lookup:
    """`numbers` are u, v, the mip level and the four channels, as float32."""
    u, v, level, *color = numbers.tolist()
    levels, finer = mip_chain(texture, sampler.format == "srgb"), int(level)
    wrap_u, wrap_v = wraps_of(texture)
    texels = []
    for number, share in ((finer, 1 - (level - finer)), (finer + 1, level - finer)):
        if share == 0:
            continue
        image = levels[number]
        for up, row_weight in _neighbours(v, len(image), wrap_v, texture.filter):
            for x, column_weight in _neighbours(u, image.shape[1], wrap_u, texture.filter):
                y, weight = len(image) - 1 - up, share * row_weight * column_weight
                texels.append(Texel(level=number, x=x, y=y, value=tuple(np.ravel(image[y, x]).tolist()), weight=weight))
    return Lookup(
        name=sampler.name,
        size=(texture.image.shape[1], texture.image.shape[0]),
        filter=texture.filter,
        uv=(u, v),
        level=level,
        texels=tuple(texels),
        color=tuple(color),
    )


def _neighbours(coordinate: float, side: int, wrap: str, filter: str) -> list[tuple[int, float]]:
    """Along one axis: the texel that holds the point, or the two whose centres lie around it, with their weights."""
    place = float(_wrapped(coordinate, wrap) * np.float32(side))
    if filter == "nearest":
        found = [(math.floor(place), 1.0)]
    else:
        first, share = divmod(place - 0.5, 1)
        found = [(int(first), 1 - share), (int(first) + 1, share)]
    return [(index % side if wrap == "repeat" else min(max(index, 0), side - 1), weight) for index, weight in found]


def _wrapped(coordinate: float, wrap: str) -> np.float32:
    if math.isfinite(coordinate) and wrap != "clamp":
        coordinate = coordinate % 1 if wrap == "repeat" else abs((coordinate + 1) % 2 - 1)
    elif wrap != "clamp" or math.isnan(coordinate):
        coordinate = 0
    return np.float32(min(max(coordinate, 0), 1))
