"""Vertex displacement: a flat grid becomes rippled water, with normals from the slope of the same function."""

from raster.glsl import Uniform, VertexOutput, cos, dot, exp, length, mat3, mat4, max, mix, normalize, vec2, vec3, vec4

DROPS = (vec2(-0.6, 0.4), vec2(0.9, -0.5))
STEP = 0.01


def height(place: vec2, time: float) -> float:
    total = 0.0
    for drop in DROPS:
        away = length(place - drop)
        total += 0.2 * exp(-1.1 * away) * cos(10.0 * away - 4.0 * time)
    return total


def vertex(
    position: vec3, model_view_projection: Uniform[mat4], normal_matrix: Uniform[mat3], time: Uniform[float] = 0.0
) -> VertexOutput:
    here = height(position.xz, time)
    east = height(position.xz + vec2(STEP, 0.0), time)
    south = height(position.xz + vec2(0.0, STEP), time)
    clip = model_view_projection * vec4(position.x, here, position.z, 1.0)
    return clip, {"normal": normal_matrix * normalize(vec3(here - east, STEP, here - south)), "level": here}


def fragment(normal: vec3, level: float) -> vec4:
    n = normalize(normal)
    water = mix(vec3(0.03, 0.2, 0.42), vec3(0.35, 0.85, 0.85), 0.45 + 2.8 * level)
    daylight = 0.45 + 0.6 * max(dot(n, normalize(vec3(-0.4, 0.8, 0.5))), 0.0)
    glint = max(dot(n, normalize(vec3(-0.25, 0.5, 0.85))), 0.0) ** 60
    return vec4(water * daylight + 0.55 * glint, 1.0)
