"""The typed tree that front ends produce: every name is resolved, and every expression has a type."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from raster.compiler.vector.graph import BOOL, FLOAT, INT, Value, constant

# A value of any type as a flat list of scalars: a matrix column by column, a tuple item by item.
Scalars: TypeAlias = tuple[Value, ...]


UINT = "uint"  # In the graph, it is an int with the same bits.


class Type(NamedTuple):
    """A scalar, a vector of `rows`, a matrix, a struct, or a tuple (an array) of `length` of one of those.

    A struct has `fields`, and its name as `scalar`.
    """

    scalar: str
    rows: int = 1
    columns: int = 1
    length: int = 0
    fields: tuple[tuple[str, "Type"], ...] = ()

    @property
    def size(self) -> int:
        own = sum(type.size for _, type in self.fields) if self.fields else self.rows * self.columns
        return own * (self.length or 1)

    @property
    def is_scalar_or_vector(self) -> bool:
        """Whether this is a float, an int, or a vector of either."""
        return self.scalar in (FLOAT, INT) and self.columns == 1 and not self.length

    @property
    def is_matrix(self) -> bool:
        return self.columns > 1 and not self.length

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of items that can be indexed; 0 if the type cannot be indexed."""
        return self.length or (self.columns if self.columns > 1 else self.rows if self.rows > 1 else 0)

    @property
    def item(self) -> "Type":
        """The type of an indexed item."""
        if self.length:
            return self._replace(length=0)
        return Type(self.scalar, self.rows if self.columns > 1 else 1)

    def __str__(self) -> str:
        if self.length:
            return f"tuple of {self.length} {self.item}"
        if self.rows == 1:
            return self.scalar
        if self.columns > 1:
            return f"mat{self.columns}" + f"x{self.rows}" * (self.rows != self.columns)
        return f"{'' if self.scalar == FLOAT else self.scalar[0]}vec{self.rows}"


FLOAT1, INT1, BOOL1, SAMPLER, VOID = (Type(scalar) for scalar in (FLOAT, INT, BOOL, "Sampler", "None"))
VEC2, VEC3, VEC4 = (Type(FLOAT, rows) for rows in (2, 3, 4))
MAT3, MAT4 = Type(FLOAT, 3, 3), Type(FLOAT, 4, 4)
SAMPLER_CUBE = Type("SamplerCube")
SAMPLERS = (SAMPLER, SAMPLER_CUBE)
_SHAPED = (Type(*shape) for n in (2, 3, 4) for shape in ((FLOAT, n), (INT, n), (FLOAT, n, n)))
TYPES = {str(type): type for type in (FLOAT1, INT1, BOOL1, *_SHAPED, *SAMPLERS)}
SWIZZLES = ("xyzw", "rgba", "stpq")
OUTPUT_PARAMETERS = ("out", "inout")


def graph_type(type: Type) -> str:
    """What the graph calls the scalars of a type that is not a struct."""
    return type.scalar if type.scalar in (FLOAT, BOOL) else INT


def zero(type: Type) -> Scalars:
    if type.fields:
        return tuple(number for _, field in type.fields for number in zero(field)) * (type.length or 1)
    return (constant(0, graph_type(type)),) * type.size


class Variable:
    """A named value.

    kind: "local", "counter" (of a loop), "parameter", "uniform" (samplers too) or "constant"; and in GLSL,
        "global", or a parameter that is "out" or "inout".
    where: its file and line.
    value: a constant's numbers, or a uniform's default.
    interpolation: "flat" or "screen", for a varying with such a qualifier.
    """

    __slots__ = ("interpolation", "kind", "name", "type", "value", "where")

    def __init__(self, name: str, type: Type, kind: str, where: str, value: Scalars | None = None) -> None:
        self.name, self.type, self.kind, self.where, self.value = name, type, kind, where, value
        self.interpolation: str | None = None


class Expression(NamedTuple):
    """`form` says what `detail` is:

    "literal": nothing. "variable": the `Variable`. "call": the `Function`. "builtin": a function's name or an
    operator. "swizzle": the letters. "construct", "index" and "conditional" (if, then, else): nothing.

    Only GLSL has the rest, which the GLSL back end therefore never prints. "field": where a struct's member starts
    among its scalars. "operation": a function from the arguments' scalars to the result's. "assignment" (target,
    value): the expression that combines the target's old value with `value`, or None, and whether it gives the old.

    `value` is set for a constant expression, and None otherwise.
    """

    form: str
    type: Type
    arguments: tuple["Expression", ...] = ()
    detail: Any = None
    value: Scalars | None = None


class Assign(NamedTuple):
    target: Expression
    value: Expression
    where: str = ""  # empty, unless the source has this assignment


class If(NamedTuple):
    condition: Expression
    then: "Block"
    otherwise: "Block"


class For(NamedTuple):
    counter: Variable
    start: Expression
    stop: Expression
    step: int
    body: "Block"
    where: str


class Loop(NamedTuple):
    """`step` follows each iteration, also after a "continue". Unless `tests_first`, the body runs at least once."""

    condition: Expression
    body: "Block"
    step: "Block"
    tests_first: bool
    where: str


class Switch(NamedTuple):
    """A block that "break" leaves. Its cases are `If`s."""

    body: "Block"


class Return(NamedTuple):
    value: Expression | None
    varyings: dict[str, Expression]


class Jump(NamedTuple):
    """A "break", "continue" or "discard"."""

    kind: str


class Evaluate(NamedTuple):
    """An expression that is there for its side effects. In Python, that is a call of a function that may discard."""

    expression: Expression
    where: str = ""


Statement: TypeAlias = Assign | If | For | Loop | Switch | Return | Jump | Evaluate
Block: TypeAlias = tuple[Statement, ...]


class Function:
    """`declared` are the parameters as written, and `parameters` those that the body reads."""

    __slots__ = ("body", "declared", "name", "parameters", "result", "where")

    def __init__(self, name: str, parameters: list[Variable], result: Type, body: Block, where: str) -> None:
        self.name, self.result, self.body, self.where = name, result, body, where
        self.declared = self.parameters = parameters


def components(letters: str) -> list[int]:
    """The components that a swizzle picks."""
    return ["".join(SWIZZLES).index(letter) % 4 for letter in letters]


def read(variable: Variable) -> Expression:
    return Expression("variable", variable.type, (), variable, variable.value if variable.kind == "constant" else None)


def root(target: Expression) -> Variable:
    """The variable that an assignment's target belongs to."""
    while target.form != "variable":
        target = target.arguments[0]
    return target.detail


def statements(block: Iterable[Statement]) -> Iterator[Statement]:
    """Every statement, including nested ones."""
    for statement in block:
        yield statement
        if isinstance(statement, If):
            yield from statements(statement.then + statement.otherwise)
        elif isinstance(statement, Loop):
            yield from statements(statement.body + statement.step)
        elif isinstance(statement, For | Switch):
            yield from statements(statement.body)


def operands(statement: Statement) -> list[Expression]:
    """A statement's expressions, without those of nested statements."""
    own = [field for field in statement if isinstance(field, Expression)]
    return own + list(statement.varyings.values()) if isinstance(statement, Return) else own


def referenced(expressions: list[Expression]) -> dict[Any, None]:
    """The variables and functions that the expressions refer to, as an ordered set."""
    found: dict[Any, None] = {}
    pending = expressions[::-1]
    while pending:
        expression = pending.pop()
        if expression.form in ("variable", "call"):
            found[expression.detail] = None
        pending += expression.arguments[::-1]
    return found


def referenced_in(block: Iterable[Statement]) -> dict[Any, None]:
    return referenced([operand for statement in statements(block) for operand in operands(statement)])


class Writes:
    """Finds the variables that code may change, in the functions that it calls too."""

    def __init__(self) -> None:
        self._globals: dict[Function, dict[Variable, None]] = {}

    def of(self, block: Iterable[Statement]) -> dict[Variable, None]:
        """As an ordered set."""
        targets, pending = [], []
        found: dict[Variable, None] = {}
        for statement in statements(block):
            targets += [statement.target] if isinstance(statement, Assign) else []
            pending += operands(statement)
        while pending:
            form, _, arguments, detail, _ = pending.pop()
            pending += arguments
            if form == "assignment":
                targets.append(arguments[0])
            elif form == "call":
                targets += [
                    x for x, to in zip(arguments, detail.parameters, strict=True) if to.kind in OUTPUT_PARAMETERS
                ]
                if detail not in self._globals:
                    self._globals[detail] = {each: None for each in self.of(detail.body) if each.kind == "global"}
                found |= self._globals[detail]
        return found | dict.fromkeys(map(root, targets))
