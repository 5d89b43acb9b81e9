"""Checks expressions: resolves their names, and applies the typing rules."""

import ast
from typing import TYPE_CHECKING

from raster.compiler import operations, rules, tree
from raster.compiler.python import names, source
from raster.compiler.python.source import Source
from raster.compiler.rules import Mismatch
from raster.compiler.tree import BOOL1, TYPES, Expression, Function, Variable

if TYPE_CHECKING:
    from raster.compiler.python.checker import Checker

SYMBOLS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**",
    ast.MatMult: "@", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.LShift: "<<", ast.RShift: ">>",
    ast.USub: "-", ast.UAdd: "+", ast.Not: "not", ast.Invert: "~", ast.And: "and", ast.Or: "or",
    ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
}  # fmt: skip


class Scope:
    """The names at one place in a file.

    variables: a function's own, by name.
    assigned: those of them that have a value on every way to this place.
    own: every name that the function assigns anywhere. As in Python, these hide the file's names throughout.
    """

    def __init__(self, checker: "Checker", file: Source) -> None:
        self.checker, self.file = checker, file
        self.variables: dict[str, Variable] = {}
        self.assigned: set[str] = set()
        self.own: set[str] = set()

    def expression(self, node: ast.expr) -> Expression:
        try:
            expression = self._expression(node)
            self.checker.spend(operations.cost(expression) if expression.value and expression.arguments else 1)
            return expression
        except Mismatch as mismatch:
            raise self.file.error(node, str(mismatch)) from None

    def typed(self, node: ast.expr, type: tree.Type, what: str) -> Expression:
        try:
            return rules.convert(self.expression(node), type, what)
        except Mismatch as mismatch:
            raise self.file.error(node, str(mismatch)) from None

    def _expression(self, node: ast.expr) -> Expression:
        check = self.expression
        match node:
            case ast.Name(id=name):
                return tree.read(self._variable(name))
            case ast.Constant(value=number):
                return rules.literal(number)
            case ast.BinOp(left=left, op=operator, right=right):
                return rules.binary(SYMBOLS[type(operator)], check(left), check(right))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._call(name, [check(argument) for argument in arguments])
            case ast.Attribute(value=vector, attr=letters):
                return rules.swizzle(check(vector), letters)
            case ast.Subscript(value=whole, slice=place):
                return rules.index(check(whole), check(place))
            case ast.UnaryOp(op=operator, operand=operand):
                return rules.unary(SYMBOLS[type(operator)], check(operand))
            case ast.BoolOp(op=operator, values=operands):
                return self._logical(SYMBOLS[type(operator)], operands)
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp(test=test, body=if_true, orelse=if_false):
                condition = self.typed(test, BOOL1, "a condition")
                if condition.value is not None:
                    return check(if_true if condition.value[0].detail else if_false)
                return rules.choose(condition, check(if_true), check(if_false))
            case ast.Tuple(elts=items) | ast.List(elts=items):
                return rules.sequence([check(item) for item in items])
        raise Mismatch('a dict is only for the varyings of a vertex shader: `return clip, {"name": value}`')

    def _variable(self, name: str) -> Variable:
        if name in self.assigned:
            return self.variables[name]
        if name in self.own:
            raise Mismatch(f"{name} may be used here before it has a value")
        file, known = names.resolve(self.file, name)
        if file is not None and not file.has_function(known):
            return self.checker.variable(file, known)
        if file is not None or known in names.language():
            raise Mismatch(f"{name} is not a value: call it")
        if name in names.SUPPLIED:
            type = names.SUPPLIED[name]
            declared = type if type == tree.SAMPLER else f"Uniform[{type}]"
            raise Mismatch(f"{name} is not declared: add the parameter `{name}: {declared}`")
        raise Mismatch(f"{name} is not defined{source.nearest(name, [*self.assigned, *self.file.definitions])}")

    def _logical(self, symbol: str, operands: list[ast.expr]) -> Expression:
        result = rules.literal(symbol == "and")
        for operand in operands:
            result = rules.logical(symbol, result, self.typed(operand, BOOL1, f"each side of `{symbol}`"))
            if result.value is not None and result.value[0].detail == (symbol == "or"):
                break
        return result

    def _comparison(self, node: ast.Compare) -> Expression:
        operands = [self.expression(operand) for operand in (node.left, *node.comparators)]
        for repeated in node.comparators[:-1]:
            self.expression(repeated)  # It stands in two comparisons, and so counts twice towards the limit.
        result = rules.literal(True)
        for operator, left, right in zip(node.ops, operands, operands[1:], strict=False):
            result = rules.logical("and", result, rules.compare(SYMBOLS[type(operator)], left, right))
        return result

    def _call(self, written: str, arguments: list[Expression]) -> Expression:
        if written in self.own:
            raise Mismatch(f"{written} is a variable in this function, so it cannot be called")
        file, name = names.resolve(self.file, written)
        if file is not None:
            return _applied(self.checker.helper(file, name), arguments)
        if name in TYPES:
            return rules.construct(TYPES[name], arguments)
        if name == "len":
            if len(arguments) != 1 or not arguments[0].type.count:
                raise Mismatch("len takes one tuple, vector or matrix")
            return rules.literal(arguments[0].type.count)
        if name == "discard":
            raise Mismatch("discard() is a statement of its own, without arguments")
        if name not in names.BUILTINS:
            raise Mismatch(f"{written} cannot be called here")
        if self.checker.stage == "vertex":
            if name in operations.DERIVATIVES or (name == "texture" and len(arguments) == 3):
                raise Mismatch(f"this call of {name} needs neighbouring pixels, and a vertex shader has none")
            if name == "texture" and len(arguments) == 2:
                return rules.builtin("textureLod", [*arguments, rules.literal(0.0)])
        return rules.builtin(name, arguments)


def _applied(function: Function, arguments: list[Expression]) -> Expression:
    if len(arguments) != len(function.declared):
        wanted = ", ".join(parameter.name for parameter in function.declared)
        raise Mismatch(f"{function.name} takes the arguments ({wanted}), but got {len(arguments)}")
    given = {
        parameter: rules.convert(argument, parameter.type, f"the argument {parameter.name} of {function.name}")
        for parameter, argument in zip(function.declared, arguments, strict=True)
    }
    return Expression("call", function.result, tuple(given[parameter] for parameter in function.parameters), function)
