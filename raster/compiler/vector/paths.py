"""The ways out of a piece of code, each with the lanes that take it, and how those of a branch's sides are merged."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from raster.compiler.tree import Scalars, Variable
from raster.compiler.vector import graph
from raster.compiler.vector.graph import BOOL, Value

TRUE, FALSE = graph.constant(True, BOOL), graph.constant(False, BOOL)
_LONG_BRANCH = 80  # steps
NEXT = "next"  # the exit to the following statement

# The keys are variables, and a few others for what a function returns and for what the stage has done.
Variables: TypeAlias = dict[Any, Scalars]


class Path(NamedTuple):
    """taken: which of the lanes that entered the code leave it this way. variables: their values in those lanes."""

    taken: Value
    variables: Variables


Exits: TypeAlias = dict[str, Path]  # by `NEXT`, "break", "continue" or "return"
Earlier: TypeAlias = list[tuple[Exits, int]]  # pieces of code, each with the count of steps at its end


class Merger:
    """`count` is told how much work each merge is."""

    def __init__(self, count: Callable[[int], None]) -> None:
        self._count = count

    def sides(self, condition: Value, if_true: Exits, if_false: Exits, before: Variables, work: int) -> Exits:
        """The exits of a branch, from those of its sides. `before` holds the variables at the branch.

        `work` is how many steps the sides took to lower. After few, they are merged by plain selects.
        """
        branch, exits = graph.branch(condition) if work >= _LONG_BRANCH else condition, {}
        for kind in if_true | if_false:
            a, b = if_true.get(kind), if_false.get(kind)
            if a and b:
                variables = self._chosen(branch, a.variables, b.variables)
            else:
                self._count(len(before) // 8)
                variables = {
                    key: value if value is before.get(key) else tuple(graph.only(branch, bool(a), x) for x in value)
                    for key, value in (if_true if a else if_false)[kind].variables.items()
                }
            exits[kind] = Path(_mask(branch, a.taken if a else FALSE, b.taken if b else FALSE), variables)
        return _simplified(exits)

    def sequence(self, earlier: Earlier, last: Exits, steps: int) -> Exits:
        """The exits of consecutive pieces of code. Each runs in the lanes that leave the one before by `NEXT`."""
        for exits, then in reversed(earlier):
            others = {kind: path for kind, path in exits.items() if kind != NEXT}
            last = self.sides(exits[NEXT].taken, last, _simplified(others), exits[NEXT].variables, steps - then)
        return last

    def joined(self, exits: Exits, *kinds: str) -> Exits:
        """The exits, with those of the given kinds made one, which leads to the next statement."""
        paths = [exits[kind] for kind in kinds if kind in exits]
        result = {kind: path for kind, path in exits.items() if kind not in kinds}
        if paths:
            taken, variables = paths.pop()
            for path in paths:
                taken, variables = taken | path.taken, self._chosen(path.taken, path.variables, variables)
            result[NEXT] = Path(taken, variables)
        return _simplified(result)

    def _chosen(self, branch: Value, if_true: Variables, if_false: Variables) -> Variables:
        """A variable that one side lacks has gone out of scope. A result that one side lacks is undefined there."""
        merged = {}
        self._count(len(if_true) // 8)
        for key in if_true | if_false:
            a, b = if_true.get(key), if_false.get(key)
            if a is not None and b is not None:
                self._count(0 if a is b else len(a))
                merged[key] = a if a is b else tuple(graph.select(branch, x, y) for x, y in zip(a, b, strict=True))
            elif not isinstance(key, Variable):
                merged[key] = tuple(graph.only(branch, b is None, x) for x in a or b or ())
        return merged


def _mask(branch: Value, if_true: Value, if_false: Value) -> Value:
    if {if_true, if_false} == {TRUE, FALSE}:
        condition = branch.arguments[0] if branch.operation == "branch" else branch
        return condition if if_true is TRUE else ~condition
    return graph.select(branch, if_true, if_false)


def _simplified(exits: Exits) -> Exits:
    """All lanes take an exit that is the only one."""
    return {kind: Path(TRUE, path.variables) for kind, path in exits.items()} if len(exits) == 1 else exits
