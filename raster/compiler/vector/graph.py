"""Scalar dataflow: the form in which the CPU backend runs a shader.

A `Value` stands for one number per vertex or fragment. Python's operators on values build a graph and compute
nothing, apart from folding constants. Vectors have been split into components, and the sides of an `if` are merged
with `select`. That is how a GPU runs many fragments in step. `branch` marks what may be skipped if no lane needs it,
and `loop` repeats a part of the graph.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

FLOAT, INT, BOOL = "float", "int", "bool"
_NUMPY_TYPES: dict[str, Any] = {FLOAT: np.float32, INT: np.int32, BOOL: np.bool_}

Operand: TypeAlias = "Value | float"
_Node = TypeVar("_Node")

# Where in its 2x2 quad an input is taken: at the fragment itself, or at the quad's lower left pixel, or at the
# pixel to the right of that one, or above it.
HERE, ORIGIN, RIGHT, ABOVE = range(4)


class Input(NamedTuple):
    """A number that differs from one vertex or fragment to the next.

    kind: "attribute" or "varying", with its name and component; "frag_coord" or "point_coord", with a component; or
        "front_facing". A caller that supplies inputs itself may use other kinds.
    """

    kind: str
    name: str = ""
    component: int = 0
    corner: int = HERE


class Carried(NamedTuple):
    """A loop's variable at the start of an iteration. `depth` counts the loops around that loop."""

    depth: int
    corner: int = HERE


class Loop(NamedTuple):
    depth: int
    where: str


class Value:
    """One operation on other values. `detail` is a constant's number, a uniform's word or an `Input`.

    loops: a bit for the depth of each loop whose variables it depends on. Such a value exists only inside that loop.
    """

    __slots__ = ("arguments", "corners", "detail", "loops", "operation", "type", "varies")

    def __init__(self, operation: str, type: str, arguments: tuple["Value", ...] = (), detail: Any = None) -> None:
        self.operation, self.type, self.arguments, self.detail = operation, type, arguments, detail
        self.varies: bool = operation in ("input", "carried")
        self.loops: int = 1 << detail.depth if operation == "carried" else 0
        for argument in arguments:
            self.varies |= argument.varies
            self.loops |= argument.loops
        if operation == "loop":
            self.loops &= ~(1 << detail.depth)
        self.corners: dict[int, Value] = {}

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"

    def __bool__(self) -> bool:
        raise TypeError("a graph value has no truth value: use select")

    # fmt: off
    def __add__(self, other: Operand) -> "Value": return apply("add", self, other)
    def __radd__(self, other: Operand) -> "Value": return apply("add", other, self)
    def __sub__(self, other: Operand) -> "Value": return apply("sub", self, other)
    def __rsub__(self, other: Operand) -> "Value": return apply("sub", other, self)
    def __mul__(self, other: Operand) -> "Value": return apply("mul", self, other)
    def __rmul__(self, other: Operand) -> "Value": return apply("mul", other, self)
    def __truediv__(self, other: Operand) -> "Value": return apply("div", self, other)
    def __rtruediv__(self, other: Operand) -> "Value": return apply("div", other, self)
    def __and__(self, other: Operand) -> "Value": return apply("and", self, other)
    def __or__(self, other: Operand) -> "Value": return apply("or", self, other)
    def __xor__(self, other: Operand) -> "Value": return apply("xor", self, other)
    def __lshift__(self, other: Operand) -> "Value": return apply("shl", self, other)
    def __rshift__(self, other: Operand) -> "Value": return apply("shr", self, other)
    def __lt__(self, other: Operand) -> "Value": return apply("lt", self, other)
    def __le__(self, other: Operand) -> "Value": return apply("le", self, other)
    def __gt__(self, other: Operand) -> "Value": return apply("lt", other, self)
    def __ge__(self, other: Operand) -> "Value": return apply("le", other, self)
    def __neg__(self) -> "Value": return apply("neg", self)
    def __invert__(self) -> "Value": return apply("not", self)
    def __abs__(self) -> "Value": return apply("abs", self)
    # fmt: on


def _quotient(a: Any, b: Any) -> Any:
    return np.int64(int(int(a) / int(b)) if b else 0)


def _unsigned(a: Any) -> int:
    return int(a) & 0xFFFFFFFF


# Each operation: what it does to constants, and the type of its result where that is not its operands' type.
OPERATIONS: dict[str, tuple[Callable[..., Any], str | None]] = {
    "add": (np.add, None),  # Integers wrap around.
    "sub": (np.subtract, None),
    "mul": (np.multiply, None),
    "div": (np.divide, None),  # Floats only.
    "quotient": (_quotient, None),  # Integers, rounded towards zero; 0 for a divisor of 0.
    "unsigned_quotient": (lambda a, b: _quotient(_unsigned(a), _unsigned(b)), None),
    "neg": (np.negative, None),
    "abs": (np.abs, None),
    "min": (lambda a, b: a if a < b else b, None),  # The second operand if either is NaN, for max too.
    "max": (lambda a, b: a if a > b else b, None),
    "floor": (np.floor, None),
    "cell": (np.floor, None),  # A floor that leaves the shader's result continuous, as in filtering.
    "sqrt": (np.sqrt, None),
    "and": (operator.and_, None),  # Integers or booleans.
    "or": (operator.or_, None),
    "xor": (operator.xor, None),
    "not": (operator.invert, None),
    "shl": (lambda a, b: a << (b & 31), None),
    "shr": (lambda a, b: a >> (b & 31), None),  # Keeps the sign.
    "unsigned_shr": (lambda a, b: _unsigned(a) >> int(b & 31), None),
    "lt": (operator.lt, BOOL),
    "le": (operator.le, BOOL),
    "eq": (operator.eq, BOOL),
    "ne": (operator.ne, BOOL),
    "to_float": (np.float32, FLOAT),
    "unsigned_to_float": (_unsigned, FLOAT),
    "to_int": (lambda a: np.clip(np.nan_to_num(a), -(2.0**31), 2.0**31 - 128), INT),  # Towards zero.
    "truncate": (np.trunc, INT),  # Like to_int but faster, for floats that are known to fit.
    "float_bits": (lambda a: a.view(np.int32), INT),
    "bits_float": (lambda a: a.view(np.float32), FLOAT),
}
# The operand that changes nothing, on the right; for those that commute, on the left too.
_NEUTRAL = {"add": 0, "sub": 0, "mul": 1, "div": 1, "or": 0, "xor": 0, "shl": 0, "shr": 0}
_COMMUTATIVE = ("add", "mul", "or", "xor", "and")


def constant(number: Any, type: str = FLOAT) -> Value:
    with np.errstate(all="ignore"):
        return Value("constant", type, detail=np.asarray(number).astype(_NUMPY_TYPES[type])[()])


def uniform(word: int, type: str = FLOAT) -> Value:
    """A float or an integer in the draw's uniform block, by its offset in 32-bit words."""
    return Value("uniform", type, detail=word)


def uniform_at(word: Value, type: str) -> Value:
    """The same at an offset that varies, and that must lie within the block."""
    return Value("uniform_at", type, (word,))


def source(input: Input, type: str = FLOAT) -> Value:
    """A float or an integer input. "front_facing" is the float 1 or 0."""
    return Value("input", type, detail=input)


def apply(operation: str, *operands: Operand) -> Value:
    """One of `OPERATIONS`, on operands of one type. A Python number takes the type of the value beside it."""
    arguments = _alike(operands)
    fold, result = OPERATIONS[operation]
    type = result or arguments[0].type
    if all(argument.is_constant for argument in arguments):
        with np.errstate(all="ignore"):
            return constant(fold(*(argument.detail for argument in arguments)), type)
    if operation in _COMMUTATIVE and arguments[0].is_constant:
        arguments = arguments[::-1]
    if arguments[-1].is_constant:
        number = arguments[-1].detail
        if type == BOOL and operation in ("and", "or"):
            return arguments[0] if number == (operation == "and") else arguments[1]
        if number == _NEUTRAL.get(operation):
            return arguments[0]
    return Value(operation, type, arguments)


def select(condition: Value, if_true: Operand, if_false: Operand) -> Value:
    a, b = _alike((if_true, if_false))
    if condition.is_constant or a is b:
        return a if a is b or condition.detail else b
    return Value("select", a.type, (condition, a, b))


def branch(condition: Value) -> Value:
    """A condition for the selects of one merge. What only one side of them needs is skipped if no lane takes it."""
    return condition if condition.is_constant else Value("branch", BOOL, (condition,))


def only(branch: Value, side: bool, value: Value) -> Value:
    """`value`, with the promise that only the lanes on one side of the branch will use it."""
    if branch.operation != "branch" or not (value.varies and value.arguments):
        return value
    return Value("only", value.type, (branch, value), side)


def loop(carried: Sequence[Value], first: Sequence[Value], following: Sequence[Value], where: str) -> list[Value]:
    """The variables' final values, from those before the loop and those after an iteration.

    The first variable is the mask of the lanes that are still running. The others keep their values in any other lane.
    """
    whole = Value("loop", "results", (*carried, *first, *following), Loop(carried[0].detail.depth, where))
    return [Value("result", variable.type, (whole,), number) for number, variable in enumerate(carried)]


def loop_parts(arguments: Sequence[Value]) -> list[Sequence[Value]]:
    """The three sequences that a "loop" value was made from."""
    count = len(arguments) // 3
    return [arguments[start : start + count] for start in (0, count, 2 * count)]


def minimum(a: Operand, b: Operand) -> Value:
    return apply("min", a, b)


def maximum(a: Operand, b: Operand) -> Value:
    return apply("max", a, b)


def clamp(value: Value, low: Operand, high: Operand) -> Value:
    """`value` within low..high; NaN becomes `low`."""
    return minimum(maximum(value, low), high)


def _alike(operands: Sequence[Operand]) -> tuple[Value, ...]:
    type = next((operand.type for operand in operands if isinstance(operand, Value)), FLOAT)
    result = tuple(operand if isinstance(operand, Value) else constant(operand, type) for operand in operands)
    if any(value.type != type for value in result):
        raise TypeError(f"operands of mixed types: {[value.type for value in result]}")
    return result


def in_order(roots: Iterable[Value], descend: Callable[[Value], bool] = lambda value: True) -> list[Value]:
    """Every value that the roots depend on, once, after its arguments."""
    return post_order(roots, lambda value: value.arguments if descend(value) else ())


def post_order(roots: Iterable[_Node], children: Callable[[_Node], Sequence[_Node]]) -> list[_Node]:
    """Every node that the roots reach, once, after its children. It does not recurse, since graphs can be deep."""
    order: list[_Node] = []
    seen: set[_Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((child, False) for child in reversed(children(node)))
    return order


def rebuilt(value: Value, arguments: Sequence[Value]) -> Value:
    if all(new is old for new, old in zip(arguments, value.arguments, strict=True)):
        return value
    if value.operation in OPERATIONS:
        return apply(value.operation, *arguments)
    if value.operation == "select":
        return select(*arguments)
    if value.operation == "branch":
        return branch(*arguments)
    if value.operation == "only":
        return only(arguments[0], value.detail, arguments[1])
    return Value(value.operation, value.type, tuple(arguments), value.detail)


def rewrite(roots: Sequence[Value], replacement: Callable[[Value, list[Value]], Value | None]) -> list[Value]:
    """A new graph, with constants folded again. `replacement` gets each value and its new arguments; None keeps it."""
    new: dict[Value, Value] = {}
    for value in in_order(roots):
        arguments = [new[old] for old in value.arguments]
        replaced = replacement(value, arguments)
        new[value] = rebuilt(value, arguments) if replaced is None else replaced
    return [new[root] for root in roots]


def substitute(roots: Sequence[Value], replacement: Callable[[Input], Value | None]) -> list[Value]:
    """The roots with some of their inputs replaced."""
    return rewrite(roots, lambda value, _: replacement(value.detail) if value.operation == "input" else None)


def without_branches(roots: Sequence[Value]) -> list[Value]:
    """The same values, with both sides of every branch computed in every lane."""
    return rewrite(roots, lambda value, arguments: arguments[-1] if value.operation in ("branch", "only") else None)


def at_corner(root: Value, corner: int) -> Value:
    """What `root` is at one pixel of the fragment's 2x2 quad, on the fragment's own primitive.

    A GPU runs the shader on that neighbour and reads its result. Here the neighbour may show another primitive, so
    the part of the graph that leads to `root` is computed again from inputs interpolated at the neighbour.
    """

    def pending(value: Value) -> bool:
        return value.varies and corner not in value.corners

    def moved(value: Value) -> Value:
        return value.corners.get(corner, value)

    for value in filter(pending, in_order([root], pending)):
        if value.operation == "carried":  # If this is inside the loop, the loop gains the variable.
            is_moved = value.detail.corner != HERE
            detail = value.detail._replace(corner=corner)
            value.corners[corner] = value if is_moved else Value("carried", value.type, detail=detail)
        elif value.operation == "only":  # The neighbour may be on the other side.
            value.corners[corner] = moved(value.arguments[1])
        elif value.operation != "input":
            value.corners[corner] = rebuilt(value, [moved(argument) for argument in value.arguments])
        elif value.detail.corner == HERE and value.detail.kind in ("varying", "frag_coord", "point_coord"):
            value.corners[corner] = source(value.detail._replace(corner=corner), value.type)
    return moved(root)


def dfdx(value: Value) -> Value:
    """The change per pixel to the right, one value for each 2x2 quad."""
    return at_corner(value, RIGHT) - at_corner(value, ORIGIN)


def dfdy(value: Value) -> Value:
    """The change per pixel upwards, one value for each 2x2 quad."""
    return at_corner(value, ABOVE) - at_corner(value, ORIGIN)
