"""Mesh files of every format, read and written by their extension."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from raster.errors import RasterError
from raster.formats.files import PathLike, as_path, read_bytes
from raster.formats.mesh.appearance import offset_faces
from raster.formats.parsing.errors import LineError, warn
from raster.geometry.primitives import assemble
from raster.scene import values
from raster.scene.scene import Node

# By extension, the module whose `read(data, path)` returns the nodes. It is imported on first use.
_READERS = {
    ".obj": "obj.reader", ".ply": "ply.reader", ".raw": "raw", ".stl": "stl.reader",
    ".off": "off", ".coff": "off", ".noff": "off", ".gltf": "gltf.reader", ".glb": "gltf.reader",
    ".fbx": "assimp.reader", ".3ds": "assimp.reader", ".dae": "assimp.reader",
}  # fmt: skip
MESH_EXTENSIONS = tuple(_READERS)
WRITABLE_EXTENSIONS = (".obj", ".ply", ".raw", ".stl")
_LFS_POINTER = b"version https://git-lfs"


def load_nodes(path: PathLike) -> list[Node]:
    """The contents of a mesh file, ready to draw, in the file's own axes and units.

    Nodes that blend come last. A missing material or texture is a warning.
    """
    path = as_path(path)
    module = _READERS.get(path.suffix.lower())
    # Popping from this list gives the reader the only reference, so that it can free the bytes early.
    contents = [read_bytes(path)] if module or not path.is_file() else []
    if module is None:
        raise RasterError(f"{path}: unknown mesh format; {values.suggestion(path.suffix, MESH_EXTENSIONS)}")
    try:
        _check_is_mesh_data(contents[0])
        with np.errstate(all="ignore"):
            nodes = import_module(f"raster.formats.{module}").read(contents.pop(), path)
    except RasterError as error:
        raise RasterError(f"{path}:{'' if isinstance(error, LineError) else ' '}{error}") from None
    except MemoryError:
        raise RasterError(f"{path}: too large for this machine's memory") from None
    return _drawable(nodes, path)


def _check_is_mesh_data(data: bytes) -> None:
    """Refuse what a failed download leaves: an empty file, a Git LFS pointer or a web page."""
    if not data:
        raise RasterError("the file is empty")
    if data.startswith(_LFS_POINTER):
        raise RasterError("this is a Git LFS pointer, not the file itself; run `git lfs pull`")
    if data[:256].lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise RasterError("this is a web page, not a mesh")


def _drawable(nodes: list[Node], path: Path) -> list[Node]:
    nodes = [node for node in nodes if len(assemble(node.mesh))]
    if not nodes:
        raise RasterError(f"{path}: the file holds no geometry")
    if not all(np.isfinite(mesh.positions).all() for mesh in {node.mesh for node in nodes}):
        warn(path, "some vertices are not finite numbers; what uses them is not drawn")
    return sorted(offset_faces(nodes), key=lambda node: node.state.blend == "alpha")


def save_nodes(nodes: Sequence[Node], path: PathLike, *, ascii: bool = False) -> None:
    """Write nodes as OBJ, PLY, RAW or STL, by the extension, with their transforms applied.

    ascii: write PLY or STL as text. What the format cannot hold is named in a warning.
    """
    from raster.formats.mesh_export import write_file

    path = as_path(path)
    if path.suffix.lower() not in WRITABLE_EXTENSIONS:
        raise RasterError(
            f"{path}: this format cannot be written; {values.suggestion(path.suffix, WRITABLE_EXTENSIONS)}"
        )
    nodes = values.items("nodes", nodes, of="Nodes")
    for node in nodes:
        values.instance("each node", node, Node)
    with np.errstate(all="ignore"):
        write_file(nodes, path, values.flag("ascii", ascii))
