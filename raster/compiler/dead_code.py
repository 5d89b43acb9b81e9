"""Dead-code elimination: no backend fetches, interpolates or computes what cannot affect a function's result."""

from collections.abc import Collection

from raster.compiler import tree
from raster.compiler.tree import Assign, Block, For, Function, If, Loop, Return, Statement, Variable


def eliminate_dead_code(function: Function, varyings: Collection[str] = ()) -> None:
    """Remove the function's unread variables and parameters, and the varyings that are not among `varyings`."""
    sources: dict[Variable, list[tree.Expression]] = {}
    results = []
    for statement in tree.statements(function.body):
        if isinstance(statement, Assign):
            sources.setdefault(tree.root(statement.target), []).extend(statement[:2])
        else:
            results += tree.operands(_with_live_varyings(statement, varyings))
    live: set[Variable] = set()
    pending = list(tree.referenced(results))
    while pending:
        variable = pending.pop()
        if variable not in live:
            live.add(variable)
            pending += tree.referenced(sources.get(variable, []))
    function.body = _live_statements(function.body, live, varyings)
    function.parameters = [parameter for parameter in function.declared if parameter in live]


def active_uniforms(*functions: Function) -> list[Variable]:
    """The uniforms and samplers that the functions read, directly or through calls."""
    found: list[Function | Variable] = list(functions)
    seen = set(found)
    for item in found:
        if isinstance(item, Function):
            new = [name for name in tree.referenced_in(item.body) if name not in seen]
            found += new
            seen.update(new)
    return [item for item in found if isinstance(item, Variable) and item.kind == "uniform"]


def _with_live_varyings(statement: Statement, varyings: Collection[str]) -> Statement:
    if isinstance(statement, Return) and statement.varyings:
        return Return(statement.value, {name: value for name, value in statement.varyings.items() if name in varyings})
    return statement


def _live_statements(block: Block, live: set[Variable], varyings: Collection[str]) -> Block:
    kept: list[Statement] = []
    for statement in block:
        if isinstance(statement, If):
            then = _live_statements(statement.then, live, varyings)
            otherwise = _live_statements(statement.otherwise, live, varyings)
            if then or otherwise:
                kept.append(If(statement.condition, then, otherwise))
        elif isinstance(statement, For):
            if body := _live_statements(statement.body, live, varyings):
                kept.append(statement._replace(body=body))
        elif isinstance(statement, Loop):  # Even without a body, it may never end.
            kept.append(statement._replace(body=_live_statements(statement.body, live, varyings)))
        elif not isinstance(statement, Assign) or tree.root(statement.target) in live:
            kept.append(_with_live_varyings(statement, varyings))
    return tuple(kept)
