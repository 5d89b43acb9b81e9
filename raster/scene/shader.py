"""A shader: the source of a vertex and a fragment stage, in Python or in GLSL. It is read, never run."""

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

_SUFFIXES = {
    ".frag": ".vert",
    ".fs": ".vs",
    ".fsh": ".vsh",
    ".frag.glsl": ".vert.glsl",
}  # of fragment and vertex shaders
_DEFAULT_FRAGMENT = "void main() { gl_FragColor = gl_Color; }"


@dataclass(frozen=True, eq=False, repr=False)
class Shader(Immutable):
    """Source text in the shader language, and the names of the two functions in it that are the stages.

    vertex: None takes the function called "vertex", or the default vertex shader if there is none.
    constants: new values for constants at the top of the source. Each set of values is compiled on its own.
    filename: what messages call the source.
    origins: for source that was gathered from several places, (line in `source`, file, line in that file) of each.
    language: "python" or "glsl". In GLSL, `source` is the fragment shader, `vertex_source` the vertex shader or None
        for the default one, and `constants` are defined as macros in both.
    """

    source: str
    _: KW_ONLY
    vertex: str | None = None
    fragment: str = "fragment"
    constants: Mapping[str, bool | int | float] = field(default_factory=dict)
    filename: str = "<shader>"
    origins: tuple[tuple[int, str, int], ...] = ()
    language: str = "python"
    vertex_source: str | None = None
    vertex_filename: str = "<vertex shader>"

    def __post_init__(self) -> None:
        if callable(self.source) or callable(self.vertex) or callable(self.fragment):
            raise RasterError("a Shader holds source text: use Shader.from_functions(fragment, vertex) for functions")
        values.instance("a shader's source", self.source, str)
        values.instance("a shader's vertex function", self.vertex, str, type(None))
        values.instance("a shader's fragment function", self.fragment, str)
        values.instance("a shader's constants", self.constants, Mapping)
        values.instance("a shader's filename", self.filename, str)
        limits.check(len(self.source), limits.SHADER_SOURCE, f"characters in the shader {self.filename}")
        values.choice("a shader's language", self.language, ("python", "glsl"))
        values.instance("a vertex shader's source", self.vertex_source, str, type(None))
        values.instance("a vertex shader's filename", self.vertex_filename, str)
        limits.check(len(self.vertex_source or ""), limits.SHADER_SOURCE, f"characters in {self.vertex_filename}")
        if self.language == "glsl" and (self.vertex is not None or self.fragment != "fragment"):
            raise RasterError("each stage of a GLSL shader begins at `main`, so its function cannot be chosen")
        if self.language == "python" and self.vertex_source is not None:
            raise RasterError("a Python shader has both stages in one source")
        self._store(
            constants=MappingProxyType({name: _constant(name, value) for name, value in self.constants.items()}),
            origins=tuple(map(tuple, self.origins)),
        )

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        vertex: str | os.PathLike[str] | None = None,
        fragment: str = "fragment",
        constants: Mapping[str, bool | int | float] | None = None,
    ) -> "Shader":
        """The shader in a Python file, which is not imported, or in a GLSL file such as `wood.frag`.

        For GLSL, `vertex` is the vertex shader's file. By default that is `wood.vert`, if there is one beside it.
        """
        values.instance("a shader's path", path, str, os.PathLike)
        values.instance("a shader's vertex stage", vertex, str, os.PathLike, type(None))
        name, vertex = os.fspath(path), None if vertex is None else os.fspath(vertex)
        if not is_glsl_file(name):
            return cls(_read(name), vertex=vertex, fragment=fragment, constants=constants or {}, filename=name)
        vertex, name = _glsl_files(name, vertex)
        stages: dict[str, Any] = {"vertex_source": _read(vertex, True), "vertex_filename": vertex} if vertex else {}
        return cls(
            _read(name, True), fragment=fragment, constants=constants or {}, filename=name, language="glsl", **stages
        )

    @classmethod
    def from_glsl(
        cls,
        vertex: str | None = None,
        fragment: str | None = None,
        *,
        constants: Mapping[str, bool | int | float] | None = None,
        vertex_filename: str = "<vertex shader>",
        filename: str = "<fragment shader>",
    ) -> "Shader":
        """The shader with these two stages in GLSL. See docs/glsl.md.

        Without `vertex`, the default vertex shader runs. Without `fragment`, the colour is gl_FrontColor.
        """
        if vertex is None and fragment is None:
            raise RasterError("Shader.from_glsl needs the text of a vertex shader, of a fragment shader, or of both")
        return cls(
            _DEFAULT_FRAGMENT if fragment is None else fragment,
            constants=constants or {},
            filename=filename,
            language="glsl",
            vertex_source=vertex,
            vertex_filename=vertex_filename,
        )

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
        glsl = self.language, self.vertex_source, self.vertex_filename
        return self.source, self.vertex, self.fragment, constants, self.filename, self.origins, glsl

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shader) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<Shader: {'GLSL' if self.language == 'glsl' else self.fragment} in {self.filename}>"


def is_glsl_file(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith((".glsl", *_SUFFIXES, *_SUFFIXES.values()))


def _glsl_files(path: str, vertex: str | None) -> tuple[str | None, str]:
    """The files of the vertex and of the fragment shader, from the name of either."""
    for of_fragment, of_vertex in _SUFFIXES.items():
        if path.lower().endswith(of_vertex) and vertex is None:
            return path, path[: -len(of_vertex)] + of_fragment
        if path.lower().endswith(of_fragment) and os.path.exists(beside := path[: -len(of_fragment)] + of_vertex):
            return vertex or beside, path
    return vertex, path


def _constant(name: object, value: object) -> bool | int | float:
    values.instance("the name of a shader's constant", name, str)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | np.integer):
        return values.integer(f"the constant {name!r}", value, -(2**31), 2**31 - 1)
    return values.number(f"the constant {name!r}", value, -3e38, 3e38)


def _read(path: str, is_glsl: bool = False) -> str:
    """A file's text, decoded as Python would decode it, or as UTF-16 if it has that byte order mark."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise RasterError(f"{path}: a shader must be a file")
        with open(path, "rb") as file:
            limits.check(os.fstat(file.fileno()).st_size, limits.SHADER_SOURCE, f"bytes in the shader {path}")
            data = file.read()
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if is_glsl and not is_wide:  # Only its comments can hold other characters than ASCII, in whatever encoding.
            return data.decode("utf-8-sig", "replace").replace("\r\n", "\n")
        encoding = "utf-16" if is_wide else tokenize.detect_encoding(io.BytesIO(data).readline)[0]
        return data.decode(encoding).replace("\r\n", "\n")
    except OSError as error:
        raise RasterError(f"{path}: cannot read the shader: {error.strerror}") from None
    except (SyntaxError, ValueError, LookupError):
        raise RasterError(f"{path}: a shader must be UTF-8 text") from None
