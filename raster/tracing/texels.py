"""The texels behind a look-up. Its coordinates, level and colour are the shader's own; this names the texels."""

import numpy as np

from raster.compiler.program import Sampler
from raster.compiler.vector import graph
from raster.scene.texture import WRAPS, Texture, mip_chain, wraps_of
from raster.scene.values import Array
from raster.shading.sampling import with_border, wrapped
from raster.tracing.records import Lookup, Texel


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
    within = wrapped(graph.constant(coordinate), graph.constant(WRAPS.index(wrap), graph.INT)).detail
    place, texels = float(within * np.float32(side)), with_border(side, wrap).tolist()
    if filter == "nearest":
        return [(texels[int(place) + 1], 1.0)]
    first, share = divmod(place + 0.5, 1)
    return [(texels[int(first)], 1 - share), (texels[int(first) + 1], share)]
