"""The physically based material of glTF 2.0 (its appendix B) and of its KHR_materials extensions, in linear light.

A surface is a mix of a metal and a dielectric. The dielectric reflects some light off its microfacets; the rest is
scattered (diffuse) or passes through (transmission). A sheen layer and a clear coat may lie on top.
"""
# ruff: noqa: F403, F405, F821  (the language's names are all in scope, and a uniform is declared without a value)

from raster.glsl import *
from raster.shading.shaders.surface import *

FRAME_UV = 0  # the set of texture coordinates that gives the tangent frame, for a mesh without tangents
UV_SETS = 1  # a bit for each set of texture coordinates that some map uses
METAL = True  # whether any of the surface is metal
DIELECTRIC = True
SPECULAR_GLOSSINESS = False
TRANSMISSION = False
VOLUME = False
ATTENUATION = False
ANISOTROPY = False
SHEEN = False
CLEARCOAT = False
RGBD = False  # whether to store light above 1 as a colour over a divisor in alpha, for transmission to read
METALLIC_ROUGHNESS_TEXTURE = -1
OCCLUSION_TEXTURE = -1
SPECULAR_WEIGHT_TEXTURE = -1
SPECULAR_COLOR_TEXTURE = -1
SPECULAR_GLOSSINESS_TEXTURE = -1
TRANSMISSION_TEXTURE = -1
THICKNESS_TEXTURE = -1
ANISOTROPY_TEXTURE = -1
SHEEN_COLOR_TEXTURE = -1
SHEEN_ROUGHNESS_TEXTURE = -1
CLEARCOAT_TEXTURE = -1
CLEARCOAT_ROUGHNESS_TEXTURE = -1
CLEARCOAT_NORMAL_TEXTURE = -1

model: Uniform[mat4]
projection: Uniform[mat4]
resolution: Uniform[vec2]
albedo_table: Sampler
material_backdrop: Sampler  # the scene without its transmissive nodes
material_metallic: Uniform[float]
material_roughness: Uniform[float]
material_metallic_roughness_texture: Sampler
material_occlusion_strength: Uniform[float]
material_occlusion_texture: Sampler
material_ior: Uniform[float]
material_specular_weight: Uniform[float]
material_specular_weight_texture: Sampler
material_specular_color: Uniform[vec3]
material_specular_color_texture: Sampler
material_glossiness: Uniform[float]
material_specular_glossiness_texture: Sampler
material_transmission: Uniform[float]
material_transmission_texture: Sampler
material_thickness: Uniform[float]
material_thickness_texture: Sampler
material_attenuation_color: Uniform[vec3]
material_attenuation_distance: Uniform[float]
material_anisotropy: Uniform[float]
material_anisotropy_rotation: Uniform[float]
material_anisotropy_texture: Sampler
material_sheen_color: Uniform[vec3]
material_sheen_color_texture: Sampler
material_sheen_roughness: Uniform[float]
material_sheen_roughness_texture: Sampler
material_clearcoat: Uniform[float]
material_clearcoat_texture: Sampler
material_clearcoat_roughness: Uniform[float]
material_clearcoat_roughness_texture: Sampler
material_clearcoat_normal_scale: Uniform[float]
material_clearcoat_normal_texture: Sampler


def largest(color: vec3) -> float:
    return max(color.r, color.g, color.b)


def fresnel(f0: vec3, cosine: float) -> vec3:
    """Schlick's approximation of the share of light that is reflected: f0 head on, and all at a grazing angle."""
    return f0 + (1.0 - f0) * (1.0 - clamp(cosine, 0.0, 1.0)) ** 5


def specular_brdf(normal: vec3, view: vec3, light: vec3, roughness: float) -> float:
    """The GGX distribution times Smith's height-correlated visibility. Fresnel's factor is left to the caller."""
    alpha = max(roughness * roughness, 0.002)  # A perfect mirror would show a punctual light at no pixel.
    halfway = unit(light + view)
    tilt = cross(normal, halfway)  # Its length squared is 1 - cos², without the cancellation.
    distribution = (alpha / (dot(tilt, tilt) + (dot(normal, halfway) * alpha) ** 2)) ** 2 / PI
    cosines = vec2(max(dot(normal, light), 0.0), max(dot(normal, view), 1e-4))
    return distribution * 0.5 / dot(cosines.yx, sqrt(mix(cosines * cosines, vec2(1.0), alpha * alpha)))


def anisotropic_brdf(
    normal: vec3, stretch: vec3, view: vec3, light: vec3, roughness: float, anisotropy: float
) -> float:
    """The same, with a distribution that is wider in the direction `stretch`."""
    alpha = max(roughness * roughness, 0.002)
    widths = vec3(mix(alpha, 1.0, anisotropy * anisotropy), alpha, 1.0)
    across = unit(cross(normal, stretch))
    frame = mat3(cross(across, normal), across, normal)
    halfway = unit(light + view) * frame / widths
    distribution = 1.0 / (PI * widths.x * widths.y * max(dot(halfway, halfway), 1e-6) ** 2)
    masking = max(dot(normal, light), 0.0) * length(view * frame * widths)
    return distribution * 0.5 / (masking + max(dot(normal, view), 1e-4) * length(light * frame * widths))


def sheen_brdf(normal: vec3, view: vec3, light: vec3, roughness: float) -> float:
    """The Charlie distribution of fibres, with Ashikhmin's visibility."""
    inverse_alpha = 1.0 / max(roughness * roughness, 0.005)
    tilt = cross(normal, unit(light + view))
    distribution = (2.0 + inverse_alpha) * pow(max(dot(tilt, tilt), 1e-9), inverse_alpha * 0.5) / (2.0 * PI)
    to_light_cosine, to_eye_cosine = max(dot(normal, light), 0.0), max(dot(normal, view), 1e-3)
    return distribution / (4.0 * (to_light_cosine + to_eye_cosine - to_light_cosine * to_eye_cosine))


def albedos(cosine: float, roughness: float) -> vec3:
    """See `albedo_table` in shading/environment.py."""
    side = vec2(textureSize(albedo_table))
    return textureLod(albedo_table, (vec2(cosine, roughness) * (side - 1.0) + 0.5) / side, 0.0).rgb


def specular_albedo(f0: vec3, table: vec3) -> tuple[vec3, vec3]:
    """The shares of uniform light that microfacets reflect after one bounce and after more (Fdez-Agüera, 2019)."""
    single = f0 * table.r + table.g
    again = (f0 + (1.0 - f0) * (1.0 / 21.0)) * (1.0 - table.r - table.g)  # the mean Fresnel factor x what one loses
    return single, single * again / (1.0 - again)


def reflected_light(normal: vec3, view: vec3, roughness: float) -> vec3:
    """The environment that a lobe sees. A rough lobe leans from the mirror direction towards the normal."""
    return environment_specular(mix(reflect(-view, normal), normal, roughness**4), roughness) + ambient_light


def scale_of(matrix: mat4) -> float:
    return (length(matrix[0].xyz) + length(matrix[1].xyz) + length(matrix[2].xyz)) / 3.0


def blurring(roughness: float) -> float:
    """The roughness for light that passes through. With an index of refraction of 1, no microfacet bends it."""
    return roughness * (1.0 if material_ior < 1.0 else min(material_ior * 2.0 - 2.0, 1.0))


def transmitted_light(
    pixel: vec2, position: vec3, normal: vec3, view: vec3, roughness: float, thickness: float
) -> vec3:
    """What lies behind the point where the refracted ray leaves the volume, blurred by the roughness."""
    uv = pixel / resolution
    if VOLUME:
        ray = refract(-view, normal, 1.0 / material_ior) if material_ior >= 1.0 else -normal
        entry, leaving = (
            projection * vec4(position, 1.0),
            projection * vec4(position + ray * thickness * scale_of(model_view), 1.0),
        )
        uv += (leaving.xy / leaving.w - entry.xy / entry.w) * 0.5
    level = log2(resolution.x) * blurring(roughness)
    # Four taps half a texel apart hide the square texels of a coarse level.
    step = (exp2(level) - 1.0) * 0.5 / resolution
    rgbd = vec4(0.0)
    for corner in (vec2(-1.0, -1.0), vec2(1.0, -1.0), vec2(-1.0, 1.0), vec2(1.0, 1.0)):
        rgbd += textureLod(material_backdrop, uv + corner * step, level)
    return rgbd.rgb / max(rgbd.a, 0.01)


def pbr_vertex(
    position: vec4, normal: vec3, tangent: vec4, color: vec4,
    uv: vec2, uv1: vec2, uv2: vec2, uv3: vec2, uv4: vec2, uv5: vec2, uv6: vec2, uv7: vec2,
) -> VertexOutput:  # fmt: skip
    eye = model_view * position
    return model_view_projection * position, {
        "eye": vec4(eye.xyz, eye.w if HOMOGENEOUS else 1.0), "normal": normal_matrix * normal, "color": color,
        "tangent": view_tangent(tangent) if TANGENTS else vec4(0.0),
        "uv": uv, "uv1": uv1, "uv2": uv2, "uv3": uv3, "uv4": uv4, "uv5": uv5, "uv6": uv6, "uv7": uv7,
    }  # fmt: skip


def pbr(
    eye: vec4, normal: vec3, tangent: vec4, color: vec4, front_facing: bool, frag_coord: vec4,
    uv: vec2, uv1: vec2, uv2: vec2, uv3: vec2, uv4: vec2, uv5: vec2, uv6: vec2, uv7: vec2,
) -> vec4:  # fmt: skip
    uvs = (
        uv, uv1 if UV_SETS & 2 != 0 else uv, uv2 if UV_SETS & 4 != 0 else uv, uv3 if UV_SETS & 8 != 0 else uv,
        uv4 if UV_SETS & 16 != 0 else uv, uv5 if UV_SETS & 32 != 0 else uv, uv6 if UV_SETS & 64 != 0 else uv,
        uv7 if UV_SETS & 128 != 0 else uv,
    )  # fmt: skip
    position = eye.xyz / eye.w if HOMOGENEOUS else eye.xyz
    view = to_eye(position)
    seen = lit_normal(normal, position, front_facing)

    # The material at this point: each factor times its map.
    base = base_color(color, uvs[max(TEXTURE, 0)])
    if CUT_OUT:
        cut_out(base.a)
    metallic, roughness = material_metallic, material_roughness
    if METALLIC_ROUGHNESS_TEXTURE >= 0:
        texel = texture(material_metallic_roughness_texture, uvs[METALLIC_ROUGHNESS_TEXTURE])
        metallic *= texel.b
        roughness *= texel.g
    f0, weight = material_specular_color, material_specular_weight
    if SPECULAR_COLOR_TEXTURE >= 0:
        f0 *= texture(material_specular_color_texture, uvs[SPECULAR_COLOR_TEXTURE]).rgb
    if SPECULAR_WEIGHT_TEXTURE >= 0:
        weight *= texture(material_specular_weight_texture, uvs[SPECULAR_WEIGHT_TEXTURE]).a
    if SPECULAR_GLOSSINESS:
        glossy = vec4(f0, material_glossiness)
        if SPECULAR_GLOSSINESS_TEXTURE >= 0:
            glossy *= texture(material_specular_glossiness_texture, uvs[SPECULAR_GLOSSINESS_TEXTURE])
        f0, roughness = min(glossy.rgb, 1.0), 1.0 - glossy.a
    else:
        f0 = min(f0 * ((material_ior - 1.0) / (material_ior + 1.0)) ** 2, 1.0)
    n, frame = seen, tangent_frame(normal, seen, tangent, position, uvs[FRAME_UV])
    if NORMAL_TEXTURE >= 0:
        n = mapped_normal(texture(material_normal_texture, uvs[NORMAL_TEXTURE]), material_normal_scale, frame)
    anisotropy, grain = material_anisotropy, vec2(1.0, 0.0)
    if ANISOTROPY_TEXTURE >= 0:
        texel = texture(material_anisotropy_texture, uvs[ANISOTROPY_TEXTURE])
        anisotropy, grain = anisotropy * texel.b, texel.rg * 2.0 - 1.0
    turn = vec2(cos(radians(material_anisotropy_rotation)), sin(radians(material_anisotropy_rotation)))
    stretch = unit(frame * vec3(mat2(turn, -turn.y, turn.x) * grain, 0.0))  # the direction in which highlights stretch
    occlusion = 1.0
    if OCCLUSION_TEXTURE >= 0:
        occlusion = mix(1.0, texture(material_occlusion_texture, uvs[OCCLUSION_TEXTURE]).r, material_occlusion_strength)
    transmission, thickness, tint = material_transmission, material_thickness, vec3(1.0)
    if TRANSMISSION_TEXTURE >= 0:
        transmission *= texture(material_transmission_texture, uvs[TRANSMISSION_TEXTURE]).r
    if THICKNESS_TEXTURE >= 0:
        thickness *= texture(material_thickness_texture, uvs[THICKNESS_TEXTURE]).g
    if ATTENUATION:  # Beer's law
        tint = pow(
            max(material_attenuation_color, 1e-9), vec3(thickness * scale_of(model) / material_attenuation_distance)
        )
    sheen, sheen_roughness = material_sheen_color, material_sheen_roughness
    if SHEEN_COLOR_TEXTURE >= 0:
        sheen *= texture(material_sheen_color_texture, uvs[SHEEN_COLOR_TEXTURE]).rgb
    if SHEEN_ROUGHNESS_TEXTURE >= 0:
        sheen_roughness *= texture(material_sheen_roughness_texture, uvs[SHEEN_ROUGHNESS_TEXTURE]).a
    coat, coat_roughness, coat_normal = material_clearcoat, material_clearcoat_roughness, seen
    if CLEARCOAT_TEXTURE >= 0:
        coat *= texture(material_clearcoat_texture, uvs[CLEARCOAT_TEXTURE]).r
    if CLEARCOAT_ROUGHNESS_TEXTURE >= 0:
        coat_roughness *= texture(material_clearcoat_roughness_texture, uvs[CLEARCOAT_ROUGHNESS_TEXTURE]).g
    if CLEARCOAT_NORMAL_TEXTURE >= 0:
        coat_uv = uvs[CLEARCOAT_NORMAL_TEXTURE]
        texel = texture(material_clearcoat_normal_texture, coat_uv)
        coat_frame = tangent_frame(normal, seen, tangent, position, coat_uv)
        coat_normal = mapped_normal(texel, material_clearcoat_normal_scale, coat_frame)

    # The environment and the ambient light, which occlusion dims.
    cosine = min(abs(dot(n, view)), 1.0)
    table = albedos(cosine, roughness)
    irradiance = (environment_diffuse(n) + ambient_light) * occlusion
    bent = n
    if ANISOTROPY:  # The prefiltered lobes are round, so the normal is bent as on a brushed surface's grooves.
        groove = cross(n, stretch)
        bent = unit(mix(cross(cross(groove, view), groove), n, (1.0 - anisotropy * (1.0 - roughness)) ** 4))
    radiance = reflected_light(bent, view, roughness) * occlusion
    within = irradiance
    if TRANSMISSION:
        within = mix(
            within, transmitted_light(frag_coord.xy, position, n, view, roughness, thickness) * tint, transmission
        )
    single, multiple = specular_albedo(f0, table)  # Light that bounces more than once leaves in all directions.
    dielectric = (radiance * single + irradiance * multiple) * weight
    dielectric += within * base.rgb * (1.0 - largest(single + multiple) * weight)
    single, multiple = specular_albedo(base.rgb, table)
    metal = radiance * single + irradiance * multiple
    sheen_albedo = albedos(cosine, sheen_roughness).b
    sheen_light = irradiance * sheen_albedo
    coat_light = reflected_light(coat_normal, view, coat_roughness) * occlusion

    # The punctual lights. Intensity 1 makes a white matte surface white, which takes an irradiance of pi.
    for light in range(LIGHTS):
        towards = to_light(light, position)
        incoming = light_color(light, position) * (PI * shadow(light, position, seen))
        irradiance = incoming * max(dot(n, towards), 0.0)
        if ANISOTROPY:
            radiance = irradiance * anisotropic_brdf(n, stretch, view, towards, roughness, anisotropy)
        else:
            radiance = irradiance * specular_brdf(n, view, towards, roughness)
        half_cosine = dot(view, unit(towards + view))
        reflectance = fresnel(f0, half_cosine) * weight
        within = irradiance / PI
        if TRANSMISSION:  # A light behind a thin wall shines through it as its mirror image would reflect.
            behind = incoming * max(-dot(n, towards), 0.0) * tint
            within = mix(
                within, behind * specular_brdf(n, view, reflect(towards, n), blurring(roughness)), transmission
            )
        dielectric += radiance * reflectance + within * base.rgb * (1.0 - largest(reflectance))
        metal += radiance * fresnel(base.rgb, half_cosine)
        sheen_light += irradiance * sheen_brdf(n, view, towards, sheen_roughness)
        coat_light += (
            incoming * max(dot(coat_normal, towards), 0.0) * specular_brdf(coat_normal, view, towards, coat_roughness)
        )

    # The layers, from the bottom up.
    total = mix(dielectric, metal, metallic) if METAL and DIELECTRIC else metal if METAL else dielectric
    if SHEEN:
        total = sheen * sheen_light + total * (1.0 - largest(sheen) * sheen_albedo)
    if EMISSIVE:
        total += emission(uvs[max(EMISSIVE_TEXTURE, 0)])
    if CLEARCOAT:
        total = mix(total, coat_light, coat * fresnel(vec3(0.04), abs(dot(coat_normal, view))).r)
    if RGBD:
        divisor = max(floor(255.0 / max(largest(total), 1.0)), 8.0) / 255.0
        return vec4(to_framebuffer(total * divisor), divisor)
    return vec4(to_framebuffer(tone_map(total)), 1.0 if OPAQUE else base.a)
