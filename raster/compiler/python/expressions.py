"""Checks expressions: resolves their names and applies the typing rules."""

import ast
from collections.abc import Mapping
from typing import Protocol

from raster.compiler import operations, tree, type_rules
from raster.compiler.diagnostics import SemanticError, did_you_mean
from raster.compiler.python.source import Source
from raster.compiler.tree import BOOL1, TYPES, Expression, Function, Type, Variable

SYMBOLS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**",
    ast.MatMult: "@", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.LShift: "<<", ast.RShift: ">>",
    ast.USub: "-", ast.UAdd: "+", ast.Not: "not", ast.Invert: "~", ast.And: "and", ast.Or: "or",
    ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
}  # fmt: skip


class GlobalScope(Protocol):
    """What a function's code needs from the stage that it is compiled for."""

    stage: str
    builtin_uniforms: Mapping[str, Type]

    def variable(self, file: Source, name: str) -> Variable: ...
    def helper(self, file: Source, name: str) -> Function: ...
    def count_operations(self, count: int) -> None: ...


class ExpressionChecker:
    """Checks expressions at one point of a file.

    variables: the function's parameters and local variables, by name.
    assigned: those that are definitely assigned: they have a value on every path to this point.
    local_names: every name that the function assigns anywhere. As in Python, these hide global names throughout.
    """

    def __init__(self, globals: GlobalScope, file: Source) -> None:
        self.globals, self.file = globals, file
        self.variables: dict[str, Variable] = {}
        self.assigned: set[str] = set()
        self.local_names: set[str] = set()

    def expression(self, node: ast.expr) -> Expression:
        try:
            expression = self._expression(node)
            is_folded = expression.value and expression.arguments
            self.globals.count_operations(operations.cost(expression) if is_folded else 1)
            return expression
        except SemanticError as error:
            raise self.file.error(node, str(error)) from None

    def typed(self, node: ast.expr, type: Type, what: str) -> Expression:
        try:
            return type_rules.convert(self.expression(node), type, what)
        except SemanticError as error:
            raise self.file.error(node, str(error)) from None

    def _expression(self, node: ast.expr) -> Expression:
        check = self.expression
        match node:
            case ast.Name(id=name):
                return tree.read(self._variable(name))
            case ast.Constant(value=number):
                return type_rules.literal(number)
            case ast.BinOp(left=left, op=operator, right=right):
                return type_rules.binary(SYMBOLS[type(operator)], check(left), check(right))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._call(name, [check(argument) for argument in arguments])
            case ast.Attribute(value=vector, attr=letters):
                return type_rules.swizzle(check(vector), letters)
            case ast.Subscript(value=whole, slice=place):
                return type_rules.index(check(whole), check(place))
            case ast.UnaryOp(op=operator, operand=operand):
                return type_rules.unary(SYMBOLS[type(operator)], check(operand))
            case ast.BoolOp(op=operator, values=operands):
                return self._logical(SYMBOLS[type(operator)], operands)
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp(test=test, body=if_true, orelse=if_false):
                condition = self.typed(test, BOOL1, "a condition")
                if condition.value is not None:
                    return check(if_true if condition.value[0].detail else if_false)
                return type_rules.conditional(condition, check(if_true), check(if_false))
            case ast.Tuple(elts=items) | ast.List(elts=items):
                return type_rules.sequence([check(item) for item in items])
        raise SemanticError('a dict is only for the varyings of a vertex shader: `return clip, {"name": value}`')

    def _variable(self, name: str) -> Variable:
        if name in self.assigned:
            return self.variables[name]
        if name in self.local_names:
            raise SemanticError(f"{name} may be used here before it has a value")
        file, known = self.file.resolve(name)
        if file is not None and not file.has_function(known):
            return self.globals.variable(file, known)
        if file is not None or known in self.file.predefined_names():
            raise SemanticError(f"{name} is not a value: call it")
        if name in self.globals.builtin_uniforms:
            type = self.globals.builtin_uniforms[name]
            declared = type if type in tree.SAMPLERS else f"Uniform[{type}]"
            raise SemanticError(f"{name} is not declared: add the parameter `{name}: {declared}`")
        raise SemanticError(f"{name} is not defined{did_you_mean(name, [*self.assigned, *self.file.definitions])}")

    def _logical(self, symbol: str, operands: list[ast.expr]) -> Expression:
        result = type_rules.literal(symbol == "and")
        for operand in operands:
            result = type_rules.logical(symbol, result, self.typed(operand, BOOL1, f"each side of `{symbol}`"))
            if result.value is not None and result.value[0].detail == (symbol == "or"):
                break
        return result

    def _comparison(self, node: ast.Compare) -> Expression:
        operands = [self.expression(operand) for operand in (node.left, *node.comparators)]
        for repeated in node.comparators[:-1]:
            self.expression(repeated)  # It appears in two comparisons, and so counts twice towards the limit.
        result = type_rules.literal(True)
        for operator, left, right in zip(node.ops, operands, operands[1:], strict=False):
            result = type_rules.logical("and", result, type_rules.compare(SYMBOLS[type(operator)], left, right))
        return result

    def _call(self, written: str, arguments: list[Expression]) -> Expression:
        if written in self.local_names:
            raise SemanticError(f"{written} is a variable in this function, so it cannot be called")
        file, name = self.file.resolve(written)
        if file is not None:
            return _function_call(self.globals.helper(file, name), arguments)
        if name in TYPES:
            return type_rules.construct(TYPES[name], arguments)
        if name == "len":
            if len(arguments) != 1 or not arguments[0].type.count:
                raise SemanticError("len takes one tuple, vector or matrix")
            return type_rules.literal(arguments[0].type.count)
        if name == "discard":
            raise SemanticError("discard() is a statement of its own, without arguments")
        if name not in operations.BUILTINS:
            raise SemanticError(f"{written} cannot be called here")
        if self.globals.stage == "vertex":
            if name in operations.DERIVATIVES or (name == "texture" and len(arguments) == 3):
                raise SemanticError(f"this call of {name} needs neighbouring pixels, and a vertex shader has none")
            if name == "texture" and len(arguments) == 2:
                return type_rules.builtin("textureLod", [*arguments, type_rules.literal(0.0)])
        return type_rules.builtin(name, arguments)


def _function_call(function: Function, arguments: list[Expression]) -> Expression:
    if len(arguments) != len(function.declared):
        wanted = ", ".join(parameter.name for parameter in function.declared)
        raise SemanticError(f"{function.name} takes the arguments ({wanted}), but got {len(arguments)}")
    given = {
        parameter: type_rules.convert(argument, parameter.type, f"the argument {parameter.name} of {function.name}")
        for parameter, argument in zip(function.declared, arguments, strict=True)
    }
    return Expression("call", function.result, tuple(given[parameter] for parameter in function.parameters), function)
