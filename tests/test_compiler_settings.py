"""The kernels' tests once more, under other settings of the compiler."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
READ_PAST_THE_END = """
import numpy as np
from raster.pipeline.simd.lanes import bits_of, load
import numba
numba.njit(lambda array: bits_of(load(array, 1) == 0))(np.zeros(31, np.int32))
"""


def run(*arguments, **variables):
    return subprocess.run([sys.executable, *arguments], env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("variables", "paths"),
    [
        ({"NUMBA_BOUNDSCHECK": "1"}, ["pipeline", "diff/test_verdict.py", "formats/test_obj.py"]),
        ({"NUMBA_CPU_NAME": "generic"}, ["pipeline"]),
    ],
    ids=["bounds checked", "without AVX"],
)
def test_the_kernels_pass_their_tests(variables, paths):
    result = run("-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *(TESTS / path for path in paths), **variables)
    assert result.returncode == 0, result.stdout[-4000:] + result.stderr[-2000:]


def test_bounds_checking_covers_lanes():
    assert "IndexError" in run("-c", READ_PAST_THE_END, NUMBA_BOUNDSCHECK="1").stderr
