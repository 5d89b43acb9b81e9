"""A linked program: the text of its shaders, its attributes, and the values of its uniforms."""

import ctypes
import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gl_backend import gl
from gl_backend.capture import queries
from gl_backend.capture.dispatch import current_context, declarations
from gl_backend.capture.queries import Unsupported, ask, buffer_bytes, enum, word
from raster.scene.values import Array

_STAGES = ("vertex", "fragment", "geometry", "tess_control", "tess_evaluation", "compute")
_NUMBERS = {"float": np.float32, "int": np.int32, "unsigned_int": np.uint32, "bool": np.int32}
_SAMPLERS = {"sampler_2d": "2d", "sampler_cube": "cube_map"}
_NAME_LENGTH = 1024


class Type(NamedTuple):
    """shape: () for a number, (n,) for a vector, and (rows, columns) for a matrix."""

    number: str
    shape: tuple[int, ...]


class Variable(NamedTuple):
    name: str  # of an array, without "[0]"
    type: int
    length: int  # 0 unless it is an array
    number: int  # among the active ones


class Sampler(NamedTuple):
    unit: int
    kind: str


class Program:
    """It is made when the program is linked, since its shaders may be detached and deleted after that."""

    def __init__(self, name: int) -> None:
        self.name = name
        self.sources: dict[str, str] = {}
        count = ask(gl.glGetProgramiv, name, "attached_shaders")
        shaders = (ctypes.c_uint * count)()
        gl.glGetAttachedShaders(name, count, None, shaders)
        for shader in shaders:
            kind = word(ask(gl.glGetShaderiv, shader, "shader_type"), (f"{stage}_shader" for stage in _STAGES))
            stage, text = kind.removesuffix("_shader"), _source(shader)
            if stage in self.sources:
                text = self.sources[stage] + "\n" + re.sub(r"(?m)^\s*#\s*version.*", "", text)
            self.sources[stage] = text

    @functools.cached_property
    def attributes(self) -> list[tuple[Variable, int]]:
        """The active attributes with their locations."""
        variables = self._active("attributes", gl.glGetActiveAttrib)
        return [(each, gl.glGetAttribLocation(self.name, each.name.encode())) for each in variables]

    @functools.cached_property
    def _uniforms(self) -> list[Variable]:
        return [each for each in self._active("uniforms", gl.glGetActiveUniform) if not each.name.startswith("gl_")]

    def uniforms(self) -> Iterator[tuple[str, Array | Sampler]]:
        """The values by name. An array of matrices or samplers comes item by item."""
        for uniform in self._uniforms:
            names = [f"{uniform.name}[{item}]" for item in range(uniform.length)] or [uniform.name]
            if kind := next((kind for name, kind in _SAMPLERS.items() if enum(name) == uniform.type), None):
                yield from ((name, Sampler(int(self._value(name, Type("int", ()))), kind)) for name in names)
                continue
            value_type = type_of(uniform)
            if self._property(uniform, "block_index") < 0:
                values = [self._value(name, value_type) for name in names]
            else:
                values = self._block_values(uniform, value_type)
            if uniform.length and len(value_type.shape) < 2:
                yield uniform.name, np.array(values)
            else:
                yield from zip(names, values, strict=True)

    def _active(self, what: str, describe: Any) -> Iterator[Variable]:
        for index in range(ask(gl.glGetProgramiv, self.name, f"active_{what}")):
            size, kind, text = ctypes.c_int(), ctypes.c_uint(), ctypes.create_string_buffer(_NAME_LENGTH)
            describe(self.name, index, _NAME_LENGTH, None, ctypes.byref(size), ctypes.byref(kind), text)
            name = text.value.decode(errors="replace")
            is_array = name.endswith("[0]") or size.value > 1
            yield Variable(name.removesuffix("[0]"), kind.value, size.value * is_array, index)

    def _value(self, name: str, kind: Type) -> Array:
        value = np.zeros(kind.shape[::-1], _NUMBERS[kind.number])
        get = {"float": gl.glGetUniformfv, "unsigned_int": gl.glGetUniformuiv}.get(kind.number, gl.glGetUniformiv)
        if (location := gl.glGetUniformLocation(self.name, name.encode())) >= 0:
            get(self.name, location, value.ctypes)
        return value.T

    def _property(self, uniform: Variable, name: str) -> Any:
        index = ctypes.byref(ctypes.c_uint(uniform.number))
        return ask(functools.partial(gl.glGetActiveUniformsiv, self.name, 1, index), f"uniform_{name}")

    def _block_values(self, uniform: Variable, kind: Type) -> list[Array]:
        """A member of a uniform block, from the buffer that is bound to the block."""
        block, text = self._property(uniform, "block_index"), ctypes.create_string_buffer(_NAME_LENGTH)
        gl.glGetActiveUniformBlockName(self.name, block, _NAME_LENGTH, None, text)
        if b"[" in text.value:
            raise Unsupported("an array of uniform blocks")
        point = ask(gl.glGetActiveUniformBlockiv, self.name, block, "uniform_block_binding")
        buffer, start = (ask(gl.glGetIntegeri_v, f"uniform_buffer_{key}", point) for key in ("binding", "start"))
        if not buffer:
            raise Unsupported(f"the uniform block {text.value.decode(errors='replace')}, which has no buffer")
        strides = [4] * len(kind.shape)
        if len(kind.shape) == 2:
            strides[0 if self._property(uniform, "is_row_major") else 1] = self._property(uniform, "matrix_stride")
        shape, strides = (uniform.length or 1, *kind.shape), [self._property(uniform, "array_stride"), *strides]
        size = 4 + sum((length - 1) * stride for length, stride in zip(shape, strides, strict=True))
        data = buffer_bytes(buffer, start + self._property(uniform, "offset"), size)
        values: Array = np.ndarray(shape, _NUMBERS[kind.number], data, strides=strides)
        return list(map(np.array, (values != 0).astype(np.int32) if kind.number == "bool" else values))


class Programs:
    def __init__(self) -> None:
        self._linked: dict[tuple[int | None, int], Program] = {}

    def note_link(self, name: int) -> None:
        if gl.glIsProgram(name) and ask(gl.glGetProgramiv, name, "link_status"):
            self._linked[current_context(), name] = Program(name)

    def current(self) -> Program | None:
        """The program in use, if there is one."""
        if not (name := queries.integer("current_program")):
            if queries.version() >= (4, 1) and queries.integer("program_pipeline_binding"):
                raise Unsupported("a program pipeline")
            return None
        key = current_context(), name
        program = self._linked.get(key) or self._linked.setdefault(key, Program(name))
        if not program.sources:
            raise Unsupported("a program that is binary, or whose shaders were detached before the capture began")
        if others := program.sources.keys() - {"vertex", "fragment"}:
            raise Unsupported("a geometry shader" if "geometry" in others else "a tessellation shader")
        return program


def type_of(variable: Variable) -> Type:
    if variable.type not in _types():
        names = [name for name, value in declarations().items() if name.startswith("GL_") and value == variable.type]
        raise Unsupported(f"{variable.name}, whose type is {names[0] if names else hex(variable.type)}")
    return _types()[variable.type]


@functools.cache
def _types() -> dict[int, Type]:
    sizes = (2, 3, 4)
    types = {number: Type(number, ()) for number in _NUMBERS}
    types |= {f"{number}_vec{size}": Type(number, (size,)) for number in _NUMBERS for size in sizes}
    for columns, rows in ((columns, rows) for columns in sizes for rows in sizes):
        types[f"float_mat{columns}" + f"x{rows}" * (rows != columns)] = Type("float", (rows, columns))
    return {enum(name): kind for name, kind in types.items()}


def _source(shader: int) -> str:
    text = ctypes.create_string_buffer(ask(gl.glGetShaderiv, shader, "shader_source_length") + 1)
    gl.glGetShaderSource(shader, len(text), None, text)
    return text.value.decode(errors="replace")
