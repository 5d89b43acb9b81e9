"""The names of the shader language, for `from raster.glsl import ...` in a shader file.

A shader is read, never run, so these compute nothing. They give editors and type checkers the signatures, and they
let Python define a shader's functions, with defaults and constants such as `vec3(1.0) * 0.5`.
"""

import builtins
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, Protocol, Self, TypeAlias, TypeVar, cast, overload

import numpy as np

from raster.errors import RasterError

__all__ = [
    "LIGHTS", "PI", "Flat", "Sampler", "SamplerCube", "Screen", "Uniform", "VertexOutput", "abs", "acos", "asin",
    "atan", "ceil", "clamp", "cos", "cross", "dFdx", "dFdy", "degrees", "determinant", "discard", "distance", "dot",
    "environment_diffuse", "environment_specular", "exp", "exp2", "faceforward", "floor", "fract", "fwidth", "inverse",
    "inversesqrt", "ivec2", "ivec3", "ivec4", "length", "light_color", "log", "log2", "mat2", "mat3", "mat4", "max",
    "min", "mix", "mod", "normalize", "pow", "radians", "reflect", "refract", "round", "seen_normal", "shadow", "sign",
    "sin", "smoothstep", "sqrt", "step", "tan", "tanh", "texture", "textureLod", "textureSize", "to_eye",
    "to_framebuffer", "to_light", "tone_map", "transpose", "trunc", "unit", "vec2", "vec3", "vec4",
]  # fmt: skip


class _Expression:
    """An expression of the language that Python has evaluated. It holds only its source text."""

    __array_ufunc__ = None  # So that a NumPy number leaves the arithmetic to this class.

    def __init__(self, *parts: Any) -> None:
        self._text, self._parts = _call(type(self).__name__, parts), parts

    def __repr__(self) -> str:
        return self._text

    def __getattr__(self, letters: str) -> Any:
        if not set(letters) <= set("xyzwrgbastpq"):
            raise AttributeError(letters)
        return _expression(f"{self}.{letters}")

    def __getitem__(self, index: int) -> Any:
        return _expression(f"{self}[{_source_text(index)}]")

    def __iter__(self) -> Any:
        raise RasterError(f"{self} has components only inside a shader")

    if TYPE_CHECKING:
        # fmt: off
        def __setattr__(self, letters: str, value: Any) -> None: ...
        def __setitem__(self, index: int, value: Any) -> None: ...
        def __add__(self, other: Self | float) -> Self: ...
        def __radd__(self, other: float) -> Self: ...
        def __sub__(self, other: Self | float) -> Self: ...
        def __rsub__(self, other: float) -> Self: ...
        def __rmul__(self, other: float) -> Self: ...
        def __truediv__(self, other: Self | float) -> Self: ...
        def __rtruediv__(self, other: float) -> Self: ...
        def __neg__(self) -> Self: ...
        # fmt: on


def _source_text(value: Any) -> str:
    return repr(value.tolist() if hasattr(type(value), "tolist") else value)


def _call(name: str, arguments: tuple[Any, ...]) -> str:
    return f"{name}({', '.join(map(_source_text, arguments))})"


def _expression(text: str) -> Any:
    expression = _Expression()
    expression._text = text
    return expression


def _define_operators() -> None:
    def operator(template: str) -> Callable[..., Any]:
        return lambda *operands: _expression(template.format(*map(_source_text, operands)))

    names = "add sub mul truediv floordiv mod pow matmul and or xor lshift rshift"
    for name, symbol in zip(names.split(), "+ - * / // % ** @ & | ^ << >>".split(), strict=True):  # noqa: SIM905
        setattr(_Expression, f"__{name}__", operator(f"({{0}} {symbol} {{1}})"))
        setattr(_Expression, f"__r{name}__", operator(f"(({{1}}) {symbol} {{0}})"))
    _Expression.__neg__ = operator("(-{})")  # type: ignore[method-assign]


_define_operators()


class _Vector(_Expression):
    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """A vector that is made of Python numbers can be a uniform's value."""
        kind = type(self).__name__
        numbers = np.broadcast_to(np.hstack(self._parts), int(kind[-1]))
        return numbers.astype(dtype or (int if kind.startswith("i") else float))

    if TYPE_CHECKING:
        x: float
        y: float

        # fmt: off
        def __mul__(self, other: "Self | float | _Matrix") -> Self: ...
        def __floordiv__(self, other: Self | float) -> Self: ...
        def __mod__(self, other: Self | float) -> Self: ...
        def __pow__(self, other: Self | float) -> Self: ...
        # fmt: on


class _Integers(_Vector):
    if TYPE_CHECKING:
        x: int
        y: int

        # fmt: off
        def __and__(self, other: Self | int) -> Self: ...
        def __or__(self, other: Self | int) -> Self: ...
        def __xor__(self, other: Self | int) -> Self: ...
        def __lshift__(self, other: Self | int) -> Self: ...
        def __rshift__(self, other: Self | int) -> Self: ...
        # fmt: on


_T = TypeVar("_T")
_V = TypeVar("_V", bound=_Vector)
_M = TypeVar("_M", bound="_Matrix")
_N = TypeVar("_N", bound=_Vector | float)


class _Matrix(_Expression):
    if TYPE_CHECKING:
        # fmt: off
        @overload
        def __mul__(self, other: _V) -> _V: ...
        @overload
        def __mul__(self, other: Self | float) -> Self: ...
        def __mul__(self, other: Any) -> Any: ...
        __matmul__ = __mul__
        # fmt: on


# fmt: off
class vec2(_Vector): """Two floats."""  # noqa: E701
class vec3(_Vector): """Three floats."""  # noqa: E701
class vec4(_Vector): """Four floats."""  # noqa: E701
class ivec2(_Integers): """Two integers."""  # noqa: E701
class ivec3(_Integers): """Three integers."""  # noqa: E701
class ivec4(_Integers): """Four integers."""  # noqa: E701
class mat2(_Matrix): """A 2x2 matrix, made and indexed by columns."""  # noqa: E701
class mat3(_Matrix): """A 3x3 matrix, made and indexed by columns."""  # noqa: E701
class mat4(_Matrix): """A 4x4 matrix, made and indexed by columns."""  # noqa: E701
class Sampler: """A texture: the material's uniform of the same name."""  # noqa: E701
class SamplerCube: """A cube map, which is looked up by direction."""  # noqa: E701


class _Componentwise(Protocol):
    @overload
    def __call__(self, *arguments: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, *arguments: _V | float) -> _V: ...

class _KeepsIntegers(Protocol):
    @overload
    def __call__(self, *arguments: int) -> int: ...
    @overload
    def __call__(self, *arguments: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, *arguments: _V | float) -> _V: ...

class _Texture(Protocol):
    def __call__(self, sampler: Sampler | SamplerCube, uv: vec2 | vec3, bias: float = ..., /) -> vec4: ...
# fmt: on


Uniform: TypeAlias = Annotated[_T, "one value for the whole node"]
Flat: TypeAlias = Annotated[_T, "a varying that has the provoking vertex's value"]
Screen: TypeAlias = Annotated[_T, "a varying that is interpolated linearly on the screen"]
VertexOutput: TypeAlias = vec4 | tuple[vec4, dict[str, Any]]

PI = 3.141592653589793
LIGHTS: int = _expression("LIGHTS")
"""The number of the scene's directional, point and spot lights."""


def _function(name: str) -> Any:
    """`abs`, `max`, `min`, `pow` and `round` shadow Python's built-ins, so they fall back to those for numbers."""

    def function(*arguments: Any, **options: Any) -> Any:
        if hasattr(builtins, name) and not any(isinstance(argument, _Expression) for argument in arguments):
            return getattr(builtins, name)(*arguments, **options)
        return _expression(_call(name, arguments))

    return function


def _functions(names: str) -> list[_Componentwise]:
    return [_function(name) for name in names.split()]


abs, sign, min, max, clamp = cast(list[_KeepsIntegers], _functions("abs sign min max clamp"))
floor, ceil, trunc, round, fract, mod = _functions("floor ceil trunc round fract mod")
mix, step, smoothstep = _functions("mix step smoothstep")
sqrt, inversesqrt, pow, exp, exp2, log, log2 = _functions("sqrt inversesqrt pow exp exp2 log log2")
radians, degrees, sin, cos, tan, asin, acos, atan, tanh = _functions("radians degrees sin cos tan asin acos atan tanh")
dFdx, dFdy, fwidth = _functions("dFdx dFdy fwidth")

dot: Callable[[_N, _N], float] = _function("dot")
length: Callable[[_N], float] = _function("length")
distance: Callable[[_N, _N], float] = _function("distance")
normalize: Callable[[_N], _N] = _function("normalize")
cross: Callable[[vec3, vec3], vec3] = _function("cross")
reflect: Callable[[_N, _N], _N] = _function("reflect")
refract: Callable[[_N, _N, float], _N] = _function("refract")
faceforward: Callable[[_N, _N, _N], _N] = _function("faceforward")
transpose: Callable[[_M], _M] = _function("transpose")
determinant: Callable[[_M], float] = _function("determinant")
inverse: Callable[[_M], _M] = _function("inverse")

texture: _Texture = _function("texture")
textureLod: Callable[[Sampler | SamplerCube, vec2 | vec3, float], vec4] = _function("textureLod")
textureSize: Callable[[Sampler | SamplerCube], ivec2] = _function("textureSize")
discard: Callable[[], NoReturn] = _function("discard")
"""Discard the fragment."""

unit: Callable[[vec3], vec3] = _function("unit")
"""`unit(vector)`: like normalize, but a zero vector stays zero."""
to_eye: Callable[[vec3], vec3] = _function("to_eye")
"""`to_eye(view_position)`: the unit vector towards the viewer."""
seen_normal: Callable[[vec3, vec3, bool], vec3] = _function("seen_normal")
"""`seen_normal(normal, view_position, front_facing)`: the unit normal on the side that the viewer sees."""
to_light: Callable[[int, vec3], vec3] = _function("to_light")
"""`to_light(light, view_position)`: the unit vector towards a light."""
light_color: Callable[[int, vec3], vec3] = _function("light_color")
"""`light_color(light, view_position)`: a light's colour times its intensity, attenuated by distance."""
shadow: Callable[[int, vec3, vec3], float] = _function("shadow")
"""`shadow(light, view_position, normal)`: how much of a light arrives, from 0 in full shadow to 1."""
environment_diffuse: Callable[[vec3], vec3] = _function("environment_diffuse")
"""`environment_diffuse(normal)`: the colour of a white matte surface under the scene's environment light."""
environment_specular: Callable[[vec3, float], vec3] = _function("environment_specular")
"""`environment_specular(direction, roughness)`: the environment's light from a direction, blurred by a roughness."""
tone_map: Callable[[vec3], vec3] = _function("tone_map")
"""`tone_map(light)`: the scene's exposure and tone mapping. The result is linear, in 0..1."""
to_framebuffer: Callable[[vec3], vec3] = _function("to_framebuffer")
"""`to_framebuffer(color)`: a linear colour as a shader must return it: sRGB-encoded, unless the scene does that."""
