"""The vertices between glBegin and glEnd, which no query gives back."""

import ctypes
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gl_backend import gl
from gl_backend.capture.dispatch import declarations
from gl_backend.capture.queries import Unsupported, enum
from gl_backend.capture.vertices import Call, Geometry, Source, mode_of, normalized, padded, read_geometry

FACES = ("front", "back")
MATERIAL = ("ambient", "diffuse", "specular", "emission", "shininess")
_FUNCTION = re.compile(
    r"gl(Vertex|Color|SecondaryColor|Normal|TexCoord|MultiTexCoord|VertexAttribI?)([1-4])(N?)(u?[bsi]|f|d)(v?)"
)
_TYPES: dict[str, Any] = {
    "b": ctypes.c_int8, "ub": ctypes.c_uint8, "s": ctypes.c_int16, "us": ctypes.c_uint16, "i": ctypes.c_int32,
    "ui": ctypes.c_uint32, "f": ctypes.c_float, "d": ctypes.c_double,
}  # fmt: skip
_REPEATED = {"gl_Color": "glColor4f", "gl_Normal": "glNormal3f", "gl_MultiTexCoord0": "glTexCoord4f"}
_UNSET = (np.nan,) * 4


class Primitive:
    """What one pair of glBegin and glEnd has been given so far. It begins with the attributes of `before`."""

    def __init__(self, mode: int, before: "Primitive | None" = None) -> None:
        self.mode = mode
        self.unsupported: str | None = None
        self._current: dict[Source, tuple[float, ...]] = {}
        if before:
            self._current = {source: before._current[source] for source in _REPEATED if source in before._current}
        self._vertices: list[dict[Source, tuple[float, ...]]] = []

    def set(self, source: Source, values: Any) -> None:
        """Setting the position makes a vertex."""
        if source in (0, "gl_Vertex"):
            self._vertices.append({**self._current, "gl_Vertex": padded(values)})
        else:
            self._current[source] = padded(values)

    def material(self, face: int, parameter: int, values: Any, kind: str) -> None:
        """glMaterial: the values are a number, or the address of some. They become attributes like "front_diffuse"."""
        both = parameter == gl.GL_AMBIENT_AND_DIFFUSE
        for name in ("ambient", "diffuse") if both else [each for each in MATERIAL if enum(each) == parameter]:
            numbers = read_numbers(values, kind[0], 1 if name == "shininess" else 4) if "v" in kind else [values]
            if kind == "iv" and name != "shininess":
                numbers = normalized(np.array(numbers, np.int32))
            for side in FACES:
                if face in (enum(side), gl.GL_FRONT_AND_BACK):
                    self.set(f"{side}_{name}", numbers)

    def array_element(self, index: int) -> None:
        """glArrayElement. No array can be asked about after glBegin, so `geometry` looks the index up."""
        self._vertices.append({**self._current, "element": padded([index])})

    def repeat_attributes(self) -> None:
        """Set them again in a new piece of a display list. Mesa compiles a primitive otherwise if they are unknown."""
        for source, name in _REPEATED.items():
            if source in self._current:
                getattr(gl, name)(*self._current[source][: int(name[-2])])

    def geometry(self) -> Geometry:
        if self.unsupported:
            raise Unsupported(self.unsupported)
        sources = dict.fromkeys(source for vertex in self._vertices for source in vertex)
        arrays = {source: np.array([vertex.get(source, _UNSET) for vertex in self._vertices]) for source in sources}
        if (elements := arrays.pop("element", None)) is not None:
            if "gl_Vertex" in arrays:
                raise Unsupported("glArrayElement together with glVertex")
            rows = elements[:, 0].astype(int)
            read = read_geometry(Call(gl.GL_POINTS, 0, rows.max() + 1), None)
            arrays |= {source: array[rows] for source, array in read.per_vertex.items()}
        if "gl_Vertex" in arrays:
            arrays[0] = arrays["gl_Vertex"]
        return Geometry(mode_of(self.mode), len(self._vertices), arrays, immediate=True)


def attribute_functions() -> Iterator[tuple[str, Callable[..., None]]]:
    """Each function that may be called after glBegin, and how to apply its arguments to a `Primitive`."""
    for name in declarations():
        if match := _FUNCTION.fullmatch(name):
            yield name, _setter(*match.groups())
        elif match := re.fullmatch(r"glMaterial([fi]v?)", name):
            yield name, lambda primitive, *arguments, kind=match[1]: primitive.material(*arguments, kind)
        elif re.fullmatch(r"glEval(Coord|Point)\w+|glEdgeFlagv?|gl\w+P[1-4]uiv?", name):
            yield name, lambda primitive, *_, name=name: setattr(primitive, "unsupported", name)
    yield "glArrayElement", Primitive.array_element


def rectangle(x0: float, y0: float, x1: float, y1: float) -> Primitive:
    primitive = Primitive(gl.GL_QUADS)
    for corner in ((x0, y0), (x1, y0), (x1, y1), (x0, y1)):
        primitive.set("gl_Vertex", corner)
    return primitive


def read_numbers(address: int, kind: str, count: int) -> Any:
    return (_TYPES[kind] * count).from_address(address)[:]


def _setter(attribute: str, size: str, flag: str, kind: str, is_pointer: str) -> Callable[..., None]:
    is_normalized = kind not in "fd" and bool(flag or attribute in ("Color", "SecondaryColor", "Normal"))

    def set_attribute(primitive: Primitive, *values: Any) -> None:
        source: Source = "gl_MultiTexCoord0" if attribute == "TexCoord" else f"gl_{attribute}"
        if attribute == "MultiTexCoord":
            source, values = f"{source}{values[0] - gl.GL_TEXTURE0}", values[1:]
        elif attribute.startswith("VertexAttrib"):
            source, values = values[0], values[1:]
        numbers = read_numbers(values[0], kind, int(size)) if is_pointer else values
        primitive.set(source, normalized(np.array(numbers, _TYPES[kind])) if is_normalized else numbers)

    return set_attribute
