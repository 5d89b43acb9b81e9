"""The kernels' tests once more, under other settings of the compiler."""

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
