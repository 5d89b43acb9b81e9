"""Parts of a graph that are compiled once and called many times, as texture look-ups are in a shader with many."""

from collections.abc import Callable, Sequence

from raster.compiler.vector import graph
from raster.compiler.vector.graph import Input, Value
from raster.compiler.vector.signature import with_signature


class Subroutine:
    """The graph that `function` builds from arguments of the given types.

    parameters: its inputs. Those that it reads besides its arguments come last, and a call passes them on.
    results: the function's, and then their signature.
    """

    def __init__(self, function: Callable[..., Sequence[Value]], types: Sequence[str]) -> None:
        arguments = [graph.source(Input("argument", component=number), type) for number, type in enumerate(types)]
        results, signature = with_signature(function(*arguments))
        self.results = [*results, signature]
        inputs = [value for value in graph.in_order(results) if value.operation == "input"]
        self._others = list({value.detail: value for value in inputs if value.detail.kind != "argument"}.values())
        self.parameters = [value.detail for value in (*arguments, *self._others)]

    def __call__(self, *arguments: Value) -> tuple[Value, ...]:
        call = Value("call", "results", (*arguments, *self._others), self)
        return tuple(Value("result", value.type, (call,), number) for number, value in enumerate(self.results[:-1]))
