"""A hash of the steps and branches that a shader takes. Where it is the same, the shader's results are continuous."""

from collections.abc import Sequence

from raster.compiler.vector import graph
from raster.compiler.vector.graph import BOOL, INT, Carried, Value

_STEPS = ("floor", "to_int", "lt", "le", "eq", "ne")


def with_signature(roots: Sequence[Value]) -> tuple[list[Value], Value]:
    """Values equal to the roots, and their signature. Texture look-ups must have been expanded."""
    steps: dict[Value, Value] = {}  # what each step, loop and subroutine adds to the hash

    def noted(value: Value, arguments: list[Value]) -> Value:
        new = graph.rebuilt(value, arguments)
        if new.operation == "loop":
            (carried, first, following), (depth, where) = graph.loop_parts(arguments), new.detail
            total, zero = Value("carried", INT, detail=Carried(depth)), graph.constant(0, INT)
            body = graph.in_order(following, lambda each: each.loops >> depth > 0)
            own = [steps[each] for each in body if each in steps and each.loops.bit_length() == depth + 1]
            result = graph.loop([*carried, total], [*first, zero], [*following, _hash(total, own)], where)[-1]
            new = result.arguments[0]
            steps[new] = result
        elif new.operation == "call":  # The last result of a subroutine is its signature.
            steps[new] = Value("result", INT, (new,), len(new.detail.results) - 1)
        elif new.varies and new.operation in _STEPS:
            steps[new] = new
        return new

    roots = graph.rewrite(graph.without_branches(roots), noted)
    return roots, _hash(graph.constant(0, INT), [step for step in steps.values() if not step.loops])


def _hash(total: Value, steps: Sequence[Value]) -> Value:
    for step in steps:
        step = graph.select(step, 1.0, 0.0) if step.type == BOOL else step
        total = total * 1_000_003 + (step if step.type == INT else graph.apply("to_int", step))
    return total
