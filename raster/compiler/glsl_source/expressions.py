"""Checks expressions, and the types that are written like them."""

from collections.abc import Sequence

from raster.compiler import operations, tree
from raster.compiler.diagnostics import SemanticError, did_you_mean
from raster.compiler.glsl_source import functions, textures, types
from raster.compiler.glsl_source.functions import Overload
from raster.compiler.glsl_source.parser import Node
from raster.compiler.glsl_source.unit import Unit
from raster.compiler.tree import BOOL1, OUTPUT_PARAMETERS, UINT, VOID, Expression, Type, Variable
from raster.compiler.type_rules import fold
from raster.compiler.vector.graph import BOOL, FLOAT, INT

UNSIZED = -1  # the length of `float[]`


class ExpressionChecker:
    def __init__(self, unit: Unit) -> None:
        self.unit = unit

    def expression(self, node: Node) -> Expression:
        with self.unit.at(node):
            return self._expression(node)

    def typed(self, node: Node, type: Type, what: str) -> Expression:
        with self.unit.at(node):
            return types.convert(self._expression(node), type, what, self.unit.converts)

    def integer(self, node: Node, what: str) -> int:
        value = self.expression(node)
        if value.value is None or value.type not in map(Type, types.INTEGERS):
            raise SemanticError(f"{what} must be a constant integer")
        return int(value.value[0].detail)

    def type_of(self, node: Node) -> Type:
        if node.data == "index":
            return self.array_of(self.type_of(node.children[0]), node.children[1])
        name = str(node.children[0]) if node.data == "name" else "this"
        if not isinstance(type := self.unit.find(name), Type):
            raise SemanticError(f"{name} is not a type of GLSL 3.30{did_you_mean(name, types.TYPES)}")
        return type

    def array_of(self, item: Type, size: Node | None) -> Type:
        if item.length or item == VOID:
            raise SemanticError(f"arrays of {'arrays' if item.length else 'void'} are not supported")
        if size is None:
            return item._replace(length=UNSIZED)
        if (length := self.integer(size, "an array's size")) < 1:
            raise SemanticError(f"an array's size must be positive, not {length}")
        return types.checked_size(item._replace(length=length))

    def _expression(self, node: Node) -> Expression:
        check, converts = self.expression, self.unit.converts
        match node.data, node.children:
            case "name", ["true" | "false" as word]:
                return types.constant(word == "true", BOOL)
            case "name", [name]:
                return tree.read(self.unit.variable(str(name), self.unit.where(node)))
            case "integer", [text]:
                return _integer(text.lower())
            case "float", [text]:
                return types.constant(float(text.rstrip("fF")), FLOAT)
            case "group", [inner]:
                return check(inner)
            case "binary", [left, symbol, right]:
                return types.binary(str(symbol), check(left), check(right), converts)
            case "field", [whole, name]:
                return types.member(check(whole), str(name))
            case "index", [whole, place] if place is not None:
                return types.index(check(whole), check(place))
            case "call", [callee, *arguments]:
                is_empty = len(arguments) == 1 and arguments[0].children == ["void"]
                return self._call(callee, [] if is_empty else [check(argument) for argument in arguments])
            case "assignment", [target, symbol, value]:
                return self._assignment(check(target), symbol[:-1], check(value))
            case "unary", ["++" | "--" as symbol, operand]:
                return self._step(check(operand), symbol[0], gives_old=False)
            case "increment" | "decrement" as kind, [operand]:
                return self._step(check(operand), "+" if kind == "increment" else "-", gives_old=True)
            case "unary", [symbol, operand]:
                return types.unary(str(symbol), check(operand))
            case "conditional", [condition, if_true, if_false]:
                test = self.typed(condition, BOOL1, "a condition")
                a, b = types.balanced(check(if_true), check(if_false), converts)
                if a.type != b.type or types.is_opaque(a.type):
                    raise SemanticError(f"the two sides of ?: cannot be {types.signature([a.type, b.type])}")
                return fold("conditional", a.type, [test, a, b])
            case "comma", [first, second]:
                operands = check(first), check(second)
                return fold("operation", operands[1].type, operands, _last)
        raise SemanticError("an index is missing between [ and ]")

    def _check_target(self, target: Expression) -> None:
        while target.form in ("index", "field", "swizzle"):
            if target.form == "swizzle" and len(set(target.detail)) < len(target.detail):
                raise SemanticError(f".{target.detail} cannot be assigned to: it repeats a component")
            target = target.arguments[0]
        if target.form != "variable":
            raise SemanticError("only a variable, or a part of one, can be assigned to")
        if target.detail in self.unit.read_only or target.detail.kind == "constant" or types.is_opaque(target.type):
            raise SemanticError(f"{target.detail.name} is read-only")

    def _assignment(self, target: Expression, symbol: str, value: Expression, gives_old: bool = False) -> Expression:
        self._check_target(target)
        operation = None
        if symbol:
            operation = types.binary(symbol, target, value, self.unit.converts)
            if operation.type != target.type:
                raise SemanticError(
                    f"{types.name_of(target.type)} {symbol}= {types.name_of(value.type)} is not defined"
                )
            value = operation.arguments[1]
        else:
            value = types.convert(value, target.type, "the new value", self.unit.converts)
        return Expression("assignment", target.type, (target, value), (operation, gives_old))

    def _step(self, target: Expression, symbol: str, gives_old: bool) -> Expression:
        if not types.is_basic(target.type, types.NUMBERS):
            raise SemanticError(f"{symbol * 2} cannot be applied to a {types.name_of(target.type)}")
        return self._assignment(target, symbol, types.constant(1, target.type.scalar), gives_old)

    def _call(self, callee: Node, arguments: list[Expression]) -> Expression:
        if callee.data == "field" and callee.children[1] == "length" and not arguments:
            whole = self.expression(callee.children[0])
            if not whole.type.length:
                raise SemanticError(f"a {types.name_of(whole.type)} has no .length()")
            length = types.constant(whole.type.length, INT)
            return fold("operation", length.type, [whole, length], _last) if _has_effects(whole) else length
        name = str(callee.children[0]) if callee.data == "name" else ""
        symbol = self.unit.find(name)
        if callee.data == "index" or isinstance(symbol, Type):
            type = self.type_of(callee)
            type = types.checked_size(type._replace(length=len(arguments) or 1)) if type.length == UNSIZED else type
            return types.construct(type, arguments, self.unit.converts)
        if not name or isinstance(symbol, Variable):
            raise SemanticError(f"{name or 'this'} is not a function")
        own = [functions.overload_of(function) for function in symbol or ()]
        if (call := self._resolve(name, own, arguments)) is None:
            return self._builtin(name, arguments, self.unit.where(callee), bool(own))
        self.unit.rename_overload(callee.children[0])
        return call

    def _builtin(self, name: str, arguments: list[Expression], where: str, is_declared: bool) -> Expression:
        unit, given = self.unit, tuple(argument.type for argument in arguments)
        if name == "ftransform" and not arguments and unit.stage == "vertex":
            unit.old_calls[name, ()] = None
            matrix, vertex = (tree.read(unit.variable(x, where)) for x in ("gl_ModelViewProjectionMatrix", "gl_Vertex"))
            return types.binary("*", matrix, vertex, False)
        if match := textures.NAME.fullmatch(name):
            if match["old"]:
                unit.old_calls[name, given] = None
            return textures.look_up(name, arguments, unit.stage, unit.converts)
        if name in operations.DERIVATIVES and unit.stage == "vertex":
            raise SemanticError(f"{name} needs neighbouring pixels, and a vertex shader has none")
        if name not in functions.NAMES and not is_declared:
            hint = did_you_mean(name, [*functions.NAMES, *unit.scopes[0]])
            raise SemanticError(f"the function {name} is not declared, and not a supported built-in one{hint}")
        if (
            call := self._resolve(name, functions.overloads(name) if name in functions.NAMES else [], arguments)
        ) is None:
            raise SemanticError(f"there is no {name}{types.signature(given)}")
        return call

    def _resolve(self, name: str, overloads: Sequence[Overload], arguments: list[Expression]) -> Expression | None:
        """The call of the overload that needs no conversions, or else of the one that needs the fewest."""
        candidates = []
        for overload in overloads:
            pairs = list(zip(overload.parameters, arguments, strict=False))
            if len(overload.parameters) == len(arguments) and all(self._accepts(to, x.type) for to, x in pairs):
                candidates.append(({i for i, (to, x) in enumerate(pairs) if to.type != x.type}, overload))
        best = [overload for own, overload in candidates if all(own <= other for other, _ in candidates)]
        if not candidates:
            return None
        if not best:
            raise SemanticError(f"the call {name}{types.signature([each.type for each in arguments])} is ambiguous")
        given = []
        for parameter, argument in zip(best[0].parameters, arguments, strict=True):
            if parameter.kind in OUTPUT_PARAMETERS:
                self._check_target(argument)
            given.append(argument if parameter.kind in OUTPUT_PARAMETERS else types.cast(argument, parameter.type))
        return best[0].build(given)

    def _accepts(self, parameter: Variable, given: Type) -> bool:
        ends = (parameter.type, given) if parameter.kind == "out" else (given, parameter.type)
        return types.can_convert(*ends, self.unit.converts and parameter.kind != "inout")


def _last(*values: tree.Scalars) -> tree.Scalars:
    return values[-1]


def _has_effects(expression: Expression) -> bool:
    return expression.form in ("assignment", "call") or any(map(_has_effects, expression.arguments))


def _integer(text: str) -> Expression:
    digits = text.rstrip("u")
    base = 16 if digits.startswith("0x") else 8 if digits.startswith("0") else 10
    if base == 8 and set(digits) & set("89"):
        raise SemanticError(f"{text[:20]} begins with 0, so it must be an octal number")
    if len(digits) > 40 or int(digits, base) >= 2**32:
        raise SemanticError(f"{text[:20]} does not fit in 32 bits")
    return types.constant(int(digits, base), UINT if text.endswith("u") else INT)
