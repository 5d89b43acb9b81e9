"""Any input as a scene: a scene file as it is written, or a mesh file framed and lit."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from raster.errors import RasterError
from raster.formats.environments import STUDIO_LIGHT
from raster.formats.files import as_path
from raster.formats.memory.streams import as_file, is_stream
from raster.formats.mesh_files import MESH_EXTENSIONS, MeshFile, is_gltf, up_of
from raster.formats.model import Model, Pose
from raster.formats.overrides import Overrides, apply_overrides
from raster.formats.parsing.errors import warn
from raster.formats.scene_file.cameras import build_camera, changed_settings
from raster.geometry.framing import frame_camera
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.light import DEFAULT_LIGHTS, EnvironmentLight
from raster.scene.scene import DEFAULT_SIZE, Node, Scene

SCENE_EXTENSION = ".toml"
INPUT_EXTENSIONS = (SCENE_EXTENSION, *MESH_EXTENSIONS)
BACKDROP = (41 / 255, 46 / 255, 56 / 255, 1.0)  # Both white and black meshes stand out from it.


def load(
    path: Any,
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
    environment: Any = None,
    environment_intensity: float | None = None,
    environment_rotation: float | None = None,
    show_environment: bool | None = None,
    exposure: float | None = None,
    tone_mapping: str | None = None,
    time: float | None = None,
    animation: str | int | None = None,
    variant: str | int | None = None,
    camera: str | int | None = None,
    color: str | Sequence[float] | None = None,
    cull: str | None = None,
    point_size: float | None = None,
    background_image: Any = None,
    input_format: str | None = None,
) -> Scene:
    """A scene file, or any mesh file with a camera that frames it and lights. The options replace the file's settings.

    path: a file's path, a binary file object or its bytes; or in the place of a mesh file, a `Mesh`, a `Node`, a
        trimesh mesh, point cloud or scene, a float (N, 3) array of points, or a list of those.
    size: (width, height). A new shape shows more or less at the sides, and stretches nothing.
    eye ... far: the camera, as in `frame_camera`.
    shading: for every material, instead of its own shading or shader.
    background: 3 or 4 numbers in 0..1, a CSS name, "#rrggbb" or "transparent".
    wireframe: draw the triangles' edges over the surface, as further nodes after the file's own.
    environment: an equirectangular `.hdr` or image file, an array, an `EnvironmentLight` or "studio". It replaces the
        default lights, or for glTF the studio; a file's own lights stay.
    environment_intensity, environment_rotation, show_environment: its `intensity`, `rotation` and `background`.
    exposure, tone_mapping: as in `Scene`.
    time, animation, variant: the pose and the materials of glTF models, as in `load_nodes`.
    camera: one of a glTF file's cameras, by name or by number. `eye` ... `far` then change that one.
    color: for every surface, instead of its own colour, vertex colours and texture.
    cull, point_size: as in `State`, for every node.
    background_image: an image file or an array, as in `Scene`. Unless `size` is given, a mesh's picture has its size.
    input_format: an extension such as "obj", for a file object that is not recognised or a file with another name.
    """
    options = {name: value for name, value in locals().items() if name not in ("path", "input_format")}
    overrides = Overrides.from_options(options)
    if isinstance(path, str | os.PathLike) or is_stream(path):
        with as_file(path, input_format, INPUT_EXTENSIONS) as path:
            scene = _read(path, overrides)
    else:
        from raster.formats.memory.objects import nodes_of

        scene, path = MeshScene(nodes_of(path), overrides).at(None), "load"
    if (exposure is not None or tone_mapping is not None) and not _is_tone_mapped(scene):
        warn(path, "exposure and tone mapping have no effect: they apply to pbr materials and a visible environment")
    return scene


def _read(path: Path, overrides: Overrides) -> Scene:
    if not is_scene_file(path):
        return MeshScene(path, overrides).at(overrides.pose.time)
    from raster.formats.scene_file.loader import read_scene

    return read_scene(path, overrides)


class MeshScene:
    """A mesh file or nodes with lights and a camera, at any time of an animation. The scenes share what is still."""

    def __init__(self, source: Path | list[Node], overrides: Overrides) -> None:
        has_pbr = is_gltf(source) if isinstance(source, Path) else any(one.material.shading == "pbr" for one in source)
        is_pbr = overrides.shading == "pbr" or (overrides.shading is None and has_pbr)
        self._lights = overrides.lights((STUDIO_LIGHT,) if is_pbr else DEFAULT_LIGHTS)
        self._overrides, self._is_pbr = overrides, is_pbr
        self._camera_settings = {"up": up_of(source) if isinstance(source, Path) else (0, 1, 0), **overrides.camera}
        self.file = MeshFile(source, overrides.pose) if isinstance(source, Path) else Model(source)
        if isinstance(self.file, Model):
            self.file.choose(overrides.pose)

    def at(self, time: float | None, camera: Camera | None = None) -> Scene:
        """Without a `camera`, the options choose one."""
        nodes, size = self.file.nodes(time), self._overrides.mesh_size() or DEFAULT_SIZE
        if self._overrides.file_camera is not None:
            camera, size = self._file_camera(self._overrides.file_camera, nodes, time)
        camera = camera or frame_camera(nodes, size, **self._camera_settings)
        if any(node.mesh.mode == "points" for node in nodes):
            from raster.formats.clouds.styling import styled

            nodes = styled(nodes, camera, size)
        lights = (*self._lights, *(self.file.lights(time) if self._is_pbr else ()))
        return apply_overrides(Scene(nodes, camera, size, BACKDROP, lights, sort_transparent=True), self._overrides)

    def _file_camera(self, wanted: str | int, nodes: list[Node], time: float | None) -> tuple[Camera, tuple[int, int]]:
        """The camera, and the picture's size, which has the camera's shape unless one is given."""
        settings, aspect = self.file.camera(wanted, time)
        own_size = DEFAULT_SIZE
        if aspect is not None and 1 / 100 < aspect < 100:
            longest = max(DEFAULT_SIZE)
            own_size = round(longest * min(aspect, 1)), round(longest / max(aspect, 1))
        size = self._overrides.mesh_size() or own_size
        return build_camera(
            changed_settings(settings, self._overrides.camera, nodes, own_size), nodes, own_size, size
        ), size


def _is_tone_mapped(scene: Scene) -> bool:
    is_shown = any(isinstance(light, EnvironmentLight) and light.background for light in scene.lights)
    return is_shown or any(node.material.shading == "pbr" for node in scene.nodes)


def read_nodes(path: str | os.PathLike[str], **options: Any) -> list[Node]:
    """The nodes of a scene file or a mesh file, without the work of finding a camera. `options` are a `Pose`'s."""
    path, pose = as_path(path), Pose(**options)
    if not is_scene_file(path):
        return MeshFile(path, pose).nodes(pose.time)
    from raster.formats.scene_file import loader

    return loader.read_nodes(path, pose)


def is_scene_file(path: Path) -> bool:
    extension = path.suffix.lower()
    if extension not in INPUT_EXTENSIONS and os.path.isfile(path):
        found = f"unknown extension {extension!r}" if extension else "the name has no extension"
        raise RasterError(f"{path}: {found}; {values.suggestion(extension, INPUT_EXTENSIONS)}")
    return extension == SCENE_EXTENSION
