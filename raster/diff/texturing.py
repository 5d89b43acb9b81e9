"""Other rasterizers' texture units: their mip selection, the precision of their filters, and their own mip levels.

One compiled shader serves every choice. It reads them from a few words that are bound like one more texture.
"""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from raster.compiler.vector import graph
from raster.compiler.vector.graph import INT, Operand, Value, apply, clamp, maximum, select
from raster.pipeline.inspection import Job, LinkedProgram, ShaderRecord
from raster.planning.plan import Draw
from raster.runtime.pointers import address_of
from raster.scene import values
from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.mipmaps import next_size
from raster.scene.profile import MIP_SCALES, Profile, choice_of, rounding_bias
from raster.scene.texture import CubeMap, Texture, filters_of
from raster.scene.values import Array
from raster.shading.sampling import TextureUnit, expand_lookups, stored_words

_UNIT = 64  # that of the choices; no shader has so many textures
_SCALE, _BIAS, _STEEPNESS, _STEPS, _ROUNDING_U, _ROUNDING_V = range(6)


def _choice(word: int) -> Value:
    return apply("bits_float", Value("header", INT, detail=(_UNIT, word)))


class AdjustableTextureUnit(TextureUnit):
    def level_of_detail(self, dudx: Value, dvdx: Value, dudy: Value, dvdy: Value) -> Value:
        """OpenGL 3.3, section 3.8.11: the scale may lie anywhere from the larger of mu and mv to their sum."""
        width, height = (apply("to_float", side) for side in self.size)
        ux, vx, uy, vy = abs(dudx) * width, abs(dvdx) * height, abs(dudy) * width, abs(dvdy) * height
        mu, mv, zero = maximum(ux, uy), maximum(vx, vy), graph.constant(0)
        level = super().level_of_detail(dudx, dvdx, dudy, dvdy)
        for name, scale in {"maximum": maximum(mu, mv), "manhattan": maximum(ux + vx, uy + vy), "sum": mu + mv}.items():
            is_chosen = apply("eq", _choice(_SCALE), MIP_SCALES.index(name))
            level = select(is_chosen, super().level_of_detail(scale / width, zero, zero, zero), level)
        return level + _choice(_BIAS)

    def adjusted_level(self, lod: Value) -> Value:
        whole = apply("cell", lod)
        steeper = whole + clamp((lod - whole - 0.5) * _choice(_STEEPNESS) + 0.5, 0, 1)
        return select(_choice(_STEEPNESS) > 1, steeper, lod)

    def to_texels(
        self, u: Value, v: Value, size: tuple[Value, Value], offset: tuple[Operand, Operand]
    ) -> tuple[Value, Value]:
        place, steps = super().to_texels(u, v, size, offset), _choice(_STEPS)
        if offset == (0, 0):  # The nearest filter has no weights.
            return place
        x, y = (
            select(steps > 0, apply("cell", each * steps + _choice(word)) / steps, each)
            for each, word in zip(place, (_ROUNDING_U, _ROUNDING_V), strict=True)
        )
        return x, y


@functools.lru_cache(maxsize=1024)
def adjustable_shader(linked: LinkedProgram) -> ShaderRecord:
    if not linked.program.samplers:
        return linked.for_drawing
    *color, discard = expand_lookups([*linked.program.color, linked.program.discard], AdjustableTextureUnit)
    return linked.with_results([*color, *[graph.select(discard, 1.0, 0.0)] * linked.discards])


def sampler_choices(profile: Profile, bias: float = 0, steepness: float = 1) -> Array:
    """bias: added to each mip level. steepness: 1 mixes two levels linearly, and a large one takes the nearest."""
    bits, rounding = (
        choice_of(profile, "filter_bits"),
        np.add(rounding_bias(choice_of(profile, "filter_rounding")), 0.5),
    )
    scale = MIP_SCALES.index(choice_of(profile, "mip_scale"))
    return np.array([scale, bias, steepness, 2**bits * (bits < 8), *rounding], np.float32)


def with_textures(job: Job, draws: Sequence[Draw], mipmap_filter: str, choices: Array) -> Job:
    """The job with the choices bound, and with mip levels made that way. The caller keeps `choices` alive."""
    table, addresses = job.draws.copy(), np.zeros((len(draws), _UNIT + 1), np.int64)
    table["first_texture"], addresses[:, _UNIT] = np.arange(len(draws)) * (_UNIT + 1), address_of(choices)
    for row, draw in zip(addresses, draws, strict=True):
        for sampler, texture in zip(draw.program.samplers, draw.textures, strict=True):
            if mipmap_filter != "box" and has_generated_levels(texture):
                texture = _with_levels(texture, mipmap_filter, sampler.is_srgb)
            row[sampler.unit] = address_of(stored_words(texture, sampler.is_srgb))
    return job._replace(draws=table, textures=addresses.ravel())


def has_generated_levels(texture: Texture) -> bool:
    return filters_of(texture)[1] is not None and texture.mipmaps is None


@values.derived
def _with_levels(texture: Texture, mipmap_filter: str, srgb: bool) -> Texture:
    faces = texture.image if isinstance(texture, CubeMap) else [texture.image]
    chains = [_levels(face, mipmap_filter, srgb) for face in faces]
    return dataclasses.replace(
        texture, mipmaps=list(map(np.stack, zip(*chains, strict=True))) if len(chains) > 1 else chains[0]
    )


def _levels(image: Array, mipmap_filter: str, srgb: bool) -> list[Array]:
    """As glGenerateMipmap makes them: each from the stored one before it."""
    levels = [image[::-1]]
    while levels[-1].shape[:2] != (1, 1):
        level = levels[-1].astype(np.float32)
        if srgb:
            level[..., :3] = decode_srgb(level[..., :3] / 255)
        for size in next_size(level.shape):
            level = _halved(level, size, mipmap_filter).swapaxes(0, 1)
        if srgb:
            level[..., :3] = 255 * encode_srgb(level[..., :3])
        levels.append(np.rint(level).astype(np.uint8) if image.dtype == np.uint8 else level)
    return [level[::-1] for level in levels[1:]]


def _halved(level: Array, rows: int, mipmap_filter: str) -> Array:
    """A "bilinear" blit samples at the new rows' centres. "2x2" averages pairs, and drops an odd last row."""
    places = (np.arange(rows, dtype=np.float32) + 0.5) * (len(level) / rows if mipmap_filter == "bilinear" else 2) - 0.5
    first = places.astype(np.intp)
    share = (places - first.astype(np.float32)).reshape(-1, *[1] * (level.ndim - 1))
    return level[first] * (1 - share) + level.take(first + 1, axis=0, mode="clip") * share
