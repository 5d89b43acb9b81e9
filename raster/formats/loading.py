"""Any input as a scene: a scene file as it is written, or a mesh file framed and lit."""

import os
from collections.abc import Sequence
from pathlib import Path

from raster.errors import RasterError
from raster.formats.files import as_path
from raster.formats.mesh_files import MESH_EXTENSIONS, load_nodes
from raster.formats.overrides import Overrides, apply_overrides
from raster.geometry.framing import frame_camera
from raster.scene import values
from raster.scene.scene import DEFAULT_SIZE, Node, Scene

SCENE_EXTENSION = ".toml"
INPUT_EXTENSIONS = (SCENE_EXTENSION, *MESH_EXTENSIONS)
BACKDROP = (41 / 255, 46 / 255, 56 / 255, 1.0)  # Both white and black meshes stand out from it.


def load(
    path: str | os.PathLike[str],
    *,
    size: tuple[int, int] | None = None,
    eye: Sequence[float] | None = None,
    target: Sequence[float] | None = None,
    up: Sequence[float] | None = None,
    azimuth: float | None = None,
    elevation: float | None = None,
    distance: float | None = None,
    fov: float | None = None,
    orthographic: bool | None = None,
    near: float | None = None,
    far: float | None = None,
    shading: str | None = None,
    background: str | Sequence[float] | None = None,
    samples: int | None = None,
    wireframe: bool = False,
) -> Scene:
    """A scene file, or any mesh file with a camera that frames it and lights. The options replace the file's settings.

    size: (width, height). A new shape shows more or less at the sides, and stretches nothing.
    eye ... far: the camera, as in `frame_camera`.
    shading: for every material, instead of its own shading or shader.
    background: 3 or 4 numbers in 0..1, a CSS name, "#rrggbb" or "transparent".
    wireframe: draw the triangles' edges over the surface, as further nodes after the file's own.
    """
    pose = {"eye": eye, "target": target, "up": up, "azimuth": azimuth, "elevation": elevation, "distance": distance}
    lens = {"fov": fov, "orthographic": orthographic, "near": near, "far": far}
    camera = {name: value for name, value in (pose | lens).items() if value is not None}
    overrides = Overrides(
        size=size, camera=camera, shading=shading, background=background, samples=samples, wireframe=wireframe
    )
    path = as_path(path)
    if is_scene_file(path):
        from raster.formats.scene_file.loader import read_scene

        return read_scene(path, overrides)
    nodes = load_nodes(path)
    framing = frame_camera(nodes, overrides.size or DEFAULT_SIZE, **overrides.camera)
    return apply_overrides(Scene(nodes, framing, background=BACKDROP, sort_transparent=True), overrides)


def read_nodes(path: str | os.PathLike[str]) -> list[Node]:
    """The nodes of a scene file or a mesh file, without the work of finding a camera."""
    path = as_path(path)
    if not is_scene_file(path):
        return load_nodes(path)
    from raster.formats.scene_file import loader

    return loader.read_nodes(path)


def is_scene_file(path: Path) -> bool:
    extension = path.suffix.lower()
    if extension not in INPUT_EXTENSIONS and os.path.isfile(path):
        found = f"unknown extension {extension!r}" if extension else "the name has no extension"
        raise RasterError(f"{path}: {found}; {values.suggestion(extension, INPUT_EXTENSIONS)}")
    return extension == SCENE_EXTENSION
