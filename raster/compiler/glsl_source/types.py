"""GLSL's types, and its rules for conversions, constructors and operators. A breach raises SemanticError."""

import re
from collections.abc import Callable, Iterator, Sequence

from raster import limits
from raster.compiler import tree
from raster.compiler.diagnostics import SemanticError
from raster.compiler.tree import BOOL1, SAMPLER, SAMPLER_CUBE, UINT, VOID, Expression, Scalars, Type
from raster.compiler.type_rules import fold
from raster.compiler.vector import graph
from raster.compiler.vector.graph import BOOL, FLOAT, INT, Value, apply

MAX_SCALARS = 4 * limits.UNIFORM_WORDS  # in one variable, and words in all uniforms
INTEGERS, NUMBERS = (INT, UINT), (FLOAT, INT, UINT)
_VECTORS = [Type(scalar, rows) for scalar in (*NUMBERS, BOOL) for rows in (1, 2, 3, 4)]
TYPES = {str(type): type for type in _VECTORS} | {"void": VOID, "sampler2D": SAMPLER, "samplerCube": SAMPLER_CUBE}
TYPES |= {f"mat{columns}x{rows}": Type(FLOAT, rows, columns) for columns in (2, 3, 4) for rows in (2, 3, 4)}
TYPES |= {f"mat{side}": Type(FLOAT, side, side) for side in (2, 3, 4)}
# These can be declared, but not read.
OTHER_SAMPLERS = re.compile(r"[iu]?sampler(([123]D|Cube)(Rect|MS)?(Array)?(Shadow)?|Buffer|ExternalOES)")


def name_of(type: Type) -> str:
    name = {SAMPLER.scalar: "sampler2D", SAMPLER_CUBE.scalar: "samplerCube", VOID.scalar: "void"}.get(type.scalar)
    return (name or str(type._replace(length=0))) + f"[{type.length}]" * bool(type.length)


def signature(types: Sequence[Type]) -> str:
    return f"({', '.join(map(name_of, types))})"


def is_basic(type: Type, scalars: Sequence[str] = (*NUMBERS, BOOL)) -> bool:
    """Whether this is a scalar, a vector or a matrix of one of those."""
    return type.scalar in scalars and not type.length


def is_opaque(type: Type) -> bool:
    """Whether this is a sampler, or holds one."""
    if type.fields:
        return any(is_opaque(field) for _, field in type.fields)
    return type.scalar not in (*NUMBERS, BOOL, VOID.scalar)


def checked_size(type: Type) -> Type:
    if type.size > MAX_SCALARS:
        raise SemanticError(f"a {name_of(type)} holds more than the limit of {MAX_SCALARS:,} numbers")
    return type


def leaves(path: str, type: Type, is_leaf: Callable[[Type], bool]) -> Iterator[tuple[str, Type]]:
    """The parts of a variable, in the order of its scalars, each with the expression that selects it."""
    if is_leaf(type):
        yield path, type
    elif type.count:
        for place in range(type.count):
            yield from leaves(f"{path}[{place}]", type.item, is_leaf)
    else:
        for name, field in type.fields:
            yield from leaves(f"{path}.{name}", field, is_leaf)


def is_vector(type: Type) -> bool:
    """Whether this is a scalar or a vector."""
    return is_basic(type) and type.columns == 1


def constant(number: float, scalar: str) -> Expression:
    return Expression("literal", Type(scalar), value=(graph.constant(number, tree.graph_type(Type(scalar))),))


def zero(type: Type) -> Expression:
    return Expression("literal", type, value=tree.zero(type))


def componentwise(type: Type, function: Callable[..., Value], arguments: Sequence[Expression]) -> Expression:
    """A function of scalars, applied to each component. A scalar argument serves for all of them."""

    def compute(*values: Scalars) -> Scalars:
        return tuple(map(function, *(each * type.size if len(each) == 1 else each for each in values)))

    return fold("operation", type, arguments, compute)


def unsigned(function: Callable[..., Value]) -> Callable[..., Value]:
    """A signed comparison, minimum or maximum as an unsigned one: flipping the top bit keeps the order."""

    def flipped(*values: Value) -> Value:
        result = function(*(value ^ -(2**31) for value in values))
        return result if result.type == BOOL else result ^ -(2**31)

    return flipped


def construct(type: Type, arguments: Sequence[Expression], converts: bool) -> Expression:
    types = [argument.type for argument in arguments]
    if is_opaque(type) or type == VOID:
        is_valid = False
    elif type.length or type.fields:
        wanted = [type.item] * type.length or [field for _, field in type.fields]
        is_valid = len(wanted) == len(types) and all(map(can_convert, types, wanted, [converts] * len(types)))
        arguments = list(map(cast, arguments, wanted)) if is_valid else arguments
    elif not types or not all(map(is_basic, types)):
        is_valid = False
    elif type.is_matrix and any(each.is_matrix for each in types):
        is_valid = len(types) == 1
    else:  # Only the last argument may be left partly unused.
        given = sum(each.size for each in types)
        is_valid = given == 1 or given - types[-1].size < type.size <= given
    if not is_valid:
        raise SemanticError(f"a {name_of(type)} cannot be made from {signature(types)}")
    return fold("construct", type, arguments)


def can_convert(given: Type, wanted: Type, converts: bool) -> bool:
    """`converts`: whether the language has implicit conversions, which lead from integers to floats."""
    return given == wanted or (converts and is_basic(given, INTEGERS) and given._replace(scalar=FLOAT) == wanted)


def cast(expression: Expression, type: Type) -> Expression:
    return expression if expression.type == type else fold("construct", type, [expression])


def convert(expression: Expression, type: Type, what: str, converts: bool) -> Expression:
    if not can_convert(expression.type, type, converts):
        raise SemanticError(f"{what} must be {name_of(type)}, not {name_of(expression.type)}")
    return cast(expression, type)


def balanced(left: Expression, right: Expression, converts: bool) -> list[Expression]:
    """Two operands, of which one that holds integers is converted if the other holds floats."""
    if not converts or FLOAT not in (left.type.scalar, right.type.scalar):
        return [left, right]
    return [cast(x, x.type._replace(scalar=FLOAT)) if is_basic(x.type, INTEGERS) else x for x in (left, right)]


def unary(symbol: str, operand: Expression) -> Expression:
    type = operand.type
    if not (type == BOOL1 if symbol == "!" else is_basic(type, INTEGERS if symbol == "~" else NUMBERS)):
        raise SemanticError(f"{symbol} cannot be applied to a {name_of(type)}")
    if symbol == "+":
        return componentwise(type, lambda x: x, [operand])
    return fold("builtin", type, [operand], "negative" if symbol == "-" else "~")


def binary(symbol: str, left: Expression, right: Expression, converts: bool) -> Expression:
    """The result's arguments are the two operands, converted, unless both are constants."""
    undefined = SemanticError(f"{name_of(left.type)} {symbol} {name_of(right.type)} is not defined")
    operands = balanced(left, right, converts)
    a, b = (operand.type for operand in operands)
    if symbol in ("&&", "||", "^^"):
        if not a == b == BOOL1:
            raise undefined
        if symbol == "^^":
            return fold("builtin", BOOL1, operands, "!=")
        decided = constant(symbol == "||", BOOL)
        return fold("conditional", BOOL1, [left, right, decided] if symbol == "&&" else [left, decided, right])
    if symbol in ("==", "!="):
        if a != b or is_opaque(a) or a == VOID:
            raise undefined
        return fold("builtin", BOOL1, operands, symbol)
    allowed = INTEGERS if symbol in ("%", "&", "|", "^", "<<", ">>") else NUMBERS
    if not (is_basic(a, allowed) and is_basic(b, allowed)) or (a.scalar != b.scalar and symbol not in ("<<", ">>")):
        raise undefined
    if symbol == "*" and (a.is_matrix or b.is_matrix) and 1 not in (a.size, b.size):
        if (a.columns if a.is_matrix else a.rows) != b.rows:
            raise undefined
        return fold("builtin", Type(FLOAT, a.rows, b.columns) if a.is_matrix else Type(FLOAT, b.columns), operands, "@")
    if symbol in COMPARISONS:
        is_valid, type = a.size == b.size == 1, BOOL1
    elif symbol in ("<<", ">>"):
        is_valid, type = b.size in (1, a.size), a
    else:
        is_valid, type = a == b or 1 in (a.size, b.size), a if a.size > 1 else b
    if not is_valid:
        raise undefined
    if symbol in COMPARISONS and a.scalar == FLOAT and any(x.value and x.value[0].detail == 0 for x in operands):
        return componentwise(type, lambda x, y: COMPARISONS[symbol](_flushed(x), _flushed(y)), operands)
    if (function := _SPECIAL.get((a.scalar, symbol))) is not None:
        return componentwise(type, function, operands)
    return fold("builtin", type, operands, symbol)


def _flushed(x: Value) -> Value:
    """GPUs flush denormal numbers to zero. That shows only where one is compared with zero."""
    return graph.select(abs(x) < 2.0**-126, 0, x)


def _remainder(quotient: str) -> Callable[[Value, Value], Value]:
    return lambda a, b: a - apply(quotient, a, b) * b


COMPARISONS: dict[str, Callable[[Value, Value], Value]] = {
    "<": Value.__lt__, "<=": Value.__le__, ">": Value.__gt__, ">=": Value.__ge__,
}  # fmt: skip
# The operators whose meaning is not the one that they have for Python's ints and floats.
_SPECIAL: dict[tuple[str, str], Callable[..., Value]] = {
    (INT, "/"): lambda a, b: apply("quotient", a, b),
    (INT, "%"): _remainder("quotient"),
    (UINT, "/"): lambda a, b: apply("unsigned_quotient", a, b),
    (UINT, "%"): _remainder("unsigned_quotient"),
    (UINT, ">>"): lambda a, b: apply("unsigned_shr", a, b),
    **{(UINT, symbol): unsigned(function) for symbol, function in COMPARISONS.items()},
}


def member(whole: Expression, name: str) -> Expression:
    """A struct's field, or a vector's swizzle."""
    type, start = whole.type, 0
    for known, field in () if type.length else type.fields:
        if known == name:
            return fold("field", field, [whole], start)
        start += field.size
    is_swizzle = is_vector(type) and type.rows > 1 and len(name) <= 4
    if not is_swizzle or not any(set(name) <= set(letters[: type.rows]) for letters in tree.SWIZZLES):
        raise SemanticError(f"a {name_of(type)} has no .{name}")
    return fold("swizzle", Type(type.scalar, len(name)), [whole], name)


def index(whole: Expression, place: Expression) -> Expression:
    type, number = whole.type, place.value[0].detail if place.value else 0
    if not type.count:
        raise SemanticError(f"a {name_of(type)} cannot be indexed")
    if place.type not in map(Type, INTEGERS):
        raise SemanticError(f"an index must be an integer, not {name_of(place.type)}")
    if not 0 <= number < type.count:
        raise SemanticError(f"the index {number} is out of range: a {name_of(type)} takes 0 to {type.count - 1}")
    return fold("index", type.item, [whole, place])
