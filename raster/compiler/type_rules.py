"""The typing rules: each function builds one typed expression from typed operands, or raises SemanticError."""

from collections.abc import Sequence
from typing import Any

from raster import limits
from raster.compiler import operations
from raster.compiler.diagnostics import SemanticError
from raster.compiler.tree import (
    BOOL1,
    FLOAT1,
    INT1,
    SAMPLER_CUBE,
    SAMPLERS,
    TYPES,
    VOID,
    Expression,
    Type,
    components,
)
from raster.compiler.vector import graph
from raster.compiler.vector.graph import FLOAT, INT

_BITWISE = ("&", "|", "^", "<<", ">>")
_LARGEST_FLOAT = 3.4028235e38


def literal(number: object) -> Expression:
    if not isinstance(number, int | float):
        raise SemanticError(f"{'text' if isinstance(number, str) else repr(number)[:20]} is not a value in a shader")
    type = BOOL1 if isinstance(number, bool) else INT1 if isinstance(number, int) else FLOAT1
    # As in GLSL, a literal may give the 32 bits of a negative number, such as 0x9E3779B9.
    if not (-(2**31) <= number < 2**32 if type == INT1 else abs(number) <= _LARGEST_FLOAT):
        raise SemanticError(f"this number does not fit in a 32-bit {type}")
    return Expression("literal", type, value=(graph.constant(number, type.scalar),))


def fold(form: str, type: Type, arguments: Sequence[Expression], detail: Any = None) -> Expression:
    """An expression, with constant folding if its arguments are constant. A constant int or bool becomes a literal."""
    expression = Expression(form, type, tuple(arguments), detail)
    known = [argument.value for argument in arguments if argument.value is not None]
    if len(known) < len(arguments):
        return expression
    value = operations.compute(expression, known)
    if type in (INT1, BOOL1) or (type == FLOAT1 and form == "construct"):
        return Expression("literal", type, value=value)
    return expression._replace(value=value)


def _signature(arguments: Sequence[Expression]) -> str:
    return f"({', '.join(str(argument.type) for argument in arguments)})"


def _cast(expression: Expression, scalar: str, rows: int | None = None) -> Expression:
    type = expression.type._replace(scalar=scalar, rows=rows or expression.type.rows)
    return expression if type == expression.type else fold("construct", type, [expression])


def convert(expression: Expression, type: Type, what: str) -> Expression:
    """Implicit conversion to `type`. The only one allowed is from int to float."""
    given = expression.type
    if given == type:
        return expression
    if given.scalar == INT and given._replace(scalar=FLOAT) == type:
        if not type.length:
            return _cast(expression, FLOAT)
        return sequence([_cast(index(expression, literal(place)), FLOAT) for place in range(type.length)])
    hint = ": compare it, as in `x != 0`" if type == BOOL1 and given.is_scalar_or_vector else ""
    raise SemanticError(f"{what} must be {type}, not {given}{hint}")


def _unify(arguments: Sequence[Expression], what: str) -> list[Expression]:
    type = next((argument.type for argument in arguments if argument.type.scalar == FLOAT), arguments[0].type)
    if type in (*SAMPLERS, VOID):
        raise SemanticError(f"{what} cannot be {type}")
    return [convert(argument, type, what) for argument in arguments]


def sequence(items: Sequence[Expression]) -> Expression:
    if not 0 < len(items) <= limits.UNIFORM_WORDS // 4 or any(item.type.length for item in items):
        raise SemanticError(f"a tuple holds 1 to {limits.UNIFORM_WORDS // 4:,} numbers, vectors or matrices")
    items = _unify(items, "each item of this tuple")
    return fold("construct", items[0].type._replace(length=len(items)), items)


def conditional(condition: Expression, if_true: Expression, if_false: Expression) -> Expression:
    branches = _unify([if_true, if_false], "each side of `if ... else`")
    return fold("conditional", branches[0].type, [condition, *branches])


def construct(type: Type, arguments: Sequence[Expression]) -> Expression:
    types = [argument.type for argument in arguments]
    given = sum(part.size for part in types)
    if len(types) == 1 and types[0] == type and type not in SAMPLERS:
        return arguments[0]
    if len(types) == 1 and types[0].is_matrix:
        is_valid = type.is_matrix
    elif all(part.is_scalar_or_vector or part == BOOL1 for part in types):
        is_valid = given in (1, type.size) or (len(types) == 1 and given > type.size > 1 and not type.is_matrix)
    else:
        is_valid = False
    if not is_valid or type in SAMPLERS:
        raise SemanticError(f"a {type} cannot be made from {_signature(arguments)}")
    # Convert each argument separately, so that the GLSL back end can apply its saturating `to_int` to it.
    if type.scalar == INT and types != [type._replace(scalar=FLOAT)]:
        arguments = [_cast(argument, INT) for argument in arguments]
    elif type.scalar == FLOAT:
        arguments = [_cast(argument, FLOAT) if argument.form == "literal" else argument for argument in arguments]
    return fold("construct", type, arguments)


def swizzle(vector: Expression, letters: str) -> Expression:
    if not vector.type.is_scalar_or_vector or vector.type.rows == 1 or max(components(letters)) >= vector.type.rows:
        raise SemanticError(f"a {vector.type} has no .{letters}")
    return fold("swizzle", Type(vector.type.scalar, len(letters)), [vector], letters)


def index(whole: Expression, place: Expression) -> Expression:
    count = whole.type.count
    if not count:
        raise SemanticError(f"a {whole.type} cannot be indexed")
    place = convert(place, INT1, "an index")
    if place.value is not None and not 0 <= place.value[0].detail < count:
        raise SemanticError(f"the index {place.value[0].detail} is out of range: a {whole.type} takes 0 to {count - 1}")
    return fold("index", whole.type.item, [whole, place])


def unary(symbol: str, operand: Expression) -> Expression:
    type = operand.type
    if symbol == "not":
        operand = convert(operand, BOOL1, "what follows `not`")
    elif not (type.is_scalar_or_vector or type.is_matrix) or (symbol == "~" and type.scalar != INT):
        raise SemanticError(f"{symbol} cannot be applied to a {type}")
    return operand if symbol == "+" else fold("builtin", type, [operand], "negative" if symbol == "-" else symbol)


def logical(symbol: str, left: Expression, right: Expression) -> Expression:
    """`and` or `or` of two bools. A constant operand either decides the result or is dropped."""
    for known, other in ((left, right), (right, left)):
        if known.value is not None:
            return known if known.value[0].detail == (symbol == "or") else other
    return fold("builtin", BOOL1, [left, right], symbol)


def compare(symbol: str, left: Expression, right: Expression) -> Expression:
    allowed = symbol in ("==", "!=") or left.type in (FLOAT1, INT1)
    if not allowed or left.type.length or left.type[1:] != right.type[1:]:
        hint = ": compare components, or use step()" if left.type.rows > 1 else ""
        raise SemanticError(f"{left.type} {symbol} {right.type} is not defined{hint}")
    return fold("builtin", BOOL1, _unify([left, right], f"each side of {symbol}"), symbol)


def binary(symbol: str, left: Expression, right: Expression) -> Expression:
    a, b = left.type, right.type
    if a == b == BOOL1 and symbol in ("&", "|", "^"):
        return compare("!=", left, right) if symbol == "^" else logical("and" if symbol == "&" else "or", left, right)
    undefined = SemanticError(f"{a} {symbol} {b} is not defined{': use float(...)' if BOOL1 in (a, b) else ''}")
    rows = max(a.rows, b.rows)
    if not all((type.is_scalar_or_vector or type.is_matrix) and type.rows in (1, rows) for type in (a, b)):
        raise undefined
    if a.is_matrix or b.is_matrix:
        operands = [_cast(left, FLOAT), _cast(right, FLOAT)]
        if symbol in ("*", "@") and a.rows == b.rows:
            return fold("builtin", Type(FLOAT, rows, min(a.columns, b.columns)), operands, "@")
        if symbol not in ("+", "-", "*", "/") or not (a == b or 1 in (a.rows, b.rows)):
            raise undefined
        return fold("builtin", a if a.is_matrix else b, operands, symbol)
    scalar = FLOAT if FLOAT in (a.scalar, b.scalar) or symbol == "/" else INT
    if symbol == "@" or (symbol in _BITWISE and scalar != INT):
        raise undefined
    if symbol == "**":
        return _power(left, right)
    broadcast = rows if symbol in ("//", "%", "<<", ">>") else None
    return fold("builtin", Type(scalar, rows), [_cast(side, scalar, broadcast) for side in (left, right)], symbol)


def _power(base: Expression, exponent: Expression) -> Expression:
    """A constant integer exponent becomes multiplications, so the base may be negative. Any other becomes pow."""
    if exponent.type.rows > 1 or exponent.value is None or not float(exponent.value[0].detail).is_integer():
        return builtin("pow", [base, exponent])
    count = int(exponent.value[0].detail)
    if abs(count) > 2**30:
        raise SemanticError("this exponent is too large")
    if count < 0 or exponent.type == FLOAT1:
        base = _cast(base, FLOAT)
    if count == 0:
        return _cast(literal(1), base.type.scalar, base.type.rows)
    product = base if abs(count) == 1 else fold("builtin", base.type, [base, literal(abs(count))], "**")
    return product if count > 0 else binary("/", literal(1.0), product)


def builtin(name: str, arguments: Sequence[Expression]) -> Expression:
    if name in operations.COMPONENTWISE:
        return _componentwise(name, arguments)
    parameters, result = (operations.SAMPLING.get(name) or operations.GEOMETRIC_AND_MATRIX[name])[:2]
    if name in operations.SAMPLING and arguments and arguments[0].type == SAMPLER_CUBE:
        parameters = ("SamplerCube", "vec3", "float")[: len(parameters)]
    wanted = f"{name} takes ({', '.join(parameters)}), not {_signature(arguments)}"
    if name == "texture" and len(arguments) == 2:
        parameters = parameters[:2]
    if len(arguments) != len(parameters):
        raise SemanticError(wanted)
    rows = arguments[0].type.rows
    types = TYPES | {"vector": Type(FLOAT, rows), "matrix": Type(FLOAT, max(rows, 2), max(rows, 2))}
    try:
        arguments = [convert(given, types[kind], name) for given, kind in zip(arguments, parameters, strict=True)]
    except SemanticError:
        raise SemanticError(wanted) from None
    return fold("builtin", types[result], arguments, name)


def _componentwise(name: str, arguments: Sequence[Expression]) -> Expression:
    function = operations.COMPONENTWISE[name]
    if name in ("min", "max") and len(arguments) > 2:
        middle = len(arguments) // 2
        halves = (arguments[:middle], arguments[middle:])
        arguments = [half[0] if len(half) == 1 else _componentwise(name, half) for half in halves]
    if len(arguments) not in function.counts:
        counts = " or ".join(map(str, function.counts))
        raise SemanticError(f"{name} takes {counts} argument{'' if counts == '1' else 's'}, not {len(arguments)}")
    types = [argument.type for argument in arguments]
    rows = max(type.rows for type in types)
    if not all(type.is_scalar_or_vector and type.rows in (1, rows) for type in types):
        raise SemanticError(f"{name} takes numbers, or vectors of one size, not {_signature(arguments)}")
    scalar = INT if function.integers and all(type.scalar == INT for type in types) else FLOAT
    scalars = function.scalars if all(types[place].rows == 1 for place in function.scalars) else ()
    broadcast = [_cast(argument, scalar, 1 if place in scalars else rows) for place, argument in enumerate(arguments)]
    return fold("builtin", Type(scalar, rows), broadcast, name)
