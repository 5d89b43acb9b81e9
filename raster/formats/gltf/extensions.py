"""Which extensions are drawn, and what becomes of the others: a warning, or a refusal if the file cannot be decoded."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from raster.errors import RasterError
from raster.formats.gltf.material_records import MATERIAL_EXTENSIONS
from raster.formats.parsing.errors import quoted, warn

# Each offers a texture's image in another format.
IMAGE_EXTENSIONS = ("EXT_texture_webp", "KHR_texture_basisu", "EXT_texture_avif", "MSFT_texture_dds")
SUPPORTED = frozenset((
    *MATERIAL_EXTENSIONS, *IMAGE_EXTENSIONS, "EXT_mesh_gpu_instancing", "EXT_meshopt_compression",
    "KHR_animation_pointer", "KHR_draco_mesh_compression", "KHR_lights_punctual", "KHR_materials_variants",
    "KHR_mesh_quantization", "KHR_meshopt_compression", "KHR_node_visibility", "KHR_texture_transform",
))  # fmt: skip
# The beginnings of the names of extensions that cannot change the picture: metadata, sound, physics, coarser levels.
_INVISIBLE = (
    "KHR_xmp", "KHR_audio", "KHR_physics", "KHR_implicit_shapes", "KHR_node_hoverability", "KHR_node_selectability",
    "EXT_mesh_features", "EXT_instance_features", "EXT_structural_metadata", "EXT_mesh_manifold", "MSFT_audio",
    "MSFT_lod", "MSFT_packing", "OMI_audio", "OMI_collider", "OMI_physics",
)  # fmt: skip
_SHADING_WORDS = ("_material", "_light", "_texture", "_technique")
# A material extension does nothing while this factor is 0, which is its default.
_FACTORS = {
    "KHR_materials_diffuse_transmission": "diffuseTransmissionFactor",
    "KHR_materials_dispersion": "dispersion",
    "KHR_materials_iridescence": "iridescenceFactor",
}


def check_extensions(tree: dict[str, Any], required: Sequence[str], path: Path) -> None:
    """Refuse a file that needs an unknown extension for more than shading, and report those that are left out.

    Those of a material are reported when the material is used.
    """
    in_materials = set(_undrawn(tree.get("materials")))
    elsewhere = set(_undrawn([value for key, value in tree.items() if key not in ("materials", "extensions")]))
    at_root = set(_undrawn({"extensions": tree.get("extensions")}))
    unknown = [name for name in required if _is_unknown(name)]
    for name in unknown:
        if name not in in_materials and not any(word in name for word in _SHADING_WORDS):
            raise RasterError(
                f"the file requires the extension {quoted(name)}, which is not supported; export it without"
            )
    for name in sorted(elsewhere | ((at_root | set(unknown)) - in_materials)):
        warn(path, _left_out(name))


def material_warnings(material: Mapping[str, Any]) -> Iterator[str]:
    """A message for each extension of a material, or of its maps, that would change its look but is not drawn."""
    extensions = material.get("extensions") or {}
    for name in _undrawn(material):
        settings = extensions.get(name)
        if name not in _FACTORS or not isinstance(settings, dict) or settings.get(_FACTORS[name], 0) != 0:
            yield _left_out(name)


def _left_out(name: str) -> str:
    return f"the extension {quoted(name)} is not supported, so the picture lacks its effect"


def _is_unknown(name: str) -> bool:
    return name not in SUPPORTED and not name.startswith(_INVISIBLE)


def _undrawn(tree: Any) -> Iterator[str]:
    """The unknown extensions anywhere in a JSON value. `extras` hold an application's own data."""
    pending = [tree]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            if isinstance(extensions := value.get("extensions"), dict):
                yield from filter(_is_unknown, extensions)
            pending += [item for key, item in value.items() if key != "extras" and isinstance(item, dict | list)]
        elif isinstance(value, list):
            pending += [item for item in value if isinstance(item, dict | list)]
