"""The kernels' tests once more, under other settings of the compiler."""

import sys

import numpy as np
import pytest
from children import RASTER, SCENES, finish, python, run_pytest

import raster
from raster.runtime.machine import processor

READ_PAST_THE_END = """
import numpy as np
from raster.runtime.lanes import bits_of, load
import numba
numba.njit(lambda array: bits_of(load(array, 1) == 0))(np.zeros(31, np.int32))
"""
MASKED_STORE = """
import numpy as np
from raster.runtime.lanes import load, store_where
import numba
keep_nearer = numba.njit(lambda old, new: store_where(old, 0, load(new, 0), load(new, 0) < load(old, 0)))
keep_nearer(np.zeros(16, np.int32), np.zeros(16, np.int32))
print(*keep_nearer.inspect_asm().values())
"""
AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
needs_avx2 = pytest.mark.skipif("+avx2" not in processor()[2], reason="the processor has no AVX2")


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


@needs_avx2
@pytest.mark.parametrize("name", ["demo", "blending", "filters", "multisampling"])
def test_avx2_draws_what_this_processor_draws(name, tmp_path):
    result = finish([*RASTER, "render", SCENES / f"{name}.toml", "-o", tmp_path / "frame.npz"], env=AVX2)
    assert result.returncode == 0, result.stderr
    here = raster.render(raster.load(SCENES / f"{name}.toml"), outputs=("color", "depth"))
    with np.load(tmp_path / "frame.npz") as there:
        assert np.array_equal(there["depth"], here.depth)
        assert np.abs(there["color"].astype(int) - here.color).max() <= 1


@needs_avx2
def test_avx2_has_no_masked_store_which_is_slow_on_amd():
    result = finish(python(MASKED_STORE), env=AVX2)
    assert "ymm" in result.stdout and "maskmov" not in result.stdout, result.stderr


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
