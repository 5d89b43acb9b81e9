"""glTF's materials as `pbr` or `unlit` materials in linear light."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

from msgspec.structs import asdict

from raster import limits
from raster.errors import RasterError
from raster.formats.gltf import material_records as gltf
from raster.formats.gltf.document import parse
from raster.formats.gltf.extensions import material_warnings
from raster.formats.gltf.material_records import TextureTransform, TextureUse
from raster.formats.gltf.records import Document, entry
from raster.formats.gltf.textures import Textures
from raster.formats.mesh.appearance import COLOR_MAPS, MIN_ALPHA
from raster.formats.mesh.color_spaces import GLTF_DEFAULT, highlight
from raster.scene.material import UV_SETS, Material
from raster.scene.texture import Texture

_HUGE = 1e6
# The factors that are not fractions.
_RANGES = {"emissive_strength": (0, _HUGE), "ior": (1, 1000), "specular_color": (0, _HUGE), "thickness": (0, 1e18)}
# While one of these factors is zero, the maps whose names begin like this have no effect, and are not decoded.
_SWITCHES = {
    "emissive": ("emissive",), "clearcoat": ("clearcoat",), "sheen_color": ("sheen",),
    "transmission": ("transmission", "thickness"), "anisotropy": ("anisotropy",),
}  # fmt: skip


class UvSet(NamedTuple):
    """Texture coordinates that are made from the attribute TEXCOORD_<source>."""

    source: int = 0
    transform: TextureTransform = TextureTransform()


class Surface(NamedTuple):
    """A converted material, with the settings that affect the mesh's attributes and the draw's state."""

    material: Material = GLTF_DEFAULT
    uv_sets: tuple[UvSet, ...] = (UvSet(),)
    alpha_mode: str = "OPAQUE"
    cull: str = "back"


def clamped(value: float, low: float = 0.0, high: float = 1.0) -> float:
    """Files hold values outside the specification's ranges, and NaN, which becomes `low`."""
    return min(value, high) if value > low else low


class Materials:
    """A document's materials, each built once for the texture coordinates that its primitives have."""

    def __init__(self, document: Document, textures: Textures, warn: Callable[[str], None]) -> None:
        self._document, self._textures, self._warn = document, textures, warn
        self._surfaces: dict[tuple[int, frozenset[str]], Surface] = {}

    def prefetch(self, indices: Iterable[int]) -> None:
        """Decode the images of many materials together. What is wrong with one is reported when it is built."""
        uses: list[TextureUse] = []
        for index in indices:
            with contextlib.suppress(RasterError):
                uses += _uses(parse(entry(self._document.materials, index, "material"), gltf.Material)).values()
        self._textures.prefetch(use.index for use in uses if use.index >= 0)

    def surface(self, index: int | None, attributes: Collection[str]) -> Surface:
        if index is None:
            return Surface()
        key = index, frozenset(name for name in attributes if name.startswith("TEXCOORD_"))
        if key not in self._surfaces:
            tree = entry(self._document.materials, index, "material")
            try:
                self._surfaces[key] = self._build(parse(tree, gltf.Material), *key)
            except RasterError as error:
                raise RasterError(f"material {index}: {error}") from None
            for message in material_warnings(tree):
                self._warn(message)
        return self._surfaces[key]

    def _build(self, source: gltf.Material, index: int, attributes: Collection[str]) -> Surface:
        settings, uses = _settings(source), _uses(source)
        factors = {name: _factor(name, value) for name, value in settings.items() if not name.endswith("texture")}
        if gltf.UNLIT in source.extensions:
            factors = {"shading": "unlit", "color": factors["color"], **highlight(1 - factors.get("roughness", 1))}
        maps, uv_sets = self._maps(uses, index, attributes)
        if "emissive_texture" in uses.keys() - maps.keys():  # The factor alone would light what the map keeps dark.
            factors["emissive"] = 0
        material = Material(factors.pop("shading", "pbr"), **factors, **maps, linear=True)
        cull = "none" if source.double_sided else "back"
        return Surface(_with_alpha_mode(material, source), uv_sets, source.alpha_mode, cull)

    def _maps(
        self, uses: dict[str, TextureUse], index: int, attributes: Collection[str]
    ) -> tuple[dict[str, Any], tuple[UvSet, ...]]:
        """The keywords for the maps that can be drawn, and the texture coordinates that they read."""
        textures, numbers, uv_sets = dict[str, Texture](), dict[str, int](), dict[UvSet, int]()
        for name, use in uses.items():
            uv_set, left_out = _uv_set(use), f"the {name} of material {index} is left out"
            if not 0 <= use.index < len(self._document.textures):
                self._warn(f"{left_out}: the file has no texture {use.index}")
            elif f"TEXCOORD_{uv_set.source}" not in attributes:
                self._warn(f"{left_out} where a mesh has no TEXCOORD_{uv_set.source}")
            elif len(textures) == limits.SHADER_INPUTS:
                self._warn(f"{left_out}: a material can have {limits.SHADER_INPUTS} maps")
            elif uv_set not in uv_sets and len(uv_sets) == len(UV_SETS):
                self._warn(f"{left_out}: a material can have {len(UV_SETS)} sets of texture coordinates")
            elif texture := self._textures.get(use.index, is_color=name in COLOR_MAPS):
                textures[name], numbers[name] = texture, uv_sets.setdefault(uv_set, len(uv_sets))
        keywords: dict[str, Any] = {**textures, "uv_sets": {name: number for name, number in numbers.items() if number}}
        for layer in ("normal", "clearcoat_normal"):
            if f"{layer}_texture" in textures:
                keywords[f"{layer}_scale"] = clamped(uses[f"{layer}_texture"].scale, -_HUGE, _HUGE)
        if "occlusion_texture" in textures:
            keywords["occlusion_strength"] = clamped(uses["occlusion_texture"].strength)
        return keywords, tuple(uv_sets) or (UvSet(),)


def _settings(source: gltf.Material) -> dict[str, Any]:
    """The material's factors and maps under the names of our keywords, with the most important maps first."""
    settings: dict[str, Any] = {"texture": None, "emissive_texture": source.emissive_texture}
    settings |= {"emissive": source.emissive_factor, "normal_texture": source.normal_texture}
    settings |= asdict(source.pbr_metallic_roughness)
    settings["occlusion_texture"] = source.occlusion_texture
    for name, kind in gltf.MATERIAL_EXTENSIONS.items():
        if name in source.extensions:
            settings |= asdict(parse(source.extensions[name], kind))
    if "glossiness" in settings:  # The other model is there only for readers that lack this one.
        settings |= {"metallic": 0, "roughness": 1 - settings["glossiness"], "metallic_roughness_texture": None}
    return settings


def _uses(source: gltf.Material) -> dict[str, TextureUse]:
    """The maps that have an effect."""
    settings = _settings(source)
    names = ["texture"] if gltf.UNLIT in source.extensions else [name for name in settings if _counts(name, settings)]
    return {name: settings[name] for name in names if isinstance(settings[name], TextureUse)}


def _counts(name: str, settings: dict[str, Any]) -> bool:
    factors = (settings.get(factor, 0) for factor, maps in _SWITCHES.items() if name.startswith(maps))
    return all(any(factor) if isinstance(factor, tuple) else factor for factor in factors)


def _factor(name: str, value: Any) -> Any:
    if name == "attenuation_distance":
        return max(value, 1e-18) if value is not None and 0 < value < 1e30 else None
    if name == "anisotropy_rotation":
        return math.degrees(value % math.tau) if math.isfinite(value) else 0
    if name == "ior" and value == 0:  # the specification's way to say "infinite"
        value = math.inf
    low, high = _RANGES.get(name, (0, 1))
    return tuple(clamped(one, low, high) for one in value) if isinstance(value, tuple) else clamped(value, low, high)


def _uv_set(use: TextureUse) -> UvSet:
    transform = use.extensions.transform
    source = use.tex_coord if transform.tex_coord is None else transform.tex_coord
    return UvSet(source, TextureTransform(transform.offset, transform.rotation, transform.scale))


def _with_alpha_mode(material: Material, source: gltf.Material) -> Material:
    rgb = material.color[:3]
    if source.alpha_mode == "BLEND":
        return dataclasses.replace(material, alpha_cutoff=MIN_ALPHA)
    if source.alpha_mode == "OPAQUE":
        return dataclasses.replace(material, color=rgb, opaque=True)
    if source.alpha_cutoff > 1:  # No alpha reaches it, so that nothing is drawn.
        return dataclasses.replace(material, color=(*rgb, 0), alpha_cutoff=1, opaque=True)
    return dataclasses.replace(material, alpha_cutoff=clamped(source.alpha_cutoff), opaque=True)
