"""Numba as other projects have it: switched off for coverage runs, of another release, or broken."""

import sys
import tomllib

import pytest
from children import SCENES, finish, python

import raster
from raster.runtime import internals

HOUSE = SCENES / "assets" / "house.obj"

USERS_TESTS = f"""
import threading, types
import numba, raster
from raster.runtime import cache

def is_plain_python():
    return type(numba.njit(lambda: 0)) is types.FunctionType

seen = []

def look_from_another_thread():
    thread = threading.Thread(target=lambda: seen.append(is_plain_python()))
    thread.start()
    thread.join()

cache.when_compiling_starts.append(look_from_another_thread)

def test_house(assert_backends_agree, assert_matches_baseline):
    scene = raster.load({str(HOUSE)!r})
    raster.save(raster.render(scene), "house.png")
    assert_backends_agree(scene)
    assert_matches_baseline(scene)

def test_my_own_code_is_not_compiled():
    assert seen == [True] and is_plain_python() and numba.config.DISABLE_JIT == 1
    assert type(numba.typed.List()) is list
"""


def test_everything_works_with_the_jit_disabled_and_it_stays_disabled_for_the_user(tmp_path):
    (tmp_path / "test_it.py").write_text(USERS_TESTS)
    variables = {"NUMBA_DISABLE_JIT": 1, "RASTER_CACHE_DIR": tmp_path / "cache"}
    run = finish([sys.executable, "-m", "pytest", "--raster-update"], cwd=tmp_path, env=variables)
    assert "2 passed" in run.stdout, run.stdout + run.stderr
    raster.save(raster.render(raster.load(HOUSE)), tmp_path / "usual.png")
    assert (tmp_path / "house.png").read_bytes() == (tmp_path / "usual.png").read_bytes()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("sys.modules['numba'] = None", "cannot be imported"),
        ("del numba.core.compiler.CompileResult._rebuild", "lacks numba.core.compiler.CompileResult._rebuild"),
        (
            "numba.version_info = numba.version_info._replace(short=(9, 0)); "
            "numba.core.codegen.JITCPUCodegen.magic_tuple = lambda self, new: 0",
            "cannot compile the kernels (TypeError",
        ),
    ],
)
@pytest.mark.parametrize("command", [["render", "-o", "a.png"]])
def test_a_numba_that_does_not_fit_is_named_in_one_line(tmp_path, damage, cause, command):
    script = python(f"import sys, numba; {damage}; from raster.cli import main; main()")
    run = finish([*script, command[0], SCENES / "triangle.toml", *command[1:]], cwd=tmp_path)
    (line,) = run.stderr.splitlines()
    assert run.returncode != 0 and cause in line and 'pip install "numba>=' in line


def test_the_advice_names_the_declared_range():
    declared = tomllib.loads((SCENES.parent / "pyproject.toml").read_text())["project"]["dependencies"]
    assert internals.REQUIREMENT in declared
