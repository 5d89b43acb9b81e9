"""The functions that every shader can call, and the default vertex shader. All vectors are in view space."""
# ruff: noqa: F403, F405, F821  (the language's names are all in scope, and a uniform is declared without a value)
# mypy: disable-error-code="no-redef"

from raster.glsl import *

PI = 3.141592653589793

# shading/programs.py sets these. Lights with shadows come first, then other directional lights, then the rest.
LIGHTS = 0
_DIRECTIONAL_LIGHTS = 0
_SHADOW_LIGHTS = 0
_CONES = False  # whether any light has a cone or a range
_ENVIRONMENT = False
_TONE_MAPPING = 0  # none, neutral, ACES
_SRGB = False
_PERSPECTIVE = False
_TRIANGLES = True

# planning/uniforms.py computes these.
_light_vectors: Uniform[tuple[vec3, ...]]  # towards a directional light, or the position of a point light
_light_colors: Uniform[tuple[vec3, ...]]
_light_attenuations: Uniform[tuple[vec4, ...]]  # constant, linear and quadratic terms, and 1 / range
_light_cones: Uniform[tuple[vec4, ...]]  # dot(cone, vec4(direction to the light, 1)) is 1 inside a cone and 0 outside
_environment_rotation: Uniform[mat3]  # from view space
_environment_color: Uniform[vec3]
_environment_radiance: SamplerCube
_environment_irradiance: SamplerCube
_exposure: Uniform[float]
_shadow_matrices: Uniform[tuple[mat4, ...]]  # to the light's view, with a texel of its map as the unit on every axis
_shadow_depths: Uniform[tuple[float, ...]]  # how many of those units the map's depths 0..1 span
_shadow_map_0: Sampler
_shadow_map_1: Sampler
_shadow_map_2: Sampler
_shadow_map_3: Sampler
_front_sign: Uniform[float]  # 1 if the normals of front-facing triangles point at the viewer, else -1
_alpha_cutoff: Uniform[float]


def _vertex(
    position: vec4,
    normal: vec3,
    uv: vec2,
    color: vec4,
    model_view_projection: Uniform[mat4],
    model: Uniform[mat4],
    model_view: Uniform[mat4],
    normal_matrix: Uniform[mat3],
    world_normal_matrix: Uniform[mat3],
) -> VertexOutput:
    world = model * position
    eye = model_view * position
    return model_view_projection * position, {
        "position": position.xyz / position.w,
        "world_position": world.xyz / world.w,
        "view_position": eye.xyz / eye.w,
        "normal": normal_matrix * normal,
        "world_normal": world_normal_matrix * normal,
        "uv": uv,
        "color": color,
    }


def unit(vector: vec3) -> vec3:
    """Like normalize, but a zero vector stays zero."""
    return vector * inversesqrt(max(dot(vector, vector), 1e-36))


def to_eye(position: vec3) -> vec3:
    """The unit vector from a point towards the viewer."""
    return unit(-position) if _PERSPECTIVE else vec3(0.0, 0.0, 1.0)


def seen_normal(normal: vec3, position: vec3, front_facing: bool) -> vec3:
    """The unit normal on the side of the surface that the viewer sees."""
    if _TRIANGLES:
        return unit(normal) * (_front_sign if front_facing else -_front_sign)
    return unit(normal) * (-1.0 if dot(normal, to_eye(position)) < 0.0 else 1.0)


def to_light(light: int, position: vec3) -> vec3:
    """The unit vector from a point towards a light."""
    if _DIRECTIONAL_LIGHTS == LIGHTS or light < _DIRECTIONAL_LIGHTS:
        return _light_vectors[light]
    return unit(_light_vectors[light] - position)


def light_color(light: int, position: vec3) -> vec3:
    """A light's colour times its intensity, attenuated by its distance from a point."""
    if _DIRECTIONAL_LIGHTS == LIGHTS or light < _DIRECTIONAL_LIGHTS:
        return _light_colors[light]
    d = length(_light_vectors[light] - position)
    terms = _light_attenuations[light]
    share = 1.0 / max(terms.x + (terms.y + terms.z * d) * d, 1e-30)
    if _CONES:  # as in glTF's KHR_lights_punctual
        share *= clamp(dot(_light_cones[light], vec4(to_light(light, position), 1.0)), 0.0, 1.0) ** 2
        share *= 1.0 - min(d * terms.w, 1.0) ** 4
    return _light_colors[light] * share


def environment_diffuse(normal: vec3) -> vec3:
    """The colour of a white matte surface under the environment light."""
    if _ENVIRONMENT:
        return textureLod(_environment_irradiance, _environment_rotation * normal, 0.0).rgb * _environment_color
    return vec3(0.0)


def environment_specular(direction: vec3, roughness: float) -> vec3:
    """The environment's light from a direction, blurred by GGX's lobe. shading/environment.py makes the levels."""
    if _ENVIRONMENT:
        width = roughness * roughness * 64.0
        level = min(width * 0.5, log2(max(width, 2.0)))
        blurred = textureLod(_environment_radiance, _environment_rotation * direction, level).rgb * _environment_color
        return mix(blurred, environment_diffuse(direction), clamp(level - 5.0, 0.0, 1.0))
    return vec3(0.0)


def tone_map(light: vec3) -> vec3:
    """The scene's exposure, then its curve from any amount of light to a linear colour in 0..1."""
    light = clamp(light * _exposure, 0.0, 1e9)
    if _TONE_MAPPING == 1:  # Khronos PBR Neutral: up to 0.8, it only takes off a dielectric's reflection of 4%.
        least = min(light.r, light.g, light.b, 0.08)
        light -= least - 6.25 * least * least
        peak = max(light.r, light.g, light.b, 0.76)
        compressed = 1.0 - 0.24 * 0.24 / (peak - 0.52)
        return mix(vec3(compressed), light * (compressed / peak), 1.0 / (0.15 * (peak - compressed) + 1.0))
    if _TONE_MAPPING == 2:  # Stephen Hill's fit of the ACES rendering and output transforms, brightened as is usual.
        wide = light * mat3(0.59719, 0.35458, 0.04823, 0.076, 0.90834, 0.01566, 0.0284, 0.13383, 0.83777) / 0.6
        wide = (wide * (wide + 0.0245786) - 0.000090537) / (wide * (0.983729 * wide + 0.432951) + 0.238081)
        light = wide * mat3(1.60475, -0.53108, -0.07367, -0.10208, 1.10813, -0.00605, -0.00327, -0.07276, 1.07602)
    return clamp(light, 0.0, 1.0)


def to_framebuffer(color: vec3) -> vec3:
    """A linear colour as a shader must return it: sRGB-encoded, unless the scene does that."""
    if _SRGB:
        return color
    return min(color * 12.92, 1.055 * pow(max(color, 0.0031308), vec3(1.0 / 2.4)) - 0.055)


def shadow(light: int, position: vec3, normal: vec3) -> float:
    """How much of a light reaches a point of a surface: 0 in full shadow, and 1 if the light casts none."""
    if _SHADOW_LIGHTS > 0 and light == 0:
        return _filtered_shadow(_shadow_map_0, light, position, normal)
    if _SHADOW_LIGHTS > 1 and light == 1:
        return _filtered_shadow(_shadow_map_1, light, position, normal)
    if _SHADOW_LIGHTS > 2 and light == 2:
        return _filtered_shadow(_shadow_map_2, light, position, normal)
    if _SHADOW_LIGHTS > 3 and light == 3:
        return _filtered_shadow(_shadow_map_3, light, position, normal)
    return 1.0


def _filtered_shadow(depths: Sampler, light: int, position: vec3, normal: vec3) -> float:
    """Percentage-closer filtering: 4x4 depth comparisons, weighted so that the result has no steps."""
    point = (_shadow_matrices[light] * vec4(position, 1.0)).xyz
    # Normal offset bias: moving the point by the filter's radius times the slope prevents shadow acne.
    offset = unit(mat3(_shadow_matrices[light]) * normal)
    point += offset * ((-3.0 if offset.z > 0.0 else 3.0) * sqrt(dot(offset.xy, offset.xy)))
    corner = floor(point.xy - 0.5)
    fraction = point.xy - 0.5 - corner
    weights_x = vec4(1.0 - fraction.x, 1.0, 1.0, fraction.x)
    weights_y = vec4(1.0 - fraction.y, 1.0, 1.0, fraction.y)
    side = float(textureSize(depths).x)
    texel = 1.0 / side
    total = 0.0
    for row in range(4):
        for column in range(4):
            nearest = textureLod(depths, (corner + vec2(column - 0.5, row - 0.5)) * texel, 0.0).r
            total += (
                weights_x[column] * weights_y[row] * clamp(nearest * _shadow_depths[light] - point.z + 2.0, 0.0, 1.0)
            )
    # Nothing casts a shadow at the map's border or beyond it.
    is_inside = min(corner.x, corner.y) >= 1.0 and max(corner.x, corner.y) < side - 2.0
    return total * (1.0 / 9.0) if is_inside else 1.0
