"""From the typed tree to the scalar graph: calls are inlined, short loops unrolled, and branches merged."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from raster import limits
from raster.compiler import operations, tree
from raster.compiler.program import Lookup, Sampler
from raster.compiler.tree import Block, Expression, Function, Scalars, Variable
from raster.compiler.vector import graph, loops
from raster.compiler.vector.graph import Value
from raster.compiler.vector.lookups import look_up, operations_in
from raster.compiler.vector.paths import FALSE, NEXT, TRUE, Earlier, Exits, Merger, Path, Variables
from raster.errors import RasterError

_STEPS_PER_OPERATION = 10  # Reading a variable is a step too, but no operation.
# Keys among the variables. The second is never true, but makes the stage's result wait for every loop to end.
_DISCARDED, _LOOPING = ("discarded",), ("looping",)


class Lowering:
    """Runs one stage on graph values. `samplers` gives the sampler for the number that is a sampler's value.

    discard, lookups: what the stage has done besides computing its result.
    open_loops: where those loops are that could not be shown to end.
    """

    _UNROLLED_ITERATIONS, _UNROLLED_STEPS = 32, 12_000  # A loop that takes more of either stays a loop.

    def __init__(
        self, uniforms: Mapping[Variable, Scalars], samplers: Callable[[int], Sampler], function: Function
    ) -> None:
        self.discard = FALSE
        self.lookups: list[Lookup] = []
        self.open_loops: list[str] = []
        self._uniforms, self._samplers, self._function = uniforms, samplers, function
        self._active = TRUE  # the lanes that reach the present statement
        self._depth = 0  # of the loops around it that are not unrolled
        self._steps, self._where = 0, function.where
        self._merger, self._writes = Merger(self._count_steps), tree.Writes()
        self._too_long_to_unroll: set[int] = set()

    def run(self, arguments: list[Scalars], globals: Variables | None = None) -> Variables:
        """The result under None, the varyings by name, and the global variables. A path that discards has no result."""
        self._inputs = arguments, globals
        variables: Variables = {**(globals or {}), _DISCARDED: (FALSE,), _LOOPING: (FALSE,)}
        results = self._call(self._function, arguments, variables)
        (looping,), (discard,) = results.pop(_LOOPING), results.pop(_DISCARDED)
        self.discard = discard
        if None in results:
            results[None] = (graph.select(looping, 0, results[None][0]), *results[None][1:])
        roots = [self.discard, *(number for numbers in results.values() for number in numbers)]
        if sum(map(operations_in, graph.in_order(roots))) > limits.SHADER_OPERATIONS:
            raise self._too_long()
        return results

    def run_again(self, kind: type["Lowering"]) -> "Lowering":
        """The same stage with the same inputs, after a subclass has run it."""
        lowering = kind(self._uniforms, self._samplers, self._function)
        lowering.run(*self._inputs)
        return lowering

    def _too_long(self) -> RasterError:
        return RasterError(
            f"{self._where}: with its functions inlined, {self._function.name} takes more "
            f"than the limit of {limits.SHADER_OPERATIONS:,} operations"
        )

    def _count_steps(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _STEPS_PER_OPERATION * limits.SHADER_OPERATIONS:
            raise self._too_long()

    @contextlib.contextmanager
    def _restoring_lanes(self) -> Iterator[None]:
        active = self._active
        yield
        self._active = active

    def _call(self, function: Function, arguments: list[Scalars], caller: Variables) -> Variables:
        """The callee's variables at its end. The caller's global ones are updated."""
        shared = [key for key in caller if isinstance(key, tuple) or getattr(key, "kind", "") == "global"]
        variables = {key: caller[key] for key in shared} | dict(zip(function.parameters, arguments, strict=True))
        results = self._merger.joined(self._block(function.body, variables), "return", NEXT)[NEXT].variables
        caller.update({key: results[key] for key in shared})
        return results

    def _block(self, block: Block, variables: Variables) -> Exits:
        """The given variables are used up."""
        earlier: Earlier = []
        exits = {NEXT: Path(TRUE, variables)}
        with self._restoring_lanes():
            for statement in block:
                if NEXT not in exits:
                    break
                exits = self._statement(statement, self._going_on(exits, earlier))
        return self._merger.sequence(earlier, exits, self._steps)

    def _going_on(self, exits: Exits, earlier: Earlier) -> Variables:
        """The variables for what follows some code. If lanes may have left that otherwise, it joins `earlier`."""
        if len(exits) == 1:
            return exits[NEXT].variables
        earlier.append((exits, self._steps))
        self._active &= exits[NEXT].taken
        return dict(exits[NEXT].variables)

    def _statement(self, statement: tree.Statement, variables: Variables) -> Exits:
        match statement:
            case tree.Assign(target, value):
                self._store(target, self._value(value, variables), variables)
            case tree.Evaluate(expression):
                self._value(expression, variables)
            case tree.If(condition, then, otherwise):
                (mask,) = self._value(condition, variables)
                return self._branch(mask, lambda side, own: self._block(then if side else otherwise, own), variables)
            case tree.For():
                return self._loop(statement, loops.counting(statement, variables, self._value), variables)
            case tree.Loop():
                return self._loop(statement, statement, variables)
            case tree.Switch(body):
                return self._merger.joined(self._block(body, variables), "break", NEXT)
            case tree.Return(result, varyings):
                returned: dict[Any, Expression] = {None: result, **varyings} if result else {}
                values = {key: self._value(item, variables) for key, item in returned.items()}
                return {"return": Path(TRUE, variables | values)}
            case tree.Jump("discard"):  # The callers go on in these lanes, but their loops do not.
                return {"return": Path(TRUE, variables | {_DISCARDED: (TRUE,)})}
            case tree.Jump(kind):
                return {kind: Path(TRUE, variables)}
        return {NEXT: Path(TRUE, variables)}

    def _branch(self, condition: Value, run: Callable[[bool, Variables], Exits], variables: Variables) -> Exits:
        if condition.is_constant:
            return run(bool(condition.detail), variables)
        sides, start = [], self._steps
        for side in (True, False):
            with self._restoring_lanes():
                self._active &= condition if side else ~condition
                sides.append(run(side, dict(variables)))
        return self._merger.sides(condition, sides[0], sides[1], variables, self._steps - start)

    def _loop(self, written: tree.Statement, loop: tree.Loop, variables: Variables) -> Exits:
        self._where, exits = loop.where, None
        if id(written) not in self._too_long_to_unroll:
            steps, lookups, open_loops = self._steps, len(self.lookups), len(self.open_loops)
            with self._restoring_lanes():
                exits = self._unrolled(loop, dict(variables))
            if exits is None:
                if (
                    self._steps - steps > self._UNROLLED_STEPS // 8
                ):  # So that nested loops are not tried exponentially often.
                    self._too_long_to_unroll.add(id(written))
                self._steps = steps
                del self.lookups[lookups:], self.open_loops[open_loops:]
        return self._merger.joined(exits or self._repeated(loop, variables), "break", NEXT)

    def _iteration(self, loop: tree.Loop, variables: Variables) -> Exits:
        exits = self._merger.joined(self._block(loop.body, variables), "continue", NEXT)
        if NEXT not in exits:
            return exits
        earlier: Earlier = []
        with self._restoring_lanes():
            last = self._block(loop.step, self._going_on(exits, earlier))
        return self._merger.sequence(earlier, last, self._steps)

    def _unrolled(self, loop: tree.Loop, variables: Variables) -> Exits | None:
        """None, unless the loop's condition is constant each time, and soon false."""
        earlier: Earlier = []
        exits, start = {NEXT: Path(TRUE, variables)}, self._steps
        for count in range(self._UNROLLED_ITERATIONS + 1):
            variables = self._going_on(exits, earlier)
            (goes_on,) = self._value(loop.condition, variables) if count or loop.tests_first else (TRUE,)
            if goes_on.is_constant and not goes_on.detail:
                return self._merger.sequence(earlier, {NEXT: Path(TRUE, variables)}, self._steps)
            if not goes_on.is_constant or self._steps - start > self._UNROLLED_STEPS:
                return None
            exits = self._iteration(loop, variables)
            if NEXT not in exits:
                return self._merger.sequence(earlier, exits, self._steps)
        return None

    def _repeated(self, loop: tree.Loop, variables: Variables) -> Exits:
        (enters,) = self._value(loop.condition, variables) if loop.tests_first else (TRUE,)
        if enters.is_constant and not enters.detail:
            return {NEXT: Path(TRUE, variables)}
        keys = [key for key in (*self._writes.of([loop]), _DISCARDED, _LOOPING) if key in variables]
        builder = loops.LoopBuilder(self._depth, self._active & enters & ~variables[_DISCARDED][0])
        inside, lookups = builder.carrying(variables, keys), len(self.lookups)
        test = tree.If(loop.condition, (), (tree.Jump("break"),))
        with self._restoring_lanes():
            self._active, self._depth = builder.running, self._depth + 1
            exits = self._iteration(loop._replace(step=(*loop.step, test)), dict(inside))
            self._depth -= 1
        after = self._merger.joined(exits, "return", "break", NEXT)[NEXT].variables
        again = exits[NEXT].taken if NEXT in exits else FALSE
        again &= TRUE if after[_DISCARDED] is inside[_DISCARDED] else ~after[_DISCARDED][0]
        if again.is_constant and again.detail:
            raise RasterError(f"{loop.where}: this loop never ends")
        returned = exits["return"].taken if "return" in exits else FALSE
        results, returned, self.lookups[lookups:] = builder.close(
            inside, after, again, returned, self.lookups[lookups:], loop.where
        )
        if not loops.is_bounded(loop, variables, self._writes):
            self.open_loops.append(loop.where)
        variables = variables | results
        variables[_LOOPING] = (variables[_LOOPING][0] | builder.running,)
        if "return" not in exits:
            return {NEXT: Path(TRUE, variables)}
        if "break" not in exits and enters.is_constant:
            return {"return": Path(TRUE, variables)}
        own = {key: value for key, value in variables.items() if isinstance(key, Variable | tuple)}
        return {"return": Path(returned, variables), NEXT: Path(~returned, own)}

    def _located(self, target: Expression, variables: Variables) -> Expression:
        """The target with its indices evaluated, so that it can be read and written without further side effects."""
        if target.form == "variable":
            return target
        whole = self._located(target.arguments[0], variables)
        indices = [index._replace(value=self._value(index, variables)) for index in target.arguments[1:]]
        return target._replace(arguments=(whole, *indices))

    def _store(self, target: Expression, value: Scalars, variables: Variables) -> None:
        if target.form == "variable":
            variables[target.detail] = value
            return
        whole = self._value(target.arguments[0], variables)
        if target.form == "swizzle":
            new = dict(zip(tree.components(target.detail), value, strict=True))
            whole = tuple(new.get(component, old) for component, old in enumerate(whole))
        elif target.form == "field":
            whole = (*whole[: target.detail], *value, *whole[target.detail + len(value) :])
        else:
            (index,) = self._value(target.arguments[1], variables)
            self._count_steps(1 if index.is_constant else len(whole))
            whole = operations.replaced(whole, value, index)
        self._store(target.arguments[0], whole, variables)

    def _value(self, expression: Expression, variables: Variables) -> Scalars:
        self._count_steps(1)
        form, _, operands, detail, value = expression
        if value is not None:
            return value
        if form == "variable":
            return self._uniforms[detail] if detail.kind == "uniform" else variables[detail]
        if form == "call":
            return self._function_call(expression, variables)
        if form == "assignment":
            return self._assignment(expression, variables)
        if form == "conditional":
            return self._conditional(expression, variables)
        arguments = [self._value(argument, variables) for argument in operands]
        if form == "builtin" and detail in operations.LOOKUPS:
            result, lookups = look_up(detail, arguments, self._samplers, self._active)
            self.lookups += lookups
        else:
            result = operations.compute(expression, arguments)
        is_search = form == "index" and not arguments[1][0].is_constant and result[0].operation != "uniform_at"
        self._count_steps(len(arguments[0]) if is_search else operations.cost(expression))
        return result

    def _conditional(self, expression: Expression, variables: Variables) -> Scalars:
        condition, if_true, if_false = expression.arguments

        def side(is_true: bool, own: Variables) -> Exits:
            own["chosen"] = self._value(if_true if is_true else if_false, own)
            return {NEXT: Path(TRUE, own)}

        variables.update(self._branch(self._value(condition, variables)[0], side, variables)[NEXT].variables)
        return variables.pop("chosen")

    def _assignment(self, expression: Expression, variables: Variables) -> Scalars:
        target, (operation, gives_old) = self._located(expression.arguments[0], variables), expression.detail
        old = new = self._value(expression.arguments[1], variables)
        if operation is not None:
            old = self._value(target, variables)
            new = operations.compute(operation, [old, new])
            self._count_steps(operations.cost(operation))
        self._store(target, new, variables)
        return old if gives_old else new

    def _function_call(self, call: Expression, variables: Variables) -> Scalars:
        arguments, targets = [], {}
        for parameter, argument in zip(call.detail.parameters, call.arguments, strict=True):
            if parameter.kind in tree.OUTPUT_PARAMETERS:
                argument = targets[parameter] = self._located(argument, variables)
            arguments.append(tree.zero(parameter.type) if parameter.kind == "out" else self._value(argument, variables))
        results = self._call(call.detail, arguments, variables)
        for parameter, target in targets.items():
            self._store(target, operations.converted(results[parameter], parameter.type, target.type), variables)
        return results.get(None) or tree.zero(call.type)
