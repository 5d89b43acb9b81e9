"""From the typed tree to the scalar graph: calls are inlined, loops unrolled, and both sides of a branch computed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from raster import limits
from raster.compiler import operations, tree
from raster.compiler.program import Lookup, TextureCall
from raster.compiler.tree import Block, Expression, Function, Scalars, Variable
from raster.compiler.vector import graph
from raster.compiler.vector.graph import BOOL, FLOAT, INT, Value
from raster.errors import RasterError

_TRUE, _FALSE = graph.constant(True, BOOL), graph.constant(False, BOOL)
_STEPS_PER_OPERATION = 10  # Reading a variable is a step too, but no operation.


class _Path(NamedTuple):
    """A control-flow path: the mask of the fragments that take it, and the variables' values on it."""

    taken: Value
    variables: dict[Any, Scalars]


class _Exits(NamedTuple):
    """The paths that have left by `return`, and by `break` or `continue` from the innermost loop."""

    returns: list[_Path]
    breaks: list[_Path]
    continues: list[_Path]


class Lowering:
    """Runs one stage on graph values. A sampler's value is a tuple that holds its `Sampler`.

    discard, lookups: what the stage has done besides computing its result.
    """

    def __init__(self, uniforms: Mapping[Variable, Any], function: Function) -> None:
        self.discard = _FALSE
        self.lookups: list[Lookup] = []
        self._uniforms, self._function = uniforms, function
        self._called = _TRUE  # for which fragments the present function has been called
        self._steps, self._where = 0, function.where

    def run(self, arguments: list[Scalars]) -> dict[str | None, Scalars]:
        """The varyings by name, and the result under None. Nothing, if every path discards."""
        results = self._call(self._function, arguments, _TRUE)
        roots = [self.discard, *(number for numbers in results.values() for number in numbers)]
        if sum(map(_operations, graph.in_order(roots))) > limits.SHADER_OPERATIONS:
            raise self._too_long()
        return results

    def _too_long(self) -> RasterError:
        return RasterError(
            f"{self._where}: with its loops unrolled and its functions inlined, {self._function.name} takes more "
            f"than the limit of {limits.SHADER_OPERATIONS:,} operations"
        )

    def _count_steps(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _STEPS_PER_OPERATION * limits.SHADER_OPERATIONS:
            raise self._too_long()

    def _call(self, function: Function, arguments: list[Scalars], taken: Value) -> dict[Any, Scalars]:
        outer, exits = self._called, _Exits([], [], [])
        self._called = outer & taken
        self._block(function.body, _Path(_TRUE, dict(zip(function.parameters, arguments, strict=True))), exits)
        self._called = outer
        result = self._merged(exits.returns)
        return result.variables if result else {}

    def _merged(self, paths: list[_Path]) -> _Path | None:
        """Join mutually exclusive paths into one."""
        if not paths:
            return None
        taken, variables = paths[-1]
        for path in paths[-2::-1]:
            taken, merged = path.taken | taken, {}
            for variable, value in variables.items():
                if (other := path.variables.get(variable)) is not None:
                    self._count_steps(0 if other is value else len(value))
                    merged[variable] = value if other is value else operations.choose(path.taken, other, value)
            variables = merged
        return _Path(taken, variables)

    def _block(self, block: Block, path: _Path, exits: _Exits) -> _Path | None:
        """The path at the block's end, or None if there is none. The given path is used up."""
        for statement in block:
            after = self._statement(statement, path, exits)
            if after is None:
                return None
            path = after
        return path

    def _statement(self, statement: tree.Statement, path: _Path, exits: _Exits) -> _Path | None:
        if isinstance(statement, tree.Assign):
            self._store(statement.target, self._value(statement.value, path), path)
            return path
        if isinstance(statement, tree.CallStatement):
            self._value(statement.call, path)
            return path
        if isinstance(statement, tree.If):
            return self._if(statement, path, exits)
        if isinstance(statement, tree.For):
            return self._for(statement, path, exits)
        if isinstance(statement, tree.Return):
            returned: dict[Any, Any] = {None: statement.value, **statement.varyings} if statement.value else {}
            exits.returns.append(_Path(path.taken, {key: self._value(item, path) for key, item in returned.items()}))
        elif statement.kind == "discard":
            self.discard |= self._called & path.taken
        else:
            (exits.breaks if statement.kind == "break" else exits.continues).append(path)
        return None

    def _if(self, statement: tree.If, path: _Path, exits: _Exits) -> _Path | None:
        (condition,) = self._value(statement.condition, path)
        if condition.is_constant:
            return self._block(statement.then if condition.detail else statement.otherwise, path, exits)
        self._count_steps(len(path.variables) // 8)
        starts = [_Path(path.taken & side, dict(path.variables)) for side in (condition, ~condition)]
        then, otherwise = (
            self._block(statement.then, starts[0], exits),
            self._block(statement.otherwise, starts[1], exits),
        )
        if then is None or otherwise is None:
            return then or otherwise
        merged = self._merged([_Path(condition, then.variables), otherwise])
        assert merged is not None
        no_early_exit = then.taken is starts[0].taken and otherwise.taken is starts[1].taken
        return _Path(path.taken if no_early_exit else then.taken | otherwise.taken, merged.variables)

    def _for(self, loop: tree.For, path: _Path, exits: _Exits) -> _Path | None:
        (start,), (stop,) = self._value(loop.start, path), self._value(loop.stop, path)
        if not (start.is_constant and stop.is_constant):
            raise RasterError(
                f"{loop.where}: a loop's bounds must be known before the shader runs: "
                "loop up to a constant, and leave early with `break`"
            )
        counts = range(start.detail, stop.detail, loop.step)
        if counts and not -(2**31) <= counts[-1] + loop.step < 2**31:
            raise RasterError(f"{loop.where}: the loop's counter would overflow")
        self._where = loop.where
        before, returns, discard = path.taken, len(exits.returns), self.discard
        ends: list[_Path] = []
        current: _Path | None = path
        for count in counts:
            if current is None:
                break
            self._count_steps(_STEPS_PER_OPERATION)
            current.variables[loop.counter] = (graph.constant(count, INT),)
            inner = _Exits(exits.returns, ends, [])
            current = self._block(loop.body, current, inner)
            current = self._merged(inner.continues + ([current] if current else []))
        merged = self._merged(ends + ([current] if current else []))
        no_early_exit = returns == len(exits.returns) and discard is self.discard
        return merged._replace(taken=before) if merged and no_early_exit else merged

    def _store(self, target: Expression, value: Scalars, path: _Path) -> None:
        if target.form == "variable":
            path.variables[target.detail] = value
            return
        whole = self._value(target.arguments[0], path)
        if target.form == "index":
            self._count_steps(len(whole))
            whole = operations.replaced(whole, value, self._value(target.arguments[1], path)[0])
        else:
            new = dict(zip(tree.components(target.detail), value, strict=True))
            whole = tuple(new.get(component, old) for component, old in enumerate(whole))
        self._store(target.arguments[0], whole, path)

    def _value(self, expression: Expression, path: _Path) -> Scalars:
        self._count_steps(1)
        if expression.value is not None:
            return expression.value
        if expression.form == "variable":
            variable = expression.detail
            return self._uniforms[variable] if variable.kind == "uniform" else path.variables[variable]
        arguments = [self._value(argument, path) for argument in expression.arguments]
        if expression.form == "call":
            return self._call(expression.detail, arguments, path.taken).get(None, ())
        is_search = expression.form == "index" and not arguments[1][0].is_constant
        self._count_steps(len(arguments[0]) if is_search else operations.cost(expression))
        if expression.form == "builtin" and expression.detail in operations.SAMPLING:
            return self._sample(expression.detail, arguments, path)
        return operations.compute(expression, arguments)

    def _sample(self, name: str, arguments: list[Any], path: _Path) -> Scalars:
        (sampler,) = arguments[0]
        if name == "textureSize":
            return _results(TextureCall(sampler), (), INT, 2)
        (lod,) = arguments[2] if arguments[2:] else (graph.constant(0),)
        changes = (graph.dfdx, graph.dfdy) if name == "texture" and sampler.needs_level else ()
        gradients = [change(coordinate) for change in changes for coordinate in arguments[1]]
        results = _results(TextureCall(sampler), (*arguments[1], lod, *gradients), FLOAT, 9)
        self.lookups.append(Lookup(sampler, self._called & path.taken, results[:4], results[4:]))
        return results[:4]


def _results(call: TextureCall, arguments: Scalars, type: str, count: int) -> Scalars:
    whole = Value("texture", "results", arguments, call)
    return tuple(Value("result", type, (whole,), number) for number in range(count))


def _operations(value: Value) -> int:
    """The cost of a value. That of a look-up is roughly what its filters expand to."""
    if value.operation != "texture" or not value.arguments:
        return bool(value.arguments)
    return (20 if value.detail.sampler.min_filter == "nearest" else 70) * (
        1 + (value.detail.sampler.mip_filter == "linear")
    )
