"""From the scalar graph to machine code."""

from collections.abc import Mapping, Sequence

from raster.compiler.vector import graph
from raster.compiler.vector.graph import Input, Value
from raster.runtime.routines import Listing, Step, routine_address


def compile_routine(results: Sequence[Value], rows: Mapping[Input, int], input_rows: int, *, fuse: bool) -> int:
    """The address of a routine that writes `results`, one row each. Integers are stored bit for bit.

    rows: the row of each input, among the `input_rows` of a block.
    fuse: whether a * b + c may be rounded once. That is faster, but differs between processors.
    """
    places: dict[Value, int] = {}
    steps: dict[Step, int] = {}  # Equal steps become one: common subexpression elimination.
    for value in graph.in_order(results):
        detail = rows[value.detail] if value.operation == "input" else value.detail
        arguments = tuple(places[argument] for argument in value.arguments)
        detail = repr(value.detail.item()) if value.is_constant else detail
        step = Step(value.operation, value.type, arguments, detail, value.varies)
        places[value] = steps.setdefault(step, len(steps))
    return routine_address(Listing(tuple(steps), tuple(places[result] for result in results), input_rows, fuse))
