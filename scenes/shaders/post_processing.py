"""A full-screen pass over an earlier picture: ink where its depth jumps or bends, and darker corners."""

from raster.glsl import Sampler, abs, dot, mix, smoothstep, texture, textureSize, vec2, vec3, vec4

INK = vec3(0.12, 0.1, 0.2)


def fragment(uv: vec2, picture: Sampler, depths: Sampler) -> vec4:
    texel = 1.0 / vec2(textureSize(depths))
    here = texture(depths, uv).r
    bend = 0.0
    for way in (vec2(1.0, 0.0), vec2(0.0, 1.0)):
        # On a plane, window depth is linear across the screen, so the two neighbours average to the pixel itself.
        bend += abs(texture(depths, uv + way * texel).r + texture(depths, uv - way * texel).r - 2.0 * here)
    color = mix(texture(picture, uv).rgb, INK, smoothstep(0.001, 0.004, bend))
    return vec4(color * (1.0 - 0.6 * dot(uv - 0.5, uv - 0.5)), 1.0)
