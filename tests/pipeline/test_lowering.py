"""Our shortcuts through Numba's compiler give what Python gives, and leave Numba whole for other code."""

import math

import numpy as np
import pytest
from children import finish, python

from raster.runtime.jit import kernel
from raster.runtime.lists import append_lanes


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RASTER_CACHE_DIR", str(tmp_path))


def weighted(start, stop, step):
    total = 0
    for number in range(start, stop, step):
        total = 3 * total + number
    for number in range(stop):
        if number % 2:
            continue
        total += number
    return total


def shuffled(table, row, column):
    table[row, column] = table[-1, 0] + table[0, -2] + table[row][column] * 2
    table[-row - 1][column] -= 1


def extremes(a, b, c):
    return min(a, b), max(a, b), min(a, b, c), max(c, a, b)


def appended(numbers, bits):
    return append_lanes(numbers, 3, bits, 100)


def test_ranges():
    compiled = kernel(weighted)
    for bounds in [(0, 0, 1), (2, 9, 1), (2, 9, 3), (2, 11, 3), (9, 2, 1), (9, -2, -2), (2, 9, -1), (-7, -3, 2)]:
        assert compiled(*bounds) == weighted(*bounds), bounds


@pytest.mark.parametrize("order", "CF")
def test_indices_count_from_either_end(order):
    compiled = kernel(shuffled)
    for place in [(0, 0), (2, 3), (-1, 1), (1, -4)]:
        ours, theirs = (np.arange(12, dtype=np.int32).reshape(3, 4).copy(order) for _ in range(2))
        compiled(ours, *place), shuffled(theirs, *place)
        assert (ours == theirs).all(), place


@pytest.mark.parametrize(
    "numbers",
    [(3, -2, 7), (np.int32(-1), np.uint32(2**32 - 1), 0), (0.5, 1, -2), (math.nan, 1.0, 2.0), (1.0, math.nan, 2.0)],
)
def test_min_and_max(numbers):
    np.testing.assert_equal(kernel(extremes)(*numbers), extremes(*numbers))


def test_every_mask_is_listed():
    compiled, numbers = kernel(appended), np.zeros(3 + 24, np.int32)
    for bits in range(1 << 16):
        assert numbers[3 : compiled(numbers, bits)].tolist() == [100 + n for n in range(16) if bits >> n & 1]


def test_the_users_own_numba_code_has_all_of_numpy_before_and_after(tmp_path):
    program = """
import numba, numpy as np
from raster.runtime.jit import kernel
@kernel
def first(a): return min(a[0], 2)
@kernel
def second(a): return max(a[1], 2) + a[0]
numbers = np.array([3.0, 1.0])
print(first(numbers), numba.njit(lambda a: np.sort(a + 1)[0] + len(str([1][0])))(numbers), second(numbers))
"""
    (tmp_path / "own.py").write_text(program)
    result = finish(python("import own"), cwd=tmp_path, seconds=120)
    assert result.stdout.split() == ["2.0", "3.0", "5.0"], result.stderr
