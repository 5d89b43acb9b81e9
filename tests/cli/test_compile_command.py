import os
import shutil

import pytest
from children import RASTER, SCENES, TETRAHEDRON, finish, python

from raster.cli.second_compiler import LAST_STAGES, VERDICT
from raster.runtime import cache


def test_nothing_is_left_to_compile_afterwards(tmp_path):
    kernels, model = tmp_path / "kernels", tmp_path / "model.obj"
    if cache.folder().is_dir():  # This saves a minute. One kernel from each part of the program is left to compile.
        left_out = ("scan-*", "judge_band-*", "set_up_points-*", "draw_at_pixel-*", "routine-*", "*.partial")
        shutil.copytree(cache.folder(), kernels, ignore=shutil.ignore_patterns(*left_out))
    model.write_text(TETRAHEDRON + "l 1 2\np 3\n")
    env = {"RASTER_CACHE_DIR": kernels}
    result = finish([*RASTER, "compile", SCENES / "toon.toml"], env=env, seconds=None)
    assert (result.returncode, "compiling" in result.stderr) == (0, True), result.stderr
    entries = set(os.listdir(kernels))
    for command in (
        ["render", model, "-o", tmp_path / "model.npz", "--samples", 4],
        ["compare", model, "--size", 32],
        ["explain", model, 400, 300],
        ["render", SCENES / "toon.toml", "-o", tmp_path / "toon.png"],
    ):
        assert finish([*RASTER, *command], env=env).returncode == 0
        assert set(os.listdir(kernels)) == entries, command


def test_a_cache_that_cannot_be_written_is_an_error(tmp_path):
    (tmp_path / "file").touch()
    result = finish([*RASTER, "compile"], env={"RASTER_CACHE_DIR": tmp_path / "file" / "kernels"})
    assert result.returncode == 2
    assert "RASTER_CACHE_DIR" in result.stderr


@pytest.mark.parametrize(("work", "module", "kernel"), [
    (LAST_STAGES, "pipeline.stages", "draw_frame"), (VERDICT, "diff.verdict.bands", "judge_band"),
])  # fmt: skip
def test_the_second_compiler_compiles_what_the_first_needs(work, module, kernel):
    """Its output is discarded, so a failure would only make first runs slower."""
    program = f"""{work}; work()
import raster
from raster.{module} import {kernel} as kernel
before = kernel.signatures
raster.compare(raster.Scene([raster.Node(raster.shapes.sphere())], size=(16, 16)), "cpu")
assert len(before) == 1 and kernel.signatures == before"""
    result = finish(python(program))
    assert result.returncode == 0, result.stderr
