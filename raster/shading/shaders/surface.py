"""What the built-in materials share: the matrices, the base colour, and the normal that is lit.

shading/programs.py puts this file before materials.py or pbr.py, and sets the constants for each material. The code
that they switch off is never compiled. A uniform called material_x has the value of the material's field x.
"""
# ruff: noqa: F403, F405, F821  (the language's names are all in scope, and a uniform is declared without a value)

from raster.glsl import *

TWO_SIDED = True
HOMOGENEOUS = False  # whether w may be other than 1 in view space
TANGENTS = False  # whether the mesh has them
EMISSIVE = False
OPAQUE = False
CUT_OUT = False  # opaque, with an alpha cutoff
# Each map's set of texture coordinates, or -1 if the material has no such map.
TEXTURE = -1
NORMAL_TEXTURE = -1
EMISSIVE_TEXTURE = -1

model_view_projection: Uniform[mat4]
model_view: Uniform[mat4]
normal_matrix: Uniform[mat3]
ambient_light: Uniform[vec3]
material_color: Uniform[vec4]
material_alpha_cutoff: Uniform[float]
material_texture: Sampler
material_normal_texture: Sampler
material_normal_scale: Uniform[float]
material_emissive: Uniform[vec3]
material_emissive_texture: Sampler
material_emissive_strength: Uniform[float]


def base_color(color: vec4, uv: vec2) -> vec4:
    if TEXTURE >= 0:
        return material_color * color * texture(material_texture, uv)
    return material_color * color


def cut_out(alpha: float) -> None:
    """The usual alpha test sees the alpha that a shader returns, which for an opaque material is always 1."""
    if alpha < material_alpha_cutoff:
        discard()


def emission(uv: vec2) -> vec3:
    if EMISSIVE_TEXTURE >= 0:
        return material_emissive * material_emissive_strength * texture(material_emissive_texture, uv).rgb
    return material_emissive * material_emissive_strength


def lit_normal(normal: vec3, position: vec3, front_facing: bool) -> vec3:
    return seen_normal(normal, position, front_facing) if TWO_SIDED else unit(normal)


def view_tangent(tangent: vec4) -> vec4:
    """A vertex's tangent in view space. Its w is the handedness of the frame, which a mirroring matrix reverses."""
    linear = mat3(unit(model_view[0].xyz), unit(model_view[1].xyz), unit(model_view[2].xyz))
    return vec4(unit(mat3(model_view) * tangent.xyz), tangent.w * sign(determinant(linear)))


def tangent_frame(normal: vec3, seen: vec3, tangent: vec4, position: vec3, uv: vec2) -> mat3:
    """The directions of u, of v and of the normal. On the back, `seen` is opposite to `normal`, and so is each."""
    side = 1.0 if dot(seen, normal) >= 0.0 else -1.0
    if TANGENTS:
        along_u = unit(tangent.xyz - seen * dot(seen, tangent.xyz))
        return mat3(along_u * side, cross(seen, along_u) * tangent.w, seen)
    # Without tangents, the directions follow from how the position and uv change across the screen.
    right, up = dFdx(position), dFdy(position)
    scale = side * sign(dot(cross(unit(right), unit(up)), seen)) / max(length(right), length(up), 1e-18)
    across, upwards = cross(up, seen) * scale, cross(seen, right) * scale
    return mat3(
        unit(across * dFdx(uv).x + upwards * dFdy(uv).x), unit(across * dFdx(uv).y + upwards * dFdy(uv).y), seen
    )


def mapped_normal(texel: vec4, scale: float, frame: mat3) -> vec3:
    return unit(frame * ((texel.xyz * 2.0 - 1.0) * vec3(scale, scale, 1.0)))
