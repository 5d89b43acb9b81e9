"""From the scalar graph to machine code."""

from collections.abc import Mapping, Sequence
from typing import Any

from raster import limits
from raster.compiler.diagnostics import endless_loop
from raster.compiler.vector import graph
from raster.compiler.vector.elementary import fast_inverse_root
from raster.compiler.vector.graph import Input, Value
from raster.compiler.vector.regions import structured
from raster.runtime.routines import Listing, Step, routine_address


def compile_routine(results: Sequence[Value], rows: Mapping[Input, int], input_rows: int, *, fuse: bool) -> int:
    """The address of a routine that writes `results`, one row each. Integers are stored bit for bit.

    rows: the row of each input, among the `input_rows` of a block.
    fuse: whether a * b + c may be rounded once. That is faster, but differs between processors.
    """
    return routine_address(listing_of(results, rows, input_rows, fuse))


def listing_of(results: Sequence[Value], rows: Mapping[Input, int], input_rows: int, fuse: bool) -> Listing:
    numbering, results = _Numbering(rows), graph.rewrite(results, fast_inverse_root) if fuse else results
    steps, places = structured(numbering.steps, numbering.number(results), numbering.owners)
    used: dict[Any, set[int]] = {}  # Each subroutine is compiled with the results that some call of it needs.
    for step in steps:
        if step.operation == "result":
            used.setdefault(steps[step.arguments[0]].detail, set()).add(step.detail)
    numbers = {subroutine: sorted(results) for subroutine, results in used.items()}
    for place, step in reversed(list(enumerate(steps))):
        if step.operation == "result":
            steps[place] = step._replace(detail=numbers[steps[step.arguments[0]].detail].index(step.detail))
        elif step.operation == "call":
            steps[place] = step._replace(detail=list(numbers).index(step.detail))
    subroutines = []
    for subroutine, wanted in numbers.items():
        parameters = {parameter: row for row, parameter in enumerate(subroutine.parameters)}
        subroutines.append(listing_of([subroutine.results[i] for i in wanted], parameters, len(parameters), fuse))
    return Listing(tuple(steps), tuple(places), input_rows, fuse, tuple(subroutines))


class _Numbering:
    """Lists values as steps. Equal steps become one: common subexpression elimination.

    owners: for each step, the first variable of the innermost loop that it depends on, or None.
    """

    def __init__(self, rows: Mapping[Input, int]) -> None:
        self.steps: list[Step] = []
        self.owners: list[int | None] = []
        self._rows = rows
        self._places: dict[Step, int] = {}
        # By the number of loops around them: the owner and the values' places. Copies of a loop share values.
        self._scopes: dict[int, tuple[int | None, dict[Value, int]]] = {0: (None, {})}

    def number(self, roots: Sequence[Value]) -> list[int]:
        for value in graph.in_order(roots, lambda value: value.operation != "loop" and self._place(value) < 0):
            if self._place(value) < 0:
                step = self._loop(value) if value.operation == "loop" else self._step(value)
                owner, places = self._scopes[value.loops.bit_length()]
                places[value] = self._add(step, owner)
        return [self._place(root) for root in roots]

    def _place(self, value: Value) -> int:
        return self._scopes[value.loops.bit_length()][1].get(value, -1)

    def _add(self, step: Step, owner: int | None) -> int:
        place = self._places.setdefault(step, len(self.steps))
        if place == len(self.steps):
            self.steps.append(step)
            self.owners.append(owner)
        return place

    def _step(self, value: Value) -> Step:
        detail = value.detail
        if value.operation == "input":
            detail = self._rows[detail]
        elif value.is_constant:
            detail = repr(detail.item())
        elif value.operation == "branch":  # Each merge stays apart from others with the same condition.
            detail = len(self.steps)
        return Step(value.operation, value.type, tuple(map(self._place, value.arguments)), detail, value.varies)

    def _loop(self, value: Value) -> Step:
        (carried, first, following), level = graph.loop_parts(value.arguments), value.detail.depth + 1
        before, owner, outer = self.number(first), len(self.steps), self._scopes.get(level)
        variables = [self._add(Step("carried", each.type, (), len(self.steps), True), owner) for each in carried]
        self._scopes[level] = owner, dict(zip(carried, variables, strict=True))
        after = self.number(following)
        self._scopes[level] = outer or (None, {})
        limit = limits.LOOP_ITERATIONS, endless_loop(value.detail.where)
        return Step("loop", "results", (*variables, *before, *after), limit, True)
