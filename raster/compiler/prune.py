"""Drops what cannot affect a function's result, so that no backend fetches, interpolates or computes it."""

from collections.abc import Collection

from raster.compiler import tree
from raster.compiler.tree import Assign, Block, For, Function, If, Return, Statement, Variable


def prune(function: Function, varyings: Collection[str] = ()) -> None:
    """Remove the function's unread variables and parameters, and the varyings that are not among `varyings`."""
    sources: dict[Variable, list[tree.Expression]] = {}
    results = []
    for statement in tree.statements(function.body):
        if isinstance(statement, Assign):
            sources.setdefault(tree.root(statement.target), []).extend(statement)
        else:
            results += tree.operands(_trimmed(statement, varyings))
    needed: set[Variable] = set()
    pending = list(tree.named(results))
    while pending:
        variable = pending.pop()
        if variable not in needed:
            needed.add(variable)
            pending += tree.named(sources.get(variable, []))
    function.body = _kept(function.body, needed, varyings)
    function.parameters = [parameter for parameter in function.declared if parameter in needed]


def uniforms_of(*functions: Function) -> list[Variable]:
    """The uniforms and samplers that the functions read, themselves or through others."""
    found: list[Function | Variable] = list(functions)
    seen = set(found)
    for item in found:
        if isinstance(item, Function):
            new = [name for name in tree.named_in(item.body) if name not in seen]
            found += new
            seen.update(new)
    return [item for item in found if isinstance(item, Variable) and item.kind == "uniform"]


def _trimmed(statement: Statement, varyings: Collection[str]) -> Statement:
    if isinstance(statement, Return) and statement.varyings:
        return Return(statement.value, {name: value for name, value in statement.varyings.items() if name in varyings})
    return statement


def _kept(block: Block, needed: set[Variable], varyings: Collection[str]) -> Block:
    kept: list[Statement] = []
    for statement in block:
        if isinstance(statement, If):
            then, otherwise = (_kept(branch, needed, varyings) for branch in (statement.then, statement.otherwise))
            if then or otherwise:
                kept.append(If(statement.condition, then, otherwise))
        elif isinstance(statement, For):
            if body := _kept(statement.body, needed, varyings):
                kept.append(statement._replace(body=body))
        elif not isinstance(statement, Assign) or tree.root(statement.target) in needed:
            kept.append(_trimmed(statement, varyings))
    return tuple(kept)
