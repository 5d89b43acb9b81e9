"""The typing rules: each function builds one typed expression from typed operands, or says why it cannot."""

from collections.abc import Sequence
from typing import Any

from raster import limits
from raster.compiler import operations
from raster.compiler.tree import BOOL1, FLOAT1, INT1, NOTHING, SAMPLER, TYPES, Expression, Type, components
from raster.compiler.vector import graph
from raster.compiler.vector.graph import FLOAT, INT

_BITWISE = ("&", "|", "^", "<<", ">>")
_LARGEST_FLOAT = 3.4028235e38


class Mismatch(Exception):
    """An expression breaks a rule. The checker adds the file and the line."""


def literal(number: object) -> Expression:
    if not isinstance(number, int | float):
        raise Mismatch(f"{'text' if isinstance(number, str) else repr(number)[:20]} is not a value in a shader")
    type = BOOL1 if isinstance(number, bool) else INT1 if isinstance(number, int) else FLOAT1
    # As in GLSL, a literal may give the 32 bits of a negative number, such as 0x9E3779B9.
    if not (-(2**31) <= number < 2**32 if type == INT1 else abs(number) <= _LARGEST_FLOAT):
        raise Mismatch(f"this number does not fit in a 32-bit {type}")
    return Expression("literal", type, value=(graph.constant(number, type.scalar),))


def _made(form: str, type: Type, arguments: Sequence[Expression], detail: Any = None) -> Expression:
    """An expression, with its value if its arguments have theirs. A known int or bool becomes a literal."""
    expression = Expression(form, type, tuple(arguments), detail)
    known = [argument.value for argument in arguments if argument.value is not None]
    if len(known) < len(arguments):
        return expression
    value = operations.compute(expression, known)
    if type in (INT1, BOOL1) or (type == FLOAT1 and form == "construct"):
        return Expression("literal", type, value=value)
    return expression._replace(value=value)


def _listed(arguments: Sequence[Expression]) -> str:
    return f"({', '.join(str(argument.type) for argument in arguments)})"


def _as(expression: Expression, scalar: str, rows: int | None = None) -> Expression:
    type = expression.type._replace(scalar=scalar, rows=rows or expression.type.rows)
    return expression if type == expression.type else _made("construct", type, [expression])


def convert(expression: Expression, type: Type, what: str) -> Expression:
    """The expression where `type` is wanted. The only conversion that goes without saying is from int to float."""
    given = expression.type
    if given == type:
        return expression
    if given.scalar == INT and given._replace(scalar=FLOAT) == type:
        if not type.length:
            return _as(expression, FLOAT)
        return sequence([_as(index(expression, literal(place)), FLOAT) for place in range(type.length)])
    hint = ": compare it, as in `x != 0`" if type == BOOL1 and given.is_plain else ""
    raise Mismatch(f"{what} must be {type}, not {given}{hint}")


def _alike(arguments: Sequence[Expression], what: str) -> list[Expression]:
    type = next((argument.type for argument in arguments if argument.type.scalar == FLOAT), arguments[0].type)
    if type in (SAMPLER, NOTHING):
        raise Mismatch(f"{what} cannot be {type}")
    return [convert(argument, type, what) for argument in arguments]


def sequence(items: Sequence[Expression]) -> Expression:
    if not 0 < len(items) <= limits.UNIFORM_WORDS // 4 or any(item.type.length for item in items):
        raise Mismatch(f"a tuple holds 1 to {limits.UNIFORM_WORDS // 4:,} numbers, vectors or matrices")
    items = _alike(items, "each item of this tuple")
    return _made("construct", items[0].type._replace(length=len(items)), items)


def choose(condition: Expression, if_true: Expression, if_false: Expression) -> Expression:
    branches = _alike([if_true, if_false], "each side of `if ... else`")
    return _made("choose", branches[0].type, [condition, *branches])


def construct(type: Type, arguments: Sequence[Expression]) -> Expression:
    types = [argument.type for argument in arguments]
    given = sum(part.size for part in types)
    if len(types) == 1 and types[0] == type and type != SAMPLER:
        return arguments[0]
    if len(types) == 1 and types[0].is_matrix:
        fits = type.is_matrix
    elif all(part.is_plain or part == BOOL1 for part in types):
        fits = given in (1, type.size) or (len(types) == 1 and given > type.size > 1 and not type.is_matrix)
    else:
        fits = False
    if not fits or type == SAMPLER:
        raise Mismatch(f"a {type} cannot be made from {_listed(arguments)}")
    # Floats become integers one argument at a time, each by the language's own rule.
    if type.scalar == INT and types != [type._replace(scalar=FLOAT)]:
        arguments = [_as(argument, INT) for argument in arguments]
    elif type.scalar == FLOAT:
        arguments = [_as(argument, FLOAT) if argument.form == "literal" else argument for argument in arguments]
    return _made("construct", type, arguments)


def swizzle(vector: Expression, letters: str) -> Expression:
    if not vector.type.is_plain or vector.type.rows == 1 or max(components(letters)) >= vector.type.rows:
        raise Mismatch(f"a {vector.type} has no .{letters}")
    return _made("swizzle", Type(vector.type.scalar, len(letters)), [vector], letters)


def index(whole: Expression, place: Expression) -> Expression:
    count = whole.type.count
    if not count:
        raise Mismatch(f"a {whole.type} cannot be indexed")
    place = convert(place, INT1, "an index")
    if place.value is not None and not 0 <= place.value[0].detail < count:
        raise Mismatch(f"the index {place.value[0].detail} is out of range: a {whole.type} takes 0 to {count - 1}")
    return _made("index", whole.type.item, [whole, place])


def unary(symbol: str, operand: Expression) -> Expression:
    type = operand.type
    if symbol == "not":
        operand = convert(operand, BOOL1, "what follows `not`")
    elif not (type.is_plain or type.is_matrix) or (symbol == "~" and type.scalar != INT):
        raise Mismatch(f"{symbol} cannot be applied to a {type}")
    return operand if symbol == "+" else _made("builtin", type, [operand], "negative" if symbol == "-" else symbol)


def logical(symbol: str, left: Expression, right: Expression) -> Expression:
    """`and` or `or` of two bools. A known operand either decides it or drops out."""
    for known, other in ((left, right), (right, left)):
        if known.value is not None:
            return known if known.value[0].detail == (symbol == "or") else other
    return _made("builtin", BOOL1, [left, right], symbol)


def compare(symbol: str, left: Expression, right: Expression) -> Expression:
    allowed = symbol in ("==", "!=") or left.type in (FLOAT1, INT1)
    if not allowed or left.type.length or left.type[1:] != right.type[1:]:
        hint = ": compare components, or use step()" if left.type.rows > 1 else ""
        raise Mismatch(f"{left.type} {symbol} {right.type} is not defined{hint}")
    return _made("builtin", BOOL1, _alike([left, right], f"each side of {symbol}"), symbol)


def binary(symbol: str, left: Expression, right: Expression) -> Expression:
    a, b = left.type, right.type
    if a == b == BOOL1 and symbol in ("&", "|", "^"):
        return compare("!=", left, right) if symbol == "^" else logical("and" if symbol == "&" else "or", left, right)
    undefined = Mismatch(f"{a} {symbol} {b} is not defined{': use float(...)' if BOOL1 in (a, b) else ''}")
    rows = max(a.rows, b.rows)
    if not all((type.is_plain or type.is_matrix) and type.rows in (1, rows) for type in (a, b)):
        raise undefined
    if a.is_matrix or b.is_matrix:
        operands = [_as(left, FLOAT), _as(right, FLOAT)]
        if symbol in ("*", "@") and a.rows == b.rows:
            return _made("builtin", Type(FLOAT, rows, min(a.columns, b.columns)), operands, "@")
        if symbol not in ("+", "-", "*", "/") or not (a == b or 1 in (a.rows, b.rows)):
            raise undefined
        return _made("builtin", a if a.is_matrix else b, operands, symbol)
    scalar = FLOAT if FLOAT in (a.scalar, b.scalar) or symbol == "/" else INT
    if symbol == "@" or (symbol in _BITWISE and scalar != INT):
        raise undefined
    if symbol == "**":
        return _power(left, right)
    spread = rows if symbol in ("//", "%", "<<", ">>") else None
    return _made("builtin", Type(scalar, rows), [_as(left, scalar, spread), _as(right, scalar, spread)], symbol)


def _power(base: Expression, exponent: Expression) -> Expression:
    """A known whole exponent multiplies, so that the base may be negative. Anything else is pow."""
    if exponent.type.rows > 1 or exponent.value is None or not float(exponent.value[0].detail).is_integer():
        return builtin("pow", [base, exponent])
    count = int(exponent.value[0].detail)
    if abs(count) > 2**30:
        raise Mismatch("this exponent is too large")
    if count < 0 or exponent.type == FLOAT1:
        base = _as(base, FLOAT)
    if count == 0:
        return _as(literal(1), base.type.scalar, base.type.rows)
    product = base if abs(count) == 1 else _made("builtin", base.type, [base, literal(abs(count))], "**")
    return product if count > 0 else binary("/", literal(1.0), product)


def builtin(name: str, arguments: Sequence[Expression]) -> Expression:
    if name in operations.COMPONENTWISE:
        return _componentwise(name, arguments)
    parameters, result = (operations.SAMPLING.get(name) or operations.WHOLE[name])[:2]
    wanted = f"{name} takes ({', '.join(parameters)}), not {_listed(arguments)}"
    if name == "texture" and len(arguments) == 2:
        parameters = parameters[:2]
    if len(arguments) != len(parameters):
        raise Mismatch(wanted)
    rows = arguments[0].type.rows
    types = TYPES | {"vector": Type(FLOAT, rows), "matrix": Type(FLOAT, max(rows, 2), max(rows, 2))}
    try:
        arguments = [convert(given, types[kind], name) for given, kind in zip(arguments, parameters, strict=True)]
    except Mismatch:
        raise Mismatch(wanted) from None
    return _made("builtin", types[result], arguments, name)


def _componentwise(name: str, arguments: Sequence[Expression]) -> Expression:
    function = operations.COMPONENTWISE[name]
    if name in ("min", "max") and len(arguments) > 2:
        middle = len(arguments) // 2
        halves = (arguments[:middle], arguments[middle:])
        arguments = [half[0] if len(half) == 1 else _componentwise(name, half) for half in halves]
    if len(arguments) not in function.counts:
        counts = " or ".join(map(str, function.counts))
        raise Mismatch(f"{name} takes {counts} argument{'' if counts == '1' else 's'}, not {len(arguments)}")
    types = [argument.type for argument in arguments]
    rows = max(type.rows for type in types)
    if not all(type.is_plain and type.rows in (1, rows) for type in types):
        raise Mismatch(f"{name} takes numbers, or vectors of one size, not {_listed(arguments)}")
    scalar = INT if function.integers and all(type.scalar == INT for type in types) else FLOAT
    scalars = function.scalars if all(types[place].rows == 1 for place in function.scalars) else ()
    spread = [_as(argument, scalar, 1 if place in scalars else rows) for place, argument in enumerate(arguments)]
    return _made("builtin", Type(scalar, rows), spread, name)
