"""The project as a stranger installs it: outside the checkout, from a wheel and from a git URL."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from children import RASTER, finish, python

ROOT = Path(__file__).parent.parent.parent


def run(command, **options):
    result = finish(command, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of what is needed to build, so that this works for uncommitted changes too."""
    folder = tmp_path_factory.mktemp("source")
    for package in ("raster", "gl_backend"):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], [*author, "commit", "-q", "--no-gpg-sign", "-m", "Source"]):
        subprocess.run(["git", *command], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_does_everything(route, source, tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    package = f"git+{source.as_uri()}"
    if route == "wheel":  # It is built from the source archive, so both are checked.
        run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source])
        (package,) = tmp_path.glob("*.whl")
    run([sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, package])
    work.mkdir()
    there = {"cwd": work, "env": {"PYTHONPATH": site}}
    for module in ("raster", "gl_backend"):
        assert run(python(f"import {module}; print({module}.__file__)"), **there).startswith(str(site))
        assert (site / module / "py.typed").is_file()

    (work / "demo.toml").write_text(run([site / "bin" / "raster", "demo"], **there))
    small = ["demo.toml", "--size", "160x90"]
    for backend in ("cpu", "gl"):
        run([*RASTER, "render", *small, "-o", f"{backend}.png", "--backend", backend], **there)
    assert "no pixel unexplained" in run([*RASTER, "compare", *small, "--report", "report"], **there)
    run([*RASTER, "stages", *small, "-o", "stages.html"], **there)
    assert " passed, 0 failed" in run([*RASTER, "conform", "--only", "fill-rule"], **there)
    assert "void main()" in run([*RASTER, "glsl", "demo.toml"], **there)
    assert all(
        (work / name).stat().st_size > 2000 for name in ("cpu.png", "gl.png", "stages.html", "report/index.html")
    )
