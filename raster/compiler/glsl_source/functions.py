"""GLSL's built-in functions, other than texture look-ups: their overloads, and what each computes."""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from raster.compiler import operations, tree
from raster.compiler.glsl_source import packing, types
from raster.compiler.tree import UINT, Expression, Function, Scalars, Type, Variable
from raster.compiler.type_rules import fold
from raster.compiler.vector import elementary, graph
from raster.compiler.vector.graph import BOOL, FLOAT, INT, Value, apply, select


class Overload(NamedTuple):
    """`build` makes the call from arguments of the parameters' types."""

    parameters: Sequence[Variable]
    build: Callable[[Sequence[Expression]], Expression]


def overload_of(function: Function) -> Overload:
    return Overload(function.parameters, lambda given: Expression("call", function.result, tuple(given), function))


def _of(name: str) -> Callable[..., Value]:
    return operations.COMPONENTWISE[name].compute


def _logarithm(name: str) -> Callable[[Value], Value]:
    def logarithm(x: Value) -> Value:
        return select((x > 0) & (x < math.inf), _of(name)(x), select(apply("eq", x, 0), -math.inf, apply("sqrt", x)))

    return logarithm


def _power(x: Value, y: Value) -> Value:
    """A negative base is undefined. Drivers multiply for these exponents, and shaders have come to rely on it."""
    if y.is_constant and y.detail in (1, 2, 4):
        return x if y.detail == 1 else _power(x * x, y / 2)
    return elementary.power(x, y)


def _ignoring_nan(function: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    """As on GPUs, min and max give the operand that is a number."""
    return lambda a, b: function(b, a) if a.is_constant else select(apply("ne", b, b), a, function(a, b))


def _odd(function: Callable[[Value], Value], cubic: float) -> Callable[[Value], Value]:
    """An odd function from its values above 0. Near 0, where those cancel, it is x + cubic * x^3."""

    def whole(x: Value) -> Value:
        magnitude = function(abs(x))
        return select(abs(x) < 0.04, x + cubic * x * x * x, select(x < 0, -magnitude, magnitude))

    return whole


_exp, _log = _of("exp"), _logarithm("log")
# Each signature is "result: parameters". f, i, u and b are a scalar or a vector of floats, ints, uints and bools, of
# one size throughout. A capital is a scalar.
_ONE_FLOAT = "radians degrees sin cos tan asin acos exp exp2 sqrt inversesqrt floor ceil trunc round fract"
_COMPONENTWISE: list[tuple[str, str, Callable[..., Any]]] = [
    *((name, "f:f", _of(name)) for name in (*_ONE_FLOAT.split(), *operations.DERIVATIVES)),
    *((name, "f:f", _logarithm(name)) for name in ("log", "log2")),
    *((name, "f:f i:i", _of(name)) for name in ("abs", "sign")),
    *((name, "f:ff f:fF", _ignoring_nan(_of(name))) for name in ("min", "max")),
    *((name, "i:ii i:iI", _of(name)) for name in ("min", "max")),
    *((name, "u:uu u:uU", types.unsigned(_of(name))) for name in ("min", "max")),
    ("clamp", "f:fff f:fFF i:iii i:iII", graph.clamp),
    ("clamp", "u:uuu u:uUU", types.unsigned(graph.clamp)),
    ("atan", "f:f f:ff", _of("atan")),
    ("pow", "f:ff", _power),
    ("sinh", "f:f", _odd(lambda x: (_exp(x) - _exp(-x)) * 0.5, 1 / 6)),
    ("cosh", "f:f", lambda x: (_exp(x) + _exp(-x)) * 0.5),
    ("tanh", "f:f", _odd(_of("tanh"), -1 / 3)),
    ("asinh", "f:f", _odd(lambda x: _log(x + apply("sqrt", x * x + 1)), -1 / 6)),
    ("acosh", "f:f", lambda x: _log(x + apply("sqrt", (x - 1) * (x + 1)))),
    ("atanh", "f:f", _odd(lambda x: _log((1 + x) / (1 - x)) * 0.5, 1 / 3)),
    ("roundEven", "f:f", _of("round")),
    ("mod", "f:ff f:fF", _of("mod")),
    ("mix", "f:fff f:ffF", _of("mix")),
    ("mix", "f:ffb", lambda a, b, chosen: select(chosen, b, a)),
    ("step", "f:ff f:Ff", _of("step")),
    ("smoothstep", "f:fff f:FFf", _of("smoothstep")),
    ("isnan", "b:f", lambda x: apply("ne", x, x)),
    ("isinf", "b:f", lambda x: apply("eq", abs(x), math.inf)),
    ("floatBitsToInt", "i:f", functools.partial(apply, "float_bits")),
    ("floatBitsToUint", "u:f", functools.partial(apply, "float_bits")),
    ("intBitsToFloat", "f:i", functools.partial(apply, "bits_float")),
    ("uintBitsToFloat", "f:u", functools.partial(apply, "bits_float")),
    ("equal", "b:ff b:ii b:uu b:bb", operations.equal),
    ("notEqual", "b:ff b:ii b:uu b:bb", lambda a, b: ~operations.equal(a, b)),
    ("not", "b:b", operator.invert),
]
_RELATIONS = {"lessThan": "<", "lessThanEqual": "<=", "greaterThan": ">", "greaterThanEqual": ">="}
for _name, _symbol in _RELATIONS.items():
    _compare = types.COMPARISONS[_symbol]
    _COMPONENTWISE += (_name, "b:ff b:ii", _compare), (_name, "b:uu", types.unsigned(_compare))
_GEOMETRIC = {"dot": "F:ff", "length": "F:f", "distance": "F:ff", "normalize": "f:f", "cross": "f:ff"}
_GEOMETRIC |= {"reflect": "f:ff", "refract": "f:ffF", "faceforward": "f:fff"}
_WHOLE: list[tuple[str, str, Callable[..., Any]]] = [
    *((name, text, operations.GEOMETRIC_AND_MATRIX[name][2]) for name, text in _GEOMETRIC.items()),
    *packing.FUNCTIONS,
    ("any", "B:b", lambda vector: (functools.reduce(operator.or_, vector),)),
    ("all", "B:b", lambda vector: (functools.reduce(operator.and_, vector),)),
]
_SIZES = {"cross": (3,)} | dict.fromkeys((*_RELATIONS, "equal", "notEqual", "not", "any", "all"), (2, 3, 4))
_SIZES |= {name: (2,) for name, _, _ in packing.FUNCTIONS}
_SCALARS = {"f": FLOAT, "i": INT, "u": UINT, "b": BOOL}
_OTHERS = ("modf", "matrixCompMult", "outerProduct", "transpose", "determinant", "inverse")
NAMES = frozenset({*(entry[0] for entry in (*_COMPONENTWISE, *_WHOLE)), *_OTHERS})


@functools.cache
def overloads(name: str) -> list[Overload]:
    found = {}
    for table in (_COMPONENTWISE, _WHOLE):
        for function, text in ((entry[2], text) for entry in table if entry[0] == name for text in entry[1].split()):
            for size in _SIZES.get(name, (1, 2, 3, 4)):
                result, *given = (Type(_SCALARS[x.lower()], size if x.islower() else 1) for x in text.replace(":", ""))
                build = functools.partial(types.componentwise, result, function)
                found[tuple(given)] = build if table is _COMPONENTWISE else _whole(result, function)
    found |= {tuple(given): _whole(result, compute) for result, given, compute in _of_matrices(name)}
    plain = [Overload([Variable("", x, "parameter", "") for x in given], build) for given, build in found.items()]
    return [overload_of(_modf(Type(FLOAT, size))) for size in (1, 2, 3, 4)] if name == "modf" else plain


def _whole(result: Type, compute: Callable[..., Scalars]) -> Any:
    return lambda arguments: fold("operation", result, arguments, compute)


def _of_matrices(name: str) -> Iterator[tuple[Type, list[Type], Callable[..., Scalars]]]:
    for matrix in (Type(FLOAT, rows, columns) for rows in (2, 3, 4) for columns in (2, 3, 4)):
        _, rows, columns, *_ = matrix
        if name == "matrixCompMult":
            yield matrix, [matrix, matrix], lambda a, b: tuple(map(operator.mul, a, b))
        elif name == "outerProduct":
            yield matrix, [Type(FLOAT, rows), Type(FLOAT, columns)], lambda a, b: tuple(x * y for y in b for x in a)
        elif name == "transpose":
            yield Type(FLOAT, columns, rows), [matrix], functools.partial(operations.transpose, rows=rows)
        elif name in ("determinant", "inverse") and rows == columns:
            yield matrix if name == "inverse" else tree.FLOAT1, [matrix], operations.GEOMETRIC_AND_MATRIX[name][2]


def _modf(type: Type) -> Function:
    x, whole = tree.read(Variable("x", type, "parameter", "")), tree.read(Variable("whole", type, "out", ""))
    fraction = types.componentwise(type, lambda a, b: select(abs(a) < math.inf, a - b, 0), [x, whole])
    body = tree.Assign(whole, types.componentwise(type, _of("trunc"), [x])), tree.Return(fraction, {})
    return Function("modf", [x.detail, whole.detail], type, body, "")
