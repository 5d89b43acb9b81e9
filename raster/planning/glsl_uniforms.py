"""The values of the uniforms of a shader that was written in GLSL, from a material's `uniforms`."""

import re
from collections.abc import Mapping

import numpy as np

from raster.compiler import std140
from raster.compiler.diagnostics import valid_names
from raster.compiler.program import PlainUniform
from raster.compiler.tree import SAMPLERS, Variable
from raster.errors import RasterError, shown
from raster.scene.texture import Texture
from raster.scene.values import Array

_ITEM = re.compile(r"(.*)\[(\d{1,9})\]")


def fill_plain_uniforms(
    words: Array, uniforms: Mapping[str, PlainUniform], given: Mapping[str, object], program_name: str
) -> None:
    """As in OpenGL, what is not given has its initializer or zero, and an array may be given in part."""
    for variable, offset, _, _ in uniforms.values():
        if offset is not None and variable.value:
            words[offset:][list(std140.words(variable.type))] = std140.default(variable)
    for name, value in given.items():
        item = None if name in uniforms else _ITEM.fullmatch(name)
        uniform, first = uniforms.get(item[1] if item else name), int(item[2]) if item else 0
        if uniform is None or (item and first >= uniform.variable.type.length):
            hint = valid_names(name, list(uniforms)[:40]) or "; it declares none"
            raise RasterError(f"the shader {program_name} has no uniform {shown(name)}{hint}")
        numbers = _encoded(uniform.variable, value, first)
        if numbers is not None and uniform.offset is not None:
            type = uniform.variable.type
            places = std140.words(type)[first * type.rows * type.columns :][: len(numbers)]
            words[uniform.offset :][list(places)] = numbers


def _encoded(uniform: Variable, value: object, first: int) -> Array | None:
    """The value as words, or None for a texture. For an array, it holds one or more items from `first` on."""
    type = uniform.type
    is_sampler = type in SAMPLERS or "sampler" in type.scalar
    if isinstance(value, Texture) != is_sampler:
        wanted = "a Texture or a Pass" if is_sampler else type
        raise RasterError(f"{uniform.where}: the uniform {uniform.name} must be {wanted}, not {shown(value)}")
    if is_sampler:
        return None
    array = np.asarray(value)
    if type.length:
        array = array[None] if array.ndim == (type.rows > 1) + (type.columns > 1) else array
        type = type._replace(length=max(min(len(array) if array.ndim else 1, type.length - first), 1))
    if type.scalar == "bool":
        array = array != 0
    elif array.dtype == bool:
        array = array.astype(int)
    return std140.encode(Variable(uniform.name, type, "uniform", uniform.where), array if array.ndim else array.item())
