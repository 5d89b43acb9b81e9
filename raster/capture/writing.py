"""A recorded frame as a folder: scene.toml, observed.png, and the shaders, meshes and textures beside them."""

import contextlib
import dataclasses
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gl_backend.capture.recording import Recording
from raster.capture.quads import fitted_meshes
from raster.capture.running import scenes_of
from raster.capture.toml_text import table
from raster.errors import RasterError
from raster.formats.files import atomic_write, check_writable, make_folder
from raster.formats.image.images import write_arrays, write_image
from raster.formats.scene_file.meshes import BUFFERS
from raster.formats.scene_file.tables import VERSION
from raster.scene.captured import CapturedScene
from raster.scene.frame import array_of
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.shader import Shader
from raster.scene.state import State
from raster.scene.texture import CubeMap, Pass, Texture, wraps_of
from raster.scene.values import Array

SCENE, OBSERVED = "scene.toml", "observed.png"
_HEADER = "# Written by `raster capture`.\n"
_INLINE_VERTICES = 36  # A mesh with no more is written into the scene file itself.
_FACES = ("+x", "-x", "+y", "-y", "+z", "-z")
_OWN_FILE = re.compile(r'"((?:shaders|meshes|textures|passes)/[\w+-]+\.(?:vert|frag|npz|png))"')


def check_folder(folder: Path) -> None:
    """Fail before the program runs. Only an earlier capture is ever replaced."""
    if folder.exists() and not folder.is_dir():
        raise RasterError(f"{folder}: this is a file, not a folder")
    if folder.exists() and not _earlier_scene(folder):
        for name in (SCENE, OBSERVED, "shaders", "meshes", "textures", "passes"):
            if (folder / name).exists():
                raise RasterError(f"{folder / name} is not from a capture, and would be replaced; name another folder")
    check_writable(next(path for path in (folder, *folder.absolute().parents) if path.exists()) / ".capture")


def write_folder(recording: Recording, folder: Path, description: str) -> Path:
    """Returns the scene file's path."""
    make_folder(folder)
    stale = set(_OWN_FILE.findall(_earlier_scene(folder)))
    _write_text(folder / SCENE, _HEADER + "interrupted = true\n")  # If this run stops, no mix of two captures loads.
    text = _Writer(recording, folder).document(description)
    write_image(np.ascontiguousarray(recording.observed), folder / OBSERVED)
    _write_text(folder / SCENE, text)
    for name in stale - set(_OWN_FILE.findall(text)):
        with contextlib.suppress(OSError):
            (folder / name).unlink()
    return folder / SCENE


def _earlier_scene(folder: Path) -> str:
    try:
        text = (folder / SCENE).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
    return text if text.startswith(_HEADER) else ""


def _write_text(path: Path, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode())


class _Writer:
    """Each definition is written once, and named by its kind and a number."""

    def __init__(self, recording: Recording, folder: Path) -> None:
        self._recording, self._folder = recording, folder
        self._names: dict[str, dict[Any, str]] = {key: {} for key in ("materials", "states", "textures", "meshes")}
        self._tables: dict[str, list[str]] = {key: [] for key in self._names}
        self._passes: dict[Any, str] = {}
        self._shaders: dict[tuple[str, str], str] = {}
        self._images: dict[tuple[Any, ...], str] = {}

    def document(self, description: str) -> str:
        recording = self._recording
        *passes, scene = scenes = scenes_of(recording.scene)
        self._passes = {each: f"pass-{number}" for number, each in enumerate(passes)}
        head = {"version": VERSION, "description": description} | ({"srgb": True} if scene.srgb else {})
        notes = "".join(f"# Note: {note!s}\n" for note in (" ".join(each.split()) for each in recording.notes))
        parts = [text for each in (scene, *scenes[:-1]) for text in self._scene(each, head if each is scene else {})]
        return _HEADER + notes + "\n".join([*parts, *(text for texts in self._tables.values() for text in texts)])

    def _scene(self, scene: Any, head: dict[str, Any]) -> list[str]:
        assert isinstance(scene, CapturedScene)
        name = self._passes.get(scene)
        prefix = f"passes.{name}." if name else ""
        keys = head | {"size": scene.size, "background": scene.background, "samples": scene.samples}
        keys |= {"clear_depth": scene.clear_depth, "clear_stencil": scene.clear_stencil, "lights": []}
        keys["camera"] = {"projection": np.eye(4, dtype=int)}  # The shaders' uniforms hold the program's own matrices.
        capture: dict[str, Any] = {"incomplete": scene.incomplete} if scene.incomplete else {}
        capture |= {"subpixel_bits": scene.profile.subpixel_bits, "depth_bits": scene.profile.depth_bits}
        for output in ("color", "depth") if scene.observed else ():
            if (image := getattr(scene.observed, output)) is not None:
                capture[output] = self._image(f"passes/{name}-{output}", image)
        texts = [table(f"[passes.{name}]" if name else "", keys), table(f"[{prefix}capture]", capture)]
        observed = array_of(scene.observed, "color") if scene.observed else self._recording.observed
        is_complete = not self._recording.scene.incomplete
        meshes = fitted_meshes(scene, observed) if is_complete else [node.mesh for node in scene.nodes]
        for node, mesh in zip(scene.nodes, meshes, strict=True):
            entries = {"name": node.name, "mesh": self._named("meshes", "mesh", mesh, self._mesh)}
            entries["material"] = self._named("materials", "material", node.material, self._material)
            entries["state"] = self._named("states", "state", node.state, self._state)
            texts.append(table(f"[[{prefix}nodes]]", entries))
        return texts

    def _named(self, section: str, noun: str, value: Any, write: Callable[[Any, str], str]) -> str:
        names = self._names[section]
        if value not in names:
            name = names[value] = f"{noun}-{len(names)}"
            self._tables[section].append(write(value, name))
        return names[value]

    def _mesh(self, mesh: Mesh, name: str) -> str:
        arrays = {key: array for key in BUFFERS if (array := getattr(mesh, key)) is not None}
        colors = arrays.get("colors", np.zeros(1))
        is_small = max(len(mesh.positions), len(arrays.get("indices", ())) // 3) <= _INLINE_VERTICES
        if is_small and ((colors >= 0) & (colors <= 1)).all():  # A scene file's colours lie in 0..1.
            attributes = ["\n" + table(f"[meshes.{name}.attributes]", mesh.attributes)] * bool(mesh.attributes)
            return "".join([table(f"[meshes.{name}]", {"mode": mesh.mode, **arrays}), *attributes])
        write_arrays(arrays | dict(mesh.attributes), self._path(file := f"meshes/{name}.npz"))
        return table(f"[meshes.{name}]", {"mode": mesh.mode, "arrays": file})

    def _material(self, material: Material, name: str) -> str:
        if material.shader is None:
            texture = {"texture": self._value(material.texture)} if material.texture else {}
            return table(f"[materials.{name}]", {"shading": material.shading, "color": material.color, **texture})
        keys = {"shader": self._shader(material.shader)} | ({"linear": True} if material.linear else {})
        uniforms = {key: self._value(value) for key, value in material.uniforms.items()}
        return table(f"[materials.{name}]", keys) + "\n" + table(f"[materials.{name}.uniforms]", uniforms)

    def _value(self, value: Any) -> Any:
        return self._named("textures", "texture", value, self._texture) if isinstance(value, Texture | Pass) else value

    def _state(self, state: State, name: str) -> str:
        return table(f"[states.{name}]", _changed(state))

    def _shader(self, shader: Shader) -> dict[str, Any]:
        stem = Path(shader.filename).stem
        stages = (("vertex", "vert", shader.vertex_source), ("file", "frag", shader.source))
        return {key: self._shader_file(stem, extension, text or "") for key, extension, text in stages}

    def _shader_file(self, stem: str, extension: str, text: str) -> str:
        if (key := (f"{stem}.{extension}", text)) not in self._shaders:
            others = sum(name == key[0] for name, _ in self._shaders)
            file = self._shaders[key] = f"shaders/{stem}{f'-{others + 1}' * bool(others)}.{extension}"
            _write_text(self._path(file), text)
        return self._shaders[key]

    def _texture(self, texture: Texture | Pass, name: str) -> str:
        wraps = wraps_of(texture)
        keys: dict[str, Any] = {"filter": texture.filter, "wrap": wraps[0] if wraps[0] == wraps[1] else wraps}
        if isinstance(texture, Pass):
            return table(f"[textures.{name}]", {"pass": self._passes[texture.scene], "output": texture.output, **keys})
        levels: list[Any] = []
        for number, level in enumerate((texture.image, *(texture.mipmaps or ()))):
            stem = f"textures/{name}" + f"-level-{number}" * bool(number)
            if isinstance(texture, CubeMap):
                levels.append({"faces": [self._image(stem + face, level[at]) for at, face in enumerate(_FACES)]})
            else:
                levels.append({"file": self._image(stem, level)})
        keys |= {"is_color": texture.is_color} | ({"mag_filter": texture.mag_filter} if texture.mag_filter else {})
        if texture.mipmaps is not None:
            keys["mipmaps"] = [level.get("file", level) for level in levels[1:]]
        return table(f"[textures.{name}]", levels[0] | keys)

    def _image(self, stem: str, image: Array) -> str:
        key = (image.shape, image.dtype, image.tobytes())
        if key not in self._images:
            if image.dtype == np.uint8:
                write_image(np.ascontiguousarray(image), self._path(file := f"{stem}.png"))
            else:
                write_arrays({"image": image}, self._path(file := f"{stem}.npz"))
            self._images[key] = file
        return self._images[key]

    def _path(self, name: str) -> Path:
        make_folder((path := self._folder / name).parent)
        return path


def _changed(value: Any) -> dict[str, Any]:
    """The fields that differ from their defaults, which are the scene file's too."""
    fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    changed = {name: field for name, field in fields.items() if field != getattr(type(value)(), name)}
    return {name: _changed(field) if dataclasses.is_dataclass(field) else field for name, field in changed.items()}
