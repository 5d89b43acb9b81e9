"""Toon shading: light in a few bands, a hard highlight, and an outline drawn as a slightly larger inside-out hull."""

from raster.glsl import Uniform, VertexOutput, ceil, dot, mat4, max, mix, normalize, step, to_eye, to_light, vec3, vec4


def fragment(
    normal: vec3,
    view_position: vec3,
    material_color: Uniform[vec4],
    shade: Uniform[vec3] = vec3(0.3, 0.27, 0.5),
    bands: Uniform[int] = 3,
) -> vec4:
    n = normalize(normal)
    light = to_light(0, view_position)
    level = ceil(max(dot(n, light), 0.0) * bands) / bands
    glint = step(0.985, dot(n, normalize(light + to_eye(view_position))))
    return vec4(material_color.rgb * mix(shade, vec3(1.0), level) + 0.5 * glint, 1.0)


def hull(position: vec3, normal: vec3, model_view_projection: Uniform[mat4], width: Uniform[float]) -> VertexOutput:
    return model_view_projection * vec4(position + width * normal, 1.0)


def ink(material_color: Uniform[vec4]) -> vec4:
    return material_color
