"""Binds a material to a mesh: the program that draws them, its textures, its normals and the material's uniforms."""

import dataclasses
from typing import NamedTuple

import numpy as np

from raster.compiler.program import Program, Sampler
from raster.errors import RasterError
from raster.geometry import normals
from raster.geometry.primitives import assemble
from raster.planning.uniforms import material_block
from raster.scene import values
from raster.scene.material import UV_SETS, Material, maps_of
from raster.scene.mesh import MODES, Mesh, vertex_buffers
from raster.scene.texture import CubeMap, Pass, Texture, memory_for, mip_chain
from raster.scene.values import Array
from raster.shading.environment import albedo_table, prefiltered
from raster.shading.materials import is_transmissive
from raster.shading.programs import SceneFeatures, program_for

_WHITE = Texture(np.full((1, 1), 255, np.uint8), "nearest")
_BLACK = np.zeros((1, 1), np.uint8)
_UNBOUND = {
    False: Texture(_BLACK, "nearest"),
    True: CubeMap(np.stack([_BLACK] * 6), "nearest"),
}  # for GLSL, by `is_cube`
_EXACT_INTEGERS = 2**24  # in float32
_MAP_COORDINATES = {"texture": "uv", "normal_texture": "normal_uv", "emissive_texture": "emissive_uv"}
# Where a mesh is sampled to estimate its extent and winding. Golden-ratio steps avoid aliasing with a regular grid.
_SAMPLES = np.arange(256) * 0.6180339887 % 1
_smoothed, _faceted = values.derived(normals.with_normals), values.derived(normals.faceted)


class Binding(NamedTuple):
    """words: the uniform block, with only the material's uniforms filled in.
    outward: -1 if the normals were derived and must be negated to point outwards, else 1.
    front_sign: -1 if the outward normals mostly point to the back of their triangles, else 1.
    extent: the magnitude of a typical vertex's coordinates.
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


def bind(
    original: Mesh, material: Material, provoking_vertex: str, front_face: str, features: SceneFeatures
) -> Binding:
    is_surface = MODES[original.mode] == 3
    if material.shader is None and material.shading != "pbr":
        original = _with_map_coordinates(original, material)
    textures = _textures(material, features)
    program = program_for(original, material, textures, features)
    _check_integers(original, tuple(each.name for each in program.attributes if each.is_integer))
    if any(each.name == "gl_VertexID" for each in program.attributes) and "gl_VertexID" not in original.attributes:
        original = _numbered(original)
    mesh = original
    reads_normals = any(attribute.name == "normal" for attribute in program.attributes)
    if is_surface and reads_normals and material.shader is None and material.shading == "flat":
        mesh = _faceted(original, provoking_vertex)
    elif is_surface and original.normals is None and (reads_normals or features.needs_normals):
        mesh = _smoothed(original)
    # Derived normals point to the counter-clockwise side. The outside is the side that the mesh's own normals
    # point to, or the front face if it has none.
    front = 1.0 if front_face == "ccw" else -1.0
    has_outside = is_surface and reads_normals and original.normals is not None
    outside = (
        _winding(original) if has_outside and (mesh is not original or "_front_sign" in program.offsets) else front
    )
    return Binding(
        mesh,
        program,
        tuple(_with_mipmaps(textures.get(each.name) or _UNBOUND[each.is_cube], each) for each in program.samplers),
        material_block(program, material),
        1.0 if mesh is original else outside,
        outside * front,
        _extent(original),
        len(mesh.positions),
        _primitive_count(original),
    )


@values.derived
def _check_integers(mesh: Mesh, names: tuple[str, ...]) -> None:
    buffers = vertex_buffers(mesh)
    for name in names:
        if (np.abs(buffers[name]).max(initial=0) if name in buffers else len(mesh.positions)) > _EXACT_INTEGERS:
            raise RasterError(
                f"the integer attribute {name} goes beyond {_EXACT_INTEGERS:,}, the most that a mesh holds"
            )


@values.derived
def _numbered(mesh: Mesh) -> Mesh:
    return dataclasses.replace(mesh, attributes={**mesh.attributes, "gl_VertexID": np.arange(len(mesh.positions))})


def _with_map_coordinates(mesh: Mesh, material: Material) -> Mesh:
    """The shadings other than "pbr" read each map's coordinates from an attribute of its own."""
    maps = [name for name in _MAP_COORDINATES if getattr(material, name) is not None]
    sets = tuple((_MAP_COORDINATES[name], UV_SETS[material.uv_sets.get(name, 0)]) for name in maps)
    return mesh if sets in ((), (("uv", "uv"),)) else _with_aliases(mesh, sets)


@values.derived
def _with_aliases(mesh: Mesh, aliases: tuple[tuple[str, str], ...]) -> Mesh:
    buffers = {"uv": np.zeros((len(mesh.positions), 2), np.float32)} | vertex_buffers(mesh)
    for _, name in aliases:
        if name not in buffers:
            raise RasterError(f"the material's uv_sets need the attribute {name}, which the mesh does not have")
    renamed = {alias: buffers[name] for alias, name in aliases}
    return dataclasses.replace(mesh, uvs=renamed.pop("uv", mesh.uvs), attributes={**mesh.attributes, **renamed})


def _with_mipmaps(texture: Texture, sampler: Sampler) -> Texture:
    """Make the texture's mip chain now, while it is known which one it is."""
    with memory_for(sampler.name, texture):
        mip_chain(texture, sampler.is_srgb)
    return texture


def _textures(material: Material, features: SceneFeatures) -> dict[str, Texture]:
    given = {**material.uniforms, "material_texture": material.texture or _WHITE}
    if material.shader is None:
        given |= {f"material_{name}": texture for name, texture in maps_of(material).items()}
    if material.shader is None and material.shading == "pbr":
        given |= {"albedo_table": albedo_table(), "material_backdrop": getattr(material, "backdrop", None)}
        if is_transmissive(material) and given["material_backdrop"] is None:
            raise RasterError("a backend cannot draw transmission by itself: draw the scene with raster.Renderer")
    if features.environment is not None and (material.shader is not None or material.shading != "unlit"):
        given["_environment_radiance"], given["_environment_irradiance"] = prefiltered(features.environment)
    if any(isinstance(value, Pass) for value in given.values()):
        raise RasterError("a backend cannot draw a Pass by itself: draw the scene with raster.Renderer")
    maps = {f"_shadow_map_{light}": texture for light, texture in enumerate(features.shadow_maps)}
    return {name: value for name, value in given.items() if isinstance(value, Texture)} | maps


@values.derived
def _primitive_count(mesh: Mesh) -> int:
    """The number of primitives, slightly overestimated for strips and fans."""
    entries = len(mesh.positions if mesh.indices is None else mesh.indices)
    return entries // MODES[mesh.mode] if mesh.mode in ("lines", "triangles") else entries


def _sample(rows: Array) -> Array:
    """Rows from all over an array."""
    return rows if len(rows) <= len(_SAMPLES) else rows.take((_SAMPLES * len(rows)).astype(np.intp), axis=0)


def _cartesian(positions: Array) -> Array:
    points = positions.astype(np.float64)
    return points[..., :3] / points[..., 3:] if points.shape[-1] == 4 else points


@values.derived
def _extent(mesh: Mesh) -> float:
    with np.errstate(all="ignore"):
        sizes = np.abs(_cartesian(_sample(mesh.positions))).max(axis=1)
    return median_size(sizes)


def median_size(sizes: Array) -> float:
    """The median of those sizes that are positive and finite, or 0."""
    sizes = np.sort(sizes[(sizes > 0) & (sizes < np.inf)])
    return float(sizes[len(sizes) // 2]) if len(sizes) else 0.0


@values.derived
def _winding(mesh: Mesh) -> float:
    """-1 if the mesh's normals mostly point to the clockwise side of its triangles, else 1."""
    assert mesh.normals is not None
    triangles = _sample(assemble(mesh))
    with np.errstate(all="ignore"):
        a, b, c = _cartesian(mesh.positions[triangles]).swapaxes(0, 1)
        agreement = (np.cross(b - a, c - a) * mesh.normals[triangles].sum(axis=1)).sum(axis=1)
    return -1.0 if (agreement < 0).sum() > (agreement > 0).sum() else 1.0
