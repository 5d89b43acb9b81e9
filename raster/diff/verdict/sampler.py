"""The sampler with a driver's errors in filtering as further inputs."""

from raster.compiler.vector import graph
from raster.compiler.vector.graph import Input, Operand, Value
from raster.shading.sampling import Color, TextureUnit

# Added to the mip level; to u and v, in texels; and to each filtered channel, in steps of 1/255.
PERTURBATIONS = tuple(Input("perturbation", name) for name in ("level", "u", "v", "red", "green", "blue", "alpha"))
_LEVEL, _U, _V, *_CHANNELS = map(graph.source, PERTURBATIONS)


class PerturbedTextureUnit(TextureUnit):
    def clamped_level(self, level: Value) -> Value:
        return super().clamped_level(level + _LEVEL)

    def to_texels(
        self, u: Value, v: Value, size: tuple[Value, Value], offset: tuple[Operand, Operand]
    ) -> tuple[Value, Value]:
        return super().to_texels(u, v, size, (_U + offset[0], _V + offset[1]))

    def filtered(self, level: Value, u: Value, v: Value) -> Color:
        """Drivers filter bytes in fixed point. They filter decoded sRGB and floats as floats."""
        texel, exact = super().filtered(level, u, v), {"rgba": 0, "srgb": 3}.get(self.sampler.format, 4)
        return *texel[:exact], *(
            channel + error for channel, error in zip(texel[exact:], _CHANNELS[exact:], strict=False)
        )
