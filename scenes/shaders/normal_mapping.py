"""Normal mapping: a texture tilts the normal, in a frame that follows the texture's u and v across the surface."""

from raster.glsl import (
    LIGHTS,
    Sampler,
    Uniform,
    cross,
    dFdx,
    dFdy,
    dot,
    light_color,
    mat3,
    max,
    normalize,
    sign,
    texture,
    to_eye,
    to_light,
    unit,
    vec2,
    vec3,
    vec4,
)


def tangent_frame(normal: vec3, position: vec3, uv: vec2) -> mat3:
    """The directions in which u and v grow, from how they and the position change between neighbouring pixels."""
    across, up = cross(dFdy(position), normal), cross(normal, dFdx(position))
    side = sign(dot(across, dFdx(position)))
    tangent = across * dFdx(uv.x) + up * dFdy(uv.x)
    bitangent = across * dFdx(uv.y) + up * dFdy(uv.y)
    return mat3(side * unit(tangent), side * unit(bitangent), normal)


def fragment(
    normal: vec3,
    view_position: vec3,
    uv: vec2,
    normal_map: Sampler,
    material_color: Uniform[vec4],
    ambient_light: Uniform[vec3],
) -> vec4:
    tilt = texture(normal_map, uv).xyz * 2.0 - 1.0
    n = normalize(tangent_frame(normalize(normal), view_position, uv) * tilt)
    total = material_color.rgb * ambient_light
    for light in range(LIGHTS):
        towards = to_light(light, view_position)
        gloss = max(dot(n, normalize(towards + to_eye(view_position))), 0.0) ** 40
        total += light_color(light, view_position) * max(dot(n, towards), 0.0) * (material_color.rgb + 0.6 * gloss)
    return vec4(total, 1.0)
