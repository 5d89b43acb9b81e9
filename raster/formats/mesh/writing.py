"""Which parts of a scene each format can hold, and the writing of a file with all its side files, or of none."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

from raster.errors import RasterError
from raster.formats.files import atomic_write
from raster.formats.mesh.appearance import PLAIN, WHITE
from raster.formats.mesh.baking import Baked, bake
from raster.formats.obj.writer import storable_texture, write_obj
from raster.formats.parsing.faults import warn
from raster.formats.ply.writer import shared_texture, write_ply
from raster.scene.scene import Node

_KINDS = {1: "points", 2: "lines", 3: "triangles"}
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
    name, everything = path.suffix[1:].upper(), bake(nodes)
    if not everything:
        raise RasterError(f"{path}: there is no geometry to write")
    kinds = dict.fromkeys(_KINDS[part.primitives.shape[1]] for part in everything)
    parts = [part for part in everything if _KINDS[part.primitives.shape[1]] in _held_kinds(name, list(kinds))]
    if not parts:
        raise RasterError(f"{path}: {name} holds only triangles, and these are {' and '.join(kinds)}; use OBJ or PLY")
    lost = [kind for kind in kinds if kind not in _held_kinds(name, list(kinds))]
    held = _held_features(name, parts)
    lost += [feature for feature, has in _FEATURES.items() if feature not in held and any(has(p.node) for p in parts)]
    if name == "STL" and not ascii and any(part.needs_double for part in parts):
        lost.append("the precision that these coordinates need (ASCII STL keeps it)")
    _write(parts, path, name, ascii)
    if lost:
        warn(path, f"left out, because {name} cannot hold them here: {', '.join(lost)}")


def _held_kinds(name: str, kinds: list[str]) -> list[str]:
    if name == "PLY":  # Vertices are points only where nothing joins them.
        return kinds if kinds == ["points"] else ["triangles", "lines"]
    return kinds if name == "OBJ" else ["triangles"]


def _held_features(name: str, parts: list[Baked]) -> list[str]:
    if name == "OBJ":
        materials = [part.node.material for part in parts if part.node.material.texture is not None]
        return ["colours", "texture coordinates", *["textures"] * all(map(storable_texture, materials))]
    if name == "PLY":
        textures = ["textures"] if shared_texture(parts) else []
        return ["colours", "vertex alpha", "texture coordinates", "custom attributes", *textures]
    return []


def _write(parts: list[Baked], path: Path, name: str, ascii: bool) -> None:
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
            from raster.formats.stl.reader import write_stl

            write_stl(parts, create(path), ascii)
        else:
            from raster.formats.raw import write_raw

            write_raw(parts, create(path))
        for file in files:  # A full disk must show before the first file takes its place.
            file.flush()
