"""A material: how a surface gets its colour."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from types import MappingProxyType
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.scene import values
from raster.scene.shader import Shader
from raster.scene.texture import CubeMap, Pass, Texture
from raster.scene.values import Immutable

SHADINGS = ("phong", "gouraud", "flat", "unlit", "pbr")
INTERPOLATIONS = ("smooth", "flat", "screen")
UV_SETS = ("uv", "uv1", "uv2", "uv3", "uv4", "uv5", "uv6", "uv7")  # the attribute that holds each set
Map = Texture | Pass | None
# The fields that are numbers with a range.
_RANGES = {
    **dict.fromkeys(("metallic", "roughness", "occlusion_strength", "specular_weight", "transmission"), (0, 1)),
    **dict.fromkeys(("clearcoat", "clearcoat_roughness", "sheen_roughness", "glossiness", "alpha_cutoff"), (0, 1)),
    **dict.fromkeys(("normal_scale", "clearcoat_normal_scale", "anisotropy_rotation"), (-1e6, 1e6)),
    "anisotropy": (0, 1),
    **dict.fromkeys(("emissive_strength", "thickness", "ior"), (0, 1e18)),
    "attenuation_distance": (1e-18, 1e30),
    "shininess": (0, 10_000),
}


@dataclass(frozen=True, eq=False)
class Material(Immutable):
    """The surface colour is `color` x vertex colour x `texture`; `shading` says how it is lit.

    shading: "phong" is Blinn-Phong at each pixel, "gouraud" the same at each vertex, and "flat" once per face, with
        the face's normal, at its provoking vertex. "unlit" gives the surface colour as it is.
    specular, shininess: the colour (or strength) and the exponent of the highlight.
    emissive: added to a lit colour.
    two_sided: whether the side that faces away from the normals is lit as well.
    alpha_cutoff: fragments whose alpha is below it are discarded.
    interpolation: of colours and texture coordinates: perspective-correct ("smooth"), the provoking vertex's
        ("flat"), or linear on the screen ("screen").
    shader, uniforms: a shader to run instead of `shading`, and the values of its uniforms and textures by name.
    linear: its colours are linear light and its colour textures sRGB, even in a scene that is not. "pbr" always is.
    opaque: a built-in shading writes an alpha of 1, after `alpha_cutoff` has tested the surface's own.
    uv_sets: the set of texture coordinates of each map that does not use set 0, as in {"occlusion_texture": 1}.
        Set 0 is a mesh's `uvs`, and set n its attribute "uv<n>", up to 7.
    emissive_strength, emissive_texture: factors of `emissive`.
    normal_texture, normal_scale: a normal map in tangent space, for "phong" and "pbr". A mesh may give its tangents as
        the attribute "tangent", with the handedness in w.

    The shading "pbr" is glTF's physically based material. Its fields are glTF's, and docs/pbr.md describes them.
    """

    shading: str = "phong"
    color: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    texture: Map = None
    _: KW_ONLY
    specular: float | tuple[float, ...] = 0.2
    shininess: float = 32.0
    emissive: float | tuple[float, ...] = 0.0
    two_sided: bool = True
    alpha_cutoff: float | None = None
    interpolation: str = "smooth"
    shader: Shader | None = None
    uniforms: Mapping[str, Any] = field(default_factory=dict)
    linear: bool = False
    opaque: bool = False
    uv_sets: Mapping[str, int] = field(default_factory=dict)
    emissive_strength: float = 1.0
    emissive_texture: Map = None
    normal_texture: Map = None
    normal_scale: float = 1.0
    # Only "pbr" reads the rest.
    metallic: float = 0.0
    roughness: float = 0.5
    metallic_roughness_texture: Map = None
    occlusion_texture: Map = None
    occlusion_strength: float = 1.0
    ior: float = 1.5
    specular_weight: float = 1.0
    specular_weight_texture: Map = None
    specular_color: float | tuple[float, ...] = 1.0
    specular_color_texture: Map = None
    glossiness: float | None = None
    specular_glossiness_texture: Map = None
    transmission: float = 0.0
    transmission_texture: Map = None
    thickness: float = 0.0
    thickness_texture: Map = None
    attenuation_color: float | tuple[float, ...] = 1.0
    attenuation_distance: float | None = None
    clearcoat: float = 0.0
    clearcoat_texture: Map = None
    clearcoat_roughness: float = 0.0
    clearcoat_roughness_texture: Map = None
    clearcoat_normal_texture: Map = None
    clearcoat_normal_scale: float = 1.0
    anisotropy: float = 0.0
    anisotropy_rotation: float = 0.0
    anisotropy_texture: Map = None
    sheen_color: float | tuple[float, ...] = 0.0
    sheen_color_texture: Map = None
    sheen_roughness: float = 0.0
    sheen_roughness_texture: Map = None

    def __post_init__(self) -> None:
        values.choice("shading", self.shading, SHADINGS)
        values.choice("interpolation", self.interpolation, INTERPOLATIONS)
        for name in MAPS:
            values.instance(name, texture := getattr(self, name), Texture, Pass, type(None))
            if isinstance(texture, CubeMap):
                raise RasterError(f"{name} cannot be a cube map: give that to a shader's SamplerCube, as a uniform")
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None or getattr(Material, name) is not None:
                self._store(**{name: values.number(name, value, low, high)})
        values.instance("uv_sets", self.uv_sets, Mapping)
        for name, number in self.uv_sets.items():
            values.integer(f"the uv set of {values.choice('map', name, MAPS)}", number, 0, len(UV_SETS) - 1)
        values.instance("shader", self.shader, Shader, type(None))
        values.instance("uniforms", self.uniforms, Mapping)
        if self.uniforms and self.shader is None:
            raise RasterError("uniforms were given, but no shader to read them")
        self._store(
            color=values.rgba("color", self.color),
            specular=values.rgb("specular", self.specular),
            emissive=values.rgb("emissive", self.emissive),
            two_sided=values.flag("two_sided", self.two_sided),
            opaque=values.flag("opaque", self.opaque),
            linear=values.flag("linear", self.linear),
            uv_sets=MappingProxyType({name: int(number) for name, number in self.uv_sets.items()}),
            specular_color=values.rgb("specular_color", self.specular_color, high=1e6),
            attenuation_color=values.rgb("attenuation_color", self.attenuation_color),
            sheen_color=values.rgb("sheen_color", self.sheen_color),
            uniforms=MappingProxyType({name: _uniform(name, value) for name, value in self.uniforms.items()}),
        )


MAPS = tuple(each.name for each in fields(Material) if each.name.endswith("texture"))


def maps_of(material: Material) -> dict[str, Texture | Pass]:
    """The textures that the material has, by field."""
    return {name: texture for name in MAPS if (texture := getattr(material, name)) is not None}


def _uniform(name: str, value: object) -> object:
    if isinstance(value, Texture | Pass):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    array = values.numeric(f"uniform {name!r}", value)
    if not np.isfinite(array).all():
        raise RasterError(f"uniform {name!r} holds a number that is not finite")
    return values.frozen(array, array.dtype) if array.ndim else array.item()
