"""The JSON objects of glTF materials. A field that stands for a keyword of `raster.Material` has its name."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, field

Whole = Annotated[int, Meta(ge=0, lt=2**53)]
Vector2 = Annotated[tuple[float, ...], Meta(min_length=2, max_length=2)]
Vector3 = Annotated[tuple[float, ...], Meta(min_length=3, max_length=3)]
Vector4 = Annotated[tuple[float, ...], Meta(min_length=4, max_length=4)]
WHITE, BLACK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)


class Record(msgspec.Struct, rename="camel", frozen=True):
    """Keys that are not declared are skipped."""


class TextureTransform(Record, frozen=True):
    offset: Vector2 = (0.0, 0.0)
    rotation: float = 0.0
    scale: Vector2 = (1.0, 1.0)
    tex_coord: Whole | None = None


class TextureUseExtensions(Record, frozen=True):
    transform: TextureTransform = field(default=TextureTransform(), name="KHR_texture_transform")


class TextureUse(Record, frozen=True):
    """`scale` belongs to a normal map, and `strength` to an occlusion map."""

    index: int = -1
    tex_coord: Whole = 0
    scale: float = 1.0
    strength: float = 1.0
    extensions: TextureUseExtensions = TextureUseExtensions()


class MetallicRoughness(Record, frozen=True):
    color: Vector4 = field(default=(*WHITE, 1.0), name="baseColorFactor")
    texture: TextureUse | None = field(default=None, name="baseColorTexture")
    metallic: float = field(default=1.0, name="metallicFactor")
    roughness: float = field(default=1.0, name="roughnessFactor")
    metallic_roughness_texture: TextureUse | None = None


class SpecularGlossiness(Record, frozen=True):
    color: Vector4 = field(default=(*WHITE, 1.0), name="diffuseFactor")
    texture: TextureUse | None = field(default=None, name="diffuseTexture")
    specular_color: Vector3 = field(default=WHITE, name="specularFactor")
    glossiness: float = field(default=1.0, name="glossinessFactor")
    specular_glossiness_texture: TextureUse | None = None


class EmissiveStrength(Record, frozen=True):
    emissive_strength: float = 1.0


class Ior(Record, frozen=True):
    ior: float = 1.5


class Specular(Record, frozen=True):
    specular_weight: float = field(default=1.0, name="specularFactor")
    specular_weight_texture: TextureUse | None = field(default=None, name="specularTexture")
    specular_color: Vector3 = field(default=WHITE, name="specularColorFactor")
    specular_color_texture: TextureUse | None = None


class Transmission(Record, frozen=True):
    transmission: float = field(default=0.0, name="transmissionFactor")
    transmission_texture: TextureUse | None = None


class Volume(Record, frozen=True):
    thickness: float = field(default=0.0, name="thicknessFactor")
    thickness_texture: TextureUse | None = None
    attenuation_color: Vector3 = WHITE
    attenuation_distance: float | None = None


class Clearcoat(Record, frozen=True):
    clearcoat: float = field(default=0.0, name="clearcoatFactor")
    clearcoat_texture: TextureUse | None = None
    clearcoat_roughness: float = field(default=0.0, name="clearcoatRoughnessFactor")
    clearcoat_roughness_texture: TextureUse | None = None
    clearcoat_normal_texture: TextureUse | None = None


class Sheen(Record, frozen=True):
    sheen_color: Vector3 = field(default=BLACK, name="sheenColorFactor")
    sheen_color_texture: TextureUse | None = None
    sheen_roughness: float = field(default=0.0, name="sheenRoughnessFactor")
    sheen_roughness_texture: TextureUse | None = None


class Anisotropy(Record, frozen=True):
    anisotropy: float = field(default=0.0, name="anisotropyStrength")
    anisotropy_rotation: float = 0.0  # radians
    anisotropy_texture: TextureUse | None = None


UNLIT = "KHR_materials_unlit"
SPECULAR_GLOSSINESS = "KHR_materials_pbrSpecularGlossiness"
# The extensions that are drawn. When a material has too many maps, those of the last are left out first.
MATERIAL_EXTENSIONS: dict[str, type[Record]] = {
    UNLIT: Record,
    "KHR_materials_emissive_strength": EmissiveStrength,
    "KHR_materials_ior": Ior,
    "KHR_materials_transmission": Transmission,
    "KHR_materials_clearcoat": Clearcoat,
    "KHR_materials_sheen": Sheen,
    "KHR_materials_anisotropy": Anisotropy,
    "KHR_materials_specular": Specular,
    "KHR_materials_volume": Volume,
    SPECULAR_GLOSSINESS: SpecularGlossiness,
}


class Material(Record, frozen=True):
    pbr_metallic_roughness: MetallicRoughness = MetallicRoughness()
    emissive_factor: Vector3 = BLACK
    emissive_texture: TextureUse | None = None
    normal_texture: TextureUse | None = None
    occlusion_texture: TextureUse | None = None
    alpha_mode: Literal["OPAQUE", "MASK", "BLEND"] = "OPAQUE"
    alpha_cutoff: float = 0.5
    double_sided: bool = False
    extensions: dict[str, Any] = {}
