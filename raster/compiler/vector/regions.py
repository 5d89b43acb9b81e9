"""From dataflow to control flow: puts each step into the innermost branch or loop that holds all of its uses.

The selects of one merge are scheduled as one node. Their operands on either side form a region, which is skipped if no
lane takes that side. A region that is too cheap to be worth the test is dissolved into the one around it.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from raster.compiler.vector.graph import post_order
from raster.runtime.routines import Step

_WORTH_SKIPPING = 48  # operations
_COSTS = {"gather": 16, "uniform_at": 16, "call": 100, "loop": 100, "quotient": 16, "only": 0, "result": 0}
_MAX_DEPTH = 64  # of branches
_BODY = "body"


class _Merge(NamedTuple):
    """The selects that share a branch and lie in the same loop."""

    branch: int
    owner: int | None


_Node = int | _Merge
_Side = bool | str | None  # the region in which a node uses another: a side of its branch, its `_BODY`, or its own


class _Region:
    """owner: the first variable of the loop whose body this is. loop: the innermost body that is or holds it."""

    def __init__(self, parent: "_Region | None", owner: int | None = None) -> None:
        self.parent, self.owner = parent or self, owner
        self.depth: int = parent.depth + 1 if parent else 0
        self.loop: _Region = parent.loop if parent and owner is None else self
        self.nodes: list[_Node] = []  # from the last to the first
        self.cost = 0

    def common(self, other: "_Region") -> "_Region":
        while self is not other:
            self, other = (self.parent, other) if self.depth > other.depth else (self, other.parent)
        return self


def structured(steps: Sequence[Step], results: list[int], owners: Sequence[int | None]) -> tuple[list[Step], list[int]]:
    """The steps that the results need, with "if" and "loop" steps around their regions, and the results' places."""
    schedule = _Schedule(steps, owners)
    schedule.write(schedule.place(results))
    return schedule.written, [schedule.places[result] for result in results]


class _Schedule:
    def __init__(self, steps: Sequence[Step], owners: Sequence[int | None]) -> None:
        self.steps, self.owners = steps, owners
        self.written: list[Step] = []
        self.places: dict[int, int] = {}
        self._uses: dict[_Node, list[tuple[_Node, _Side]]] = {}
        self._regions: dict[Hashable, _Region] = {}
        self._variables: dict[int, list[tuple[int, int, int]]] = {}  # each loop's live (variable, first, following)

    def _find_uses(self, results: list[int]) -> None:
        """What each live node needs. A loop keeps only the variables that are read."""
        loop_of: dict[int, tuple[int, ...]] = {}
        for place, step in enumerate(self.steps):
            if step.operation == "loop":
                count = len(step.arguments) // 3
                loop_of |= {step.arguments[i]: (place, *step.arguments[i + count :: count]) for i in range(count)}
        pending, live = list(results), set()

        def use(user: _Node, *uses: tuple[_Node, _Side]) -> None:
            self._uses.setdefault(user, []).extend(uses)
            pending.extend(node for node, _ in uses if isinstance(node, int))

        while pending:
            if (place := pending.pop()) in live:
                continue
            live.add(place)
            operation, _, arguments, detail, varies = self.steps[place]
            first = self.steps[arguments[0]] if arguments else self.steps[place]
            if operation == "carried":
                loop, before, after = loop_of[place]
                self._variables.setdefault(loop, []).append((place, before, after))
                use(place)
                use(loop, (before, None), (after, _BODY))
            elif operation == "loop":
                pending.append(arguments[0])
                use(place)
            elif operation in ("select", "only") and first.operation == "branch" and varies:
                merge, sides = _Merge(arguments[0], self.owners[place]), (True, False) if detail is None else (detail,)
                use(place, (merge, None))
                use(merge, (arguments[0], None), *zip(arguments[1:], sides, strict=True))
            else:
                use(place, *((argument, None) for argument in arguments))
                if operation == "result" and first.operation == "loop":
                    pending.append(first.arguments[detail])

    def place(self, results: list[int]) -> _Region:
        """Give each node its region, and return the outermost."""
        self._find_uses(results)
        root = _Region(None)
        homes: dict[_Node, _Region] = dict.fromkeys(results, root)
        order: list[_Node] = post_order(results, lambda node: [used for used, _ in self._uses[node]])
        for node in reversed(order):
            region = homes[node] if isinstance(node, _Merge) or self.steps[node].varies else root
            while region.loop.owner != (node.owner if isinstance(node, _Merge) else self.owners[node]):
                region = region.loop.parent  # It is the same in every iteration.
            region.nodes.append(node)
            region.cost += 0 if isinstance(node, _Merge) else _COSTS.get(self.steps[node].operation, 1)
            for used, side in self._uses[node]:
                inner = self._inner(region, node, side)
                homes[used] = inner.common(homes.get(used, inner))
        for region in reversed(self._regions.values()):
            region.parent.cost += region.cost
        return root

    def _inner(self, region: _Region, node: _Node, side: _Side) -> _Region:
        if side is None or (side != _BODY and region.depth >= _MAX_DEPTH):
            return region
        if (node, side) not in self._regions:
            owner = None if isinstance(node, _Merge) else self.steps[node].arguments[0]
            self._regions[node, side] = _Region(region, owner)
        return self._regions[node, side]

    def write(self, region: _Region) -> None:
        for node in reversed(region.nodes):
            if isinstance(node, _Merge):
                self._write_sides(node)
                continue
            step = self.steps[node]
            if step.operation == "loop":
                self._write_loop(node)
            elif step.operation in ("branch", "only"):
                self.places[node] = self.places[step.arguments[-1]]
            elif step.operation == "result" and (whole := self.steps[step.arguments[0]]).operation == "loop":
                self.places[node] = self.places[whole.arguments[step.detail]]
            elif step.operation != "carried":
                self.places[node] = self._add(step.operation, step.type, step.arguments, step.detail, step.varies)

    def _add(self, operation: str, type: str, arguments: Sequence[int], detail: object, varies: bool = True) -> int:
        self.written.append(Step(operation, type, tuple(self.places[each] for each in arguments), detail, varies))
        return len(self.written) - 1

    def _write_sides(self, merge: _Merge) -> None:
        for side in (True, False):
            if (region := self._regions.get((merge, side))) is None:
                continue
            if region.cost < _WORTH_SKIPPING:
                self.write(region)
                continue
            start = self._add("if", "", [merge.branch], side)
            self.write(region)
            used = [node for node, where in self._uses[merge] if where == side and isinstance(node, int)]
            self._add("end_if", "", list({self.places[x]: x for x in used if self.places[x] > start}.values()), None)

    def _write_loop(self, loop: int) -> None:
        variables, firsts, followings = zip(*sorted(self._variables[loop]), strict=True)
        for variable, first in zip(variables, firsts, strict=True):
            self.places[variable] = self._add("carried", self.steps[variable].type, [first], None)
        self._add("loop", "", variables, self.steps[loop].detail)
        self.write(self._regions[loop, _BODY])
        self._add("end_loop", "", followings, None)
