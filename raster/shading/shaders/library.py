"""The functions that every shader can call, and the default vertex shader. All vectors are in view space."""
# ruff: noqa: F403, F405, F821  (the language's names are all in scope, and a uniform is declared without a value)
# mypy: disable-error-code="no-redef"

from raster.glsl import *

PI = 3.141592653589793

# shading/programs.py sets these. Lights with shadows come first, then other directional lights, then point lights.
LIGHTS = 0
_DIRECTIONAL_LIGHTS = 0
_SHADOW_LIGHTS = 0
_PERSPECTIVE = False
_TRIANGLES = True

# planning/uniforms.py computes these.
_light_vectors: Uniform[tuple[vec3, ...]]  # towards a directional light, or the position of a point light
_light_colors: Uniform[tuple[vec3, ...]]
_light_attenuations: Uniform[tuple[vec3, ...]]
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
    terms = _light_attenuations[light]  # constant, linear, quadratic
    return _light_colors[light] * (1.0 / max(terms.x + (terms.y + terms.z * d) * d, 1e-30))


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
