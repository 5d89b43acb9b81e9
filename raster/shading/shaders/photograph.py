"""An image as the background: one triangle that covers the picture."""
# ruff: noqa: F403, F405  (the language's names are all in scope)

from raster.glsl import *


def vertex(position: vec4, shown: Uniform[vec2]) -> VertexOutput:
    return position, {"place": 0.5 + 0.5 * shown * position.xy}


def fragment(place: vec2, image: Sampler) -> vec4:
    return vec4(texture(image, place).rgb, 1.0)
