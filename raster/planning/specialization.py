"""Fits a material to a mesh: the program that draws the two, its textures, and the uniforms that never change."""

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from raster.compiler import linker, std140
from raster.compiler.program import Program
from raster.compiler.python import names, source
from raster.compiler.tree import SAMPLER
from raster.errors import RasterError, shown
from raster.geometry import normals
from raster.geometry.primitives import assemble
from raster.scene import values
from raster.scene.material import Material
from raster.scene.mesh import MODES, Mesh, vertex_buffers
from raster.scene.shader import Shader
from raster.scene.texture import Pass, Texture
from raster.scene.values import Array

_WHITE = Texture(np.full((1, 1), 255, np.uint8), "nearest")
_SAMPLES = 256  # of a mesh's vertices or triangles, to judge it by


class Setting(NamedTuple):
    """All that a program depends on besides its material and its mesh.

    lights: the number of directional and point lights. directional: how many of them are directional.
    projective: whether some view or model matrix changes w. normals: whether every mesh of triangles needs them.
    """

    lights: int
    directional: int
    shadow_maps: tuple[Texture, ...]
    perspective: bool
    projective: bool
    srgb: bool
    normals: bool


class Fitting(NamedTuple):
    """words: the uniform block, filled in as far as the material and the mesh go.
    outward: -1 if the normals were derived, and have to be turned round to point outwards; else 1.
    front_sign: -1 if the outward normals mostly point to the back of their triangles, else 1.
    extent: the size of a typical vertex's coordinates.
    """

    mesh: Mesh
    program: Program
    textures: tuple[Texture, ...]
    words: Array
    outward: float
    front_sign: float
    extent: float
    vertices: int
    primitives: int


def fit(original: Mesh, material: Material, provoking_vertex: str, front_face: str, setting: Setting) -> Fitting:
    is_surface = MODES[original.mode] == 3
    textures = _textures(material, setting)
    shader = material.shader or _built_in(original, material, setting)
    facts = _material_facts(material, textures, setting.srgb) | geometry_facts(original, setting)
    program = linker.link(shader, frozenset(facts.items()))
    mesh = original
    reads_normals = any(attribute.name == "normal" for attribute in program.attributes)
    if is_surface and reads_normals and material.shader is None and material.shading == "flat":
        mesh = _faceted(original, provoking_vertex)
    elif is_surface and original.normals is None and (reads_normals or setting.normals):
        mesh = _smoothed(original)
    # Derived normals point to the counter-clockwise side. The outside is where the mesh's own point, or else the front.
    front = 1.0 if front_face == "ccw" else -1.0
    outside = _winding(original) if is_surface and reads_normals and original.normals is not None else front
    return Fitting(
        mesh,
        program,
        tuple(textures[sampler.name] for sampler in program.samplers),
        _words(program, material),
        1.0 if mesh is original else outside,
        outside * front,
        _extent(original),
        len(mesh.positions),
        _primitives(original),
    )


def _built_in(mesh: Mesh, material: Material, setting: Setting) -> Shader:
    is_surface = MODES[mesh.mode] == 3
    shading = material.shading if is_surface or mesh.normals is not None else "unlit"
    constants: dict[str, bool | int] = {"TEXTURED": material.texture is not None}
    if shading != "unlit":
        constants |= {
            "GLOSSY": bool(np.any(material.specular)),
            "GLOWING": bool(np.any(material.emissive)),
            "TWO_SIDED": material.two_sided,
            "HOMOGENEOUS": setting.projective or mesh.positions.shape[1] == 4,
            "SHADOWS": len(setting.shadow_maps),
        }
    if shading in ("gouraud", "flat"):
        alike = material.interpolation == ("flat" if shading == "flat" else "smooth")
        constants |= {
            "FLAT": shading == "flat",
            "TRIANGLES": is_surface,
            "TINT_AT_VERTICES": mesh.colors is None or alike,
        }
    return _specialised(shading, tuple(constants.items()))


@functools.lru_cache(256)
def _specialised(shading: str, constants: tuple[tuple[str, bool | int], ...]) -> Shader:
    vertex = "lit_vertex" if shading in ("gouraud", "flat") else "vertex"
    text = source.shipped_text("materials.py")
    return Shader(text, vertex=vertex, fragment=shading, constants=dict(constants), filename=linker.BUILT_IN)


def _textures(material: Material, setting: Setting) -> dict[str, Texture]:
    given = {**material.uniforms, "material_texture": material.texture or _WHITE}
    if any(isinstance(value, Pass) for value in given.values()):
        raise RasterError("a backend cannot draw a Pass by itself: draw the scene with raster.Renderer")
    maps = {f"_shadow_map_{light}": texture for light, texture in enumerate(setting.shadow_maps)}
    return {name: value for name, value in given.items() if isinstance(value, Texture)} | maps


def geometry_facts(mesh: Mesh, setting: Setting) -> dict[Any, Hashable]:
    """The facts that do not come from the material. Triangles can always be given normals."""
    is_surface = MODES[mesh.mode] == 3
    facts: dict[Any, Hashable] = {
        ("constant", "LIGHTS"): setting.lights,
        ("constant", "_DIRECTIONAL_LIGHTS"): setting.directional,
        ("constant", "_SHADOW_LIGHTS"): len(setting.shadow_maps),
        ("constant", "_PERSPECTIVE"): setting.perspective,
        ("constant", "_TRIANGLES"): is_surface,
    }
    facts |= {("attribute", name): array.shape[1] for name, array in vertex_buffers(mesh).items()}
    facts |= {("attribute", "normal"): 3} if is_surface else {}
    facts |= {("length", f"_light_{what}"): max(setting.lights, 1) for what in ("vectors", "colors", "attenuations")}
    return facts | {("length", f"_shadow_{what}"): len(setting.shadow_maps) for what in ("matrices", "depths")}


def _material_facts(material: Material, textures: dict[str, Texture], srgb: bool) -> dict[Any, Hashable]:
    facts: dict[Any, Hashable] = {
        ("cutoff", ""): material.alpha_cutoff is not None,
        ("interpolation", ""): material.interpolation,
    }
    for name, texture in textures.items():
        format = "float" if texture.image.ndim == 2 else "srgb" if srgb and texture.is_color else "rgba"
        facts["sampler", name] = texture.filter, format
    for name, value in material.uniforms.items():
        if isinstance(value, np.ndarray):
            facts["length", name] = len(value)
    return facts


def _words(program: Program, material: Material) -> Array:
    own = {
        "material_color": material.color,
        "material_specular": material.specular,
        "material_shininess": material.shininess,
        "material_emissive": material.emissive,
        "_alpha_cutoff": material.alpha_cutoff,
    }
    given = {name: _given(program, name, value) for name, value in material.uniforms.items()}
    words = np.zeros(std140.rounded_up(program.uniform_words, std140.UNIFORM_ALIGNMENT), np.float32)
    for name, offset in program.offsets.items():
        uniform = program.declared[name]
        if name in own:
            words[offset : offset + uniform.type.rows] = own[name]
        elif not _is_supplied(name):
            if name not in given and uniform.value is None:
                raise RasterError(f"{uniform.where}: the uniform {name} has no default, and no value in the material")
            value = given[name] if name in given else std140.default(uniform)
            words[offset:][list(std140.words(uniform.type))] = value
    return words


def _is_supplied(name: str) -> bool:
    return name in names.SUPPLIED or name.startswith("_")


def _given(program: Program, name: str, value: object) -> Array | None:
    """A value of the material's uniforms as words, or None for a texture."""
    valid = [known for known in program.declared if not _is_supplied(known)]
    if name in names.SUPPLIED:
        raise RasterError(f"the renderer supplies the uniform {name}, so a material cannot set it")
    if name not in valid:
        hint = source.choices(name, valid) or "; it declares none"
        raise RasterError(f"the shader {program.name} has no uniform {shown(name)}{hint}")
    uniform = program.declared[name]
    if isinstance(value, Texture) != (uniform.type == SAMPLER):
        wanted = "a Texture or a Pass" if uniform.type == SAMPLER else uniform.type
        raise RasterError(f"{uniform.where}: the uniform {name} must be {wanted}, not {shown(value)}")
    return None if uniform.type == SAMPLER else std140.encoded(uniform, value)


@values.derived
def _smoothed(mesh: Mesh) -> Mesh:
    return normals.with_normals(mesh)


@values.derived
def _faceted(mesh: Mesh, provoking_vertex: str) -> Mesh:
    return normals.faceted(mesh, provoking_vertex)


@values.derived
def _primitives(mesh: Mesh) -> int:
    """How many there are, or with restarts a few more."""
    entries = len(mesh.positions if mesh.indices is None else mesh.indices)
    return entries // MODES[mesh.mode] if mesh.mode in ("lines", "triangles") else entries


def _some(rows: Array) -> Array:
    """Rows from all over an array, at steps that follow no grid's period."""
    if len(rows) <= _SAMPLES:
        return rows
    return rows[(np.arange(_SAMPLES) * 0.6180339887 % 1 * len(rows)).astype(np.intp)]


def _cartesian(positions: Array) -> Array:
    points = positions.astype(np.float64)
    return points[..., :3] / points[..., 3:] if points.shape[-1] == 4 else points


@values.derived
def _extent(mesh: Mesh) -> float:
    with np.errstate(all="ignore"):
        sizes = np.abs(_cartesian(_some(mesh.positions))).max(axis=1)
    return typical(sizes)


def typical(sizes: Array) -> float:
    """The median of those sizes that are positive and finite, or 0."""
    sizes = np.sort(sizes[(sizes > 0) & (sizes < np.inf)])
    return float(sizes[len(sizes) // 2]) if len(sizes) else 0.0


@values.derived
def _winding(mesh: Mesh) -> float:
    """-1 if the mesh's normals mostly point to the clockwise side of its triangles, else 1."""
    assert mesh.normals is not None
    triangles = _some(assemble(mesh))
    with np.errstate(all="ignore"):
        a, b, c = _cartesian(mesh.positions[triangles]).swapaxes(0, 1)
        agreement = (np.cross(b - a, c - a) * mesh.normals[triangles].sum(axis=1)).sum(axis=1)
    return -1.0 if (agreement < 0).sum() > (agreement > 0).sum() else 1.0
