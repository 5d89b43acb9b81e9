"""What each operator and built-in function of the language does, in terms of the scalar graph."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from raster.compiler.tree import UINT, Expression, Scalars, Type, components
from raster.compiler.vector import elementary, graph
from raster.compiler.vector.graph import BOOL, FLOAT, INT, Value, apply, maximum, minimum, select


class Componentwise(NamedTuple):
    """A function of scalars that takes vectors too, one component at a time.

    integers: whether it has an integer overload. Otherwise integers are converted to floats.
    scalars: the arguments that GLSL has an overload for in which they are all scalars and the rest are vectors.
    """

    compute: Callable[..., Value]
    counts: tuple[int, ...] = (1,)
    integers: bool = False
    scalars: tuple[int, ...] = ()


def _floor(x: Value) -> Value:
    return apply("floor", x)


def _sqrt(x: Value) -> Value:
    return apply("sqrt", x)


def _indicator(condition: Value, type: str = FLOAT) -> Value:
    return select(condition, graph.constant(1, type), 0)


def _round(x: Value) -> Value:
    below = _floor(x)
    odd = _floor(below * 0.5) < below * 0.5
    return select((x - below > 0.5) | (odd & (x - below >= 0.5)), below + 1, below)


def _smoothstep(low: Value, high: Value, x: Value) -> Value:
    t = graph.clamp((x - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def _floor_divide(a: Value, b: Value) -> Value:
    if a.type == FLOAT:
        return _floor(a / b)
    quotient = apply("quotient", a, b)
    rest = a - quotient * b
    return select(apply("ne", rest, 0) & ((rest ^ b) < 0) & apply("ne", b, 0), quotient - 1, quotient)


def _modulo(a: Value, b: Value) -> Value:
    rest = a - b * _floor_divide(a, b)
    return rest if a.type == FLOAT else select(apply("eq", b, 0), 0, rest)


def _integer_power(x: Value, exponent: Value) -> Value:
    """x to a constant positive power, by repeated squaring."""
    result = x
    for bit in f"{exponent.detail:b}"[1:]:
        result = result * result * x if bit == "1" else result * result
    return result


def _sqrt_one_minus_square(x: Value) -> Value:
    return _sqrt((1 - x) * (1 + x))


def _exp(x: Value) -> Value:
    return elementary.exp2(x * math.log2(math.e))


COMPONENTWISE = {
    "abs": Componentwise(abs, integers=True),
    "sign": Componentwise(lambda x: _indicator(x > 0, x.type) - _indicator(x < 0, x.type), integers=True),
    "min": Componentwise(minimum, (2,), True, (1,)),
    "max": Componentwise(maximum, (2,), True, (1,)),
    "clamp": Componentwise(graph.clamp, (3,), True, (1, 2)),
    "floor": Componentwise(_floor),
    "ceil": Componentwise(lambda x: -_floor(-x)),
    "trunc": Componentwise(lambda x: select(x < 0, -_floor(-x), _floor(x))),
    "round": Componentwise(_round),
    "fract": Componentwise(lambda x: x - _floor(x)),
    "mod": Componentwise(_modulo, (2,), scalars=(1,)),
    "mix": Componentwise(lambda a, b, t: a * (1 - t) + b * t, (3,), scalars=(2,)),
    "step": Componentwise(lambda edge, x: _indicator(x >= edge), (2,), scalars=(0,)),
    "smoothstep": Componentwise(_smoothstep, (3,), scalars=(0, 1)),
    "sqrt": Componentwise(_sqrt),
    "inversesqrt": Componentwise(lambda x: 1 / _sqrt(x)),
    "pow": Componentwise(elementary.power, (2,)),
    "exp": Componentwise(_exp),
    "exp2": Componentwise(elementary.exp2),
    "log": Componentwise(lambda x: elementary.log2(x) * math.log(2)),
    "log2": Componentwise(elementary.log2),
    "radians": Componentwise(lambda x: x * (math.pi / 180)),
    "degrees": Componentwise(lambda x: x * (180 / math.pi)),
    "sin": Componentwise(elementary.sin),
    "cos": Componentwise(elementary.cos),
    "tan": Componentwise(lambda x: elementary.sin(x) / elementary.cos(x)),
    "asin": Componentwise(lambda x: elementary.atan2(x, _sqrt_one_minus_square(x))),
    "acos": Componentwise(lambda x: elementary.atan2(_sqrt_one_minus_square(x), x)),
    "atan": Componentwise(lambda y, *x: elementary.atan2(y, *(x or [graph.constant(1)])), (1, 2)),
    "tanh": Componentwise(lambda x: 1 - 2 / (_exp(2 * x) + 1)),
    "dFdx": Componentwise(graph.dfdx),
    "dFdy": Componentwise(graph.dfdy),
    "fwidth": Componentwise(lambda x: abs(graph.dfdx(x)) + abs(graph.dfdy(x))),
}
DERIVATIVES = ("dFdx", "dFdy", "fwidth")

_OPERATORS: dict[str, Callable[..., Value]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "//": _floor_divide, "%": _modulo,
    "&": operator.and_, "|": operator.or_, "^": operator.xor, "<<": operator.lshift, ">>": operator.rshift,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "and": operator.and_, "or": operator.or_, "not": operator.invert, "~": operator.invert, "negative": operator.neg,
    "**": _integer_power,
}  # fmt: skip


def _dot(a: Sequence[Value], b: Sequence[Value]) -> Value:
    return functools.reduce(lambda total, term: term + total, map(operator.mul, a, b))


def _scaled(vector: Scalars, factor: Value) -> Scalars:
    return tuple(x * factor for x in vector)


def _subtract(a: Scalars, b: Scalars) -> Scalars:
    return tuple(map(operator.sub, a, b))


def _length(vector: Scalars) -> Scalars:
    return (_sqrt(_dot(vector, vector)),)


def _refract(incident: Scalars, normal: Scalars, ratio: Scalars) -> Scalars:
    (eta,), cosine = ratio, _dot(normal, incident)
    square = 1 - eta * eta * (1 - cosine * cosine)
    bent = _subtract(_scaled(incident, eta), _scaled(normal, eta * cosine + _sqrt(square)))
    return tuple(select(square < 0, 0, x) for x in bent)


def _split(numbers: Scalars, size: int) -> list[Scalars]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def _cofactor(matrix: Scalars, column: int, row: int) -> Value:
    side = math.isqrt(len(matrix))
    minor = _determinant(tuple(x for i, x in enumerate(matrix) if i // side != column and i % side != row))
    return -minor if (column + row) % 2 else minor


def _determinant(matrix: Scalars) -> Value:
    side = math.isqrt(len(matrix))
    return matrix[0] if side == 1 else _dot(matrix, [_cofactor(matrix, 0, row) for row in range(side)])


def _inverse(matrix: Scalars) -> Scalars:
    side = range(math.isqrt(len(matrix)))
    return _scaled(tuple(_cofactor(matrix, row, column) for column in side for row in side), 1 / _determinant(matrix))


def transpose(matrix: Scalars, rows: int = 0) -> Scalars:
    """Without `rows`, the matrix is square."""
    rows = rows or math.isqrt(len(matrix))
    return tuple(x for row in range(rows) for x in matrix[row::rows])


def _product(a: Scalars, b: Scalars, side: int) -> Scalars:
    """Rows of `a` times columns of `b`, each `side` long. A vector is a row on the left, and a column on the right."""
    rows = _split(transpose(a, len(a) // side), side)
    return tuple(_dot(row, column) for column in _split(b, side) for row in rows)


# Functions of whole vectors and matrices: the parameters, the result, and the computation. "vector" stands for
# the same float or vec type throughout a signature (GLSL's genType), and "matrix" for the same mat type.
GEOMETRIC_AND_MATRIX: dict[str, tuple[tuple[str, ...], str, Callable[..., Scalars]]] = {
    "dot": (("vector", "vector"), "float", lambda a, b: (_dot(a, b),)),
    "length": (("vector",), "float", _length),
    "distance": (("vector", "vector"), "float", lambda a, b: _length(_subtract(a, b))),
    "normalize": (("vector",), "vector", lambda a: _scaled(a, 1 / _sqrt(_dot(a, a)))),
    "cross": (
        ("vec3", "vec3"),
        "vec3",
        lambda a, b: tuple(a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)),
    ),
    "reflect": (("vector", "vector"), "vector", lambda i, n: _subtract(i, _scaled(n, 2 * _dot(n, i)))),
    "refract": (("vector", "vector", "float"), "vector", _refract),
    "faceforward": (("vector",) * 3, "vector", lambda n, i, r: _scaled(n, select(_dot(r, i) < 0, 1, -1))),
    "transpose": (("matrix",), "matrix", transpose),
    "determinant": (("matrix",), "float", lambda m: (_determinant(m),)),
    "inverse": (("matrix",), "matrix", _inverse),
}
# Texture look-up functions, which the sampler computes. The last argument of `texture`, a bias, may be left out.
SAMPLING = {
    "texture": (("Sampler", "vec2", "float"), "vec4"),
    "textureLod": (("Sampler", "vec2", "float"), "vec4"),
    "textureSize": (("Sampler",), "ivec2"),
}
LOOKUPS = (*SAMPLING, "textureGrad", "texelFetch")  # with those that only GLSL has
BUILTINS = frozenset({*COMPONENTWISE, *GEOMETRIC_AND_MATRIX, *SAMPLING, "discard", "len"})

# For the expensive functions: roughly how many operations each scalar of the result takes.
_COSTS = {"inverse": 40, "determinant": 80, "@": 8, "**": 8, "texture": 25, "textureLod": 25} | dict.fromkeys(
    ("pow", "exp", "exp2", "log", "log2", "sin", "cos", "tan", "asin", "acos", "atan", "tanh", "//", "%"), 20
)


def cost(expression: Expression) -> int:
    """An estimate of the operations in `compute`, used to reject a shader that would take too long to compile."""
    if expression.form in ("index", "field"):
        return min(expression.type.size, 16)
    return expression.type.size * (_COSTS.get(expression.detail, 1) if expression.form == "builtin" else 1)


def compute(expression: Expression, arguments: Sequence[Scalars]) -> Scalars:
    """Evaluate an expression from its arguments' values. Variables, calls and texture look-ups are not handled."""
    match expression.form:
        case "construct":
            return _construct(expression, arguments)
        case "swizzle":
            return tuple(arguments[0][component] for component in components(expression.detail))
        case "field":
            return arguments[0][expression.detail : expression.detail + expression.type.size]
        case "operation":
            return tuple(expression.detail(*arguments))
        case "index":
            return _item(arguments[0], expression.type.size, arguments[1][0])
        case "conditional":
            return choose(arguments[0][0], arguments[1], arguments[2])
    return _builtin(expression, arguments)


def _builtin(expression: Expression, arguments: Sequence[Scalars]) -> Scalars:
    name = expression.detail
    if name in GEOMETRIC_AND_MATRIX:
        return GEOMETRIC_AND_MATRIX[name][2](*arguments)
    if name == "@":
        return _product(arguments[0], arguments[1], expression.arguments[1].type.rows)
    if name in ("==", "!="):
        same = functools.reduce(operator.and_, map(equal, *arguments))
        return (same if name == "==" else ~same,)
    function: Any = _OPERATORS.get(name) or COMPONENTWISE[name].compute
    size = expression.type.size
    return tuple(map(function, *(numbers * size if len(numbers) == 1 else numbers for numbers in arguments)))


def equal(a: Value, b: Value) -> Value:
    return ~(a ^ b) if a.type == BOOL else apply("eq", a, b)


def choose(condition: Value, if_true: Scalars, if_false: Scalars) -> Scalars:
    return tuple(select(condition, a, b) for a, b in zip(if_true, if_false, strict=True))


def _item(whole: Scalars, size: int, index: Value) -> Scalars:
    """An index that is out of range is clamped."""
    if index.is_constant:
        start = min(max(int(index.detail) * size, 0), len(whole) - size)
        return whole[start : start + size]
    if len(whole) > 4 * size and (strides := _uniform_strides(whole, size)):
        index = graph.clamp(index, 0, len(whole) // size - 1)
        return tuple(
            graph.uniform_at(index * stride + x.detail, x.type) for x, stride in zip(whole, strides, strict=False)
        )
    result, *others = _split(whole, size)
    for place, item in enumerate(others, 1):
        result = choose(index >= place, item, result)
    return result


def _uniform_strides(whole: Scalars, size: int) -> list[int] | None:
    """For each scalar of an item, the words from one item to the next, if all are uniforms at even distances."""
    if any(value.operation != "uniform" for value in whole):
        return None
    strides = [{b.detail - a.detail for a, b in itertools.pairwise(whole[part::size])} for part in range(size)]
    return [min(each) for each in strides] if all(len(each) == 1 for each in strides) else None


def replaced(whole: Scalars, part: Scalars, index: Value) -> Scalars:
    """`whole` with the item at `index` replaced by `part`."""
    index = graph.clamp(index, 0, len(whole) // len(part) - 1)
    if index.is_constant:
        start = int(index.detail) * len(part)
        return (*whole[:start], *part, *whole[start + len(part) :])
    items = _split(whole, len(part))
    return tuple(x for place, item in enumerate(items) for x in choose(apply("eq", index, place), part, item))


def converted(numbers: Scalars, given: Type, wanted: Type) -> Scalars:
    """Numbers of one type's scalar as those of another's."""
    if given.scalar == wanted.scalar:
        return numbers
    return tuple(_converted(number, given.scalar, wanted.scalar) for number in numbers)


def _converted(value: Value, given: str, wanted: str) -> Value:
    if wanted == BOOL:
        return apply("ne", value, 0)
    if given == BOOL:
        return _indicator(value, FLOAT if wanted == FLOAT else INT)
    if wanted == FLOAT:
        return apply("unsigned_to_float" if given == UINT else "to_float", value)
    if given == FLOAT and wanted == UINT:
        return select(value >= 2**31, apply("to_int", value - 2**31) ^ -(2**31), apply("to_int", value))
    return apply("to_int", value) if given == FLOAT else value


def _construct(expression: Expression, arguments: Sequence[Scalars]) -> Scalars:
    type: Type = expression.type
    if type.fields:
        return tuple(itertools.chain(*arguments))
    parts = zip(arguments, expression.arguments, strict=True)
    numbers = tuple(x for part, argument in parts for x in converted(part, argument.type, type))
    first = expression.arguments[0].type
    if type.is_matrix and (len(numbers) == 1 or first.is_matrix):
        # A number fills the diagonal. A matrix fills the upper left corner of the identity.
        columns, diagonal = (first.columns, graph.constant(1)) if first.is_matrix else (0, numbers[0])
        zero, cells = graph.constant(0), itertools.product(range(type.columns), range(type.rows))
        return tuple(
            numbers[i * first.rows + j] if i < columns and j < first.rows else diagonal if i == j else zero
            for i, j in cells
        )
    return numbers * type.size if len(numbers) == 1 else numbers[: type.size]
