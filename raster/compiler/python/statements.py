"""Checks a function's body: every variable keeps one type and has a value before it is read.

A branch whose condition is a constant is resolved here, and the side not taken is not checked.
"""

import ast
from collections.abc import Sequence

from raster.compiler import tree, type_rules
from raster.compiler.diagnostics import SemanticError
from raster.compiler.python.expressions import SYMBOLS, ExpressionChecker, GlobalScope
from raster.compiler.python.source import Source, is_comment
from raster.compiler.tree import (
    BOOL1,
    INT1,
    SAMPLERS,
    VOID,
    Assign,
    Block,
    Expression,
    Statement,
    Type,
    Variable,
)

_READ_ONLY = {"uniform": "a uniform", "counter": "a loop's counter", "constant": "a constant"}


class FunctionChecker(ExpressionChecker):
    """Checks one function.

    role: "vertex", "fragment" or "helper".
    result, varyings: the types that it returns, once they are known.
    reachable: whether any path leads to the point being checked.
    """

    def __init__(self, globals: GlobalScope, file: Source, role: str, result: Type | None) -> None:
        super().__init__(globals, file)
        self.role, self.result = role, result
        self.varyings: dict[str, Type] | None = None
        self.reachable, self.discards = True, False
        self._loops: list[list[set[str]]] = []  # for each loop around this point, what is assigned at each `break`

    def check(self, node: ast.FunctionDef, parameters: list[Variable]) -> Block:
        self.variables = {parameter.name: parameter for parameter in parameters}
        self.assigned = set(self.variables)
        self.local_names = {*self.variables, *_assigned_names(node.body)}
        block = self._block(node.body)
        if self.reachable and self.result not in (None, VOID):
            raise self.file.error(node, f"{node.name} can reach its end without returning a {self.result}")
        if self.discards and self.role == "helper" and self.result not in (None, VOID):
            raise self.file.error(node, f"{node.name} discards, so it cannot return a value too")
        return block

    def _block(self, nodes: list[ast.stmt]) -> Block:
        block: list[Statement] = []
        for node in nodes:
            if self.reachable and not is_comment(node):
                try:
                    block += self._statement(node)
                except SemanticError as error:
                    raise self.file.error(node, str(error)) from None
        return tuple(block)

    def _statement(self, node: ast.stmt) -> Block:
        match node:
            case ast.Assign(targets=[target], value=value):
                return self._assignment(target, value)
            case ast.AugAssign(target=target, op=operator, value=value):
                result = type_rules.binary(SYMBOLS[type(operator)], self.expression(target), self.expression(value))
                return (self._store(target, result),)
            case ast.AnnAssign(target=ast.Name(id=name) as target, annotation=annotation, value=ast.expr() as value):
                return (self._store(target, self.typed(value, self.file.unqualified_type(annotation), name)),)
            case ast.If():
                return self._if(node)
            case ast.For():
                return self._for(node)
            case ast.While():
                return self._while(node)
            case ast.Return(value=returned):
                statement = self._return(returned)
                self.reachable = False
                return (statement,)
            case ast.Break() | ast.Continue():
                kind = type(node).__name__.lower()
                if not self._loops:
                    raise SemanticError(f"`{kind}` must be inside a loop")
                self._loops[-1] += [self.assigned] * (kind == "break")
                self.reachable = False
                return (tree.Jump(kind),)
            case ast.Expr(value=value):
                return (self._call_statement(value),)
            case ast.FunctionDef() | ast.ImportFrom():
                raise SemanticError("functions and imports must be at the top of the file, outside other functions")
        raise SemanticError("an assignment takes one target and a value")

    def _call_statement(self, node: ast.expr) -> Statement:
        match node:
            case ast.Call(func=ast.Name(id=name), args=[]) if self.file.resolve(name) == (None, "discard"):
                if self.globals.stage == "vertex":
                    raise SemanticError("a vertex shader cannot discard")
                self.reachable, self.discards = False, True
                return tree.Jump("discard")
        call = self.expression(node)
        if call.type != VOID:
            raise SemanticError(f"this {call.type} is not used: assign it or return it")
        self.discards = True
        return tree.Evaluate(call, self.file.where(node.lineno))

    def _assignment(self, target: ast.expr, value: ast.expr) -> Block:
        if not isinstance(target, ast.Tuple | ast.List):
            return (self._store(target, self.expression(value)),)
        # Everything on the right is computed before anything on the left changes.
        if isinstance(value, ast.Tuple):
            parts = [self.expression(item) for item in value.elts]
            changed = _assigned_names([target], inside=True)
            overlaps = any(getattr(name, "name", None) in changed for name in tree.referenced(parts))
            copies = [self._temporary(part, "old", target) for part in parts] if overlaps else []
            parts = [assignment.target for assignment in copies] or parts
        else:
            whole = self.expression(value)
            copies = [self._temporary(whole, "parts", target)]
            parts = [type_rules.index(copies[0].target, type_rules.literal(place)) for place in range(whole.type.count)]
        if len(parts) != len(target.elts):
            raise SemanticError(f"there are {len(target.elts)} names on the left, but {len(parts) or 1} on the right")
        return (*copies, *(self._store(name, part) for name, part in zip(target.elts, parts, strict=True)))

    def _temporary(self, value: Expression, name: str, node: ast.expr) -> Assign:
        return Assign(tree.read(self._local(name, value.type, node)), value)

    def _local(self, name: str, type: Type, node: ast.expr) -> Variable:
        if type in (*SAMPLERS, VOID):
            raise SemanticError(f"a variable cannot hold {'a Sampler' if type in SAMPLERS else 'None'}")
        return Variable(name, type, "local", self.file.where(node.lineno))

    def _store(self, node: ast.expr, value: Expression) -> Assign:
        if isinstance(node, ast.Name):
            if node.id not in self.variables:
                self.variables[node.id] = self._local(node.id, value.type, node)
            self.assigned.add(node.id)
        target = part = self.expression(node)
        while part.form == "index" or (part.form == "swizzle" and len(set(part.detail)) == len(part.detail)):
            part = part.arguments[0]
        if part.form != "variable" or part.type in SAMPLERS:
            raise SemanticError("only a variable, or distinct components of one, can be assigned to")
        variable = part.detail
        if variable.kind in _READ_ONLY:
            raise SemanticError(f"{variable.name} is {_READ_ONLY[variable.kind]} and is read-only: use another name")
        if target is part and value.type not in (part.type, part.type._replace(scalar=INT1.scalar)):
            hint = ": write its first value with a point, as in 0.0" if part.type == INT1 else ""
            raise SemanticError(
                f"{variable.name} is {part.type} since {variable.where}, and cannot become {value.type}{hint}"
            )
        return Assign(target, type_rules.convert(value, target.type, "the new value"), self.file.where(node.lineno))

    def _if(self, node: ast.If) -> Block:
        condition = self.typed(node.test, BOOL1, "a condition")
        if condition.value is not None:
            return self._block(node.body if condition.value[0].detail else node.orelse)
        before, blocks, ends = self.assigned, [], []
        for branch in (node.body, node.orelse):
            self.assigned, self.reachable = set(before), True
            blocks.append(self._block(branch))
            if self.reachable:
                ends.append(self.assigned)
        self.assigned, self.reachable = (ends[0] & ends[-1] if ends else before), bool(ends)
        return (tree.If(condition, *blocks),)

    def _for(self, node: ast.For) -> Block:
        if node.orelse or not isinstance(node.target, ast.Name):
            raise SemanticError("a loop has the form `for name in range(...)` or `for name in a_tuple`, without `else`")
        name, where = node.target.id, self.file.where(node.lineno)
        if name in self.assigned:
            raise SemanticError(f"{name} is already in use: give this loop's variable another name")
        before, hidden = set(self.assigned), self.variables.pop(name, None)
        first: Block = ()
        match node.iter:
            case ast.Call(func=ast.Name(id="range"), args=arguments):
                start, stop, step = self._range(arguments)
                counter = self.variables[name] = Variable(name, INT1, "counter", where)
                self.assigned.add(name)
                setup: Block = ()
            case _:
                items = self._temporary(self.expression(node.iter), "items", node.iter)
                start, stop, step = type_rules.literal(0), type_rules.literal(items.value.type.count), 1
                counter, setup = Variable("i", INT1, "counter", where), (items,)
                first = (self._store(node.target, type_rules.index(items.target, tree.read(counter))),)
        is_empty = start.value and stop.value and not range(start.value[0].detail, stop.value[0].detail, step)
        self._loops.append([])
        body = () if is_empty else first + self._block(node.body)
        self._loops.pop()
        del self.variables[name]
        self.variables |= {name: hidden} if hidden else {}
        self.assigned, self.reachable = before, True
        return (*setup, tree.For(counter, start, stop, step, body, where)) if body else ()

    def _while(self, node: ast.While) -> Block:
        if node.orelse:
            raise SemanticError("a loop cannot have an `else`")
        condition, before = self.typed(node.test, BOOL1, "a condition"), set(self.assigned)
        if condition.value is not None and not condition.value[0].detail:
            return ()
        self._loops.append([])
        body, breaks = self._block(node.body), self._loops.pop()
        ends = breaks if condition.value is not None else [before]
        self.assigned, self.reachable = set.intersection(*ends or [before]), bool(ends)
        # What every `break` has assigned outlives the loop, so the loop must carry it from the start.
        outliving = [self.variables[name] for name in sorted(self.assigned - before) if name in self.variables]
        zeros = (Assign(tree.read(x), Expression("literal", x.type, value=tree.zero(x.type))) for x in outliving)
        return (*zeros, tree.Loop(condition, body, (), True, self.file.where(node.lineno)))

    def _range(self, arguments: list[ast.expr]) -> tuple[Expression, Expression, int]:
        bounds = [self.typed(argument, INT1, "each argument of range") for argument in arguments]
        if not 1 <= len(bounds) <= 3:
            raise SemanticError(f"range takes 1 to 3 arguments, not {len(bounds)}")
        start, stop, step = [*([type_rules.literal(0)] if len(bounds) == 1 else []), *bounds, type_rules.literal(1)][:3]
        if step.value is None or step.value[0].detail == 0:
            raise SemanticError("the step of a range must be a constant other than 0")
        return start, stop, int(step.value[0].detail)

    def _return(self, node: ast.expr | None) -> tree.Return:
        varyings = {}
        if self.role == "vertex":
            match node:
                case ast.Tuple(elts=[node, ast.Dict(keys=keys, values=items)]):
                    varyings = {
                        _varying_name(key): self.expression(item) for key, item in zip(keys, items, strict=True)
                    }
                case ast.Tuple():
                    raise SemanticError('a vertex shader returns `clip` or `clip, {"name": value, ...}`')
            types = {name: value.type for name, value in varyings.items()}
            if self.varyings not in (None, types):
                raise SemanticError("every `return` of a vertex shader must give the same varyings and types")
            self.varyings = types
        if node is None or (isinstance(node, ast.Constant) and node.value is None):
            if self.result not in (None, VOID):
                raise SemanticError(f"the result must be {self.result}, not None")
            self.result = VOID
            return tree.Return(None, {})
        value = self.expression(node)
        if value.type in (*SAMPLERS, VOID):
            raise SemanticError(f"this gives {value.type}, which cannot be returned")
        self.result = self.result or value.type
        return tree.Return(type_rules.convert(value, self.result, "the result"), varyings)


def _varying_name(key: ast.expr | None) -> str:
    if not isinstance(key, ast.Constant) or not isinstance(key.value, str):
        raise SemanticError("the name of a varying must be written out, in quotes")
    return key.value


def _assigned_names(nodes: Sequence[ast.AST], inside: bool = False) -> set[str]:
    """The names that statements assign to. With `inside`, every name in the given targets."""
    found: set[str] = set()
    pending: list[ast.AST] = list(nodes)
    while pending:
        match pending.pop():
            case ast.Name(id=name):
                found.add(name)
            case ast.Assign(targets=parts) | ast.Tuple(elts=parts) | ast.List(elts=parts):
                pending += parts
            case ast.AugAssign(target=target) | ast.AnnAssign(target=target):
                pending.append(target)
            case ast.Attribute(value=whole) | ast.Subscript(value=whole) if inside:
                pending.append(whole)
            case ast.If(body=body, orelse=otherwise) | ast.While(body=body, orelse=otherwise):
                pending += body + otherwise
            case ast.For(target=counter, body=body):
                pending += [counter, *body]
    return found
