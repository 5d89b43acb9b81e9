"""The kernels' tests once more, under other settings of the compiler."""

import sys

import pytest
from children import finish, python, run_pytest

READ_PAST_THE_END = """
import numpy as np
from raster.runtime.lanes import bits_of, load
import numba
numba.njit(lambda array: bits_of(load(array, 1) == 0))(np.zeros(31, np.int32))
"""


@pytest.mark.parametrize(
    ("variables", "paths"),
    [
        ({"NUMBA_BOUNDSCHECK": "1"}, ["pipeline", "diff/test_verdict.py", "formats/test_obj.py"]),
        ({"NUMBA_CPU_NAME": "generic"}, ["pipeline"]),
    ],
    ids=["bounds checked", "without AVX"],
)
def test_the_kernels_pass_their_tests(variables, paths):
    run_pytest(paths, variables)


def test_bounds_checking_covers_lanes():
    assert "IndexError" in finish(python(READ_PAST_THE_END), env={"NUMBA_BOUNDSCHECK": 1}).stderr


def test_print_works_in_an_inline_kernel_when_compiled_and_when_cached(tmp_path):
    (tmp_path / "printing.py").write_text(
        "from raster.runtime.jit import kernel\n"
        "from raster.runtime.lanes import lane_numbers\n"
        "inner = kernel(inline=True)(lambda x: print('x is', x, (x, 0.5), lane_numbers() * x))\n"
        "@kernel(separate=True)\n"
        "def middle(x): inner(x + 1)\n"
        "@kernel\n"
        "def outer(x): middle(x); inner(x)\n"
        "outer(1)\n"
    )
    expected = [f"x is {x} ({x}, 0.5) {tuple(range(0, 16 * x, x))}" for x in (2, 1)]
    for _ in range(2):
        result = finish([sys.executable, tmp_path / "printing.py"], env={"RASTER_CACHE_DIR": tmp_path}, seconds=120)
        assert result.stdout.splitlines() == expected, result.stderr
