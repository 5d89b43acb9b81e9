"""Textures, materials, states and lights from their tables."""

from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.formats.colors import read_color
from raster.formats.dependencies import note_read
from raster.formats.image.images import load_texture
from raster.formats.scene_file import tables
from raster.formats.scene_file.definitions import Definitions
from raster.formats.scene_file.validation import at, below, given, the_one_of
from raster.scene import values
from raster.scene.light import AmbientLight, DirectionalLight, Light, PointLight
from raster.scene.material import Material
from raster.scene.shader import Shader
from raster.scene.state import Blend, State, Stencil
from raster.scene.texture import Pass, Texture

LIGHTS: dict[type, type[Light]] = {
    tables.AmbientLight: AmbientLight,
    tables.DirectionalLight: DirectionalLight,
    tables.PointLight: PointLight,
}


def build_texture(definitions: Definitions, table: tables.Texture, where: str) -> Texture | Pass:
    source = the_one_of(given(table), "file", "pixels", "pass")
    options = given(table, without=(source,))
    if table.pass_ is not None:
        if table.is_color is not None:
            raise RasterError("is_color applies to an image, not to a pass")
        return Pass(definitions.get("passes", table.pass_, f"{where}.pass", definitions.build_pass), **options)
    if table.output is not None:
        raise RasterError("output applies to a pass, not to an image")
    if table.file is not None:
        return load_texture(definitions.path(table.file), **options)
    texels = [[values.rgba("a pixel", read_color(color)) for color in row] for row in table.pixels or ()]
    return Texture(np.rint(255 * values.numeric("pixels", texels)).astype(np.uint8), **options)


def build_material(definitions: Definitions, table: tables.Material, where: str) -> Material:
    options = _with_colors(definitions, given(table), "color", "specular", "emissive")
    if table.texture is not None:
        options["texture"] = definitions.get("textures", table.texture, f"{where}.texture", build_texture)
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


def build_light(definitions: Definitions, table: tables.Light, where: str) -> Light:
    with at(where):
        return LIGHTS[type(table)](**_with_colors(definitions, given(table), "color"))


def _shader(definitions: Definitions, table: str | tables.Shader) -> Shader:
    table = tables.Shader(file=table) if isinstance(table, str) else table
    options = given(table)
    if the_one_of(options, "file", "source") == "file":
        path = definitions.path(options.pop("file"))
        note_read(path)
        return Shader.from_file(path, **options)
    return Shader(**options)


def _uniform(definitions: Definitions, value: Any, where: str) -> Any:
    """Text is a colour if it begins with "#", and otherwise the name of a texture."""
    if isinstance(value, str) and value.startswith("#"):
        return definitions.color(value)
    if isinstance(value, str | tables.Texture):
        return definitions.get("textures", value, where, build_texture)
    return value


def _with_colors(definitions: Definitions, options: dict[str, Any], *keys: str) -> dict[str, Any]:
    return options | {key: definitions.color(options[key]) for key in keys if key in options}
