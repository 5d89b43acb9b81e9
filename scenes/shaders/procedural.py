"""Marble and wood without a texture: patterns of the position, disturbed by a few octaves of value noise."""

from raster.glsl import Uniform, abs, dot, floor, fract, ivec3, length, max, mix, normalize, sin, smoothstep, vec3, vec4

OCTAVES = 4
LIGHT = normalize(vec3(-0.5, 0.7, 0.6))


def random(cell: ivec3) -> float:
    """A number in 0..1 for each cell. Integers wrap round alike everywhere, which a hash made of sin would not."""
    bits = cell.x * 73856093 ^ cell.y * 19349663 ^ cell.z * 83492791
    bits = (bits ^ bits >> 13) * 1274126177
    return (bits >> 12 & 0xFFFF) / 0xFFFF


def noise(point: vec3) -> float:
    cell = ivec3(floor(point))
    blend = smoothstep(0.0, 1.0, fract(point))
    total = 0.0
    for corner in range(8):
        offset = ivec3(corner & 1, corner >> 1 & 1, corner >> 2)
        weight = mix(1.0 - blend, blend, vec3(offset))
        total += weight.x * weight.y * weight.z * random(cell + offset)
    return total


def turbulence(point: vec3) -> float:
    total = 0.0
    for octave in range(OCTAVES):
        total += noise(point * (1 << octave)) / (2 << octave)
    return total


def lit(color: vec3, normal: vec3) -> vec4:
    n = normalize(normal)
    gloss = max(dot(n, normalize(LIGHT + vec3(0.0, 0.0, 1.0))), 0.0) ** 80
    return vec4(color * (0.3 + 0.7 * max(dot(n, LIGHT), 0.0)) + 0.3 * gloss, 1.0)


def marble(position: vec3, normal: vec3, vein: Uniform[vec3] = vec3(0.1, 0.3, 0.32)) -> vec4:
    wave = sin(3.0 * position.x + 2.0 * position.y + 11.0 * turbulence(1.6 * position))
    return lit(mix(vein, vec3(0.96, 0.95, 0.9), smoothstep(-0.15, 0.75, abs(wave))), normal)


def wood(position: vec3, normal: vec3) -> vec4:
    radius = length(position.xy + 0.9) + 0.3 * turbulence(position * vec3(2.5, 2.5, 0.7))
    return lit(mix(vec3(0.5, 0.27, 0.12), vec3(0.85, 0.6, 0.33), smoothstep(-1.0, 0.3, sin(34.0 * radius))), normal)
