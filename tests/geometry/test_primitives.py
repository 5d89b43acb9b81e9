import numpy as np
import pytest

from raster import Mesh
from raster.geometry.primitives import assemble

POSITIONS = np.zeros((9, 3))


@pytest.mark.parametrize("dtype", [np.int32, np.uint16])
@pytest.mark.parametrize(
    ("mode", "indices", "expected"),
    [
        ("points", [3, -1, 1], [[3], [1]]),
        ("lines", [0, 1, 2, -1, 3, 4], [[0, 1], [3, 4]]),
        ("line_strip", [0, 1, 2, -1, 5, -1, 3, 4], [[0, 1], [1, 2], [3, 4]]),
        ("line_loop", [0, 1, 2, -1, 5, -1, 3, 4], [[0, 1], [1, 2], [2, 0], [3, 4], [4, 3]]),
        ("triangles", [0, 1, -1, 2, 3, 4], [[2, 3, 4]]),
        (
            "triangle_strip",
            [0, 1, 2, 3, 4, -1, -1, 5, 6, 7, 8],
            [[0, 1, 2], [2, 1, 3], [2, 3, 4], [5, 6, 7], [7, 6, 8]],
        ),
        ("triangle_fan", [0, 1, 2, 3, -1, 4, 5, 6, -1], [[0, 1, 2], [0, 2, 3], [4, 5, 6]]),
        ("triangle_strip", [], []),
        ("line_loop", [], []),
    ],
)
def test_primitives_are_those_of_the_specification(mode, indices, expected, dtype):
    assert assemble(Mesh(POSITIONS, np.array(indices, int).astype(dtype), mode=mode)).tolist() == expected


def test_the_first_vertex_convention_keeps_the_winding():
    assert assemble(Mesh(POSITIONS[:4], mode="triangle_strip"), "first").tolist() == [[0, 1, 2], [1, 3, 2]]
    assert assemble(Mesh(POSITIONS[:4], mode="triangle_fan"), "first").tolist() == [[1, 2, 0], [2, 3, 0]]
