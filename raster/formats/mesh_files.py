"""Mesh files of every format, read and written by their extension."""

import contextlib
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

import numpy as np

from raster.errors import RasterError
from raster.formats.files import PathLike, as_path, read_bytes
from raster.formats.memory.streams import as_file
from raster.formats.mesh.appearance import offset_faces
from raster.formats.mesh.double_faces import cull_doubled
from raster.formats.model import FileCamera, Model, Pose
from raster.formats.parsing.errors import LineError, warn
from raster.geometry.primitives import assemble
from raster.scene import values
from raster.scene.light import Light
from raster.scene.scene import Node

# By extension, the module whose `read(data, path)` returns the nodes or a `Model`. It is imported on first use.
_READERS = {
    ".obj": "obj.reader", ".ply": "ply.reader", ".raw": "raw", ".stl": "stl.reader",
    ".off": "off", ".coff": "off", ".noff": "off", ".gltf": "gltf.reader", ".glb": "gltf.reader",
    ".fbx": "assimp.reader", ".3ds": "assimp.reader", ".dae": "assimp.reader", ".3mf": "threemf.reader",
    ".xyz": "clouds.xyz", ".xyzn": "clouds.xyz", ".xyzrgb": "clouds.xyz", ".pts": "clouds.xyz", ".pcd": "clouds.pcd",
    ".las": "clouds.las", ".laz": "clouds.las",
    **dict.fromkeys((".vtk", ".vtp", ".vtu", ".vts", ".vtr", ".vti"), "vtk.reader"),
}  # fmt: skip
MESH_EXTENSIONS = tuple(_READERS)
WRITABLE_EXTENSIONS = (".obj", ".ply", ".raw", ".stl")
_Z_UP = (".3mf", ".las", ".laz", ".pts")  # as their specifications say
_LFS_POINTER = b"version https://git-lfs"


def load_nodes(
    path: PathLike | BinaryIO,
    *,
    time: float | None = None,
    animation: str | int | None = None,
    variant: str | int | None = None,
    input_format: str | None = None,
) -> list[Node]:
    """The contents of a mesh file, ready to draw, in the file's own axes and units.

    Nodes that blend come last. A missing material or texture is a warning.

    time: seconds into a glTF file's animation, or None for the rest pose.
    animation, variant: a glTF file's animation (the first by default) and material variant, by name or by number.
    input_format: an extension such as "obj", for a file object that is not recognised or a file with another name.
    """
    pose = Pose(time=time, animation=animation, variant=variant)
    with as_file(path, input_format, MESH_EXTENSIONS) as file:
        return MeshFile(file, pose).nodes(pose.time)


def is_gltf(path: Path) -> bool:
    return _READERS.get(path.suffix.lower()) == "gltf.reader"


def up_of(path: Path) -> tuple[float, ...]:
    return (0.0, 0.0, 1.0) if path.suffix.lower() in _Z_UP else (0.0, 1.0, 0.0)


class MeshFile:
    """A file's `Model`, with the path in its errors. It is read once, however many poses are asked for."""

    def __init__(self, path: Path, pose: Pose) -> None:
        self._path, self._is_checked = path, False
        module = _READERS.get(path.suffix.lower())
        # Popping from this list gives the reader the only reference, so that it can free the bytes early.
        contents = [read_bytes(path)] if module or not path.is_file() else []
        if module is None:
            raise RasterError(f"{path}: unknown mesh format; {values.suggestion(path.suffix, MESH_EXTENSIONS)}")
        with self._reading():
            _check_is_mesh_data(contents[0])
            found = import_module(f"raster.formats.{module}").read(contents.pop(), path)
            self._model = found if isinstance(found, Model) else Model(cull_doubled(_drawn(found)))
            self._model.choose(pose)
        if pose.time is not None and module == "assimp.reader":
            warn(path, "the time has no effect: animation is read only from glTF files")

    def duration(self) -> float:
        with self._reading():
            return self._model.duration()

    def nodes(self, time: float | None) -> list[Node]:
        with self._reading():
            nodes = _drawn(self._model.nodes(time))
            if not nodes:
                raise RasterError("the file holds no geometry")
        if not self._is_checked and not all(np.isfinite(mesh.positions).all() for mesh in {n.mesh for n in nodes}):
            warn(self._path, "some vertices are not finite numbers; what uses them is not drawn")
        self._is_checked = True
        return sorted(offset_faces(nodes), key=lambda node: node.state.blend == "alpha")

    def lights(self, time: float | None) -> list[Light]:
        with self._reading():
            return self._model.lights(time)

    def camera(self, wanted: str | int, time: float | None) -> FileCamera:
        with self._reading():
            return self._model.camera(wanted, time)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except RasterError as error:
            raise RasterError(f"{self._path}:{'' if isinstance(error, LineError) else ' '}{error}") from None
        except MemoryError:
            raise RasterError(f"{self._path}: too large for this machine's memory") from None


def _drawn(nodes: list[Node]) -> list[Node]:
    return [node for node in nodes if len(assemble(node.mesh))]


def _check_is_mesh_data(data: bytes) -> None:
    """Refuse what a failed download leaves: an empty file, a Git LFS pointer or a web page."""
    if not data:
        raise RasterError("the file is empty")
    if data.startswith(_LFS_POINTER):
        raise RasterError("this is a Git LFS pointer, not the file itself; run `git lfs pull`")
    if data[:256].lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise RasterError("this is a web page, not a mesh")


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
