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


def mapped_normal(texel: vec4, scale: float, normal: vec3, seen: vec3, tangent: vec4, position: vec3, uv: vec2) -> vec3:
    """The normal that a normal map's texel gives. `seen` is the unit `normal`, or its opposite on the back."""
    side = 1.0 if dot(seen, normal) >= 0.0 else -1.0
    if TANGENTS:
        along_u = unit(tangent.xyz - seen * dot(seen, tangent.xyz))
        along_v = cross(seen * side, along_u) * tangent.w
    else:  # The directions in which u and v grow on the surface, from their changes across the screen.
        right = dFdx(position)
        up = dFdy(position)
        winding = sign(dot(cross(unit(right), unit(up)), seen))
        pixel = 1.0 / max(length(right), length(up), 1e-18)
        across = cross(up, seen) * (pixel * winding)
        upwards = cross(seen, right) * (pixel * winding)
        along_u = unit(across * dFdx(uv).x + upwards * dFdy(uv).x)
        along_v = unit(across * dFdx(uv).y + upwards * dFdy(uv).y)
    tilt = (texel.xy * 2.0 - 1.0) * (scale * side)
    return unit(along_u * tilt.x + along_v * tilt.y + seen * (texel.z * 2.0 - 1.0))
