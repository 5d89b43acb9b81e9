"""The physically based material and its lights, against integrals and formulas that are worked out here."""

from dataclasses import replace

import numpy as np
import pytest

import raster
from raster import Camera, DirectionalLight, EnvironmentLight, Material, Mesh, Node, Scene, SpotLight, Texture, shapes

SIDE = 96
FRONT = Camera(raster.look_at((0, 0, 5)), raster.orthographic(-1, 1, -1, 1, 1, 9))
BALL, WALL = shapes.sphere(segments=96), shapes.plane(size=2)


def encoded(light):
    light = np.clip(light, 0, 1)
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def scene_of(mesh, material, *lights, **settings):
    return Scene([Node(mesh, material)], FRONT, (SIDE, SIDE), lights=lights, **{"tone_mapping": "none", **settings})


def picture(scene, backend="cpu"):
    return raster.render(scene, backend).color[..., :3].astype(float)


def centre(scene, backend="cpu"):
    return picture(scene, backend)[SIDE // 2, SIDE // 2]


def ball_normals(radius):
    """The pixels within a radius of the ball's centre, and the normals there."""
    x, y = np.meshgrid(*[(np.arange(SIDE) + 0.5) / SIDE * 2 - 1] * 2)
    inside = np.hypot(x, y) < radius
    return inside, np.stack([x[inside], -y[inside], np.sqrt(1 - x[inside] ** 2 - y[inside] ** 2)], axis=1)


def panorama_directions(rows):
    """Each texel's direction and solid angle."""
    v, u = np.meshgrid((np.arange(rows) + 0.5) / rows, (np.arange(2 * rows) + 0.5) / (2 * rows), indexing="ij")
    latitude, longitude = (0.5 - v) * np.pi, (u - 0.5) * 2 * np.pi
    level = np.cos(latitude)
    directions = np.dstack([level * np.cos(longitude), np.sin(latitude), level * np.sin(longitude)])
    return directions, level * (np.pi / rows) ** 2


def sky(directions, sun=0.0):
    """Smooth, different along every axis, and with a small sun."""
    glare = sun * np.exp(400 * (directions @ np.array([0.48, 0.6, 0.64]) - 1))
    return 0.3 + 0.25 * directions * (1, 1, -1) + 0.1 * directions[..., [1, 2, 0]] ** 2 + glare[..., None]


@pytest.mark.parametrize("backend", ["cpu", "gl"])
@pytest.mark.parametrize(
    "fields",
    [
        *({"metallic": metallic, "roughness": rough} for metallic in (0, 0.5, 1) for rough in (0, 0.4, 1)),
        {"clearcoat": 1, "clearcoat_roughness": 0.3, "sheen_color": 1, "sheen_roughness": 0.5},
        {"anisotropy": 0.8, "metallic": 1},
        {"glossiness": 0.5, "specular_color": 0.3},
    ],
    ids=str,
)
def test_a_white_surface_vanishes_in_a_white_furnace(fields, backend):
    furnace = EnvironmentLight(np.full((4, 8, 3), 0.5), background=True)
    assert np.abs(picture(scene_of(BALL, Material("pbr", **fields), furnace), backend) - encoded(0.5)).max() <= 1


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_a_matte_ball_shows_the_cosine_weighted_integral_of_its_environment(backend):
    directions, solid_angles = panorama_directions(128)
    image, (inside, normals) = sky(directions, sun=80), ball_normals(0.97)
    weights = (normals @ directions.reshape(-1, 3).T).clip(0) * solid_angles.ravel() / np.pi
    material = Material("pbr", (0.8, 0.8, 0.8), specular_weight=0)
    found = picture(scene_of(BALL, material, EnvironmentLight(image)), backend)
    assert np.abs(found[inside] - encoded(0.8 * weights @ image.reshape(-1, 3))).max() <= 1.5


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_a_mirror_ball_shows_the_reflected_direction(backend):
    inside, normals = ball_normals(0.97)
    light = EnvironmentLight(sky(panorama_directions(128)[0]))
    found = picture(scene_of(BALL, Material("pbr", metallic=1, roughness=0), light), backend)
    assert np.abs(found[inside] - encoded(sky(2 * normals[:, 2:] * normals - (0, 0, 1)))).max() <= 1.5


@pytest.mark.parametrize("roughness", [0.2, 0.3, 0.5, 0.8])
def test_rough_metal_seen_head_on_shows_the_integral_over_its_lobe(roughness):
    directions, solid_angles = panorama_directions(256)
    image = sky(directions) + (directions[..., :1] > 0.15)
    cosine, alpha = directions[..., 2].clip(0), roughness**2
    distribution = alpha**2 / (np.pi * ((1 + cosine) / 2 * (alpha**2 - 1) + 1) ** 2)
    visibility = 0.5 / (cosine + np.sqrt(cosine**2 * (1 - alpha**2) + alpha**2))
    albedo, lobe = (distribution * visibility * cosine * solid_angles).sum(), distribution * cosine * solid_angles
    # The split sum: the albedo times the mean over the lobe. What one bounce loses comes back diffusely.
    weights = albedo * lobe / lobe.sum() + (1 - albedo) * cosine * solid_angles / np.pi
    found = centre(scene_of(WALL, Material("pbr", metallic=1, roughness=roughness), EnvironmentLight(image)))
    assert found == pytest.approx(encoded(np.tensordot(weights, image, 2)), abs=3)


def test_an_environment_turns_and_is_the_background_in_colour_alone():
    light = EnvironmentLight(sky(panorama_directions(64)[0]), rotation=90, background=True)
    scene = scene_of(shapes.sphere(radius=0.5), Material("pbr", metallic=1, roughness=0), light)
    frame = raster.render(scene, outputs=("color", "ids", "mask", "depth", "normals"))
    # A quarter turn takes +x to -z, where the camera looks.
    assert frame.color[0, 0, :3] == pytest.approx(encoded(sky(np.array([1.0, 0, 0]))), abs=1)
    assert frame.color[48, 48, :3] == pytest.approx(encoded(sky(np.array([-1.0, 0, 0]))), abs=4)
    assert (frame.object_ids[0, 0], frame.primitive_ids[0, 0], frame.mask[0, 0], frame.depth[0, 0]) == (-1, -1, 0, 1)
    assert frame.object_ids[48, 48] == 0 and not frame.normals[0, 0].any()
    assert raster.compare(scene, image=frame).ok and raster.compare(scene).ok


@pytest.mark.parametrize("metallic", [0, 1])
def test_a_directional_light_gives_the_specifications_brdf(metallic):
    color, alpha, light = np.array([0.9, 0.5, 0.2]), 0.6**2, np.array([0.6, 0, 0.8])
    half = (light + (0, 0, 1)) / np.linalg.norm(light + (0, 0, 1))  # noqa: RUF005
    distribution = alpha**2 / (np.pi * (half[2] ** 2 * (alpha**2 - 1) + 1) ** 2)
    visibility = 0.5 / (0.8 + np.sqrt(0.8**2 * (1 - alpha**2) + alpha**2))
    f0 = color if metallic else 0.04
    fresnel = f0 + (1 - f0) * (1 - half[2]) ** 5
    brdf = fresnel * distribution * visibility + (1 - metallic) * (1 - fresnel) * color / np.pi
    material = Material("pbr", tuple(color), metallic=metallic, roughness=0.6)
    found = centre(scene_of(WALL, material, DirectionalLight(tuple(-light), intensity=0.7)))
    assert found == pytest.approx(encoded(brdf * np.pi * 0.7 * 0.8), abs=0.6)


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_a_spot_light_fades_between_its_angles_and_with_its_range(backend):
    spot = SpotLight((0, 0, 1), (0, 0, -3), inner_angle=15, outer_angle=40, range=2)
    row = picture(scene_of(WALL, Material(specular=0), spot), backend)[SIDE // 2, :, 0]
    distance = np.hypot(np.hypot((np.arange(SIDE) + 0.5) / SIDE * 2 - 1, 1 / SIDE), 1)
    inner, outer = np.cos(np.radians([15, 40]))
    cone = ((1 / distance - outer) / (inner - outer)).clip(0, 1) ** 2
    assert np.abs(row - 255 * cone * (1 - (distance / 2) ** 4) / distance).max() <= 0.6


@pytest.mark.parametrize(
    ("settings", "light", "shown"),
    [
        ({"tone_mapping": "none", "exposure": 0.5}, (1, 0.5, 4), (0.5, 0.25, 1)),
        ({"tone_mapping": "neutral"}, (0.5, 0.3, 0.1), (0.46, 0.26, 0.06)),
        ({"tone_mapping": "neutral"}, (0.04, 0.04, 0.04), (0.01, 0.01, 0.01)),
        # The peak 2 is compressed to 0.96108, and 13.5% of the way to white.
        ({"tone_mapping": "neutral"}, (2.03, 0.04, 1.03), (0.96108, 0.13374, 0.54533)),
        ({"tone_mapping": "aces"}, (0.6, 0.6, 0.6), (0.61912,) * 3),  # 1.02449 / 1.65476
    ],
)
def test_tone_mapping_applies_to_pbr_and_not_to_unlit_colours(settings, light, shown):
    glowing = Material("pbr", emissive=tuple(np.divide(light, 4)), emissive_strength=4)
    assert centre(scene_of(WALL, glowing, **settings)) == pytest.approx(encoded(np.array(shown)), abs=0.6)
    assert centre(scene_of(WALL, Material("unlit", (0.2, 0.4, 0.6)), **settings)).tolist() == [51, 102, 153]


@pytest.mark.parametrize("srgb", [False, True])
@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_colour_maps_are_decoded_and_data_maps_are_not_in_any_scene(backend, srgb):
    grey = Texture(np.full((2, 2), 128, np.uint8))
    material = Material("pbr", texture=grey, occlusion_texture=grey, specular_weight=0)
    found = centre(scene_of(WALL, material, raster.AmbientLight(), srgb=srgb), backend)
    assert found == pytest.approx([encoded(0.21586 * 128 / 255)] * 3, abs=1)
    unlit = Material("unlit", (0.3, 0.3, 0.3), linear=True)
    assert centre(scene_of(WALL, unlit, srgb=srgb), backend).tolist() == [149] * 3


@pytest.mark.parametrize("shading", ["pbr", "phong", "gouraud"])
def test_each_map_reads_its_own_set_of_coordinates(shading):
    mesh = replace(WALL, uvs=np.full((4, 2), 0.25), attributes={"uv3": np.full((4, 2), 0.75)})
    red_and_blue = Texture(np.array([[[255, 0, 0], [0, 0, 255]]], np.uint8), "nearest")
    maps = {"texture": red_and_blue, "emissive_texture": red_and_blue, "uv_sets": {"emissive_texture": 3}}
    material = Material(shading, emissive=1, specular_weight=0, **maps)
    assert centre(scene_of(mesh, material, raster.AmbientLight())).tolist() == [255, 0, 255]
    with pytest.raises(raster.RasterError, match="uv3, which the mesh does not have"):
        centre(scene_of(WALL, material))


@pytest.mark.parametrize("shading", ["pbr", "phong"])
@pytest.mark.parametrize("tangents", [False, True])
@pytest.mark.parametrize(
    "place", [np.eye(4), raster.scale(-1, 1, 1), raster.rotate(180, (0, 1, 0))], ids=["front", "mirrored", "back"]
)
def test_a_normal_map_tilts_towards_u_and_v(shading, tangents, place):
    mesh = replace(WALL, attributes={"tangent": np.tile([1, 0, 0, 1], (4, 1))} if tangents else {})
    tilt = np.array([0.48, 0.6, 0.64])
    material = Material(shading, specular=0, specular_weight=0, linear=True, normal_texture=Texture([[tilt / 2 + 0.5]]))
    normal = place[:3, :3] @ tilt * place[2, 2]  # The back has the opposite normal.
    for light in np.array([(0.6, 0, 0.8), (0, 0.6, 0.8)]):
        scene = replace(
            scene_of(mesh, material, DirectionalLight(tuple(-light))), nodes=[Node(mesh, material, transform=place)]
        )
        assert centre(scene)[0] == pytest.approx(encoded(normal @ light), abs=0.6)


def behind_glass(light=(0.8, 0.4, 0.2), **fields):
    """A glowing left half behind a pane that reflects nothing."""
    half = Mesh([(-1, -1, -1), (0, -1, -1), (0, 1, -1), (-1, 1, -1)], mode="triangle_fan")
    lamp = Node(half, Material("pbr", emissive=tuple(np.divide(light, 8)), emissive_strength=8))
    scene = scene_of(WALL, Material("pbr", **{"transmission": 1, "roughness": 0, "specular_weight": 0} | fields))
    return replace(scene, nodes=[*scene.nodes, lamp])


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_glass_tints_and_attenuates_what_is_behind_it_even_above_white(backend):
    volume = {"thickness": 0.4, "attenuation_color": (0.5, 1, 1), "attenuation_distance": 0.2}
    scene = behind_glass((3, 0.8, 0.4), color=(1, 0.5, 1), **volume)
    found = picture(scene, backend)
    assert found[48, 20] == pytest.approx(encoded(np.array([0.75, 0.4, 0.4])), abs=1.5)
    assert found[48, 50].tolist() == [0, 0, 0]
    assert raster.compare(scene, backend).ok


def test_rough_glass_blurs_unless_it_does_not_refract():
    sharp, rough = (picture(behind_glass(roughness=0.6, ior=ior))[48, :, 0] for ior in (1, 1.5))
    assert (sharp[47], sharp[48]) == (231, 0)
    assert (np.diff(rough) <= 0).all() and len(np.unique(rough)) > 20 and rough[0] > 225 and rough[-1] < 10


def test_a_volume_shifts_what_is_behind_it_by_snells_law():
    slanted = replace(WALL, normals=np.tile([np.sin(0.6), 0, np.cos(0.6)], (4, 1)))
    scene = behind_glass(thickness=1)
    scene = replace(scene, nodes=[replace(scene.nodes[0], mesh=slanted), scene.nodes[1]])
    shift = np.sin(0.6 - np.arcsin(np.sin(0.6) / 1.5))
    assert (picture(scene)[48, :, 0] > 170).sum() == pytest.approx(SIDE / 2 * (1 + shift), abs=1)


def test_a_material_pays_only_for_what_it_uses():
    from raster.planning.listing import programs_of

    (plain,), (coated,) = (
        programs_of(scene_of(BALL, Material("pbr", clearcoat=c), EnvironmentLight())) for c in (0, 1)
    )
    assert "material_clearcoat" in coated.offsets
    assert not [name for name in plain.offsets if any(part in name for part in ("coat", "sheen", "transm", "metal"))]
    assert [sampler.name for sampler in plain.samplers if sampler.name.startswith("material")] == []


def test_an_environment_lights_blinn_phong_too():
    light = EnvironmentLight(np.full((2, 4, 3), 128, np.uint8))
    assert centre(scene_of(WALL, Material(color=(1, 0.5, 0)), light)) == pytest.approx([128, 64, 0], abs=1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Material("pbr", roughness=2), "roughness must be from 0 to 1"),
        (lambda: Material("pbr", metallic=None), "metallic must be a finite number"),
        (lambda: Material("pbr", uv_sets={"normal": 1}), "unknown map 'normal'"),
        (lambda: Material("pbr", uv_sets={"texture": 8}), "from 0 to 7"),
        (lambda: SpotLight(inner_angle=50), "inner_angle must be from 0 to 45"),
        (lambda: EnvironmentLight("missing.hdr"), "missing.hdr: cannot read"),
        (lambda: EnvironmentLight(__file__), "not a Radiance .hdr"),
        (lambda: Scene(lights=[EnvironmentLight()] * 2), "only one EnvironmentLight"),
        (lambda: Scene(tone_mapping="filmic"), "valid: none, neutral, aces"),
    ],
)
def test_bad_values_are_named(make, message):
    with pytest.raises(raster.RasterError, match=message):
        make()


@pytest.mark.parametrize("backend", ["cpu", "gl"])
@pytest.mark.parametrize("shading", ["pbr", "phong", "flat", "unlit"])
def test_an_opaque_cut_out_tests_its_alpha_and_writes_one(shading, backend):
    texture = Texture(np.array([[(255, 100), (255, 150)]], np.uint8), "nearest")
    scene = scene_of(WALL, Material(shading, texture=texture, alpha_cutoff=0.5, opaque=True), background=(0, 0, 0, 0))
    assert raster.render(scene, backend).color[48, [20, 70], 3].tolist() == [0, 255]


@pytest.mark.parametrize(("rotation", "light"), [(0, (0.6, 0, 0.8)), (90, (0, 0.6, 0.8)), (0, (0, 0.6, 0.8))])
def test_anisotropy_widens_the_lobe_along_its_direction(rotation, light):
    widths = 0.09 + 0.91 * 0.7**2, 0.09  # along and across
    width = widths[(rotation == 0) != (light[0] > 0)]
    distribution = 1 / (np.pi * widths[0] * widths[1] * (0.1 / width**2 + 0.9) ** 2)  # The half vector's z² is 0.9.
    visibility = 0.5 / (0.8 + np.hypot(0.6 * width, 0.8))
    material = Material("pbr", metallic=1, roughness=0.3, anisotropy=0.7, anisotropy_rotation=rotation)
    found = centre(scene_of(WALL, material, DirectionalLight(tuple(-np.array(light)), intensity=0.2)))
    assert found[0] == pytest.approx(encoded(distribution * visibility * np.pi * 0.2 * 0.8), abs=0.6)
