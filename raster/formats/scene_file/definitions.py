"""The named definitions of one file. Each becomes a value once, which all that name it then share."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from raster import limits
from raster.errors import RasterError, shown
from raster.formats.colors import read_color
from raster.formats.mesh_files import MeshFile, is_gltf
from raster.formats.model import Pose
from raster.formats.scene_file.tables import Posed, SceneFile
from raster.formats.scene_file.validation import at, below, given
from raster.scene import values
from raster.scene.scene import Scene

T = TypeVar("T")


class Definitions:
    """`build_pass` makes the scene of a pass. A texture may need one, whose nodes may in turn need textures."""

    def __init__(
        self, file: SceneFile, folder: Path, build_pass: Callable[["Definitions", Any, str], Scene], pose: Pose
    ) -> None:
        self.file = file
        self.pose = pose  # the caller's, which replaces that of each glTF file
        self.has_gltf = False
        self.folder = folder
        self.build_pass = build_pass
        self.node_count = 0  # in the scene and all of its passes
        self._built: dict[tuple[int, object], Any] = {}
        self._open: list[str] = []  # the definitions that are being built, outermost first

    def get(self, section: str, reference: Any, where: str, build: Callable[["Definitions", Any, str], T]) -> T:
        """`build(self, table, where)` for a table, or for the name of one in `section`."""
        table, where = self.find(section, reference, where)
        key = (id(table), build)
        if key not in self._built:
            if where in self._open:
                circle = [step for step in self._open[self._open.index(where) :] if step.count(".") == 1]
                raise RasterError(f"definitions contain one another: {' -> '.join([*circle, where])}")
            limits.check(len(self._open), limits.NESTING, "levels of nesting")
            self._open.append(where)
            with at(where):
                self._built[key] = build(self, table, where)
            self._open.pop()
        result: T = self._built[key]
        return result

    def find(self, section: str, reference: Any, where: str) -> tuple[Any, str]:
        """The table that a reference stands for, and its place in the file."""
        if not isinstance(reference, str):
            return reference, where
        named = getattr(self.file, section)
        if reference not in named:
            name = below(section, reference)
            hint = values.suggestion(reference, named) if named else "define it, or write a table here"
            if section in ("meshes", "textures") and Path(reference).suffix:
                hint = f"for a file, write {{ file = {shown(reference)} }}"
            with at(where):
                raise RasterError(f"there is no [{name}]; {hint}")
        return named[reference], below(section, reference)

    def path(self, text: str) -> Path:
        """A file that the scene names, relative to the scene's own folder."""
        return self.folder / text.replace("\\", "/")

    def mesh_file(self, table: Posed) -> tuple[MeshFile, float | None]:
        """The file that a table names, and the time at which to show it."""
        if table.file is None:
            raise RasterError("the key 'file' is missing")
        path, changes = self.path(table.file), dataclasses.asdict(self.pose)
        options = {key: value for key, value in given(table).items() if key in changes}
        if is_gltf(path):
            self.has_gltf = True
            options |= {key: value for key, value in changes.items() if value is not None}
        pose = Pose(**options)
        return MeshFile(path, pose), pose.time

    def color(self, color: Any, linear: bool = False) -> Any:
        return read_color(color, linear or bool(self.file.srgb))
