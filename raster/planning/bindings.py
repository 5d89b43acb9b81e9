"""Binds a material to a mesh: the program that draws them, its textures, its normals and the material's uniforms."""

from typing import NamedTuple

import numpy as np

from raster.compiler.program import Program
from raster.errors import RasterError
from raster.geometry import normals
from raster.geometry.primitives import assemble
from raster.planning.uniforms import material_block
from raster.scene import values
from raster.scene.material import Material
from raster.scene.mesh import MODES, Mesh
from raster.scene.texture import Pass, Texture
from raster.scene.values import Array
from raster.shading.programs import SceneFeatures, program_for

_WHITE = Texture(np.full((1, 1), 255, np.uint8), "nearest")
_SAMPLES = 256  # how many vertices or triangles are sampled to estimate a mesh's extent and winding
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
    textures = _textures(material, features)
    program = program_for(original, material, textures, features)
    mesh = original
    reads_normals = any(attribute.name == "normal" for attribute in program.attributes)
    if is_surface and reads_normals and material.shader is None and material.shading == "flat":
        mesh = _faceted(original, provoking_vertex)
    elif is_surface and original.normals is None and (reads_normals or features.needs_normals):
        mesh = _smoothed(original)
    # Derived normals point to the counter-clockwise side. The outside is the side that the mesh's own normals
    # point to, or the front face if it has none.
    front = 1.0 if front_face == "ccw" else -1.0
    outside = _winding(original) if is_surface and reads_normals and original.normals is not None else front
    return Binding(
        mesh,
        program,
        tuple(textures[sampler.name] for sampler in program.samplers),
        material_block(program, material),
        1.0 if mesh is original else outside,
        outside * front,
        _extent(original),
        len(mesh.positions),
        _primitive_count(original),
    )


def _textures(material: Material, features: SceneFeatures) -> dict[str, Texture]:
    given = {**material.uniforms, "material_texture": material.texture or _WHITE}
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
    """Rows from all over an array. Golden-ratio steps avoid aliasing with a regular grid."""
    if len(rows) <= _SAMPLES:
        return rows
    return rows[(np.arange(_SAMPLES) * 0.6180339887 % 1 * len(rows)).astype(np.intp)]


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
