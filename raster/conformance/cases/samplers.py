"""Mip levels, filters, float texels, cube maps and sets of coordinates. Each swatch has one colour, given here."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from raster.conformance.case import Case, box, case, draw
from raster.scene.material import Material
from raster.scene.scene import Node
from raster.scene.texture import CubeMap, Texture
from raster.scene.values import Array
from raster.shading.materials import shipped

Swatch = tuple[dict[str, Any], Material, Sequence[float]]  # a mesh's fields, its material, and its colour in 0..255

_SIDE = 8  # pixels
_LEVELS = 10  # A tenth of a mip level changes a swatch by so many.
_CUBE_SHADER = shipped("cube_map")
# Table 3.19: the direction of (s, t), in -1..1 with t down the image, on each face.
_FACES = (
    lambda s, t: (1, -t, -s), lambda s, t: (-1, -t, s), lambda s, t: (s, 1, t),
    lambda s, t: (s, -1, -t), lambda s, t: (s, -t, 1), lambda s, t: (-s, -t, -1),
)  # fmt: skip


def samplers() -> Iterator[Case]:
    yield _swatches(
        "texture-given-mipmaps", "3.8.11", "The levels that a texture brings are used, and clamp the level of detail.",
        [_mipmapped(lod, (red, green), "trilinear") for lod, red, green in (
            (0, 0, 180), (1, 100, 150), (1.5, 150, 142), (2, 200, 135), (4, 200, 135),
        )],
    )  # fmt: skip
    filters = {
        "nearest_mipmap_nearest": ((100, 240), (200, 240)),
        "linear_mipmap_nearest": ((100, 150), (200, 135)),
        "nearest_mipmap_linear": ((130, 240), (170, 240)),
    }
    yield _swatches(
        "texture-mip-filters", "3.8.11", "A minification filter's name says how it filters within and between levels.",
        [_mipmapped(lod, both[n], name) for name, both in filters.items() for n, lod in enumerate((1.3, 1.7))],
    )  # fmt: skip
    yield _swatches(
        "texture-mag-filter", "3.8.12", "The magnification filter applies up to one texel per pixel.",
        [
            _mipmapped(lod, (0, 240 if (mag if lod < 0 else name) == "nearest" else 180), name, mag)
            for name, mag in (("linear", "nearest"), ("nearest", "linear")) for lod in (-1, 1)
        ],
    )  # fmt: skip
    floats = Texture(np.array([[(8, 0.3, -1), (0, 0.5, 2)]], np.float32), "linear", "clamp")
    tinted = {"uvs": [(0.5, 0.5)] * 6, "colors": [(0.2, 1, 1, 1)] * 6}
    yield _swatches(
        "texture-float", "3.8.3", "Float texels are not clamped to 0..1, neither before filtering nor after.",
        [(tinted, Material("unlit", texture=floats), (204, 102, 128))],
    )  # fmt: skip
    two = Material("unlit", texture=Texture(np.array([[(255, 0, 0), (0, 200, 50)]]), "nearest"), uv_sets={"texture": 1})
    yield _swatches(
        "texture-uv-sets", "2.7", "A texture is looked up with the set of coordinates that its material names.",
        [({"uvs": [(0.25, 0.5)] * 6, "attributes": {"uv1": [(0.75, 0.5)] * 6}}, two, (0, 200, 50))],
    )  # fmt: skip
    texels = np.moveaxis(np.indices((6, 2, 2)), 0, -1) * (50, 150, 150) + (0, 50, 50)
    yield _swatches(
        "texture-cube-faces", "3.8.10", "A direction's largest component picks the face, and the others the texel.",
        [
            _from_cube(CubeMap(texels, "nearest"), _FACES[face](column - 0.5, row - 0.5), texels[face, row, column])
            for face, row, column in itertools.product(range(6), range(2), range(2))
        ],
    )  # fmt: skip
    plain = np.array([(240, 0, 0), (0, 0, 0), (0, 240, 0), (0, 0, 0), (0, 0, 240), (0, 0, 0)])
    cube = CubeMap(np.broadcast_to(plain[:, None, None], (6, 4, 4, 3)), "linear")
    yield _swatches(
        "texture-cube-seams", "3.8.10", "On the edge between two faces, the linear filter takes half from each.",
        [_from_cube(cube, way, np.multiply(way, 120)) for way in ((1, 1, 0), (0, 1, 1), (1, 0, 1))],
    )  # fmt: skip


def _level(number: int) -> Array:
    """Red tells the level. Green is 240 in the upper half and 0 in the lower, so it tells the filter."""
    side = 16 >> number
    level = np.full((side, side, 3), (100 * number, 0, 80))
    level[: side // 2, :, 1] = 240
    return level


def _mipmapped(lod: float, color: tuple[int, int], filter: str, mag_filter: str | None = None) -> Swatch:
    """Only u changes, so every allowed scale gives the same level of detail.

    v lies 1/64 above the middle. The linear filter then takes 3/4, 5/8 and 9/16 from the upper half of levels 0, 1, 2.
    """
    mipmaps = None if mag_filter else [_level(1), _level(2)]
    texture = Texture(_level(0), filter, mag_filter=mag_filter, mipmaps=mipmaps)
    uvs = [(x * _SIDE * 2**lod / 16, 0.5 + 1 / 64) for x, *_ in box(0, 0, 1, 1)]
    return {"uvs": uvs}, Material("unlit", texture=texture), (*color, 80)


def _from_cube(cube: CubeMap, direction: Sequence[float], color: Any) -> Swatch:
    return {"attributes": {"direction": [direction] * 6}}, Material(shader=_CUBE_SHADER, uniforms={"cube": cube}), color


def _swatches(name: str, section: str, rule: str, swatches: list[Swatch]) -> Case:
    nodes: list[Node] = []
    shown = []
    for number, (fields, material, color) in enumerate(swatches):
        left, bottom = 2 + number % 6 * (_SIDE + 2), 2 + number // 6 * (_SIDE + 2)
        square = box(left, bottom, left + _SIDE, bottom + _SIDE)
        node = draw(square)
        nodes.append(dataclasses.replace(node, mesh=dataclasses.replace(node.mesh, **fields), material=material))
        shown.append(draw(square, (*np.divide(color, 255), 1)))
    return case(name, section, rule, *nodes, shows=shown, levels=_LEVELS)
