"""FBX, 3DS and COLLADA, through the Open Asset Import Library.

The library is native code that a broken file can crash, so it runs in a process of its own.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.assimp.fbx_images import EmbeddedImages
from raster.formats.extras import read_in_process, require_extra
from raster.formats.files import is_in_memory
from raster.formats.mesh import arrays, creases
from raster.formats.mesh.appearance import PLAIN, display_colors, make_node, textured_material
from raster.formats.mesh.arrays import Attribute
from raster.formats.mesh.side_files import Images
from raster.formats.parsing.errors import first_out_of_range, quoted, warn
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node
from raster.scene.texture import Texture
from raster.scene.values import Array

_DIFFUSE = 1  # the library's number for that kind of texture


def read(data: bytes, path: Path) -> list[Node]:
    require_extra("assimp", path.suffix[1:].upper())
    script, own = Path(__file__).with_name("process.py"), data if is_in_memory(path) else None
    meshes, materials, placements = read_in_process("Assimp", script, path, own)
    limits.check(len(placements), limits.NODES, "nodes")
    images, embedded = Images(path), EmbeddedImages(data if path.suffix.lower() == ".fbx" else b"")

    @functools.cache
    def image_named(name: str) -> Array | None:
        if (content := embedded.get(name)) is not None:
            return images.decoded(content, f"the embedded image {quoted(name)}")
        if name.startswith("*"):
            warn(path, "a texture is left out: those embedded in this format cannot be read")
            return None
        return images.named(name)

    used = {meshes[index]["material"] for index, _, _ in placements if meshes[index]}
    converted = {index: _material(materials[index], image_named) for index in used}
    built = {index: _mesh(mesh) for index, mesh in enumerate(meshes) if mesh}
    if len(built) < len(meshes):
        warn(path, "lines and points are left out; only triangles are read from this format")
    return [
        make_node(built[index], converted[meshes[index]["material"]], transform, name)
        for index, transform, name in placements
        if index in built
    ]


def _mesh(source: dict[str, Any]) -> Mesh:
    positions, corners = source["positions"], source["indices"].astype(np.int32)
    if first_out_of_range(corners, len(positions)) is not None:
        raise RasterError("a face uses a vertex that is not defined")
    normals = None if source["normals"] is None else arrays.usable_normals(source["normals"])
    attributes = {
        "normals": creases.implied_normals(positions, corners, has_seams=False)
        if normals is None
        else Attribute(normals),
        "uvs": None if source["uvs"] is None else Attribute(arrays.finite(source["uvs"][:, :2])),
        "colors": None if source["colors"] is None else Attribute(display_colors(source["colors"], 1)),
    }
    return arrays.build_mesh(positions, corners, "triangles", {name: one for name, one in attributes.items() if one})


def _material(source: dict[str, Any], image_named: Callable[[str], Array | None]) -> Material | None:
    if source.get("NAME") == "DefaultMaterial":
        return None

    def fractions(key: str, *default: float) -> tuple[float, ...]:
        return tuple(np.nan_to_num(np.resize(source.get(key, default), len(default))).clip(0, 1))

    shininess = float(np.nan_to_num(source.get("SHININESS", 0)))
    image = next(map(image_named, source.get("TEXTURES", {}).get(_DIFFUSE, [])), None)
    color = fractions("COLOR_DIFFUSE", *PLAIN.color[:3]) if image is None else (1.0, 1.0, 1.0)
    material = Material(
        color=(*color, fractions("OPACITY", 1)[0] or 1),  # Exporters disagree about which end is opaque.
        specular=fractions("COLOR_SPECULAR", 0, 0, 0) if shininess >= 1 else 0,
        shininess=min(max(shininess, 1), 10_000),
        emissive=fractions("COLOR_EMISSIVE", 0, 0, 0),
    )
    return material if image is None else textured_material(Texture(image), material)
