"""Draws a frame's primitives for another camera: faceted, and darkened or cut away outside the first one's view."""

from raster.glsl import Uniform, VertexOutput, abs, cross, dFdx, dFdy, discard, dot, mat4, max, unit, vec3, vec4


def vertex(
    position: vec4, clip: vec4, color: vec4, model_view: Uniform[mat4], model_view_projection: Uniform[mat4]
) -> VertexOutput:
    return model_view_projection * position, {"seen": model_view * position, "clip": clip, "color": color}


def fragment(seen: vec4, clip: vec4, color: vec4, relief: Uniform[float], beyond: Uniform[float]) -> vec4:
    """relief: how much a facet's slope darkens it. beyond: the brightness outside the view; 0 cuts that away."""
    is_outside = max(max(abs(clip.x), abs(clip.y)), abs(clip.z)) > clip.w * 1.0001
    if is_outside and beyond == 0.0:
        discard()
    point = seen.xyz / seen.w
    normal = unit(cross(unit(dFdx(point)), unit(dFdy(point))))
    light = 1.0 - relief * (1.0 - abs(dot(normal, vec3(0.48, 0.6, 0.64))))
    return vec4(color.rgb * light * (beyond if is_outside else 1.0), 1.0)
