"""A shader: the source of a vertex and a fragment function. It is read, never run."""

import codecs
import io
import os
import tokenize
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.scene import values
from raster.scene.values import Immutable


@dataclass(frozen=True, eq=False, repr=False)
class Shader(Immutable):
    """Source text in the shader language, and the names of the two functions in it that are the stages.

    vertex: None takes the function called "vertex", or the default vertex shader if there is none.
    constants: new values for constants at the top of the source. Each set of values is compiled on its own.
    filename: what messages call the source.
    origins: for source that was gathered from several places, (line in `source`, file, line in that file) of each.
    """

    source: str
    _: KW_ONLY
    vertex: str | None = None
    fragment: str = "fragment"
    constants: Mapping[str, bool | int | float] = field(default_factory=dict)
    filename: str = "<shader>"
    origins: tuple[tuple[int, str, int], ...] = ()

    def __post_init__(self) -> None:
        if callable(self.source) or callable(self.vertex) or callable(self.fragment):
            raise RasterError("a Shader holds source text: use Shader.from_functions(fragment, vertex) for functions")
        values.instance("a shader's source", self.source, str)
        values.instance("a shader's vertex function", self.vertex, str, type(None))
        values.instance("a shader's fragment function", self.fragment, str)
        values.instance("a shader's constants", self.constants, Mapping)
        values.instance("a shader's filename", self.filename, str)
        limits.check(len(self.source), limits.SHADER_SOURCE, f"characters in the shader {self.filename}")
        self._store(
            constants=MappingProxyType({name: _constant(name, value) for name, value in self.constants.items()}),
            origins=tuple(map(tuple, self.origins)),
        )

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        vertex: str | None = None,
        fragment: str = "fragment",
        constants: Mapping[str, bool | int | float] | None = None,
    ) -> "Shader":
        """The shader in a Python file, which is not imported."""
        values.instance("a shader's path", path, str, os.PathLike)
        name = os.fspath(path)
        return cls(_read(name), vertex=vertex, fragment=fragment, constants=constants or {}, filename=name)

    @classmethod
    def from_functions(
        cls,
        fragment: Callable[..., Any],
        vertex: Callable[..., Any] | None = None,
        *,
        constants: Mapping[str, bool | int | float] | None = None,
    ) -> "Shader":
        """The shader made of Python functions, with the helper functions and constants that they refer to."""
        from raster.scene.shader_source import SourceCollector

        collector = SourceCollector()
        fragment_name = collector.stage("fragment", fragment)
        vertex_name = None if vertex is None else collector.stage("vertex", vertex)
        return cls(
            "\n".join(collector.lines) + "\n",
            vertex=vertex_name,
            fragment=fragment_name,
            constants=constants or {},
            filename=fragment.__code__.co_filename,
            origins=tuple(collector.origins),
        )

    def _identity(self) -> tuple[object, ...]:
        constants = frozenset((name, repr(value)) for name, value in self.constants.items())
        return self.source, self.vertex, self.fragment, constants, self.filename, self.origins

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shader) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<Shader: {self.fragment} in {self.filename}>"


def _constant(name: object, value: object) -> bool | int | float:
    values.instance("the name of a shader's constant", name, str)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | np.integer):
        return values.integer(f"the constant {name!r}", value, -(2**31), 2**31 - 1)
    return values.number(f"the constant {name!r}", value, -3e38, 3e38)


def _read(path: str) -> str:
    """A file's text, decoded as Python would decode it, or as UTF-16 if it has that byte order mark."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise RasterError(f"{path}: a shader must be a file")
        with open(path, "rb") as file:
            limits.check(os.fstat(file.fileno()).st_size, limits.SHADER_SOURCE, f"bytes in the shader {path}")
            data = file.read()
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        encoding = "utf-16" if is_wide else tokenize.detect_encoding(io.BytesIO(data).readline)[0]
        return data.decode(encoding).replace("\r\n", "\n")
    except OSError as error:
        raise RasterError(f"{path}: cannot read the shader: {error.strerror}") from None
    except (SyntaxError, ValueError, LookupError):
        raise RasterError(f"{path}: a shader must be UTF-8 text") from None
