"""Checks functions and their statements, and with them a whole stage."""

import functools

from raster.compiler import tree
from raster.compiler.diagnostics import SemanticError
from raster.compiler.glsl_source import types
from raster.compiler.glsl_source.declarations import DeclarationChecker
from raster.compiler.glsl_source.expressions import UNSIZED
from raster.compiler.glsl_source.parser import Node, parse, span
from raster.compiler.glsl_source.preprocessor import Preprocessed
from raster.compiler.glsl_source.unit import Unit
from raster.compiler.tree import BOOL1, VOID, Assign, Block, Expression, Function, Statement, Type, Variable
from raster.compiler.vector.graph import BOOL
from raster.errors import RasterError

_TRUE = types.constant(True, BOOL)


def check(source: Preprocessed, stage: str) -> tuple[Unit, Function]:
    """A stage's declarations, and its `main`."""
    unit = Unit(source, stage, parse(source))
    checker = _Checker(unit)
    for node in unit.syntax.children:
        unit.initializers += checker.statement(node)
    symbol = unit.find("main")
    main = next((each for each in symbol if not each.parameters), None) if isinstance(symbol, list) else None
    if main is None or main.result != VOID:
        raise RasterError(f"{source.filename}:1: the {stage} shader has no `void main()`")
    checker.check_calls(main, [])
    for called in tree.referenced_in(unit.initializers):
        if isinstance(called, Function):
            checker.check_calls(called, [])
    return unit, main


class _Checker(DeclarationChecker):
    def __init__(self, unit: Unit) -> None:
        super().__init__(unit)
        self._result = VOID  # of the function being checked
        self._around: list[str] = []  # "loop" or "switch", for each around the statement being checked
        self._defined: set[Function] = set()
        self._finished: set[Function] = set()

    def check_calls(self, function: Function, callers: list[Function]) -> None:
        """Every function that this one reaches must have a body, and must not reach itself."""
        if function in callers:
            raise RasterError(f"{function.where}: {function.name} calls itself, and a shader cannot recurse")
        if function.where and function not in self._defined:
            raise RasterError(f"{function.where}: {function.name} is called, but has no body")
        if function not in self._finished:
            for called in tree.referenced_in(function.body):
                if isinstance(called, Function):
                    self.check_calls(called, [*callers, function])
            self._finished.add(function)

    def statement(self, node: Node) -> list[Statement]:
        with self.unit.at(node):
            return self._statement(node)

    def _scoped(self, *nodes: Node | None) -> Block:
        with self.unit.scope():
            return self._statements([node for node in nodes if node is not None])

    def _statements(self, nodes: list[Node]) -> Block:
        return tuple(statement for node in nodes for statement in self.statement(node))

    def _statement(self, node: Node) -> list[Statement]:
        match node.data, node.children:
            case "compound", inner:
                return list(self._scoped(*inner))
            case "evaluate", [expression]:
                is_empty = expression is None or (expression.data == "name" and expression.children[0] in types.TYPES)
                return [] if is_empty else [tree.Evaluate(self.expression(expression), self.unit.where(node))]
            case "if", [condition, then, otherwise]:
                return [
                    tree.If(self.typed(condition, BOOL1, "a condition"), self._scoped(then), self._scoped(otherwise))
                ]
            case "for", [first, condition, step, body]:
                with self.unit.scope():
                    return [*self.statement(first), *self._loop(node, condition, step, body, span(first)[1])]
            case "while", [condition, body]:
                with self.unit.scope():
                    return self._loop(node, condition, None, body)
            case "do", [body, condition]:
                return self._loop(node, condition, None, body)
            case "switch", [selector, body]:
                return self._switch(self.expression(selector), body.children, self.unit.where(node))
            case "case", _:
                raise SemanticError("a case must stand directly in a switch")
            case "jump", [word, _]:
                allowed = {"break": self._around, "continue": "loop" in self._around}
                if not allowed.get(word, self.unit.stage == "fragment"):
                    raise SemanticError(f"`{word}` is not allowed here")
                return [tree.Jump(str(word))]
            case "return", [None]:
                if self._result != VOID:
                    raise SemanticError(f"this function must return a {types.name_of(self._result)}")
                return [tree.Return(None, {})]
            case "return", [value]:
                return [tree.Return(self.typed(value, self._result, "the result"), {})]
            case "function" | "prototype", [_, result, name, parameters, *body]:
                self.unit.rename_overload(name)
                self._function(node, self.type_of(result), str(name), parameters.children, *body)
                return []
            case "variables" | "block" | "defaults" | "precision", _:
                return self.declaration(node)
        raise AssertionError(f"the grammar has a statement that is not checked: {node.data}")

    def _function(self, node: Node, result: Type, name: str, written: list[Node], body: Node | None = None) -> None:
        unit, is_empty = self.unit, len(written) == 1 and written[0].children[1].children == ["void"]
        if result.length == UNSIZED or types.is_opaque(result):
            raise SemanticError(f"{name} cannot return a sampler, or an array without a size")
        parameters = [] if is_empty and not written[0].children[2] else list(map(self._parameter, written))
        if name not in unit.scopes[0]:
            unit.note_name(name)
        if not isinstance(overloads := unit.scopes[0].setdefault(name, []), list):
            raise SemanticError(f"{name} is already declared, and not as a function")
        signature = [parameter.type for parameter in parameters]
        function = next((each for each in overloads if [x.type for x in each.parameters] == signature), None)
        if function is None:
            overloads.append(function := Function(name, parameters, result, (), unit.where(node)))
        elif function.result != result or [x.kind for x in function.parameters] != [x.kind for x in parameters]:
            raise SemanticError(f"{name} does not match its declaration at {function.where}")
        if body is None:
            return
        if function in self._defined:
            raise SemanticError(f"{name}{types.signature(signature)} is already defined at {function.where}")
        self._defined.add(function)
        function.parameters, function.where, self._result = parameters, unit.where(node), result
        with unit.scope():
            for parameter in parameters:
                if parameter.name:
                    unit.declare(parameter.name, parameter)
            function.body = self._scoped(*body.children)

    def _parameter(self, node: Node) -> Variable:
        written, type_node, declarator = node.children
        qualifiers, type = self.qualifiers(written), self.type_of(type_node)
        type, name = (self.declared_type(type, declarator), declarator.children[0]) if declarator else (type, "")
        kind = qualifiers.storage if qualifiers.storage in tree.OUTPUT_PARAMETERS else "parameter"
        is_valid = (
            type != VOID and type.length != UNSIZED and not qualifiers.words & {"uniform", "varying", "attribute"}
        )
        if not is_valid or (declarator and declarator.children[2]) or (kind != "parameter" and types.is_opaque(type)):
            raise SemanticError(f"the parameter {name} cannot be declared like this")
        variable = Variable(str(name), type, kind, self.unit.where(node))
        self.unit.read_only |= {variable} if "const" in qualifiers.words else set()
        return variable

    def _loop(self, node: Node, condition: Node | None, step: Node | None, body: Node, gap: int = 0) -> list[Statement]:
        """`gap` is the place in the text for a condition that is left out."""
        unit, before, test = self.unit, [], _TRUE
        if condition is not None and condition.data == "declared_condition":
            _, type_node, name, condition = condition.children
            value = self.typed(condition, self.type_of(type_node), "a condition")
            types.convert(value, BOOL1, "a condition", False)
            unit.declare(str(name), variable := Variable(str(name), BOOL1, "local", unit.where(node)))
            test = Expression("assignment", BOOL1, (tree.read(variable), value), (None, False))
            before.append(Assign(tree.read(variable), _TRUE))
        elif condition is not None:
            test = self.typed(condition, BOOL1, "a condition")
        unit.conditions.append((unit.where(node), *(span(condition) if condition else (gap, gap))))
        after = (tree.Evaluate(self.expression(step), unit.where(step)),) if step else ()
        self._around.append("loop")
        block = self._scoped(body)
        self._around.pop()
        return [*before, tree.Loop(test, block, after, node.data != "do", unit.where(node))]

    def _switch(self, selector: Expression, nodes: list[Node], where: str) -> list[Statement]:
        """Each run of statements becomes an `if`, on a flag that its labels set and that stays set."""
        if selector.type not in map(Type, types.INTEGERS):
            raise SemanticError(f"a switch needs an integer, not {types.name_of(selector.type)}")
        chosen, entered = (tree.read(Variable("", type, "local", where)) for type in (selector.type, BOOL1))
        labels: dict[int | None, Expression] = {}
        runs: list[tuple[list[int | None], list[Statement]]] = []
        self._around.append("switch")
        with self.unit.scope():
            for node in nodes:
                with self.unit.at(node):
                    if node.data == "case":
                        runs += [([], [])] if not runs or runs[-1][1] else []
                        runs[-1][0].append(self._label(node, chosen, labels))
                    elif not runs:
                        raise SemanticError("a switch must begin with a case")
                    else:
                        runs[-1][1].extend(self.statement(node))
            declared = [x for x in self.unit.scopes[-1].values() if isinstance(x, Variable) and x.kind == "local"]
        self._around.pop()
        labels[None] = types.unary("!", _any([test for label, test in labels.items() if label is not None]))
        body: list[Statement] = []
        for own, statements in runs:
            body += Assign(entered, _any([entered, *(labels[x] for x in own)])), tree.If(entered, tuple(statements), ())
        first = [Assign(variable, types.zero(variable.type)) for variable in (entered, *map(tree.read, declared))]
        return [Assign(chosen, selector), *first, tree.Switch(tuple(body))]

    def _label(self, node: Node, chosen: Expression, labels: dict[int | None, Expression]) -> int | None:
        """Note a label's test in `labels`, and return its number; None for `default`."""
        label = self.integer(node.children[0], "a case") if node.children else None
        if label in labels:
            raise SemanticError(f"the switch already has {'a default' if label is None else f'the case {label}'}")
        labels[label] = types.binary("==", chosen, types.constant(label or 0, chosen.type.scalar), False)
        return label


def _any(conditions: list[Expression]) -> Expression:
    return Expression("operation", BOOL1, (types.zero(BOOL1), *conditions), _either)


def _either(*conditions: tree.Scalars) -> tree.Scalars:
    return (functools.reduce(lambda a, b: a | b, (condition for (condition,) in conditions)),)
