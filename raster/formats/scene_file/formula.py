"""Formulas such as "sin(u) * cos(v)". The text is read as a syntax tree over a small whitelist, and never run."""

import ast
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from raster import limits
from raster.errors import RasterError, muted, shown
from raster.scene import values
from raster.scene.values import Array

Term = Callable[[Sequence[Array]], Any]  # from the variables' values to its own

CONSTANTS = {"pi": math.pi, "tau": math.tau, "e": math.e}
OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.Mod: np.mod, ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip
FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "atan2": np.arctan2, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "exp": np.exp, "log": np.log,
    "sqrt": np.sqrt, "abs": np.abs, "sign": np.sign, "floor": np.floor, "ceil": np.ceil,
    "min": np.minimum, "max": np.maximum, "hypot": np.hypot,
}  # fmt: skip
VARIADIC = ("min", "max", "hypot")  # These take two arguments or more.


def read_formula(text: str | float, variables: Sequence[str]) -> Callable[..., Array]:
    """The function of `variables` that the text describes. It works on arrays, element by element."""
    term = _term(_parse(str(text)), variables, depth=0)

    def function(*arrays: Array) -> Array:
        with np.errstate(all="ignore"):
            return term(arrays) + np.zeros(np.broadcast_shapes(*map(np.shape, arrays)))

    return function


def read_constant(text: str | float) -> float:
    """A number, or a formula without variables such as "2 * pi"."""
    return values.number(f"the value of {shown(text)}", float(read_formula(text, ())()))


def _parse(text: str) -> ast.expr:
    limits.check(len(text), limits.FORMULA, "characters in a formula")
    try:
        with muted(module="<unknown>"):
            return ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "check its brackets, and write each product with *"
        raise RasterError(f"cannot read the formula {shown(text)}; {hint}") from None


def _term(node: ast.expr, variables: Sequence[str], depth: int) -> Term:
    limits.check(depth, limits.FORMULA_DEPTH, "operations within one another in a formula")
    if isinstance(node, ast.Name) and node.id in variables:
        index = variables.index(node.id)
        return lambda arrays: arrays[index]
    if isinstance(node, ast.Name | ast.Constant):
        number = _number(node, variables)
        return lambda arrays: number
    operation, operands = _operation(node)
    terms = [_term(operand, variables, depth + 1) for operand in operands]
    if len(terms) == 1:
        return lambda arrays: operation(terms[0](arrays))
    return lambda arrays: functools.reduce(operation, (term(arrays) for term in terms))


def _number(node: ast.Name | ast.Constant, variables: Sequence[str]) -> float:
    if isinstance(node, ast.Name):
        return CONSTANTS[values.choice("name", node.id, [*variables, *CONSTANTS])]
    if isinstance(node.value, bool) or not isinstance(node.value, int | float) or not node.value < 1e308:
        raise RasterError(f"a formula holds finite numbers only, not {shown(node.value)}")
    return float(node.value)


def _operation(node: ast.expr) -> tuple[np.ufunc, list[ast.expr]]:
    match node:
        case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
            return OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(name), arguments, []):
            function = FUNCTIONS[values.choice("function", name, FUNCTIONS)]
            if len(arguments) != function.nin and not (name in VARIADIC and len(arguments) > 2):
                wanted = "one argument" if function.nin == 1 else "two arguments"
                raise RasterError(f"{name} takes {wanted}, not {len(arguments)}")
            return function, arguments
    raise RasterError("a formula may hold only numbers, names, brackets, + - * / % ** and calls of its functions")
