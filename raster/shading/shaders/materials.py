"""The built-in materials unlit, flat, Gouraud and Blinn-Phong. Lighting is done in view space."""
# ruff: noqa: F403, F405, F821  (the language's names are all in scope, and a uniform is declared without a value)

from raster.glsl import *
from raster.shading.shaders.surface import *

LINEAR = False  # whether the material's colours are linear light, whatever the scene's are
SPECULAR = True
ENVIRONMENT = False
FLAT = False
TRIANGLES = True
SHADOWS = 0  # how many of the lights, from the first on, cast shadows
TINT_AT_VERTICES = True  # whether per-vertex lighting can be multiplied by the surface colour at the vertex

material_specular: Uniform[vec3]
material_shininess: Uniform[float]


def finished(color: vec3, alpha: float) -> vec4:
    return vec4(to_framebuffer(color) if LINEAR else color, 1.0 if OPAQUE else alpha)


def blinn_phong(light: int, position: vec3, normal: vec3) -> tuple[vec3, vec3]:
    """One light's diffuse and specular parts."""
    towards = to_light(light, position)
    radiance = light_color(light, position)
    cosine = dot(normal, towards)
    highlight = vec3(0.0)
    if SPECULAR:
        halfway = unit(towards + (vec3(0.0, 0.0, 1.0) if FLAT else to_eye(position)))
        gloss = pow(max(dot(normal, halfway), 1e-30), material_shininess)
        highlight = material_specular * radiance * (gloss if cosine > 0.0 else 0.0)
    return radiance * max(cosine, 0.0), highlight


def unshadowed_lights(position: vec3, normal: vec3) -> tuple[vec3, vec3]:
    """The diffuse factor and the added colour (specular and emissive), without the lights that cast shadows."""
    diffuse = ambient_light
    if ENVIRONMENT:
        diffuse += environment_diffuse(normal) if LINEAR else to_framebuffer(environment_diffuse(normal))
    added = emission(vec2(0.0)) if EMISSIVE and EMISSIVE_TEXTURE < 0 else vec3(0.0)
    for light in range(SHADOWS, LIGHTS):
        lambert, highlight = blinn_phong(light, position, normal)
        diffuse += lambert
        added += highlight
    return diffuse, added


def shadowed_lights(surface: vec3, position: vec3, normal: vec3) -> vec3:
    """The colour that lights with shadows add. It is computed at each pixel, with every shading model."""
    total = vec3(0.0)
    for light in range(SHADOWS):
        lambert, highlight = blinn_phong(light, position, normal)
        total += (surface * lambert + highlight) * shadow(light, position, normal)
    return total


def vertex(
    position: vec4, normal: vec3, tangent: vec4, uv: vec2, normal_uv: vec2, emissive_uv: vec2, color: vec4
) -> VertexOutput:
    eye = model_view * position
    return model_view_projection * position, {
        "position": eye.xyz,
        "w": eye.w if HOMOGENEOUS else 1.0,
        "normal": normal_matrix * normal,
        "tangent": view_tangent(tangent) if TANGENTS else vec4(0.0),
        "uv": uv,
        "normal_uv": normal_uv,
        "emissive_uv": emissive_uv,
        "color": color,
    }


def unlit(color: vec4, uv: vec2) -> vec4:
    surface = base_color(color, uv)
    if CUT_OUT:
        cut_out(surface.a)
    return finished(surface.rgb, surface.a)


def phong(
    position: vec3, w: float, normal: vec3, tangent: vec4, color: vec4, uv: vec2, normal_uv: vec2, emissive_uv: vec2,
    front_facing: bool,
) -> vec4:  # fmt: skip
    surface = base_color(color, uv)
    if CUT_OUT:
        cut_out(surface.a)
    if HOMOGENEOUS:
        position /= w
    n = lit_normal(normal, position, front_facing)
    if NORMAL_TEXTURE >= 0:
        texel = texture(material_normal_texture, normal_uv)
        n = mapped_normal(texel, material_normal_scale, tangent_frame(normal, n, tangent, position, normal_uv))
    diffuse, added = unshadowed_lights(position, n)
    if SHADOWS > 0:
        added += shadowed_lights(surface.rgb, position, n)
    if EMISSIVE_TEXTURE >= 0:
        added += emission(emissive_uv)
    return finished(surface.rgb * diffuse + added, surface.a)


def light_one_side(position: vec3, normal: vec3, color: vec4) -> tuple[vec3, vec3]:
    """Like `unshadowed_lights`, but also multiplies by the surface colour, as far as that is known at the vertex."""
    diffuse, added = unshadowed_lights(position, normal)
    if not TINT_AT_VERTICES:
        return diffuse, added
    diffuse *= material_color.rgb * color.rgb
    return (diffuse, added) if TEXTURE >= 0 else (vec3(0.0), diffuse + added)


def lit_vertex(position: vec4, normal: vec3, uv: vec2, emissive_uv: vec2, color: vec4) -> VertexOutput:
    """Lights both sides of the surface, since a vertex cannot know which one will be seen."""
    eye = model_view * position
    point = eye.xyz / eye.w if HOMOGENEOUS else eye.xyz
    normal = normal_matrix * normal
    front = lit_normal(normal, point, True)
    front_diffuse, front_added = light_one_side(point, front, color)
    back_diffuse, back_added = light_one_side(point, -front, color)
    return model_view_projection * position, {
        "front_diffuse": front_diffuse,
        "front_added": front_added,
        "back_diffuse": back_diffuse,
        "back_added": back_added,
        "position": eye.xyz,
        "w": eye.w if HOMOGENEOUS else 1.0,
        "normal": normal,
        "uv": uv,
        "emissive_uv": emissive_uv,
        "color": color,
    }


def gouraud(
    front_diffuse: vec3,
    front_added: vec3,
    back_diffuse: vec3,
    back_added: vec3,
    position: vec3,
    w: float,
    normal: vec3,
    color: vec4,
    uv: vec2,
    emissive_uv: vec2,
    front_facing: bool,
) -> vec4:
    """Flat shading uses this too, with the lighting and the normal specialized to flat interpolation."""
    diffuse, added = front_diffuse, front_added
    if TWO_SIDED and TRIANGLES and not front_facing:
        diffuse, added = back_diffuse, back_added
    texel = texture(material_texture, uv) if TEXTURE >= 0 else vec4(1.0)
    surface = material_color * color * texel
    if CUT_OUT:
        cut_out(surface.a)
    # Apply the part of the surface colour that `light_one_side` could not.
    if not TINT_AT_VERTICES:
        added += surface.rgb * diffuse
    elif TEXTURE >= 0:
        added += texel.rgb * diffuse
    if SHADOWS > 0:
        added += shadowed_lights(surface.rgb, position / w, lit_normal(normal, position / w, front_facing))
    if EMISSIVE_TEXTURE >= 0:
        added += emission(emissive_uv)
    return finished(added, surface.a)
