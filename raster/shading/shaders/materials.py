"""The built-in materials: unlit, flat, Gouraud and Blinn-Phong. Lighting is done in view space.

The renderer sets the constants for each material, and what they switch off is never compiled.
"""
# ruff: noqa: F821  (a uniform is declared without a value)

from raster.glsl import (
    LIGHTS,
    Flat,
    Sampler,
    Uniform,
    VertexOutput,
    dot,
    light_color,
    mat3,
    mat4,
    max,
    pow,
    seen_normal,
    shadow,
    texture,
    to_eye,
    to_light,
    unit,
    vec2,
    vec3,
    vec4,
)

TEXTURED = False
GLOSSY = True
GLOWING = False
TWO_SIDED = True
FLAT = False
TRIANGLES = True
HOMOGENEOUS = False  # whether w may be other than 1 in view space
SHADOWS = 0  # how many of the lights, from the first on, cast shadows
TINT_AT_VERTICES = True  # whether a light that is computed at a vertex can be multiplied by the colour there

model_view_projection: Uniform[mat4]
model_view: Uniform[mat4]
normal_matrix: Uniform[mat3]
ambient_light: Uniform[vec3]
material_color: Uniform[vec4]
material_texture: Sampler
material_specular: Uniform[vec3]
material_shininess: Uniform[float]
material_emissive: Uniform[vec3]


def base_color(color: vec4, uv: vec2) -> vec4:
    if TEXTURED:
        return material_color * color * texture(material_texture, uv)
    return material_color * color


def blinn_phong(light: int, position: vec3, normal: vec3) -> tuple[vec3, vec3]:
    """One light's diffuse and specular parts."""
    towards = to_light(light, position)
    arriving = light_color(light, position)
    cosine = dot(normal, towards)
    highlight = vec3(0.0)
    if GLOSSY:
        halfway = unit(towards + (vec3(0.0, 0.0, 1.0) if FLAT else to_eye(position)))
        gloss = pow(max(dot(normal, halfway), 1e-30), material_shininess)
        highlight = material_specular * arriving * (gloss if cosine > 0.0 else 0.0)
    return arriving * max(cosine, 0.0), highlight


def open_lights(position: vec3, normal: vec3) -> tuple[vec3, vec3]:
    """What multiplies the surface colour and what is added to it, from all that casts no shadow."""
    diffuse = ambient_light
    added = material_emissive if GLOWING else vec3(0.0)
    for light in range(SHADOWS, LIGHTS):
        matte, highlight = blinn_phong(light, position, normal)
        diffuse += matte
        added += highlight
    return diffuse, added


def shadowing_lights(surface: vec3, position: vec3, normal: vec3) -> vec3:
    """The colour that lights with shadows add. It is computed at each pixel, whatever the shading."""
    total = vec3(0.0)
    for light in range(SHADOWS):
        matte, highlight = blinn_phong(light, position, normal)
        total += (surface * matte + highlight) * shadow(light, position, normal)
    return total


def lit_normal(normal: vec3, position: vec3, front_facing: bool) -> vec3:
    return seen_normal(normal, position, front_facing) if TWO_SIDED else unit(normal)


def vertex(position: vec4, normal: vec3, uv: vec2, color: vec4) -> VertexOutput:
    seen = model_view * position
    return model_view_projection * position, {
        "position": seen.xyz,
        "w": seen.w if HOMOGENEOUS else 1.0,
        "normal": normal_matrix * normal,
        "uv": uv,
        "color": color,
    }


def unlit(color: vec4, uv: vec2) -> vec4:
    return base_color(color, uv)


def phong(position: vec3, w: float, normal: vec3, color: vec4, uv: vec2, front_facing: bool) -> vec4:
    surface = base_color(color, uv)
    if HOMOGENEOUS:
        position /= w
    normal = lit_normal(normal, position, front_facing)
    diffuse, added = open_lights(position, normal)
    if SHADOWS > 0:
        added += shadowing_lights(surface.rgb, position, normal)
    return vec4(surface.rgb * diffuse + added, surface.a)


def light_one_side(position: vec3, normal: vec3, color: vec4) -> tuple[vec3, vec3]:
    """As `open_lights`, with as much of the remaining arithmetic as can be done at the vertex."""
    diffuse, added = open_lights(position, normal)
    if not TINT_AT_VERTICES:
        return diffuse, added
    diffuse *= material_color.rgb * color.rgb
    return (diffuse, added) if TEXTURED else (vec3(0.0), diffuse + added)


def lit_vertex(position: vec4, normal: vec3, uv: vec2, color: vec4) -> VertexOutput:
    """Lights both sides of the surface, since a vertex cannot know which one will be seen."""
    seen = model_view * position
    point = seen.xyz / seen.w if HOMOGENEOUS else seen.xyz
    normal = normal_matrix * normal
    front = lit_normal(normal, point, True)
    front_diffuse, front_added = light_one_side(point, front, color)
    back_diffuse, back_added = light_one_side(point, -front, color)
    return model_view_projection * position, {
        "front_diffuse": front_diffuse,
        "front_added": front_added,
        "back_diffuse": back_diffuse,
        "back_added": back_added,
        "position": seen.xyz,
        "w": seen.w if HOMOGENEOUS else 1.0,
        "normal": normal,
        "uv": uv,
        "color": color,
    }


def finish(diffuse: vec3, added: vec3, color: vec4, uv: vec2, position: vec3, normal: vec3) -> vec4:
    """The rest of what `light_one_side` began."""
    texel = texture(material_texture, uv) if TEXTURED else vec4(1.0)
    surface = material_color * color * texel
    if not TINT_AT_VERTICES:
        added += surface.rgb * diffuse
    elif TEXTURED:
        added += texel.rgb * diffuse
    if SHADOWS > 0:
        added += shadowing_lights(surface.rgb, position, normal)
    return vec4(added, surface.a)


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
    front_facing: bool,
) -> vec4:
    diffuse, added = front_diffuse, front_added
    if TWO_SIDED and TRIANGLES and not front_facing:
        diffuse, added = back_diffuse, back_added
    return finish(diffuse, added, color, uv, position / w, lit_normal(normal, position / w, front_facing))


def flat(
    front_diffuse: Flat[vec3],
    front_added: Flat[vec3],
    back_diffuse: Flat[vec3],
    back_added: Flat[vec3],
    position: vec3,
    w: float,
    normal: Flat[vec3],
    color: vec4,
    uv: vec2,
    front_facing: bool,
) -> vec4:
    diffuse, added = front_diffuse, front_added
    if TWO_SIDED and TRIANGLES and not front_facing:
        diffuse, added = back_diffuse, back_added
    return finish(diffuse, added, color, uv, position / w, lit_normal(normal, position / w, front_facing))
