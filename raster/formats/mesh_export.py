"""Writing nodes to a mesh file: what each format can hold, and writing it with all its side files or not at all."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

from raster.errors import RasterError
from raster.formats.files import atomic_write
from raster.formats.mesh.appearance import PLAIN, WHITE
from raster.formats.mesh.color_spaces import as_blinn_phong, is_linear, without_map_attributes
from raster.formats.mesh.world_space import WorldMesh, storable_texture, to_world_space
from raster.formats.obj.writer import MAP_KEYWORDS, write_obj
from raster.formats.parsing.errors import warn
from raster.formats.ply.writer import shared_texture, write_ply
from raster.scene.material import MAPS
from raster.scene.mesh import LIST_MODES
from raster.scene.scene import Node

_FEATURES: dict[str, Callable[[Node], bool]] = {
    "colours": lambda node: node.mesh.colors is not None or node.material.color not in (PLAIN.color, WHITE.color),
    "vertex alpha": lambda node: node.mesh.colors is not None and bool((node.mesh.colors[:, 3:] < 1).any()),
    "texture coordinates": lambda node: node.mesh.uvs is not None,
    "textures": lambda node: node.material.texture is not None,
    "custom attributes": lambda node: bool(node.mesh.attributes),
    "shaders": lambda node: node.material.shader is not None,
    "levels of detail": lambda node: node.detail is not None,
    "billboards": lambda node: node.billboard != "none",
}


def write_file(nodes: Sequence[Node], path: Path, ascii: bool) -> None:
    name, plain = path.suffix[1:].upper(), _plain(nodes)
    everything = to_world_space(plain)
    if not everything:
        raise RasterError(f"{path}: there is no geometry to write")
    kinds = dict.fromkeys(LIST_MODES[part.primitives.shape[1]] for part in everything)
    # A PLY vertex is a point only in a file without faces or edges.
    supported = ["triangles", *{"OBJ": kinds, "PLY": kinds if len(kinds) == 1 else ["lines"]}.get(name, ())]
    parts = [part for part in everything if LIST_MODES[part.primitives.shape[1]] in supported]
    if not parts:
        raise RasterError(f"{path}: {name} holds only triangles, and these are {' and '.join(kinds)}; use OBJ or PLY")
    lost = [kind for kind in kinds if kind not in supported]
    held = _held_features(name, parts)
    lost += [feature for feature, has in _FEATURES.items() if feature not in held and any(has(p.node) for p in parts)]
    lost += _lost_maps(name, nodes, plain)
    if name == "STL" and not ascii and any(part.needs_double for part in parts):
        lost.append("the precision that these coordinates need (ASCII STL keeps it)")
    _write(parts, path, name, ascii)
    if lost:
        warn(path, f"left out, because {name} cannot hold them here: {', '.join(lost)}")


def _plain(nodes: Sequence[Node]) -> list[Node]:
    """These formats hold display colours and Blinn-Phong materials."""
    bare = functools.cache(without_map_attributes)
    return as_blinn_phong(
        [dataclasses.replace(one, mesh=bare(one.mesh)) if is_linear(one.material) else one for one in nodes]
    )


def _lost_maps(name: str, nodes: Sequence[Node], plain: Sequence[Node]) -> list[str]:
    lost = set()
    for material, written in {(node.material, other.material) for node, other in zip(nodes, plain, strict=True)}:
        kept = [storable_texture(written, key) for key in (MAP_KEYWORDS if name == "OBJ" else ())]
        lost |= {
            key for key in MAPS if key != "texture" and getattr(material, key) not in (None, written.texture, *kept)
        }
    return [key for key in MAPS if key in lost]


def _held_features(name: str, parts: list[WorldMesh]) -> list[str]:
    if name == "OBJ":
        materials = [part.node.material for part in parts if part.node.material.texture is not None]
        return ["colours", "texture coordinates", *["textures"] * all(map(storable_texture, materials))]
    if name == "PLY":
        textures = ["textures"] if shared_texture(parts) else []
        return ["colours", "vertex alpha", "texture coordinates", "custom attributes", *textures]
    return []


def _write(parts: list[WorldMesh], path: Path, name: str, ascii: bool) -> None:
    with contextlib.ExitStack() as stack:
        files: list[BinaryIO] = []

        def create(target: Path) -> BinaryIO:
            files.append(stack.enter_context(atomic_write(target)))
            return files[-1]

        if name == "OBJ":
            write_obj(parts, path, create)
        elif name == "PLY":
            write_ply(parts, path, create, ascii)
        elif name == "STL":
            from raster.formats.stl.writer import write_stl

            write_stl(parts, create(path), ascii)
        else:
            from raster.formats.raw import write_raw

            write_raw(parts, create(path))
        for file in files:  # Detect a full disk before any existing file is replaced.
            file.flush()
