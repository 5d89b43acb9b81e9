"""Texture look-ups in the graph. A sampler's value is a number, so it can be passed around like any integer."""

from collections.abc import Callable, Sequence

from raster.compiler import operations
from raster.compiler.program import Lookup, Sampler, TextureCall
from raster.compiler.tree import Scalars
from raster.compiler.vector import graph
from raster.compiler.vector.graph import FLOAT, INT, Value

_LOOKUP_OPERATIONS = 25


def look_up(
    name: str, arguments: Sequence[Scalars], sampler_of: Callable[[int], Sampler], active: Value
) -> tuple[Scalars, list[Lookup]]:
    """The result of one of `operations.LOOKUPS`, and what is to be shown of it.

    The arguments are the sampler, the coordinates, then a bias, a level or two gradients, and perhaps an offset.
    If the sampler comes from an array by an index that varies, each that it may be is looked up.
    """
    (chosen,), lookups = arguments[0], []
    result: Scalars = ()
    choices: dict[int, tuple[Sampler, Value]] = {}  # by unit
    for number in _possible_numbers(chosen):
        sampler, is_chosen = sampler_of(number), graph.apply("eq", chosen, number)
        choices[sampler.unit] = sampler, is_chosen | choices[sampler.unit][1] if sampler.unit in choices else is_chosen
    for sampler, is_chosen in choices.values():
        if name == "textureSize":
            results = _results(TextureCall(sampler, "size"), tuple(*arguments[1:]), INT, 2)
        elif not sampler.name:
            results = tuple(map(graph.constant, (0, 0, 0, 1)))
        else:
            results = _sample(name, sampler, arguments[1:])
            lookups.append(Lookup(sampler, active & is_chosen, results[:4], results[4:]))
        result = operations.choose(graph.branch(is_chosen), results[:4], result) if result else results[:4]
    return result, lookups


def _possible_numbers(chosen: Value) -> list[int]:
    found, pending, seen = set(), [chosen], set()
    while pending:
        if (value := pending.pop()) not in seen:
            seen.add(value)
            found |= {int(value.detail)} if value.is_constant else set()
            pending += value.arguments[1:]  # It is a select, or the like.
    return sorted(found)


def _sample(name: str, sampler: Sampler, arguments: Sequence[Scalars]) -> Scalars:
    coordinates, *rest = arguments
    if name == "texelFetch":
        return _results(TextureCall(sampler, "fetch"), (*coordinates, *rest[0]), FLOAT, 9)
    if name == "textureGrad":
        lod, gradients, rest = graph.constant(0), [*rest[0], *rest[1]], rest[2:]
    else:
        (lod,), rest = rest[0] if rest else (graph.constant(0),), rest[1:]
        changes = (graph.dfdx, graph.dfdy) if name == "texture" and sampler.needs_level else ()
        gradients = [change(coordinate) for change in changes for coordinate in coordinates]
    offset = tuple(int(texels.detail) for texels in rest[0]) if rest else ()
    return _results(TextureCall(sampler, "sample", offset), (*coordinates, lod, *gradients), FLOAT, 9)


def _results(call: TextureCall, arguments: Scalars, type: str, count: int) -> Scalars:
    whole = Value("texture", "results", arguments, call)
    return tuple(Value("result", type, (whole,), number) for number in range(count))


def operations_in(value: Value) -> int:
    """The cost of compiling a value. Where there are many look-ups, each is only a call."""
    if value.operation == "texture":
        return _LOOKUP_OPERATIONS
    return bool(value.arguments) and value.operation not in ("branch", "only")
