"""The loops that are not unrolled: what they carry from one iteration to the next, and whether they are sure to end."""

from collections.abc import Callable, Sequence
from typing import Any

from raster import limits
from raster.compiler import tree, type_rules
from raster.compiler.program import Lookup
from raster.compiler.tree import INT1, Expression, Scalars, Variable
from raster.compiler.vector import graph
from raster.compiler.vector.graph import FLOAT, Carried, Value
from raster.compiler.vector.paths import FALSE, Variables
from raster.errors import RasterError


class LoopBuilder:
    """running: the lanes that run an iteration; after `close`, the same at the loop's end, where there are none."""

    def __init__(self, depth: int, enters: Value) -> None:
        self._depth = depth
        self._first: dict[Value, Value] = {}
        (self.running,) = self._carry((enters,))

    def _carry(self, first: Scalars) -> Scalars:
        carried = tuple(Value("carried", value.type, detail=Carried(self._depth)) for value in first)
        self._first.update(zip(carried, first, strict=True))
        return carried

    def carrying(self, variables: Variables, keys: Sequence[Any]) -> Variables:
        """The variables at the start of an iteration, if the loop may change those with the given keys."""
        self._keys = keys
        return variables | {key: self._carry(variables[key]) for key in keys}

    def close(
        self, before: Variables, after: Variables, again: Value, returns: Value, lookups: list[Lookup], where: str
    ) -> tuple[Variables, Value, list[Lookup]]:
        """From one iteration to the whole loop: the variables that changed, the lanes that returned, and the look-ups.

        Of each look-up, the first time that it is reached is kept.
        """
        following = {self.running: again}

        def kept(values: Scalars, is_new: Value | None = None) -> Scalars:
            carried = self._carry(tuple(graph.constant(0, value.type) for value in values))
            for old, new in zip(carried, values, strict=True):
                following[old] = new if is_new is None else graph.select(is_new, new, old)
            return carried

        changed = {key: before[key] for key in self._keys if after[key] is not before[key]}
        for key in self._keys:
            following.update(zip(before[key], after[key], strict=True))
        changed |= {key: kept(value) for key, value in after.items() if key is None or isinstance(key, str)}
        (returned,), shown = kept((returns,)), []
        for lookup in lookups:
            (reached,) = self._carry((FALSE,))
            following[reached] = reached | lookup.active
            shown.append((reached, *kept((*lookup.color, *lookup.details), lookup.active & ~reached)))
        self._add_neighbours(following)
        results = graph.loop(list(following), [self._first[each] for each in following], [*following.values()], where)
        final = dict(zip(following, results, strict=True)).__getitem__
        self.running = final(self.running)
        lookups = [
            Lookup(lookup.sampler, final(active), tuple(map(final, values[:4])), tuple(map(final, values[4:])))
            for lookup, (active, *values) in zip(lookups, shown, strict=True)
        ]
        return {key: tuple(map(final, values)) for key, values in changed.items()}, final(returned), lookups

    def _add_neighbours(self, following: dict[Value, Value]) -> None:
        """A derivative inside the loop reads its variables at other pixels of the quad, so it carries those too."""
        own = list(following)
        while new := [(each, *item) for each in own for item in each.corners.items() if item[1] not in following]:
            for variable, corner, moved in new:
                self._first[moved] = graph.at_corner(self._first[variable], corner)
                following[moved] = graph.at_corner(following[variable], corner)


def counting(loop: tree.For, variables: Variables, evaluate: Callable[[Expression, Variables], Scalars]) -> tree.Loop:
    """A loop over a range as a general loop. Its bounds are evaluated once, here, into the variables."""
    counter, end = tree.read(loop.counter), tree.read(Variable("end", INT1, "local", loop.where))
    (start,), (stop,) = evaluate(loop.start, variables), evaluate(loop.stop, variables)
    variables[loop.counter], variables[end.detail] = (start,), (stop,)
    counts = range(start.detail, stop.detail, loop.step) if start.is_constant and stop.is_constant else ()
    if counts and not -(2**31) <= counts[-1] + loop.step < 2**31:
        raise RasterError(f"{loop.where}: the loop's counter would overflow")
    step = type_rules.literal(loop.step)
    advance = Expression("assignment", INT1, (counter, step), (type_rules.binary("+", counter, step), False))
    condition = type_rules.compare("<" if loop.step > 0 else ">", counter, end)
    return tree.Loop(condition, loop.body, (tree.Evaluate(advance),), True, loop.where)


def is_bounded(loop: tree.Loop, variables: Variables, writes: tree.Writes) -> bool:
    """Whether the loop counts from one constant to another, in few enough steps that a loop around it does no harm."""
    match loop.condition, loop.step:
        case (
            Expression("builtin", _, (Expression("variable", _, _, counter), end), "<" | "<=" | ">" | ">=" as test),
            [tree.Evaluate(Expression("assignment", _, (target, step), (Expression(detail="+" | "-" as sign), _)))],
        ) if target.detail is counter and step.value and counter in variables:
            changed = writes.of(loop.body)
            stop = end.value or (variables.get(end.detail) if end.form == "variable" else None)
            (start,), change = variables[counter], float(step.value[0].detail) * (1 if sign == "+" else -1)
            if counter in changed or (not end.value and end.detail in changed) or not stop:
                return False
            if start.is_constant and stop[0].is_constant and (change > 0 if "<" in test else change < 0):
                first, last = float(start.detail), float(stop[0].detail)
                is_exact = max(abs(first), abs(last)) < (abs(change) * 2**20 if start.type == FLOAT else 2**30)
                return is_exact and ((last - first) / change) ** 2 < limits.LOOP_ITERATIONS
    return False
