"""Filters, given mip levels, float textures and cube maps, on both backends."""

import numpy as np
import pytest

import raster
from raster import Camera, CubeMap, Material, Mesh, Node, Scene, Shader, Texture, shapes
from raster.scene.radiance import decode_hdr
from raster.scene.texture import FILTERS, mip_chain

BACKENDS = pytest.mark.parametrize("backend", ["cpu", "gl"])
SCREEN = shapes.plane(size=2)
RANDOM = np.random.default_rng(5)


def looked_up(texture, place, level, backend, scale=1.0):
    kind, vector = ("SamplerCube", "vec3") if isinstance(texture, CubeMap) else ("Sampler", "vec2")
    shader = Shader(
        f"def fragment(image: {kind}, place: Uniform[{vector}], level: Uniform[float], scale: Uniform[float]):\n"
        "    return textureLod(image, place, level) * scale"
    )
    material = Material(shader=shader, uniforms={"image": texture, "place": place, "level": level, "scale": scale})
    return raster.render(Scene([Node(SCREEN, material)], size=(2, 2)), backend).color[0, 0].tolist()


@BACKENDS
@pytest.mark.parametrize(
    ("filter", "mag_filter", "level", "expected"),
    [
        ("nearest", None, 1, 40),
        ("nearest", "linear", 0, 30),
        ("nearest", "linear", 0.7, 40),
        ("linear", "nearest", 0, 40),
        ("linear", "nearest", 0.7, 30),
        ("nearest_mipmap_nearest", None, 0.4, 40),
        ("nearest_mipmap_nearest", None, 0.6, 100),
        ("linear_mipmap_nearest", None, 1.2, 110),
        ("nearest_mipmap_linear", None, 0.25, 55),
        ("trilinear", None, 0.25, 50),
        ("linear_mipmap_linear", None, 9, 110),  # The chain stops at level 1.
    ],
)
def test_each_filter_on_given_mip_levels(filter, mag_filter, level, expected, backend):
    """At u = 5/16, level 0 is 3/4 of the way from texel 0 to 1, and level 1 is 1/8 of the way."""
    levels = [np.array([row], np.uint8) for row in ([0, 40, 80, 120], [100, 180])]
    texture = Texture(levels[0], filter, "clamp", mag_filter=mag_filter, mipmaps=levels[1:])
    assert looked_up(texture, (5 / 16, 0.5), level, backend)[0] == pytest.approx(expected, abs=1)


@BACKENDS
def test_a_float_texture_keeps_values_beyond_one_and_has_mip_levels(backend):
    texture = Texture(np.array([[(8.0, -2, 0.5), (0, 6, 1.5)]]))
    assert looked_up(texture, (0.25, 0.5), 0, backend, 0.1) == pytest.approx([204, 0, 13, 26], abs=0.6)
    assert looked_up(texture, (0.25, 0.5), 1, backend, 0.1) == pytest.approx([102, 51, 26, 26], abs=0.6)


@BACKENDS
def test_a_cube_maps_faces_lie_as_in_opengl_and_join_without_a_seam(backend):
    faces = np.arange(24, dtype=np.uint8).reshape(6, 2, 2) * 10
    # The first texel of each face, by the specification's table 3.17.
    corners = [(2, 1, 1), (-2, 1, -1), (-1, 2, -1), (-1, -2, 1), (-1, 1, 2), (1, 1, -2)]
    assert [looked_up(CubeMap(faces, "nearest"), c, 0, backend)[0] for c in corners] == [0, 40, 80, 120, 160, 200]
    # On the edge between +x, whose texel there is 0, and +z, whose is 170.
    assert looked_up(CubeMap(faces, "linear"), (2, 1, 2), 0, backend)[0] == pytest.approx(85, abs=1)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize("filter", [filter for filter in FILTERS if filter != "linear_mipmap_linear"])
def test_the_backends_agree_on_every_filter(filter, dtype):
    def noise(*shape):
        numbers = RANDOM.random(shape)
        return numbers if dtype == np.float32 else (255 * numbers).astype(np.uint8)

    shader = Shader("def fragment(position: vec3, sky: SamplerCube):\n    return texture(sky, position)")
    ball = Material(shader=shader, uniforms={"sky": CubeMap(noise(6, 32, 32, 3), filter)})
    plane = shapes.plane(size=12, facing="y")
    floor = Material("unlit", texture=Texture(noise(20, 24, 3), filter, mag_filter="linear"))
    nodes = [Node(shapes.sphere(), ball), Node(Mesh(plane.positions, plane.indices, uvs=plane.uvs * 7), floor)]
    result = raster.compare(
        Scene(nodes, Camera(raster.look_at((2, 1.3, 3)), raster.perspective(50, 1, 0.1, 30)), (97, 97))
    )
    assert result.ok, str(result)


def test_explain_names_the_face_and_texels_of_a_cube_map():
    shader = Shader("def fragment(sky: SamplerCube):\n    return textureLod(sky, vec3(-0.25, -1.0, 0.5), 0.0)")
    material = Material(shader=shader, uniforms={"sky": CubeMap(np.arange(24.0).reshape(6, 2, 2, 1) / 32, "linear")})
    explanation = raster.explain(Scene([Node(SCREEN, material)], size=(4, 4)), 0, 0)
    (lookup,) = explanation.fragments[0].textures
    assert (lookup.name, lookup.uv) == ("sky, face -y", (0.375, 0.25))
    assert sum(texel.weight * texel.value[0] for texel in lookup.texels) == lookup.color[0] == 12.25 / 32
    assert "face -y" in str(explanation)


@pytest.mark.parametrize("size", [(700, 333), (1, 70_000 // 5), (1025, 513)])
def test_mip_levels_made_in_strips_are_box_filtered(size):
    image = RANDOM.random((*size, 4)).astype(np.float32)
    levels = mip_chain(Texture(image), False)
    assert [level.mean() for level in levels] == pytest.approx([image.mean()] * len(levels), abs=1e-4)
    rows, half = size[0], max(size[0] // 2, 1)
    means = image.mean(axis=(1, 2)).repeat(half).reshape(half, rows).mean(axis=1)
    assert levels[1].mean(axis=(1, 2)) == pytest.approx(means, abs=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Texture(np.zeros((4, 8), np.uint8), mipmaps=[np.zeros((2, 2), np.uint8)]), "level 1 must be 4x2"),
        (lambda: Texture(np.zeros((2, 2), np.uint8), mipmaps=[np.zeros((1, 1, 3))]), "same kind of numbers"),
        (lambda: Texture(np.zeros((1, 1)), mipmaps=[np.zeros((1, 1))]), "1x1 already"),
        (lambda: CubeMap(np.zeros((5, 2, 2, 3))), "6 faces"),
        (lambda: CubeMap(np.zeros((6, 2, 3, 3))), "squares of one size"),
        (lambda: Material(texture=CubeMap(np.zeros((6, 2, 2, 3)))), "cannot be a cube map"),
    ],
)
def test_bad_textures_are_named(make, message):
    with pytest.raises(raster.RasterError, match=message):
        make()


def test_a_sampler_of_the_wrong_kind_is_named():
    shader = Shader("def fragment(sky: SamplerCube):\n    return texture(sky, vec3(1.0))")
    material = Material(shader=shader, uniforms={"sky": Texture(np.zeros((2, 2), np.uint8))})
    with pytest.raises(raster.RasterError, match="sky is a SamplerCube, but the material's texture is not a CubeMap"):
        raster.render(Scene([Node(SCREEN, material)]))


HEADER = b"#?RADIANCE\n# a comment\nFORMAT=32-bit_rle_rgbe\n\n"
RUNS = b"\2\2\0\x08" + b"\x88\x80" + b"\x02\x40\x20\x86\x00" + b"\x88\x00" + b"\x87\x81\x01\x83"


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"-Y 1 +X 8\n" + RUNS, [[(1, 0.5, 0), (1, 0.25, 0), *[(1, 0, 0)] * 5, (4, 0, 0)]]),
        (b"-Y 2 +X 1\n\x80\x40\x00\x80\x09\x09\x09\x00", [[(0.5, 0.25, 0)], [(0, 0, 0)]]),
        (b"+Y 2 +X 1\n\x80\x40\x00\x80\x09\x09\x09\x00", [[(0, 0, 0)], [(0.5, 0.25, 0)]]),
        (b"-Y 1 +X 3\n\x80\x40\x00\x80\1\1\1\2", [[(0.5, 0.25, 0)] * 3]),
    ],
    ids=["runs", "flat", "bottom up", "old runs"],
)
def test_radiance_files_are_decoded(data, expected):
    assert decode_hdr(HEADER + data, "a.hdr") == pytest.approx(np.array(expected), rel=0.5 / 32)
    with pytest.raises(raster.RasterError, match=r"a\.hdr: row \d of \d is damaged or cut short"):
        decode_hdr(HEADER + data[:-2], "a.hdr")
