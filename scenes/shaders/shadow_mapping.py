"""Shadow mapping by hand: a point is lit if nothing was nearer in a depth pass that was drawn from the light."""

from raster.glsl import Sampler, Uniform, dot, mat4, max, normalize, texture, textureSize, vec2, vec3, vec4

LIFT = 0.06  # along the normal, so that a surface does not shadow itself


def fragment(
    world_position: vec3,
    world_normal: vec3,
    material_color: Uniform[vec4],
    light_depths: Sampler,
    light_matrix: Uniform[mat4],
    towards_light: Uniform[vec3],
) -> vec4:
    n = normalize(world_normal)
    clip = light_matrix * vec4(world_position + LIFT * n, 1.0)
    window = clip.xyz / clip.w * 0.5 + 0.5
    texel = 1.0 / vec2(textureSize(light_depths))
    lit = 0.0
    for y in range(-1, 2):
        for x in range(-1, 2):
            if window.z <= texture(light_depths, window.xy + vec2(x, y) * texel).r:
                lit += 1.0 / 9.0
    sun = lit * max(dot(n, normalize(towards_light)), 0.0)
    return vec4(material_color.rgb * (vec3(0.3, 0.33, 0.42) + sun * vec3(0.85, 0.8, 0.68)), 1.0)
