"""A whole scene, and its keyframes, from the tables of a file."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raster.errors import RasterError, RasterWarning
from raster.formats.environments import read_photograph
from raster.formats.files import read_bytes
from raster.formats.model import Pose
from raster.formats.overrides import Overrides, apply_overrides
from raster.formats.scene_file import tables
from raster.formats.scene_file.cameras import Settings, Size, build_camera, changed_settings, target_of
from raster.formats.scene_file.definitions import Definitions
from raster.formats.scene_file.encodings import NOT_UTF8, is_unicode
from raster.formats.scene_file.materials import (
    build_lights,
    build_material,
    build_state,
    build_texture,
    read_image_file,
)
from raster.formats.scene_file.nodes import build_nodes
from raster.formats.scene_file.validation import LocatedError, at, below, given, read_tables
from raster.geometry.framing import Orbit
from raster.scene import values
from raster.scene.captured import CapturedScene, omissions
from raster.scene.frame import Frame
from raster.scene.light import DEFAULT_LIGHTS, Light
from raster.scene.profile import Profile
from raster.scene.scene import DEFAULT_SIZE, Node, Scene, image_size

_PLAIN_KEYS = ("samples", "clear_depth", "clear_stencil", "sort_transparent", "exposure", "tone_mapping")
_FILE_CAMERA_KEYS = ("file", "name", "time", "animation")


class Keyframe(NamedTuple):
    """The camera at `time` seconds."""

    time: float
    eye: tuple[float, ...]
    target: tuple[float, ...]
    up: tuple[float, ...]
    fov: float


def read_scene(path: Path, overrides: Overrides) -> Scene:
    with _opened(path, overrides.pose) as definitions:
        scene = _scene(definitions, definitions.file, "", overrides)
    _warn_if_empty(path, definitions)
    if sentence := omissions(scene):
        warnings.warn(f"{path}: {sentence}", RasterWarning, stacklevel=2)
    return apply_overrides(scene, overrides)


def read_nodes(path: Path, pose: Pose) -> list[Node]:
    with _opened(path, pose) as definitions:
        _warn_if_empty(path, definitions)
        return build_nodes(definitions, definitions.file.nodes, "nodes", _lights(definitions, definitions.file, ""))


def read_camera_settings(path: Path) -> dict[str, Any]:
    """The keys that the file sets in its `[camera]`."""
    with _opened(path) as definitions:
        return given(definitions.file.camera)


def read_keyframes(path: Path, scene: Scene) -> tuple[Keyframe, ...]:
    """The file's keyframes in order of time, each complete. The first takes what it lacks from `scene`'s camera."""
    with _opened(path) as definitions:
        file = definitions.file
    if not file.keyframes:
        return ()
    orbit = Orbit.from_camera(scene.camera, scene.nodes, up=file.camera.up)
    target = target_of(given(file.camera), scene.camera, scene.nodes)
    keyframes = [Keyframe(0.0, tuple(orbit.eye.tolist()), target, orbit.up, orbit.fov)]
    for table in file.keyframes:
        keyframes.append(keyframes[-1]._replace(**given(table)))
    return tuple(keyframes[1:])


def _warn_if_empty(path: Path, definitions: Definitions) -> None:
    if definitions.file == tables.SceneFile():
        warnings.warn(f"{path}: the scene file is empty", RasterWarning, stacklevel=3)


@contextlib.contextmanager
def _opened(path: Path, pose: Pose | None = None) -> Iterator[Definitions]:
    """The file's definitions. Errors within the block name the file."""
    data, file = read_bytes(path), None
    try:
        file = read_tables(data)
        _check_keyframes(file.keyframes)
        with np.errstate(all="ignore"):  # A matrix that overflows is refused by the value that it goes into.
            yield (definitions := Definitions(file, path.parent, _scene, pose or Pose()))
        if not definitions.has_gltf and (definitions.pose.animation, definitions.pose.variant) != (None, None):
            raise RasterError("an animation or a variant was asked for, but the scene has no glTF file")
    except RasterError as error:
        kind = RasterError if isinstance(error, LocatedError) else type(error)
        is_misread = not str(error).isascii() and file is not None and not is_unicode(data)
        raise kind(f"{path}: {error}" + f"; {NOT_UTF8}" * is_misread) from None


def _scene(definitions: Definitions, table: tables.Pass, where: str, overrides: Overrides | None = None) -> Scene:
    overrides = overrides or Overrides()
    size = image_size(table.size or DEFAULT_SIZE)
    lights = overrides.lights(_lights(definitions, table, where))
    if not where:
        _check_unused(definitions)
    nodes = build_nodes(definitions, table.nodes, below(where, "nodes"), lights)
    with at("" if overrides.camera else below(where, "camera")):
        settings = _camera_settings(definitions, table.camera, overrides.file_camera, nodes, size)
        settings = changed_settings(settings, overrides.camera, nodes, size)
        camera = build_camera(settings, nodes, size, overrides.size or size)
    options = {key: value for key, value in given(table).items() if key in _PLAIN_KEYS}
    if table.background is not None:
        options["background"] = definitions.color(table.background)
    if table.background_image is not None:
        with at(below(where, "background_image")):
            options["background_image"] = read_photograph(definitions.path(table.background_image))
    options |= {"lights": lights, "srgb": definitions.file.srgb}
    if table.capture is None:
        return Scene(nodes, camera, size, **options)
    with at(below(where, "capture")):
        options |= _capture(definitions, table.capture)
    return CapturedScene(nodes, camera, size, **options)


def _capture(definitions: Definitions, table: tables.Capture) -> dict[str, Any]:
    keys = given(table, without=("incomplete",))
    images = {key: read_image_file(definitions, keys.pop(key)) for key in ("color", "depth") if key in keys}
    observed = Frame(**images) if images else None
    return {"incomplete": table.incomplete or (), "observed": observed, "profile": Profile(**keys)}


def _lights(definitions: Definitions, table: tables.Pass, where: str) -> Sequence[Light]:
    if table.lights is None:
        return DEFAULT_LIGHTS
    where = below(where, "lights")
    built = [build_lights(definitions, light, f"{where}[{index}]") for index, light in enumerate(table.lights)]
    return [light for lights in built for light in lights]


def _camera_settings(
    definitions: Definitions, table: tables.Camera, name: str | int | None, nodes: Sequence[Node], size: Size
) -> Settings:
    """The table's keys. With a `file`, they change that file's camera."""
    own, name = given(table, without=_FILE_CAMERA_KEYS), table.name if name is None else name
    if table.file is None and (name, table.time, table.animation) == (None, None, None):
        return own
    if table.file is None:
        raise RasterError(
            "a camera's name, time and animation need the key 'file' in [camera]: the glTF file that has it"
        )
    file, time = definitions.mesh_file(table)
    settings = file.camera(0 if name is None else name, time).settings
    if "frustum" in settings:  # As for a perspective camera, the height stays and nothing is stretched.
        *_, bottom, top = settings["frustum"]
        settings = {**settings, "frustum": (bottom * size[0] / size[1], top * size[0] / size[1], bottom, top)}
    return changed_settings(settings, own, nodes, size)


def _check_unused(definitions: Definitions) -> None:
    """Report errors in unused definitions too. Meshes are skipped, since building them may be slow."""
    for section, build in (("textures", build_texture), ("materials", build_material), ("states", build_state)):
        for name in getattr(definitions.file, section):
            definitions.get(section, name, section, build)


def _check_keyframes(keyframes: list[tables.Keyframe]) -> None:
    for index, keyframe in enumerate(keyframes):
        with at(f"keyframes[{index}]"):
            values.number("time", keyframe.time, 0)
            if index and keyframe.time <= keyframes[index - 1].time:
                raise RasterError(f"times must rise, but {keyframe.time:g} follows {keyframes[index - 1].time:g}")
            values.vector("eye", keyframe.eye or (0, 0, 0))
            Orbit(**given(keyframe, without=("time", "eye")))
