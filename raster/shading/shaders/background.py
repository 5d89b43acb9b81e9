"""An environment as the background: one triangle that covers the picture, shaded by the direction of each pixel."""
# ruff: noqa: F403, F405  (the language's names are all in scope)

from raster.glsl import *


def vertex(position: vec4, projection: Uniform[mat4]) -> VertexOutput:
    point = inverse(projection) * vec4(position.xy, 0.5, 1.0)
    return position, {"point": point.xyz / point.w}


def fragment(
    point: vec3, view: Uniform[mat4], panorama: Sampler, rotation: Uniform[mat3], radiance: Uniform[vec3]
) -> vec4:
    direction = unit(rotation * (inverse(mat3(view)) * -to_eye(point)))
    latitude = atan(direction.y, length(direction.xz))
    uv = vec2(0.5 + atan(direction.z, direction.x) / (2.0 * PI), 0.5 + latitude / PI)
    # u jumps at the panorama's seam, so the mip level comes from the angle that a pixel spans.
    texels = max(length(dFdx(direction)), length(dFdy(direction))) * float(textureSize(panorama).y) / PI
    light = textureLod(panorama, uv, log2(max(texels, 1.0))).rgb * radiance
    return vec4(to_framebuffer(tone_map(light)), 1.0)
