"""Textures, materials, states and lights from their tables."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.formats.colors import read_color
from raster.formats.dependencies import note_read
from raster.formats.environments import read_environment
from raster.formats.image.images import ARRAYS_EXTENSION, read_arrays, read_texels
from raster.formats.mesh.appearance import COLOR_MAPS
from raster.formats.scene_file import tables
from raster.formats.scene_file.definitions import Definitions
from raster.formats.scene_file.validation import at, below, given, the_one_of
from raster.scene import values
from raster.scene.light import AmbientLight, DirectionalLight, EnvironmentLight, Light, PointLight, SpotLight
from raster.scene.material import MAPS, Material
from raster.scene.shader import Shader, is_glsl_file
from raster.scene.state import Blend, State, Stencil
from raster.scene.texture import CubeMap, Pass, Texture

LIGHTS: dict[type, type[Light]] = {
    tables.AmbientLight: AmbientLight,
    tables.DirectionalLight: DirectionalLight,
    tables.PointLight: PointLight,
    tables.SpotLight: SpotLight,
    tables.EnvironmentLight: EnvironmentLight,
}
_COLORS = ("color", "specular", "emissive", "specular_color", "attenuation_color", "sheen_color")


def build_texture(definitions: Definitions, table: tables.Texture, where: str) -> Texture | Pass:
    source = the_one_of(given(table), "file", "pixels", "faces", "pass")
    options = given(table, without=(source,))
    if table.pass_ is not None:
        for key in options.keys() & {"is_color", "mag_filter", "mipmaps"}:
            raise RasterError(f"{key} applies to an image, not to a pass")
        return Pass(definitions.get("passes", table.pass_, f"{where}.pass", definitions.build_pass), **options)
    if table.output is not None:
        raise RasterError("output applies to a pass, not to an image")
    if table.mipmaps is not None:
        options["mipmaps"] = [_image(definitions, level) for level in table.mipmaps]
    return (Texture if table.faces is None else CubeMap)(_image(definitions, table), **options)


def _image(definitions: Definitions, table: str | tables.Image) -> Any:
    """An array, or a list of them for the faces of a cube map."""
    table = tables.Image(file=table) if isinstance(table, str) else table
    the_one_of(given(table), "file", "pixels", "faces")
    if table.file is not None:
        return read_image_file(definitions, table.file)
    if table.faces is not None:
        return [_image(definitions, face) for face in table.faces]
    texels = [[values.rgba("a pixel", read_color(color)) for color in row] for row in table.pixels or ()]
    return np.rint(255 * values.numeric("pixels", texels)).astype(np.uint8)


def read_image_file(definitions: Definitions, name: str) -> Any:
    """An image file, or the one array of an `.npz` file."""
    path = definitions.path(name)
    if path.suffix.lower() != ARRAYS_EXTENSION:
        return read_texels(path)
    if len(arrays := read_arrays(path)) != 1:
        raise RasterError(f"{path}: an image's archive must hold one array, not {len(arrays)}")
    return arrays.popitem()[1]


def _map(definitions: Definitions, key: str, reference: str | tables.Texture, where: str) -> Texture | Pass:
    """The image of a data map, such as a normal map, is not a colour unless its table says so."""
    texture = definitions.get("textures", reference, where, build_texture)
    is_unsaid = definitions.find("textures", reference, where)[0].is_color is None
    is_data = key not in COLOR_MAPS and isinstance(texture, Texture) and is_unsaid
    return _as_data(texture) if is_data else texture


@values.derived
def _as_data(texture: Any) -> Texture:
    return dataclasses.replace(texture, is_color=False)


def build_material(definitions: Definitions, table: tables.Material, where: str) -> Material:
    options, is_linear = given(table), bool(table.linear) or table.shading == "pbr"
    options |= {key: definitions.color(options[key], is_linear) for key in _COLORS if key in options}
    options |= {key: _map(definitions, key, options[key], f"{where}.{key}") for key in MAPS if key in options}
    if table.shader is not None:
        with at(f"{where}.shader"):
            options["shader"] = _shader(definitions, table.shader)
    if table.uniforms is not None:
        options["uniforms"] = {
            name: _uniform(definitions, value, below(f"{where}.uniforms", name))
            for name, value in table.uniforms.items()
        }
    return Material(**options)


def build_state(definitions: Definitions, table: tables.State, where: str) -> State:
    options = given(table)
    for key, kind in (("blend", Blend), ("stencil", Stencil), ("stencil_back", Stencil)):
        if isinstance(options.get(key), tables.Table):
            with at(f"{where}.{key}"):
                options[key] = kind(**_with_colors(definitions, given(options[key]), "constant"))
    return State(**options)


def build_lights(definitions: Definitions, table: tables.AnyLight, where: str) -> list[Light]:
    """One light, or any number from a glTF file."""
    with at(where):
        if isinstance(table, tables.FileLights):
            file, time = definitions.mesh_file(table)
            return file.lights(time)
        options = _with_colors(definitions, given(table), "color")
        if "file" in options:
            return [read_environment(definitions.path(options.pop("file")), **options)]
        return [LIGHTS[type(table)](**options)]


def _shader(definitions: Definitions, table: str | tables.Shader) -> Shader:
    table = tables.Shader(file=table) if isinstance(table, str) else table
    options = given(table)
    if the_one_of(options, "file", "source") == "source":
        return Shader(**options)
    if options.keys() & {"language", "vertex_source"}:
        raise RasterError("language and vertex_source go with source, not with file")
    path = definitions.path(options.pop("file"))
    note_read(path)
    if is_glsl_file(path) and table.vertex is not None:
        options["vertex"] = definitions.path(table.vertex)
        note_read(options["vertex"])
    shader = Shader.from_file(path, **options)
    if shader.vertex_source is not None:
        note_read(Path(shader.vertex_filename))
        note_read(Path(shader.filename))
    return shader


def _uniform(definitions: Definitions, value: Any, where: str) -> Any:
    """Text is a colour if it begins with "#", and otherwise the name of a texture."""
    if isinstance(value, str) and value.startswith("#"):
        return definitions.color(value)
    if isinstance(value, str | tables.Texture):
        return definitions.get("textures", value, where, build_texture)
    return value


def _with_colors(definitions: Definitions, options: dict[str, Any], *keys: str) -> dict[str, Any]:
    return options | {key: definitions.color(options[key]) for key in keys if key in options}
