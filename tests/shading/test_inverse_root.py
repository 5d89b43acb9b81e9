"""The routine that normalizes lit vectors without a square root or a division."""

import numpy as np

from raster.compiler.vector import graph
from raster.compiler.vector.elementary import fast_inverse_root


def evaluated(value, x):
    results = {}
    for each in graph.in_order([value]):
        if each.arguments:
            operands = [results[argument] for argument in each.arguments]
            function = {"min": np.minimum, "max": np.maximum}.get(each.operation, graph.OPERATIONS[each.operation][0])
            results[each] = function(*operands)
        else:
            results[each] = each.detail if each.is_constant else x
    return results[value]


def test_it_is_exact_but_for_the_last_bit():
    exact = 1 / graph.apply("sqrt", graph.maximum(graph.source(graph.Input("varying")), 1e-36))
    (fast,) = graph.rewrite([exact], fast_inverse_root)
    assert not {"sqrt", "div"} & {value.operation for value in graph.in_order([fast])}
    x = np.geomspace(1e-36, 1e38, 1_000_000).astype(np.float32)
    assert abs(evaluated(fast, x) * np.sqrt(x.astype(np.float64)) - 1).max() < 2.0**-22
    assert np.isfinite(evaluated(fast, np.float32([0, np.inf]))).all()


def test_a_root_that_may_be_of_zero_stays_exact():
    exact = 1 / graph.apply("sqrt", graph.source(graph.Input("varying")))
    assert graph.rewrite([exact], fast_inverse_root) == [exact]
