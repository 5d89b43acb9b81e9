"""The shader of each built-in material: which file in `shaders/`, and the constants that switch its parts on."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from raster.scene.material import MAPS, Material, maps_of
from raster.scene.mesh import MODES, Mesh
from raster.scene.shader import Shader
from raster.scene.texture import Texture

# The maps that hold colours. The others hold data, and are never decoded from sRGB.
COLOR_MAPS = {"texture", "emissive_texture", "specular_color_texture", "specular_glossiness_texture"}
COLOR_MAPS |= {"sheen_color_texture", "backdrop"}
_FOLDER = "raster/shading/shaders/"
_Constants = dict[str, bool | int]


@dataclass(frozen=True, eq=False, kw_only=True)
class ResolvedMaterial(Material):
    """A "pbr" material in a scene with transmission.

    backdrop: the picture without the transmissive nodes, which this one shows through itself.
    rgbd: this one is being drawn into that picture, and stores light above 1 as a colour over a divisor in alpha.
    """

    backdrop: Texture | None = None
    rgbd: bool = False


def is_transmissive(material: Material) -> bool:
    return bool(material.transmission) and material.shading == "pbr" and material.shader is None


def builtin_shader(mesh: Mesh, material: Material, shadows: int, environment: bool, projective: bool) -> Shader:
    is_surface = MODES[mesh.mode] == 3
    shading = material.shading if is_surface or mesh.normals is not None else "unlit"
    uv_sets = {name: material.uv_sets.get(name, 0) for name in maps_of(material)}
    constants: _Constants = {"OPAQUE": material.opaque, "CUT_OUT": material.opaque and bool(material.alpha_cutoff)}
    if shading != "unlit":
        constants |= {
            "EMISSIVE": bool(np.any(material.emissive)),
            "TWO_SIDED": material.two_sided,
            "HOMOGENEOUS": projective or mesh.positions.shape[1] == 4,
            "TANGENTS": "tangent" in mesh.attributes,
        }
    if shading == "pbr":
        return _specialized(
            "pbr", "pbr_vertex", "pbr", frozenset((constants | _pbr_constants(material, uv_sets)).items())
        )
    maps = ("texture",) if shading == "unlit" else ("texture", "emissive_texture", "normal_texture")
    constants |= {name.upper(): 0 for name in maps if name in uv_sets}
    constants["LINEAR"] = material.linear or material.shading == "pbr"
    if shading != "unlit":
        constants |= {"SPECULAR": bool(np.any(material.specular)), "SHADOWS": shadows, "ENVIRONMENT": environment}
    if shading not in ("gouraud", "flat"):
        return _specialized("materials", "vertex", shading, frozenset(constants.items()))
    same_interpolation = material.interpolation == ("flat" if shading == "flat" else "smooth")
    constants |= {"FLAT": shading == "flat", "TRIANGLES": is_surface}
    constants["TINT_AT_VERTICES"] = mesh.colors is None or same_interpolation
    return _specialized("materials", "lit_vertex", "gouraud", frozenset(constants.items()))


def _pbr_constants(material: Material, uv_sets: Mapping[str, int]) -> _Constants:
    is_glossy = material.glossiness is not None
    transmits = getattr(material, "backdrop", None) is not None
    return {name.upper(): uv_sets.get(name, -1) for name in MAPS} | {
        "UV_SETS": sum({1 << number for number in uv_sets.values()}),
        "METAL": material.metallic > 0 and not is_glossy,
        "DIELECTRIC": material.metallic < 1 or is_glossy or "metallic_roughness_texture" in uv_sets,
        "SPECULAR_GLOSSINESS": is_glossy,
        "TRANSMISSION": transmits,
        "VOLUME": transmits and material.thickness > 0,
        "ATTENUATION": transmits and material.thickness > 0 and material.attenuation_distance is not None,
        "FRAME_UV": uv_sets.get("normal_texture", uv_sets.get("anisotropy_texture", 0)),
        "ANISOTROPY": material.anisotropy > 0,
        "SHEEN": bool(np.any(material.sheen_color)),
        "CLEARCOAT": material.clearcoat > 0,
        "RGBD": getattr(material, "rgbd", False),
    }


@functools.lru_cache(256)
def _specialized(name: str, vertex: str, fragment: str, constants: frozenset[tuple[str, bool | int]]) -> Shader:
    file = shipped(name)
    return Shader(
        file.source,
        vertex=vertex,
        fragment=fragment,
        constants=dict(constants),
        filename=file.filename,
        origins=file.origins,
    )


@functools.cache
def shipped(name: str) -> Shader:
    """One of the package's shader files. Those of the materials begin with `surface.py`."""
    text, origins = "", []
    for part in ("surface", name) if name in ("materials", "pbr") else (name,):
        origins.append((text.count("\n") + 1, f"{_FOLDER}{part}.py", 1))
        text += (Path(__file__).parents[2] / origins[-1][1]).read_text(encoding="utf-8")
    return Shader(text, filename=origins[-1][1], origins=tuple(origins))


def is_shipped(text: str, filename: str) -> bool:
    """Whether this is the source of the built-in materials, which needs no validation."""
    return any(filename == f"{_FOLDER}{name}.py" and text == shipped(name).source for name in ("materials", "pbr"))
